"""A Wine prefix with Windows' Python and the pinned Windows wheels. Made for Debian 12's Wine 8."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from build_installers import call, require
from check_wheels import pins_for

PYTHON = r"C:\python\python.exe"
COMPILER = "x86_64-w64-mingw32-gcc"
# Wine's own C runtime lacks the complex functions that NumPy calls, so Microsoft's takes its place.
RUNTIME = "ucrtbase.dll"
# Qt asks ICU for the encodings that it lacks itself, and colour management for the screen's
# profile. It gets by when told that there are none.
ICU_FUNCTIONS = """
    UCNV_FROM_U_CALLBACK_SUBSTITUTE UCNV_TO_U_CALLBACK_SUBSTITUTE ucnv_cbFromUWriteUChars
    ucnv_cbToUWriteUChars ucnv_close ucnv_countAvailable ucnv_fromUCountPending ucnv_fromUnicode
    ucnv_getAvailableName ucnv_getFromUCallBack ucnv_getMaxCharSize ucnv_getName
    ucnv_getStandardName ucnv_getToUCallBack ucnv_reset ucnv_setFromUCallBack ucnv_setToUCallBack
    ucnv_toUCountPending ucnv_toUnicode
"""
COLOUR_FUNCTIONS = (
    "CloseColorProfile GetColorProfileFromHandle OpenColorProfileW WcsCreateIccProfile"
)
ICU_OPEN = """
enum { U_FILE_ACCESS_ERROR = 4 };
void *ucnv_open(const char *encoding, int *status) { *status = U_FILE_ACCESS_ERROR; return 0; }
"""
# Rust's standard library, inside python-calamine, gets its random bytes from this.
RANDOM_BYTES = """
#include <windows.h>
#include <ntsecapi.h>
BOOL ProcessPrng(BYTE *bytes, SIZE_T count) { return RtlGenRandom(bytes, count); }
"""


def _doing_nothing(functions: str) -> str:
    return "".join(f"long long {name}(void) {{ return 0; }}\n" for name in functions.split())


# The C text of each library that Windows 10 has, and that Wine lacks in whole or in part.
STAND_INS = {
    "bcryptprimitives.dll": RANDOM_BYTES,
    "icuuc.dll": ICU_OPEN + _doing_nothing(ICU_FUNCTIONS),
    "mscms.dll": _doing_nothing(COLOUR_FUNCTIONS),
}


class Wine:
    """Runs Windows programs with none of the variables that would change how ours behave.

    Args:
        folder: Where the prefix is kept between runs.
    """

    def __init__(self, folder: Path) -> None:
        self.drive = folder / "drive_c"
        self.system = self.drive / "windows" / "system32"
        kept = ("PATH", "HOME", "USER", "DISPLAY", "XAUTHORITY")
        self.variables = {name: os.environ[name] for name in kept if name in os.environ} | {
            "LANG": "C.UTF-8",
            "WINEPREFIX": str(folder),
            "WINEDEBUG": "-all",
            # With its debugger off, a program that crashes ends instead of waiting in a dialog.
            "WINEDLLOVERRIDES": "ucrtbase,mscms=n,b;"
            "winedbg.exe,winemenubuilder.exe,mscoree,mshtml=",
        }

    def start(self, *command: object, cwd: Path | None = None) -> "subprocess.Popen[bytes]":
        """Python under Wine cannot write to a Linux file, so the output always goes to a pipe."""
        return subprocess.Popen(
            ["wine", *map(str, command)],
            cwd=cwd or self.drive,
            env=self.variables,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )

    def run(
        self, *command: object, cwd: Path | None = None, seconds: float = 600
    ) -> tuple[int, str]:
        """The program's exit code and output. One that hangs raises `TimeoutExpired`."""
        program = self.start(*command, cwd=cwd)
        try:
            output, _ = program.communicate(timeout=seconds)
        finally:
            program.kill()
        return program.returncode, output.decode("utf-8", "replace")

    def show(self, *command: object, cwd: Path | None = None) -> int:
        """The program's exit code, with its output passed on as it comes."""
        with self.start(*command, cwd=cwd) as program:
            while chunk := program.stdout.read1():
                sys.stdout.buffer.write(chunk)
                sys.stdout.flush()
        return program.returncode

    def __enter__(self) -> "Wine":
        require("wine", "wine wine64")
        self.drive.parent.mkdir(parents=True, exist_ok=True)
        # Wine's services would hold the first program's pipe open, so they are started apart.
        quiet = {"env": self.variables, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        call("wineserver", "--persistent", **quiet)
        call("wine", "winecfg", "-v", "win10", **quiet)
        return self

    def __exit__(self, *_: object) -> None:
        subprocess.run(["wineserver", "--kill"], env=self.variables)

    def install_python(self) -> None:
        """Only what is missing or out of date."""
        python = self.drive / "python"
        stamp, pins = python / "pins.txt", "\n".join(pins_for("win_amd64"))
        if stamp.exists() and stamp.read_text() == pins:
            return
        if not shutil.which("micromamba"):
            sys.exit("This needs micromamba, to fetch Windows' Python from conda-forge.")
        shutil.rmtree(python, ignore_errors=True)
        source = ["--override-channels", "--channel", "conda-forge", "--platform", "win-64"]
        call("micromamba", "create", "-qy", "--always-copy", *source, "-p", python, "python=3.11")
        # micromamba lays out pip and its like as for Linux, in a folder that Wine takes for Lib.
        shutil.rmtree(python / "lib")
        self._complete_the_system(python)
        # Laid out as python.org's is, or PyInstaller misses these and seeks conda's own PROJ.
        shutil.rmtree(python / "conda-meta")
        for library in (python / "Library" / "bin").glob("*.dll"):
            shutil.move(library, python / "DLLs")
        wheels = ["--platform", "win_amd64", "--python-version", "3.11", "--only-binary=:all:"]
        target = [
            "--no-deps",
            "--no-compile",
            "--upgrade",
            "--target",
            python / "Lib/site-packages",
        ]
        call(sys.executable, "-m", "pip", "install", "-qq", *wheels, *target, "pip", *pins.split())
        stamp.write_text(pins)

    def _complete_the_system(self, python: Path) -> None:
        require(COMPILER, "gcc-mingw-w64-x86-64-win32")
        for name in (RUNTIME, *STAND_INS):
            (self.system / name).unlink(missing_ok=True)
        shutil.copy(python / RUNTIME, self.system)
        # On Windows these belong to the system, where a bundle does not take them from.
        for library in [*python.rglob(RUNTIME), *python.rglob("api-ms-win-*.dll")]:
            library.unlink()
        for name, text in STAND_INS.items():
            call(COMPILER, "-shared", "-xc", "-", "-o", self.system / name, input=text.encode())

    def strays(self, bundle: Path) -> list[Path]:
        """The files of `bundle` that are Wine's own, or that were put in for Wine's sake."""

        def is_wines(path: Path) -> bool:
            with path.open("rb") as file:
                header = file.read(128)
            return b"Wine builtin DLL" in header or b"Wine placeholder DLL" in header

        return [
            path
            for path in bundle.rglob("*")
            if path.is_file() and (path.name.lower() in (RUNTIME, *STAND_INS) or is_wines(path))
        ]
