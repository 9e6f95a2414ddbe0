"""Standard output and error that lose no character, and that a windowed program can use."""

import codecs
import ctypes
import io
import os
import sys

# For an encoding that lacks them. A minus sign must survive, since it changes a number.
ASCII_SUBSTITUTES = {
    "−": "-",
    "–": "-",
    "—": "-",
    "×": "x",
    "≤": "<=",
    "≥": ">=",
    "≈": "~",
    "…": "...",
}
PARENT_PROCESS = -1


def _ascii_fallback(error: UnicodeError) -> tuple[str, int]:
    """Handle an encoding error by writing a plainer character, or else an escape."""
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end]
    plain = "".join(ASCII_SUBSTITUTES.get(character, character) for character in lacking)
    return plain.encode("ascii", "backslashreplace").decode(), error.end


def _join_parent_console() -> None:
    """Attach to the parent's console, since Windows gives a windowed program no streams."""
    if sys.platform == "win32" and ctypes.windll.kernel32.AttachConsole(PARENT_PROCESS):
        console = open("CONOUT$", "w", encoding="utf-8", buffering=1)  # noqa: PTH123, SIM115
        sys.stdout = sys.stdout or console
        sys.stderr = sys.stderr or console


def prepare_streams() -> None:
    """Write UTF-8 to files and pipes, unless PYTHONIOENCODING asks for something else.

    Windows would otherwise use its old code page, which has no minus sign or Greek. Where the
    encoding still lacks a character, a plainer one or an escape is written in its place.
    """
    if sys.stdout is None or sys.stderr is None:
        _join_parent_console()
    codecs.register_error("plainer", _ascii_fallback)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=stream.encoding if chosen else "utf-8", errors="plainer")
