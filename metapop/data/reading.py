"""Reading all the data that a scenario names. The window and the command line both come here."""

from dataclasses import dataclass, replace

from ..errors import InputError, some
from ..models import generators
from ..models.fields import Number
from ..models.landscape import METRES, Landscape
from ..models.settings import Settings, listed, one_of, switch, table, text
from ..models.surveys import Counts, FieldData
from . import guesses
from .distance_table import FIELD, read_distances
from .patch_guesses import PATCH_ROLES, patch_columns
from .patch_table import CHOICES, PatchRows, no_positions, read_patches
from .patch_years import PatchYears
from .placeless import NO_PLACES, own_patches, placeless_landscape
from .problems import Findings, Problem
from .sheets import Sheet
from .sources import TABLE_KEYS, Sources
from .survey_covariates import with_survey_covariates
from .survey_dates import DATE_KEYS, read_dates
from .survey_table import (
    is_count_series,
    is_long,
    joined,
    read_counts,
    read_surveys,
    survey_headings,
)
from .tables import Table
from .year_table import read_years
from .yearly_areas import YearlyAreas, read_areas, with_areas

PATCH_KEYS = (
    *TABLE_KEYS, *CHOICES, "id", "x", "y", "area", "length_unit", "area_unit", "distances",
    "distances_sheet", "crs", "projection", "permanent", "never_extinct", "equal_areas", "generate",
    "kinds", "unusable", "simulated",
)  # fmt: skip
SURVEY_KEYS = (
    *TABLE_KEYS, "id", "year", "value", "visit", "columns", "visits_per_year", "years_in",
    "years", "counts", "area", "area_unit", "kinds", "yearly", "simulated", *DATE_KEYS,
)  # fmt: skip


@dataclass(frozen=True)
class Reading:
    """The data as far as it could be read. With a blocking problem it serves only as a preview."""

    data: FieldData
    problems: tuple[Problem, ...]
    # The settings of the data's sections, with every guess filled in.
    settings: Settings
    # Whether the areas' unit is known.
    measured: bool = True

    def usable(self) -> FieldData:
        for problem in self.problems:
            if problem.blocking:
                raise problem.error()
        return self.data


def bare_settings(file: str, sources: Sources, given: Settings | None = None) -> Settings:
    """The sections for a file that comes with no scenario: patches, surveys or both."""
    section = {"file": file, **(given or {})}
    found = sources.table(section, "patches")
    columns = patch_columns(found, section)
    counts = not found.header_row and guesses.survey_columns(found, {}, (), ()).get("value")
    if counts or (found.shapes is None and not any(columns[role] for role in ("x", "y", "area"))):
        return {"surveys": section}
    taken = {columns[role] for role in PATCH_ROLES} - {""}
    surveys = guesses.survey_columns(found, {}, taken, ())
    if "columns" in surveys or (surveys.get("year") and surveys.get("value") and surveys["id"]):
        return {"patches": section, "surveys": {}}
    for name in sources.parts(file, "patches"):
        if name != found.sheet and found.shapes is None:
            try:
                other = guesses.survey_columns(
                    sources.table(section | {"sheet": name}, "surveys"), {}, (), ()
                )
            except InputError:
                continue
            if "columns" in other or other.get("year"):
                return {"patches": section, "surveys": {"file": file, "sheet": name}}
    return {"patches": section}


def survey_source(settings: Settings, sources: Sources) -> tuple[Table, bool]:
    """The table of surveys, and whether it is the patch table itself."""
    patches, surveys = settings.get("patches") or {}, settings["surveys"]
    if "file" in patches:
        own = sources.table(patches, "patches")
        same_file = surveys.get("file", patches["file"]) == patches["file"]
        if same_file and surveys.get("sheet", own.sheet) == own.sheet:
            return replace(own, section="surveys"), True
        surveys = {"file": patches["file"], **surveys}
    return sources.table(surveys, "surveys"), False


