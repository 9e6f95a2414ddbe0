"""Ask the package index whether every pinned version has a wheel for Windows and for macOS."""

import subprocess
import sys
import tempfile

from packaging.requirements import Requirement
from run import PINS

SYSTEMS = {
    "win_amd64": {"sys_platform": "win32", "os_name": "nt", "platform_system": "Windows"},
    "macosx_15_0_arm64": {"sys_platform": "darwin", "platform_system": "Darwin"},
}

if __name__ == "__main__":
    pins, failures = [Requirement(line) for line in PINS.read_text().splitlines()], 0
    for system, markers in SYSTEMS.items():
        needed = [
            f"{pin.name}{pin.specifier}"
            for pin in pins
            if not pin.marker or pin.marker.evaluate(markers)
        ]
        with tempfile.TemporaryDirectory() as folder:
            pip = [
                sys.executable,
                "-m",
                "pip",
                "download",
                "-qq",
                "--no-deps",
                "--only-binary=:all:",
            ]
            failed = subprocess.call([*pip, "--platform", system, "--dest", folder, *needed])
        print(f"{system}: {'some' if failed else 'none'} of {len(needed)} wheels missing")
        failures += bool(failed)
    sys.exit(failures)
