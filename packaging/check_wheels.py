"""Ask the package index whether every pinned version has a wheel for Windows and for macOS."""

import subprocess
import sys
import tempfile

from macos import OLDEST
from packaging.requirements import Requirement
from run import PINS

SYSTEMS = {
    "win_amd64": {"sys_platform": "win32", "os_name": "nt", "platform_system": "Windows"},
    f"macosx_{OLDEST}_0_arm64": {"sys_platform": "darwin", "platform_system": "Darwin"},
}


def pins_for(system: str) -> list[str]:
    """The pinned versions that Python 3.11 needs on one of the `SYSTEMS`."""
    markers = SYSTEMS[system] | {"python_full_version": "3.11.0"}
    pins = map(Requirement, PINS.read_text().splitlines())
    return [
        f"{pin.name}{pin.specifier}"
        for pin in pins
        if not pin.marker or pin.marker.evaluate(markers)
    ]


if __name__ == "__main__":
    failures = 0
    for system in SYSTEMS:
        needed = pins_for(system)
        with tempfile.TemporaryDirectory() as folder:
            pip = [
                sys.executable,
                "-m",
                "pip",
                "download",
                "-qq",
                "--no-deps",
                "--only-binary=:all:",
                "--python-version=3.11",
            ]
            failed = subprocess.call([*pip, "--platform", system, "--dest", folder, *needed])
        print(f"{system}: {'some' if failed else 'none'} of {len(needed)} wheels missing")
        failures += bool(failed)
    sys.exit(failures)