def read_data(settings: Settings, sources: Sources) -> Reading:
    patches = table(settings.get("patches"), "patches", PATCH_KEYS)
    surveys = table(settings.get("surveys"), "surveys", SURVEY_KEYS)
    simulated = any(
        switch(section.get("simulated"), f"{name}.simulated")
        for name, section in (("patches", patches), ("surveys", surveys))
    )
    findings, data, filled = Findings(), FieldData(simulated=simulated), {}
    patch_table = survey_table = None
    shared, taken = False, set[str]()
    if "generate" in patches:
        data = _generated(patches)
        filled["patches"] = patches
    elif "patches" in settings:
        patch_table = sources.table(patches, "patches")
        filled["patches"] = patches = patch_columns(patch_table, patches)
        taken = {patches[role] for role in PATCH_ROLES} - {""}
    if "counts" in surveys:
        data = replace(data, counts=_typed_counts(surveys))
    elif "surveys" in settings:
        survey_table, shared = survey_source(settings, sources)
        ids = patch_table.texts(patches["id"]) if patch_table and patches["id"] else []
        given = {"id": patches["id"], **surveys} if shared else surveys
        surveys = guesses.survey_columns(survey_table, given, taken if shared else (), set(ids))
        filled["surveys"] = surveys
    counted_only = survey_table is None or is_count_series(surveys)
    if counted_only and (dated := [key for key in DATE_KEYS if key in surveys]):
        raise InputError(f"surveys.{dated[0]}", "Counts are taken a year apart. Remove this.")
    if "patches" not in settings and not counted_only:
        findings.warn("surveys.file", NO_PLACES)
        if surveys.get("years_in") != "rows":
            patch_table, patches, shared = survey_table, own_patches(surveys), True
            taken = {surveys["id"]} - {""}

    # A long table comes first, since it may hold the patches' areas.
    found = areas = None
    if survey_table is not None and is_long(surveys):
        found = read_surveys(survey_table, surveys, findings)
    long = found.long if found else None
    if long is not None:
        areas = read_areas(long, surveys, patches if shared else None, findings)
    elif surveys.get("area"):
        raise InputError(
            "surveys.area",
            "Areas by year need patches, and a table with a row for each survey. Remove this.",
        )
    if areas is not None:
        filled["surveys"] = surveys = surveys | {"area": areas.heading}

    rows = None
    if patch_table is not None:
        used = survey_headings(patch_table, surveys) if shared else set()
        if shared and long is not None:
            used = set(patch_table.cells)
        long_form = shared and "columns" not in surveys
        rows = read_patches(patch_table, patches, used, long_form, areas, findings)
        rows = _with_distances(rows, patches, sources, findings)
        if "patches" in settings and not (patches["x"] or patches["y"]):
            _check_placeless(patch_table, rows.landscape, patches, counted_only, findings)
        data = replace(data, landscape=rows.landscape, skipped=rows.skipped)
    elif data.landscape is not None:
        ids = list(data.landscape.ids)
        rows = PatchRows(data.landscape, data.landscape.find(ids, "patches"), ids, 0, True)
    if survey_table is not None and is_count_series(surveys):
        data = replace(data, counts=read_counts(survey_table, surveys))
    elif survey_table is not None:
        found = found or read_surveys(survey_table, surveys, findings)
        by_order = shared and "columns" in surveys
        matched = found.surveys
        if rows is not None:
            matched = joined(survey_table, found, rows, by_order, surveys["id"], findings)
        else:
            data = replace(data, landscape=placeless_landscape(found.ids or ()))
        dates = read_dates(survey_table, surveys, matched.years, findings)
        data = replace(data, surveys=replace(matched, dates=dates))
    if long is not None and rows is not None:
        own = taken if shared or patch_table is None else set(patch_table.cells)
        if shared:
            surveys = {"kinds": patches.get("kinds", {})} | surveys
        landscape = _with_long_table(rows, long, areas, surveys, own, shared, findings)
        data = replace(data, landscape=landscape)
    if "years" in settings:
        data, filled["years"] = read_years(data, settings["years"], sources, findings)

    for note in dict.fromkeys(
        n for read in (patch_table, survey_table) if read for n in read.notes
    ):
        findings.warn("file", note)
    return Reading(
        _noted(data, findings), tuple(findings.problems), filled, not rows or rows.measured
    )


