"""Reading files that are to join a project, with the choices that its own files were read with."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from ...arrays import Flags
from ...errors import InputError
from ...models.settings import Settings, changed, get
from ...models.surveys import FieldData
from ..importing import reuse_choices
from ..importing.file_roles import first_settings
from ..importing.infer_sections import bare_settings
from ..importing.read_data import Reading, read_data
from ..importing.reuse_choices import NAMING_COLUMNS, OF_ONE_LAYOUT, suited
from ..patches.nonspatial import NO_PLACES, placeless_landscape
from ..problems import Problem
from ..sources import Sources
from .points import OWN, are_points, point_settings
from .template import own_columns


@dataclass(frozen=True, eq=False)
class NewData:
    data: FieldData
    # With every guess filled in.
    settings: Settings
    notes: tuple[str, ...] = ()
    # By patch and survey: where the file has a cell that is blank, as against no cell at all.
    blanks: Flags | None = None


def new_settings(
    files: Sequence[str], sources: Sources, old: FieldData, choices: Settings, changes: Settings
) -> Settings:
    """The sections that read `files`. `changes` override the earlier choices and any guesses."""
    landscape = old.landscape
    if (
        landscape is not None
        and len(files) == 1
        and are_points(files[0], sources, landscape, choices, changes)
    ):
        earlier = {"surveys": _with_kinds({"surveys": choices.get("surveys", {})}, old)["surveys"]}
        settings = point_settings(files[0], sources, landscape, earlier, changes)
        optional = {f"surveys.{key}" for key in earlier["surveys"]} - {"surveys.by_position"}
        return _settled(settings, optional - set(changes), choices, sources)
    given = changed({}, changes)
    settings = _file_parts(files, sources, choices.get("patches", {}), given.get("patches", {}))
    earlier = _with_kinds(choices, old)
    if "patches" in settings and "surveys" not in settings:
        # The reader may not know the heading that the user once chose for the results.
        own = suited(earlier["surveys"], _source(settings, "patches"), "surveys", sources)
        if "value" in own or "surveys" in given:
            settings = settings | {"surveys": {}}
    applied = {name: settings[name] for name in settings if name not in earlier}
    for section in (name for name in settings if name in earlier):
        source = _source(changed(settings | applied, changes), section)
        applied[section] = settings[section] | _fitting(earlier[section], source, section, sources)
    # A remedy for the patches means nothing to a file that has none.
    wanted = {path: v for path, v in changes.items() if path.partition(".")[0] in settings}
    optional = {f"{name}.{key}" for name in applied for key in applied[name] if key != "file"}
    settings = _settled(changed(applied, wanted), optional - set(wanted), choices, sources)
    if old.landscape is not None and old.landscape.areas is not None:
        return _with_yearly_areas(settings, sources)
    return settings


def _with_yearly_areas(settings: Settings, sources: Sources) -> Settings:
    """The reader only offers a table's areas as yearly ones. This project is known to want them."""
    with suppress(InputError):
        for problem in read_data(settings, sources).problems:
            if problem.field == "surveys.area" and problem.remedies:
                return changed(settings, problem.remedies[0].changes)
    return settings


def _fitting(choices: Settings, source: Settings, section: str, sources: Sources) -> Settings:
    template = own_columns(section, reuse_choices.headings_of(source, section, sources))
    return template | suited(choices, source, section, sources)


def _file_parts(
    files: Sequence[str], sources: Sources, choices: Settings, given: Settings
) -> Settings:
    """Which file, and which sheet, holds the patches and which the surveys."""
    if len(files) > 1:
        return first_settings(list(files), sources)
    fitting = _fitting(choices, {"file": files[0]}, "patches", sources)
    hints = {k: v for k, v in (fitting | given).items() if k in NAMING_COLUMNS + OF_ONE_LAYOUT}
    return {
        name: {key: section[key] for key in section if key not in hints or key == "sheet"}
        for name, section in bare_settings(files[0], sources, hints).items()
    }


