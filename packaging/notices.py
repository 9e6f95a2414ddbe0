"""The licences of everything that a bundle holds, as one text."""

import re
import sys
import sysconfig
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement

QT = """Qt and PySide6 are used under the GNU Lesser General Public License, version 3, and GEOS
(inside shapely and pyogrio) under version 2.1. They are in library files in this folder, which you
may replace. Their sources are at https://download.qt.io/official_releases/ and https://libgeos.org.
The licences are given in full below."""
ICONS = "The icons are the Material Design Icons, under the Apache License 2.0."
# Those that the wheels name but do not hold. The LGPL 3 is a supplement to the GPL 3.
LICENCES = Path(__file__).parent / "licences"
LICENCE_FILE = re.compile(r"(LICEN[CS]E|COPYING|NOTICE)(?!.*\.pyc?$)", re.IGNORECASE)


def _needed(name: str, found: dict[str, metadata.Distribution]) -> None:
    package = metadata.distribution(name)
    if found.setdefault(package.name, package) is package:
        for requirement in map(Requirement, package.requires or []):
            if requirement.marker is None or requirement.marker.evaluate({"extra": ""}):
                _needed(requirement.name, found)


def notices(system_libraries: list[str]) -> str:
    """`system_libraries` are the Debian packages whose files were copied in."""
    packages: dict[str, metadata.Distribution] = {}
    _needed("metapop-studio", packages)
    del packages["metapop-studio"]
    parts = {}
    for name, package in sorted(packages.items(), key=lambda item: item[0].casefold()):
        stated = package.metadata.get("License-Expression") or package.metadata.get("License") or ""
        files = [file for file in package.files or [] if LICENCE_FILE.match(file.name)]
        texts = [Path(file.locate()).read_text("utf-8", "replace") for file in files]
        parts[f"{name} {package.version}"] = "\n\n".join(
            [stated.partition("\n")[0], *texts] if texts else [stated]
        )
    others = {
        "Python": Path(
            sys.base_prefix if sys.platform == "win32" else sysconfig.get_path("stdlib"),
            "LICENSE.txt",
        ),
        **{path.stem: path for path in sorted(LICENCES.glob("*.txt"))},
        **{name: Path("/usr/share/doc", name, "copyright") for name in system_libraries},
    }
    parts |= {
        name: path.read_text("utf-8", "replace") for name, path in others.items() if path.exists()
    }
    return "\n\n".join(
        [
            "Third-party notices",
            QT,
            ICONS,
            *(f"{'=' * 79}\n{name}\n\n{text}" for name, text in parts.items()),
        ]
    )