def add_years(data: FieldData, settings: Settings, sources: Sources) -> Reading:
    """Data that has been read already, with the tables that `[years]` names."""
    findings = Findings()
    data, filled = read_years(data, settings.get("years"), sources, findings)
    return Reading(_noted(data, findings), tuple(findings.problems), {"years": filled})


def _noted(data: FieldData, findings: Findings) -> FieldData:
    notes = [problem.message for problem in findings.problems if not problem.blocking]
    return replace(data, notes=tuple(dict.fromkeys([*data.notes, *notes])))


def _check_placeless(
    table: Table, landscape: Landscape, settings: Settings, unsurveyed: bool, findings: Findings
) -> None:
    """Without positions or distances, only the patches' histories can tell anything."""
    if not landscape.placeless or table.shapes is not None:
        return
    if unsurveyed:
        findings.problems.append(no_positions(table, settings))
        return
    findings.warn(
        "patches.x",
        f'"{table.source}" has no columns that look like positions, so there is no map, and every '
        "pair of patches counts as equally close. If it has positions, choose x and y from "
        f"{some(table.headings)}, or give a table of distances.",
    )


def _with_long_table(
    rows: PatchRows,
    long: PatchYears,
    areas: YearlyAreas | None,
    surveys: Settings,
    patch_headings: set[str],
    shared: bool,
    findings: Findings,
) -> Landscape:
    """The patches with the areas and covariates that their surveys' table holds."""
    landscape = rows.landscape
    places = long.places(landscape.ids)
    if shared:
        # A patch that was renamed for repeating an id is still on that id's rows.
        own_ids = long.table.texts(surveys["id"])
        places = long.places([own_ids[row] for row in rows.rows])
    if areas is not None:
        landscape = with_areas(landscape, areas, places, surveys["value"], findings)
    return with_survey_covariates(
        landscape, long, places, surveys, patch_headings, shared, findings
    )


def _with_distances(
    rows: PatchRows, settings: Settings, sources: Sources, findings: Findings
) -> PatchRows:
    if "distances" not in settings:
        return rows
    file = text(settings["distances"], FIELD)
    parts = sources.parts(file, "patches", "distances")
    name = one_of(settings.get("distances_sheet", next(iter(parts))), f"{FIELD}_sheet", parts)
    if not isinstance(sheet := parts[name], Sheet):
        raise InputError(FIELD, "This must be a table, and not a GIS layer.")
    distances = read_distances(sheet, sources.path(file).name, rows, findings)
    if rows.landscape.projection and "projection" not in settings:
        # The positions became metres, so the distances' own unit must be stated.
        unit = one_of(settings.get("length_unit"), "patches.length_unit", METRES)
        distances = distances * METRES[unit]
    return replace(rows, landscape=replace(rows.landscape, distances=distances))


def _generated(patches: Settings) -> FieldData:
    path = "patches.generate"
    table(patches, "patches", ("generate", "never_extinct"))
    given = table(patches["generate"], path, ["layout", *(p.name for p in generators.PARAMETERS)])
    layout = one_of(given.get("layout"), f"{path}.layout", generators.LAYOUTS)
    values = {
        p.name: Number(f"{path}.{p.name}", p).read(given.get(p.name)) for p in generators.PARAMETERS
    }
    landscape = generators.generate(layout, values)  # type: ignore[arg-type]
    lasting = listed(patches.get("never_extinct"), "patches.never_extinct")
    landscape.permanent[landscape.find(lasting, "patches.never_extinct")] = True
    return FieldData(landscape, simulated=True)


def _typed_counts(surveys: Settings) -> Counts:
    counts = listed(surveys["counts"], "surveys.counts")
    years = listed(surveys.get("years"), "surveys.years") or list(range(1, len(counts) + 1))
    if not counts or any(type(count) is not int or count < 0 for count in counts):
        raise InputError("surveys.counts", "Give whole numbers of 0 or more, one for each census.")
    whole = all(type(year) is int for year in years)
    if not whole or len(years) != len(counts) or years != sorted(set(years)):
        raise InputError("surveys.years", f"Give {len(counts)} whole years, in rising order.")
    return Counts(tuple(years), tuple(counts))
