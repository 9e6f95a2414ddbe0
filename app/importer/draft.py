"""An import in the making: which file is what, and what has been read so far."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from metapop.data.columns import role_inference
from metapop.data.importing.column_roles import ColumnRole, column_roles
from metapop.data.importing.file_roles import first_settings
from metapop.data.importing.infer_sections import bare_settings, refuse_distances
from metapop.data.importing.infer_settings import as_far_as_possible
from metapop.data.importing.read_data import Reading, add_years, read_data
from metapop.data.problems import Problem, Remedy
from metapop.data.rasters.raster import Raster, is_raster
from metapop.data.sources import Sources
from metapop.data.surveys.reading.layout_detection import WIDE, layout_of
from metapop.data.surveys.reading.year_table import future_table
from metapop.data.tables.table import Table
from metapop.errors import InputError
from metapop.models.settings import Settings, changed, get
from metapop.models.surveys import FieldData

# The stem of the temporary files that stand for the window's own patches.
OPEN_PATCHES_STEM = "already open"
JOINED = Problem(
    "patches.file",
    "These surveys are taken to be of the patches that are open, and replace any that those have.",
    remedies=(Remedy("They are of other patches", {"patches": None}),),
)


@dataclass(eq=False)
class Draft:
    # The user's choices, and then the same with every guess that could be made.
    settings: Settings
    filled: Settings = field(default_factory=dict)
    # By section, and "future" for the table of future years.
    tables: dict[str, Table] = field(default_factory=dict)
    sheets: dict[str, list[str]] = field(default_factory=dict)
    # By section, the sheets that could be stacked as years.
    yearly: dict[str, list[str]] = field(default_factory=dict)
    # By section. Surveys that share the patches' table have none of their own.
    roles: dict[str, tuple[ColumnRole, ...]] = field(default_factory=dict)
    # By section, why a row is left out, by its number.
    left_out: dict[str, dict[int, str]] = field(default_factory=dict)
    # The one that the patches come from, if it has been read.
    raster: Raster | None = None
    reading: Reading | None = None
    error: InputError | None = None

    @property
    def ready(self) -> bool:
        return (
            self.error is None
            and self.reading is not None
            and not any(problem.blocking for problem in self.reading.problems)
        )

    @property
    def layout(self) -> str:
        return layout_of(self.filled.get("surveys", {})) or WIDE

    @property
    def survey_columns(self) -> list[str]:
        given = get(self.filled, "surveys.columns", {}).values()
        return [name for names in given for name in (names if isinstance(names, list) else [names])]


def initial_settings(
    files: list[str], sources: Sources, open_patches: Callable[[], Settings] | None
) -> Settings:
    settings = first_settings(files, sources)
    if open_patches is None or "patches" in settings:
        return settings
    joined = first_settings(files, sources, open_patches())
    tried = read(joined, sources, False)
    # Counts, and surveys of other patches, are a new piece of work. So are surveys that follow
    # others which had no patches of their own.
    data = tried.reading.data if tried.reading else FieldData()
    apart = (
        (tried.error and tried.error.field == "surveys.id")
        or data.counts
        or (data.landscape and data.landscape.placeless and data.landscape.sizeless)
        or _of_other_patches(read(settings, sources, False), data)
    )
    return settings if apart else joined


def _of_other_patches(alone: Draft, joined: FieldData) -> bool:
    """Whether a table describes patches of its own, whose numbers match only by accident."""
    own = alone.reading.data.landscape if alone.reading else None
    if own is None or joined.landscape is None or alone.layout != WIDE or not own.columns:
        return False
    return all(map(str.isdecimal, own.ids)) and set(own.ids) != set(joined.landscape.ids)


def read(settings: Settings, sources: Sources, seek_surveys: bool) -> Draft:
    """Read files as far as possible, so that the choices that mend an error can be offered."""
    from_raster = is_raster(get(settings, "patches.file"))
    if seek_surveys and list(settings) == ["patches"] and not from_raster:
        # They may not have been found while the table was still in doubt.
        with suppress(InputError):
            found = bare_settings(settings["patches"]["file"], sources, settings["patches"])
            settings = found if "patches" in found else settings
    draft = Draft(settings, dict(settings))
    try:
        if not settings:
            raise InputError("patches.file", "Choose a file of patches, or one of surveys.")
        if (
            list(settings) == ["patches"]
            and list(settings["patches"]) == ["file"]
            and not from_raster
        ):
            refuse_distances(settings["patches"]["file"], sources)
        draft.reading = read_data(settings, sources)
        draft.filled = settings | draft.reading.settings
    except InputError as error:
        draft.error = error.with_traceback(None)
    _open_tables(draft, sources)
    if from_raster:
        with suppress(InputError):
            draft.raster = sources.raster(
                settings["patches"], "patches", "threshold" not in settings["patches"]
            )
            # Counted here, and not on the window's thread.
            _ = draft.raster.classes, draft.raster.span
    if draft.reading and "surveys" in settings and _is_open(file_of(settings, "patches")):
        draft.reading = replace(draft.reading, problems=(JOINED, *draft.reading.problems))
    if draft.error:
        _guess_year(draft)
        # The map need not wait for the surveys, nor those for the years.
        sound = {"surveys": ["patches"], "years": ["patches", "surveys"]}
        sections = sound.get(draft.error.field.partition(".")[0], [])
        if earlier := {name: settings[name] for name in sections if name in settings}:
            with suppress(InputError):
                draft.reading = read_data(earlier, sources)
    return draft


def read_years(settings: Settings, sources: Sources, data: FieldData) -> Draft:
    """Tables of years alone, for `data` that is open already."""
    draft = Draft(settings, dict(settings))
    try:
        if not settings:
            raise InputError("years.file", "Choose a table of years, or one of future years.")
        draft.reading = add_years(data, settings, sources)
        draft.filled = draft.reading.settings
    except InputError as error:
        draft.error, draft.reading = error.with_traceback(None), Reading(data, (), {})
    _open_tables(draft, sources)
    _guess_year(draft)
    return draft


def _open_tables(draft: Draft, sources: Sources) -> None:
    settings = draft.settings
    for section in settings:
        with suppress(InputError):
            if file := file_of(settings, section):
                draft.sheets[section] = list(sources.parts(file, section))
                draft.yearly[section] = sources.yearly_sheets(file, section)
            if section == "years":
                draft.tables[section] = sources.table(settings[section], section)
    described = as_far_as_possible(settings, sources)
    draft.tables |= described.tables
    if draft.reading and not draft.error:
        for account in draft.reading.accounts:
            if account.section or account.role == "years":
                section = account.section or account.role
                draft.roles[section], draft.left_out[section] = account.columns, account.left_out
    else:
        draft.filled |= described.filled
        draft.roles = {name: column_roles(described, name) for name in described.sections}
    if future := get(settings, "years.future"):
        with suppress(InputError):
            draft.sheets["future"] = list(sources.parts(future, "years", "future"))
            draft.tables["future"] = future_table(settings["years"], sources)


def file_of(settings: Settings, section: str) -> str:
    if section not in settings:
        return ""
    # Surveys are in the patch file unless they name another.
    default = get(settings, "patches.file", "") if section == "surveys" else ""
    return str(settings[section].get("file", default))


def _guess_year(draft: Draft) -> None:
    if table := draft.tables.get("years"):
        with suppress(InputError):
            year = role_inference.column(table, draft.settings["years"], "year")
            draft.filled = changed(draft.filled, {"years.year": year})


def display_name(file: str) -> str:
    return "The patches that are open" if _is_open(file) else Path(file).name


def _is_open(file: str) -> bool:
    return Path(file).name == f"{OPEN_PATCHES_STEM}-patches.csv"
