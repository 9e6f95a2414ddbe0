"""Set up from a clone, with pinned versions, and then open the window or run something else.

    python packaging/run.py                 the window; any further arguments are its own
    python packaging/run.py test            the tests; add -m thorough for the slow ones
    python packaging/run.py lint            ruff, mypy and the import contracts
    python packaging/run.py metapop ...     the command line
    python packaging/run.py python ...      the environment's Python
    python packaging/run.py build           this system's installers, into dist/

It needs only Python 3.11 or later, and keeps all that it installs in .venv.
"""

import ctypes
import hashlib
import os
import shlex
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(PROGRAMS / "python")
PINS = ROOT / "packaging" / "requirements.txt"
# What Qt needs on Linux, and the Debian package of each.
QT_LIBRARIES = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-sync.so.1": "libxcb-sync1",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
}


def loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def install_system_packages(packages: list[str]) -> bool:
    """Only where that takes no password. Says whether it worked."""
    prefix = [] if os.geteuid() == 0 else ["sudo", "-n"]
    if not all(map(shutil.which, ["apt-get", *prefix[:1]])):
        return False
    quiet = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
    subprocess.call([*prefix, "apt-get", "update", "-qq"], env=quiet)
    return subprocess.call([*prefix, "apt-get", "install", "-qq", "-y", *packages], env=quiet) == 0


def prepare_system() -> None:
    missing = {library: package for library, package in QT_LIBRARIES.items() if not loads(library)}
    if missing and not install_system_packages(list(missing.values())):
        sys.exit(
            f"Qt needs these system libraries: {', '.join(missing)}.\n"
            f"On Debian or Ubuntu: sudo apt-get install {' '.join(missing.values())}\n"
            f"On Fedora: sudo dnf install {shlex.join(f'{name}()(64bit)' for name in missing)}"
        )


def prepare_python() -> None:
    wanted = hashlib.sha256(
        PINS.read_bytes() + (ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)
    ).hexdigest()
    stamp = ENVIRONMENT / "installed"
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print("Setting up. This takes a few minutes, and only once.", file=sys.stderr)
    try:
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    except (subprocess.CalledProcessError, SystemExit):
        sys.exit(
            "This Python cannot make environments. On Debian or Ubuntu: sudo apt-get install "
            "python3-venv"
        )
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    for arguments in (["-r", str(PINS)], ["--no-deps", "--no-build-isolation", "-e", str(ROOT)]):
        if subprocess.call([*pip, *arguments]):
            sys.exit("The packages could not be installed. Check the network, and run this again.")
    stamp.write_text(wanted)


def main(arguments: list[str]) -> int:
    if sys.hexversion < 0x030B0000:
        sys.exit("Metapop Studio needs Python 3.11 or later.")
    task, rest = (arguments[0] if arguments else ""), arguments[1:]
    if sys.platform == "linux" and task != "metapop":
        prepare_system()
    prepare_python()
    in_clone = {
        "test": [[PYTHON, "-m", "pytest", "--numprocesses=auto", "--maxprocesses=4", *rest]],
        "lint": [
            [PYTHON, "-m", "ruff", "check", "."],
            [PYTHON, "-m", "ruff", "format", "--check", "."],
            [PYTHON, "-m", "mypy"],
            [str(PROGRAMS / "lint-imports")],
        ],
        "build": [[PYTHON, "packaging/build_installers.py", *rest]],
    }
    if task in in_clone:
        return max(abs(subprocess.call(command, cwd=ROOT)) for command in in_clone[task])
    elsewhere = {"metapop": ["-m", "metapop", *rest], "python": rest}
    return subprocess.call([PYTHON, *elsewhere.get(task, ["-m", "metapop_studio", *arguments])])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