def _with_kinds(choices: Settings, old: FieldData) -> Settings:
    """A few rows are too few to show that a column is a category, so its kinds are stated."""
    levels = old.landscape.levels if old.landscape else {}
    kinds = {"kinds": {name: list(known) for name, known in levels.items()}}
    patches = choices.get("patches", {})
    ids = {"id": patches["id"]} if "id" in patches else {}
    return {"patches": patches | kinds, "surveys": ids | choices.get("surveys", {}) | kinds}


def _source(settings: Settings, section: str) -> Settings:
    """The keys that open a section's table. Surveys are among the patches unless they say not."""
    own = settings[section]
    if "file" not in own:
        own = settings["patches"] | own
    return {key: own[key] for key in ("file", *OF_ONE_LAYOUT) if key in own}


def _settled(
    settings: Settings, optional: set[str], choices: Settings, sources: Sources
) -> Settings:
    """Drop the `optional` settings that the reader refuses, and add the units that it asks for."""
    while True:
        try:
            faults = [p.field for p in read_data(settings, sources).problems if p.blocking]
        except InputError as error:
            faults = [error.field]
            if refused := optional & {".".join(error.field.split(".")[:2])}:
                optional = optional - refused
                edited = changed(settings, dict.fromkeys(refused))
                settings = {name: edited.get(name, {}) for name in settings}
                continue
        answers: Settings = {}
        for field in faults:
            units = reuse_choices.units_if_asked(choices, field)
            answers |= units or _without_years(settings, field, sources)
        mended = changed(settings, {k: v for k, v in answers.items() if get(settings, k) is None})
        if mended == settings:
            return settings
        settings = mended


def _without_years(settings: Settings, field: str, sources: Sources) -> Settings:
    """A list of ids and results is one survey. Which one is settled when it joins the others."""
    if field not in ("surveys.year", "surveys.columns") or get(settings, "surveys.year"):
        return {}
    with suppress(InputError):
        headings = sources.table(_source(settings, "surveys"), "surveys").headings
        if value := get(settings, "surveys.value") or (len(headings) == 2 and headings[1]):
            ids = {"surveys.id": headings[0]} if len(headings) == 2 else {}
            return {"surveys.columns": {"1": value}} | ids
    return {}


def read_new(settings: Settings, sources: Sources) -> NewData:
    reading = read_data(settings, sources)
    if get(settings, "patches.file") == OWN:
        reading = _surveys_alone(reading)
    # What a file lacks does not matter if the project has it.
    problems = tuple(p for p in reading.problems if not _is_about_a_lack(p, reading.data))
    reading = replace(reading, problems=problems)
    data, notes = reading.usable(), tuple(problem.message for problem in problems)
    blanks = None
    if data.surveys is not None and reading.listed is not None:
        blanks = reading.listed & ~data.surveys.surveyed
    return NewData(data, reading.settings, notes, blanks)


def _surveys_alone(reading: Reading) -> Reading:
    """The patches were the project's own, so the file says nothing of their places or sizes."""
    data = reading.data
    assert data.landscape is not None
    own = data.landscape
    landscape = replace(placeless_landscape(own.ids), yearly=own.yearly, levels=own.levels)
    landscape = replace(landscape, columns=own.columns, areas=own.areas, area_unit=own.area_unit)
    problems = tuple(p for p in reading.problems if not p.field.startswith("patches"))
    settings = {"surveys": reading.settings["surveys"]}
    return replace(
        reading, data=replace(data, landscape=landscape), problems=problems, settings=settings
    )


def _is_about_a_lack(problem: Problem, data: FieldData) -> bool:
    landscape, surveys = data.landscape, data.surveys
    if landscape is None:
        return False
    single = surveys is not None and len(surveys.years) == 1
    lacks = {
        "patches.x": landscape.placeless,
        "patches.area": not landscape.areas_given,
        "surveys.interval": True,
        "surveys.dates": single,
    }
    return problem.message == NO_PLACES or lacks.get(problem.field, False)
