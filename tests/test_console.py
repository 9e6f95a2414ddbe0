import os
import subprocess
import sys

import pytest

PRINT = """
import sys
{before}
from metapop.console import prepare_streams
prepare_streams()
for stream in (sys.stdout, sys.stderr):
    print("\\u22120.485 \\u03b1 \\u00c5land", end="", file=stream)
"""
# As Windows sets up a pipe.
OLD_CODE_PAGE = (
    "sys.stdout.reconfigure(encoding='cp1252'); sys.stderr.reconfigure(encoding='cp1252')"
)


@pytest.mark.parametrize(
    ("before", "asked", "expected"),
    [
        (OLD_CODE_PAGE, "", "−0.485 α Åland".encode()),
        ("", "cp1252", b"-0.485 \\u03b1 \xc5land"),
    ],
)
def test_a_pipe_loses_no_character(before, asked, expected):
    done = subprocess.run(
        [sys.executable, "-c", PRINT.format(before=before)],
        env=os.environ | {"PYTHONIOENCODING": asked},
        capture_output=True,
    )
    assert (done.stdout, done.stderr) == (expected, expected)
