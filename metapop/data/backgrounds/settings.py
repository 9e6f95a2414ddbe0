"""The settings' `[[backgrounds]]`: the user's own files, drawn under every map."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...models.settings import Settings, switch, table, text
from ..gis import vector_layers
from ..rasters import raster_file

SECTION = "backgrounds"
KEYS = ("file", "name", "layer", "crs", "opacity", "colour", "shown")
SUFFIXES = (*raster_file.SUFFIXES, *vector_layers.SUFFIXES)
# In a saved project, the file's whole path. It serves if the project is moved without the file.
LAST_SEEN = "last_seen"
# A picture at full strength would drown the patches.
PICTURE_OPACITY = 0.5
LINE_COLOUR = "#8c5a3c"


@dataclass(frozen=True)
class Background:
    # The setting's dotted name, such as "backgrounds.2".
    field: str
    path: Path
    name: str
    # Of a file that holds several. Empty for them all.
    layer: str
    # In place of the file's own coordinate system.
    crs: str
    opacity: float
    colour: str
    shown: bool

    @property
    def is_picture(self) -> bool:
        return is_picture(self.path)


def is_picture(path: Path) -> bool:
    return path.suffix.lower() not in vector_layers.SUFFIXES


def is_there(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:
        return False


def listed_backgrounds(settings: Settings) -> list[Any]:
    """The backgrounds as written, from the lowest layer up.

    A lone `[backgrounds]` table counts as one.
    """
    given = settings.get(SECTION, [])
    return given if isinstance(given, list) else [given]


def read_background(entry: Any, place: int) -> Background:
    """Read one entry of [[backgrounds]], whose `place` counts from 1."""
    field = f"{SECTION}.{place}"
    if not isinstance(entry, dict):
        raise InputError(field, 'Write each background as [[backgrounds]], with file = "…".')
    table(entry, field, KEYS)
    file, name, layer, crs = (text(entry.get(key), f"{field}.{key}") for key in KEYS[:4])
    if not file:
        raise InputError(f"{field}.file", 'No file is named. Add file = "…".')
    path = Path(file)
    opacity = entry.get("opacity", PICTURE_OPACITY if is_picture(path) else 1.0)
    if isinstance(opacity, bool) or not isinstance(opacity, int | float) or not 0 <= opacity <= 1:
        raise InputError(f"{field}.opacity", f'The opacity is "{opacity}". Use 0 to 1.')
    colour = text(entry.get("colour"), f"{field}.colour", LINE_COLOUR)
    if not re.fullmatch(r"#[0-9a-fA-F]{6}", colour):
        raise InputError(f"{field}.colour", f'The colour is "{colour}". Write it as "#3366cc".')
    shown = switch(entry.get("shown"), f"{field}.shown", True)
    return Background(field, path, name or path.stem, layer, crs, float(opacity), colour, shown)


def _with_each(settings: Settings, change: Callable[[Settings], Settings]) -> Settings:
    if SECTION not in settings:
        return settings
    entries = [
        change(dict(entry))
        if isinstance(entry, dict) and isinstance(entry.get("file"), str) and entry["file"]
        else entry
        for entry in listed_backgrounds(settings)
    ]
    return settings | {SECTION: entries}


def with_whole_paths(settings: Settings, folder: Path) -> Settings:
    """Make the backgrounds' paths absolute, in settings read from a file in this folder."""

    def whole(entry: Settings) -> Settings:
        named = Path(os.path.normpath(folder.resolve() / entry["file"].replace("\\", "/")))
        # Then where it was when saved, and then sent along in one folder with the project.
        places = (named, Path(str(entry.pop(LAST_SEEN, named))), folder.resolve() / named.name)
        return entry | {"file": str(next(filter(is_there, places), places[1]))}

    return _with_each(settings, whole)


def with_relative_paths(settings: Settings, folder: Path, remember: bool = False) -> Settings:
    """Make the backgrounds' paths relative to this folder, so that it can be moved whole."""

    def relative(entry: Settings) -> Settings:
        file = Path(entry["file"])
        try:
            entry["file"] = Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()
        except ValueError:
            # On another Windows drive.
            return entry
        return entry | {LAST_SEEN: str(file.absolute())} if remember else entry

    return _with_each(settings, relative)
