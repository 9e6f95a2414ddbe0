"""Opening any file as a project: a saved one, a scenario, an example, or a bare table."""

from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..models.scenario import DATA_SECTIONS
from ..models.settings import Settings, changed, get
from .examples import resolved
from .first_model import with_first_model
from .migration import with_own_patches
from .project import SUFFIX, Project, load_project
from .reading import Reading, bare_settings, read_data
from .scenario_file import read_settings
from .sources import TABLE_KEYS, Sources


def is_saved_work(path: Path) -> bool:
    return resolved(path).suffix.lower() in (SUFFIX, ".toml")


def read_any(path: Path, changes: Settings) -> tuple[Settings, Reading]:
    """`changes` are settings by dotted path, which override the file's own and any guesses."""
    path, sources = resolved(path), Sources()
    if path.suffix.lower() == SUFFIX:
        project = _saved(path, changes)
        return project.settings, Reading(project.data, (), {})
    if path.suffix.lower() == ".toml":
        settings = changed(read_settings(path), changes)
    else:
        given = changed({}, changes)
        if "surveys" in given and "patches" not in given and not get(given, "surveys.file"):
            given = changed(given, {f"patches.{k}": get(given, f"surveys.{k}") for k in TABLE_KEYS})
        settings = changed(bare_settings(str(path), sources, given.get("patches")), changes)
    return settings, read_data(settings, sources)


def _saved(path: Path, changes: Settings) -> Project:
    for setting in changes:
        if setting.partition(".")[0] in DATA_SECTIONS:
            raise InputError(setting, "A project holds its data already. Import the files anew.")
    project = load_project(path)
    data, fits = with_own_patches(project.data, project.fits)
    return replace(project, settings=changed(project.settings, changes), data=data, fits=fits)


def open_project(path: Path, changes: Settings | None = None) -> Project:
    if path.suffix.lower() == SUFFIX:
        return _saved(path, changes or {})
    settings, reading = read_any(path, changes or {})
    data = reading.usable()
    if not is_saved_work(path):
        settings = changed(with_first_model(settings | reading.settings, data), changes or {})
    return Project(settings, data)
