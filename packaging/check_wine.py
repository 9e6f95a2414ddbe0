"""Check the Windows build under Wine: the tests, the bundle, and the installer's whole round.

It needs Linux on x86-64, a display (xvfb-run will do) and micromamba. It checks the files that git
tracks, as they are now, and keeps about 3 GB in FOLDER so that a second run is quicker.
"""

import argparse
import os
import pty
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

from build_installers import HERE, NAME, ROOT, call, output, require
from wine import PYTHON, Wine

SELF_TESTS = 10
PASSED = "The self-test passed."
# The installer's exit code when it will not go on.
REFUSED = 2


def expect(holds: object, what: str, details: object = "") -> None:
    if not holds:
        sys.exit(f"{details}\nFAILED: {what}")
    print(f"ok: {what}", flush=True)


def copy_the_project(wine: Wine, source: Path) -> None:
    shutil.rmtree(source, ignore_errors=True)
    for name in output("git", "-C", ROOT, "ls-files", "-z").strip("\0").split("\0"):
        (source / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, source / name)
    offline = ["--no-index", "--no-deps", "--no-build-isolation"]
    code, said = wine.run(PYTHON, "-m", "pip", "install", *offline, "-e", ".", cwd=source)
    expect(code == 0, "the project installs", said)


def check_tests(wine: Wine, source: Path, chosen: list[str]) -> None:
    expect(wine.show(PYTHON, "-um", "pytest", "-q", *chosen, cwd=source) == 0, "the tests pass")


def check_bundle(wine: Wine, source: Path, bundle: Path) -> None:
    code = wine.show(PYTHON, "-u", "packaging/build_installers.py", "--bundle", cwd=source)
    expect(code == 0, "the bundle builds")
    shutil.rmtree(bundle, ignore_errors=True)
    (source / "dist" / NAME).rename(bundle)


def in_a_console(wine: Wine, *command: object) -> str:
    """What a command typed at Windows' prompt shows there."""
    ours, theirs = pty.openpty()
    streams = {"stdin": theirs, "stdout": theirs, "stderr": theirs}
    typed = ["timeout", "600", "wine", "cmd", "/c", *map(str, command)]
    shown = b""
    with subprocess.Popen(typed, cwd=wine.drive, env=wine.variables, **streams):
        os.close(theirs)
        # Reading fails once the other end has closed.
        with suppress(OSError):
            while chunk := os.read(ours, 4096):
                shown += chunk
    os.close(ours)
    return shown.decode("utf-8", "replace")


class Installation:
    """The program where its installer puts it, in the account that Wine has made."""

    def __init__(self, wine: Wine, bundle: Path) -> None:
        self.wine, self.installer = wine, bundle.with_name(f"{NAME}-trial.exe")
        self.local = next(wine.drive.glob("users/*/AppData/Local"))
        self.folder = self.local / "Programs" / "Metapop Studio"
        self.window = self.folder / f"{NAME}.exe"
        require("makensis", "nsis")
        defined = ["-DTRIAL", "-DVERSION=0", f"-DBUNDLE={bundle}", f"-DOUTPUT={self.installer}"]
        call("makensis", "-V2", "-WX", *defined, HERE / "windows.nsi")

    def on_windows(self, path: Path) -> str:
        return "C:\\" + "\\".join(path.relative_to(self.wine.drive).parts)

    def files(self) -> set[Path]:
        return {path.relative_to(self.folder) for path in self.folder.rglob("*")}

    def install(self) -> int:
        return self.wine.run(self.installer, "/S")[0]

    def uninstall(self) -> int:
        # Told its folder, a copy runs to the end where it is. That must come last, and unquoted.
        copy = shutil.copy(self.folder / "uninstall.exe", self.installer.with_name("remove.exe"))
        return self.wine.run(copy, "/S", *f"_?={self.on_windows(self.folder)}".split(" "))[0]


def check_running(installed: Installation) -> None:
    wine, kernels = installed.wine, installed.local / NAME / "Cache"
    # What the tests have compiled must not stand in for what the bundle should hold.
    shutil.rmtree(kernels, ignore_errors=True)
    shown = in_a_console(wine, installed.on_windows(installed.window), "--self-test")
    expect("passed." in shown, "the self-test prints in a console", shown)
    _, said = wine.run(
        installed.folder / "metapop.exe", "view", "example:ponds", "no-such-−α", "-o", "x.png"
    )
    expect("−α" in said, "piped output keeps its symbols", said)
    for turn in range(1, SELF_TESTS + 1):
        code, said = wine.run(installed.window, "--self-test")
        expect(code == 0 and PASSED in said, f"self-test {turn} of {SELF_TESTS}", said)
    compiled = list(installed.local.rglob("kernels/*.kernel"))
    expect(not compiled, "nothing had to be compiled", compiled)


def check_refusals(installed: Installation) -> None:
    before = installed.files()
    window = installed.wine.start(installed.window)
    try:
        # Time for Wine to start the program, which locks its file.
        time.sleep(10)
        expect(window.poll() is None, "the window stays open")
        for what, change in (("upgrading", installed.install), ("removal", installed.uninstall)):
            code = change()
            untouched = installed.files() == before
            expect(code == REFUSED and untouched, f"{what} is refused while it runs", code)
    finally:
        installed.wine.run("taskkill", "/f", "/im", installed.window.name)
        window.wait(60)


def check_installer(wine: Wine, bundle: Path) -> None:
    strays = wine.strays(bundle)
    expect(bundle.is_dir() and not strays, "no library of Wine's is in the bundle", strays)
    installed = Installation(wine, bundle)
    expect(installed.install() == 0 and installed.window.exists(), "it installs")
    # A program that cannot start waits in a dialog, which would pass for its window below.
    code, said = wine.run(installed.window, "--report-launch", "example:ponds", seconds=120)
    expect(code == 0 and "every result" in said, "it starts and shows a result", said)
    notices = (installed.folder / "THIRD-PARTY.txt").read_text("utf-8")
    expect((HERE / "licences/LGPL-3.txt").read_text() in notices, "the LGPL comes with it")
    check_refusals(installed)
    expect(installed.install() == 0, "it upgrades once closed")
    check_running(installed)
    expect(installed.uninstall() == 0, "it uninstalls")
    left = [
        *installed.local.glob("Programs/Metapop*"),
        *installed.local.glob("Microsoft/Windows/Fonts/*"),
        *installed.local.parent.rglob("Metapop*.lnk"),
    ]
    listed = wine.run("reg", "query", r"HKCU\Software\Classes\.metapop")[0] == 0
    expect(not left and not listed, "no program, font, shortcut or file type is left", left)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--only", nargs="+", choices=("tests", "bundle", "installer"))
    parser.add_argument("--tests", nargs="+", default=[], metavar="PATH", help="only these tests")
    asked = parser.parse_args()
    if not os.environ.get("DISPLAY"):
        sys.exit("This needs a display. Put xvfb-run -a before the command.")
    steps = asked.only or ("tests", "bundle", "installer")
    with Wine(asked.folder.resolve()) as wine:
        source, bundle = wine.drive / "source", wine.drive / "bundle"
        wine.install_python()
        copy_the_project(wine, source)
        if "tests" in steps:
            check_tests(wine, source, asked.tests)
        if "bundle" in steps:
            check_bundle(wine, source, bundle)
        if "installer" in steps:
            check_installer(wine, bundle)
    print("Passed under Wine:", ", ".join(steps))
