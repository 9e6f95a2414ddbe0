"""Twenty thousand random actions. ACTIONS and SEED in the environment change them."""

import faulthandler
import os
import random
import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path

from support.random_user import act, answer_dialogs, megabytes

from metapop_studio import main as studio

# An action that takes longer than this counts as a hang, and ends the run.
HANG_SECONDS = 120


def main(_):
    actions, dice = int(os.getenv("ACTIONS", "20000")), random.Random(int(os.getenv("SEED", "1")))
    errors, pages, longest = Counter(), Counter(), 0.0

    def note(error):
        text = "".join(traceback.format_exception(error)[-4:])
        errors[text] += 1
        if errors[text] == 1:
            print(text, flush=True)

    sys.excepthook = lambda _, error, __: note(error)
    studio.application()
    with tempfile.TemporaryDirectory() as home:
        answer_dialogs(setattr, Path(home), dice)
        window = studio.start(Path(home), welcome=True)
        for source in (window.scheduler, window.files):
            source.crashed.connect(note)
        for done in range(1, actions + 1):
            faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
            began = time.perf_counter()
            try:
                act(window, dice)
            except Exception as error:
                note(error)
            longest = max(longest, time.perf_counter() - began)
            pages[window.page.title] += 1
            if done % (actions // 10) == 0:
                memory, widgets = megabytes(window)
                print(f"{done:,} actions: {memory:.0f} MB, {widgets:,} widgets", flush=True)
        faulthandler.cancel_dump_traceback_later()
        window.close()
    print(f"{errors.total()} errors; the longest action took {longest:.1f} s; pages {dict(pages)}")
