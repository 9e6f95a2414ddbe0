"""From launching the program on a saved project to its forecast on screen. It needs a display."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from metapop.data.project.project_file import save_project
from metapop.results.registry import ANALYSIS, SIMULATION, Results
from metapop.results.result_cache import with_results
from metapop.work import finish

from .landscapes import fitted_aland, uniform

OPEN = """
import os, pathlib, sys, time
from metapop.results.registry import ANALYSIS, SIMULATION
from metapop_studio import main
from metapop_studio.selftest.checks import settle, wait_until

main.application()
path, at_launch = pathlib.Path(sys.argv[2]), sys.argv[3] == "launch"
window = main.start(pathlib.Path(sys.argv[1]), [path] * at_launch)
start, spent = float(sys.argv[4]), 0.0
if not at_launch:
    settle(window)
    start, spent = time.time(), time.process_time()
    window.files.open([path])
done = window.scheduler.complete
wait_until(lambda: window.document.path == path and done(SIMULATION) and done(ANALYSIS))
window.repaint()
assert window.page.title == "Forecast" and window.page.viewer.shown and window.page.cards.answers
print(f"{time.time() - start:.2f} s ({time.process_time() - spent:.2f} s of CPU)", flush=True)
os._exit(0)
"""


def opening(path, when):
    """The second of two tries, so that every kernel has been compiled."""
    for _ in range(2):
        arguments = [path.parent / "home", path, when, str(time.time())]
        done = subprocess.run(
            [sys.executable, "-c", OPEN, *arguments], check=True, stdout=subprocess.PIPE, text=True
        )
    return done.stdout.strip()


def measure(scenario):
    results = finish(Results.of(scenario).completed([SIMULATION, ANALYSIS]))
    with tempfile.TemporaryDirectory() as folder:
        kept, bare = Path(folder, "kept.metapop"), Path(folder, "bare.metapop")
        save_project(with_results(results), kept)
        save_project(Results.of(scenario).project, bare)
        sizes = (f"{path.stat().st_size / 1e6:.2f} MB" for path in (kept, bare))
        print(f"{len(scenario.landscape):,} patches; with results and without: {', '.join(sizes)}")
        for when, words in (("open", "From File > Open"), ("launch", "From launch")):
            print(f"{words}: {opening(kept, when)}, baseline {opening(bare, when)}", flush=True)


def main(field_data):
    measure(fitted_aland(field_data, "recommended") if field_data else uniform(4000))
