"""Opening any file as a project: a saved one, a scenario, an example, or a bare table."""

from dataclasses import replace
from pathlib import Path

from ...errors import InputError
from ...models.scenario import DATA_SECTIONS
from ...models.settings import Settings, changed, table
from ..distances.patch_geography import with_area_unit
from ..importing.format1_compat import as_first_read
from ..importing.infer_sections import bare_settings
from ..importing.read_data import PATCH_KEYS, SURVEY_KEYS, Reading, read_data
from ..sources import Sources
from .default_model import with_first_model
from .examples import resolved
from .fitted_section import with_its_fit
from .migration import with_own_patches
from .project_file import NO_MODEL, SUFFIX, Project, load_project
from .scenario_file import read_settings

SECTION_KEYS = {"patches": PATCH_KEYS, "surveys": SURVEY_KEYS}


def is_saved_work(path: Path) -> bool:
    return resolved(path).suffix.lower() in (SUFFIX, ".toml")


def read_any(path: Path, changes: Settings) -> tuple[Settings, Reading]:
    """Read a scenario, a project or a bare data file.

    `changes` are settings by dotted path, which override the file's own and any guesses.
    """
    path, sources = resolved(path), Sources()
    if path.suffix.lower() == SUFFIX:
        project = _saved(path, changes)
        return project.settings, Reading(project.data, (), {})
    if path.suffix.lower() != ".toml":
        given = changed({}, changes)
        stated = [table(given.pop(name, None), name, keys) for name, keys in SECTION_KEYS.items()]
        settings = given | bare_settings(str(path), sources, *stated)
        return settings, read_data(settings, sources)
    settings = changed(read_settings(path), changes)
    if isinstance(settings.get("patches"), dict):
        # Stated from now on, so that a change of the model's unit does not change the patches.
        settings = with_area_unit(settings)
    reading = read_data(settings, sources)
    if settings.get("format", 1) == 1:
        return as_first_read(settings, reading, lambda again: read_data(again, sources))
    return settings, reading


def _is_of_data(setting: str) -> bool:
    return setting.partition(".")[0] in DATA_SECTIONS


def _saved(path: Path, changes: Settings) -> Project:
    for setting in changes:
        if _is_of_data(setting):
            raise InputError(setting, "A project holds its data already. Import the files anew.")
    project = load_project(path)
    data, fits = with_own_patches(project.data, project.fits)
    return replace(project, settings=changed(project.settings, changes), data=data, fits=fits)


def open_project(path: Path, changes: Settings | None = None) -> Project:
    if path.suffix.lower() == SUFFIX:
        return _saved(path, changes or {})
    settings, reading = read_any(path, changes or {})
    data = reading.usable()
    own = read_settings(resolved(path)) if is_saved_work(path) else {}
    if "model" in own or (own and not reading.settings and data.counts is None):
        return with_its_fit(settings, data)
    if own:
        data = replace(data, notes=(*data.notes, NO_MODEL))
    kept = {key: value for key, value in (changes or {}).items() if not _is_of_data(key)}
    start = {"start": own["start"]} if "start" in own else {}
    settings = changed(with_first_model(settings | reading.settings, data) | start, kept)
    return with_its_fit(settings, data)
