"""Reading all the data that a scenario names. The window and the command line both come here."""

from contextlib import suppress
from dataclasses import dataclass, replace

from ...arrays import Flags
from ...errors import InputError
from ...models import generators
from ...models.fields import Number
from ...models.settings import Settings, listed, one_of, switch, table
from ...models.surveys import FieldData
from ..columns.composite_ids import ID_KEYS
from ..columns.roles import SURVEY
from ..distances.patch_geography import LAND_KEYS, with_area_unit
from ..patches.patch_table import CHOICES
from ..problems import Findings, Problem, Refusal
from ..rasters.raster import is_raster
from ..sources import TABLE_KEYS, Sources
from ..surveys.layouts import counts
from ..surveys.reading.layout_detection import COUNTS, layout_of, survey_columns
from ..surveys.reading.survey_dates import DATE_KEYS
from ..surveys.reading.survey_points import POINT_KEYS
from ..surveys.reading.survey_table import pooled, read_surveys
from ..surveys.reading.year_table import read_years
from .assembly import Assembly
from .doubts import note_doubts
from .infer_settings import Described
from .provenance import Account, accounts, note_unused_sheets

PATCH_KEYS = (
    *TABLE_KEYS, *CHOICES, "id", "x", "y", "area", "length_unit", "area_unit", "distances",
    "distances_sheet", "crs", "projection", "permanent", "never_extinct", "equal_areas", "generate",
    "kinds", "unusable", "simulated", "roles", "join", "position", "position_order", "zone",
    "hemisphere", "distance_unit", "distance_labels", *ID_KEYS, *LAND_KEYS,
)  # fmt: skip
SURVEY_KEYS = (
    *TABLE_KEYS, "id", "year", "value", "visit", "columns", "visits_per_year", "years_in",
    "years", "counts", "area", "area_unit", "kinds", "yearly", "simulated", *DATE_KEYS,
    "roles", "join", "codes", "history", "histories", "species", "species_column", "effort",
    "blank_effort", "unrecorded", "season_starts", "odd_years", "year_first", *ID_KEYS,
    *POINT_KEYS,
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
    # What became of each sheet, column and row.
    accounts: tuple[Account, ...] = ()
    # By patch and survey, whether the table has a cell for it, blank or not.
    listed: Flags | None = None

    def usable(self) -> FieldData:
        for problem in self.problems:
            if problem.blocking:
                raise problem.error()
        return self.data


def read_data(settings: Settings, sources: Sources) -> Reading:
    patches = table(settings.get("patches"), "patches", PATCH_KEYS)
    surveys = table(settings.get("surveys"), "surveys", SURVEY_KEYS)
    simulated = any(
        switch(section.get("simulated"), f"{name}.simulated")
        for name, section in (("patches", patches), ("surveys", surveys))
    )
    if isinstance(roles := patches.get("roles"), dict) and SURVEY in roles.values():
        settings = {"surveys": {}} | settings
    settings = with_area_unit(settings)
    if is_raster(patches.get("file")):
        try:
            sources.table(settings["patches"], "patches")
        except Refusal as question:
            return Reading(FieldData(), (Problem.of(question),), {"patches": settings["patches"]})
    described = Described(settings, sources).describe()
    findings, filled, data = described.findings, described.filled, FieldData(simulated=simulated)
    if "generate" in patches:
        data, filled["patches"] = _generated(patches), patches
    survey_table, found = described.used("surveys"), None
    if "counts" in surveys:
        data = replace(data, counts=counts.typed(surveys))
    elif survey_table is not None and layout_of(filled["surveys"]) == COUNTS:
        data = replace(data, counts=counts.read(survey_table, filled["surveys"]))
    elif survey_table is not None:
        everyone = data.landscape.ids if data.landscape else described.known_ids
        found = read_surveys(survey_table, filled["surveys"], everyone, findings)
        if described.by_position:
            found = pooled(found)
    elif "patches" in described.tables and "model" not in settings:
        _look_for_surveys(described)
    if found is None and (dated := [key for key in DATE_KEYS if key in surveys]):
        raise InputError(f"surveys.{dated[0]}", "Counts are taken a year apart. Remove this.")
    assembly = Assembly(described, found)
    data = assembly.assemble(data)
    if "years" in settings:
        data, filled["years"] = read_years(data, settings["years"], sources, findings)
    for note in dict.fromkeys(note for read in described.tables.values() for note in read.notes):
        findings.warn("file", note)
    note_unused_sheets(described)
    note_doubts(data, findings)
    data = replace(data, fingerprints=sources.fingerprints)
    data, problems = _noted(data, findings), tuple(findings.problems)
    tables = accounts(described, data, assembly)
    return Reading(data, problems, described.for_saving, assembly.measured, tables, assembly.listed)


def _look_for_surveys(described: Described) -> None:
    """Say why columns that look a little like surveys are not read as such."""
    table, findings = described.used("patches"), Findings()
    assert table is not None
    with suppress(InputError):
        given = {"id": described.filled["patches"]["id"], "roles": described.stated["patches"]}
        if not layout_of(survey_columns(table, given, described.patch_headings, (), findings)):
            described.findings.problems += findings.problems


def add_years(data: FieldData, settings: Settings, sources: Sources) -> Reading:
    """Data that has been read already, with the tables that `[years]` names."""
    findings = Findings()
    data, filled = read_years(data, settings.get("years"), sources, findings)
    data = replace(data, fingerprints=data.fingerprints | sources.fingerprints)
    return Reading(_noted(data, findings), tuple(findings.problems), {"years": filled})


def _noted(data: FieldData, findings: Findings) -> FieldData:
    notes = [problem.message for problem in findings.problems if not problem.blocking]
    return replace(data, notes=tuple(dict.fromkeys([*data.notes, *notes])))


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
