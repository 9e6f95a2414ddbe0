"""Reading Åland, and ten copies of it, beside Python's own CSV reader."""

import csv
import tempfile
from pathlib import Path

from support.scenarios import aland

from .measuring import timed


def bare(folder):
    return [
        list(csv.reader(path.read_text().splitlines())) for path in (folder / "aland").iterdir()
    ]


def main(field_data):
    if not field_data:
        return
    with tempfile.TemporaryDirectory() as larger:
        Path(larger, "aland").mkdir()
        for path in (field_data / "aland").iterdir():
            header, *rows = path.read_text().splitlines()
            Path(larger, "aland", path.name).write_text(
                "\n".join([header, *(f'"{copy}-{row[1:]}' for copy in range(10) for row in rows)])
            )
        for folder in (field_data, Path(larger)):
            (seconds, scenario), plain = (
                timed(lambda f=folder: aland(f)),
                timed(lambda f=folder: bare(f))[0],
            )
            print(
                f"{len(scenario.landscape):,} patches: {seconds:.2f} s; splitting the lines alone "
                f"{plain:.2f} s"
            )
