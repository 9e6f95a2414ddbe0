"""Putting patches and their surveys together, with what the surveys' table says of the patches."""

from dataclasses import dataclass, field, replace

from ...arrays import Flags
from ...caveat import Caveat
from ...errors import InputError, some
from ...models.landscape import Landscape
from ...models.settings import Settings
from ...models.surveys import FieldData
from ..columns.patch_years import PatchYears
from ..columns.role_inference import named_by
from ..distances.distance_table import with_distances
from ..distances.patch_geography import with_land
from ..patches.nonspatial import NO_PLACES, own_patches, placeless_landscape
from ..patches.patch_table import PatchRows, read_patches
from ..patches.yearly_areas import YearlyAreas, read_areas, with_areas
from ..positions.patch_positions import has_positions, no_positions, position_remedies
from ..problems import Findings
from ..surveys.layouts import wide
from ..surveys.layouts.yearly_columns import as_long
from ..surveys.reading.layout_detection import HISTORY, LONG, ROWS, WIDE, layout_of
from ..surveys.reading.survey_covariates import with_survey_covariates
from ..surveys.reading.survey_table import LeftOut, SurveyRows, order_of
from ..tables.table import Table
from .infer_settings import Described


@dataclass(eq=False)
class Assembly:
    described: Described
    found: SurveyRows | None
    rows: PatchRows | None = None
    listed: Flags | None = None
    # For a wide table's columns by year, the covariate that each is part of.
    series: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        described = self.described
        self.findings, self.shared = described.findings, described.shared
        self.table, self.patches = described.used("patches"), described.filled.get("patches", {})
        self.surveys: Settings = described.filled.get("surveys", {})
        self.layout = layout_of(self.surveys) if self.found else ""
        self.taken = described.patch_headings
        if self.found and "patches" not in described.settings:
            self.findings.warn("surveys.file", NO_PLACES, (), *position_remedies(self.found.table))
            if self.layout != ROWS:
                self.table, self.patches = self.found.table, own_patches(self.surveys)
                self.shared, self.taken = True, {self.surveys["id"]} - {""}

    @property
    def measured(self) -> bool:
        return self.rows is None or self.rows.measured

    @property
    def by_order(self) -> bool:
        """Whether each row of the table is one patch, with all its surveys."""
        return self.shared and self.layout in (WIDE, HISTORY) and wide.has_a_row_each(self.surveys)

    def row_roles(self, section: str) -> tuple[str, LeftOut]:
        """What each row of a section's table is, and those that were left out."""
        shared = self.described.shared
        left_out = self.found.left_out if self.found and (shared or section == "surveys") else ()
        if section == "patches" and self.rows is not None:
            left_out += self.rows.left_out
        of_patches = self.by_order if shared else section == "patches"
        wide_apart = section == "surveys" and self.layout in (WIDE, HISTORY)
        return "patch" if of_patches or wide_apart else "survey", left_out

    def assemble(self, data: FieldData) -> FieldData:
        """Build the landscape and surveys, on top of any generated patches or counts in `data`."""
        # The long table comes first, since it may hold the patches' areas.
        long, about = self._long_table()
        areas = self._areas(long, about)
        if self.table is not None:
            self.rows = self._patch_rows(self.table, areas)
        elif data.landscape is not None:
            ids = list(data.landscape.ids)
            self.rows = PatchRows(data.landscape, data.landscape.find(ids, "patches"), ids, 0, True)
        if (rows := self.rows) is not None:
            data = replace(data, landscape=rows.landscape, skipped=rows.skipped)
        if (found := self.found) is None:
            return data
        if rows is None:
            landscape, self.listed = placeless_landscape(found.ids or ()), found.listed
            return replace(data, landscape=landscape, surveys=found.surveys)
        order = order_of(found, rows, self.by_order, self.surveys["id"], self.findings)
        self.listed = found.listed[order] & (order >= 0)[:, None]
        landscape = self._with_long_table(rows, long, about, areas) if long else rows.landscape
        return replace(data, landscape=landscape, surveys=found.surveys.matched(order))

    def _long_table(self) -> tuple[PatchYears | None, Settings]:
        """The table with a row for each patch and year, if any, and its settings."""
        if self.found is None or self.layout != WIDE:
            kinds = {"kinds": self.patches.get("kinds", {})} if self.shared else {}
            return self.found.long if self.found else None, kinds | self.surveys
        table, taken = self.found.table, self.taken if self.shared else ()
        melted = as_long(table, self.surveys, taken, self.shared, self.found.surveys)
        if melted is None or not (self.shared or self.surveys["id"]):
            return None, {}
        self.series = melted.names
        unit = {key: self.surveys[key] for key in ("area_unit",) if key in self.surveys}
        return melted.long, {"area": melted.area} | unit

    def _areas(self, long: PatchYears | None, about: Settings) -> YearlyAreas | None:
        own = self.patches if self.shared and self.layout == LONG else None
        areas = read_areas(long, about, own, self.findings) if long else None
        if areas is None and isinstance(self.surveys.get("area"), list):
            del self.surveys["area"]
        elif areas is None and self.surveys.get("area"):
            raise InputError(
                "surveys.area",
                "Areas by year need patches, and a table with a row for each survey. Remove this.",
            )
        elif areas is not None and self.layout == LONG:
            self.surveys["area"] = about["area"] = areas.heading
        return areas

    def _patch_rows(self, table: Table, areas: YearlyAreas | None) -> PatchRows:
        used = named_by(self.surveys, ("year", "value", "date", "history", "area"))
        used |= named_by(self.surveys, ("species_column", "visit"))
        if self.layout == WIDE and self.shared:
            used.update(*wide.columns_by_year(table, self.surveys).values())
        if self.layout == LONG:
            used = set(table.cells)
        used, repeats = used if self.shared else set(), self.shared and not self.by_order
        rows = read_patches(table, self.patches, used, repeats, areas, self.findings)
        rows = with_distances(rows, self.patches, self.described.sources, self.findings)
        landscape = with_land(rows.landscape, self.patches, self.described.sources, self.findings)
        rows = replace(rows, landscape=landscape)
        if "patches" in self.described.settings and not has_positions(self.patches):
            _check_placeless(table, rows.landscape, self.patches, not self.found, self.findings)
        return rows

    def _with_long_table(
        self, rows: PatchRows, long: PatchYears, about: Settings, areas: YearlyAreas | None
    ) -> Landscape:
        """The patches with the areas and covariates that their surveys' table holds."""
        landscape, own = rows.landscape, self.shared and self.layout == LONG
        # A patch that was renamed for repeating an id is still on that id's rows.
        ids = [rows.all_ids[row] for row in rows.rows] if self.shared else landscape.ids
        places = long.places(ids)
        if areas is not None:
            landscape = with_areas(landscape, areas, places, self.findings)
        headings = self.taken if own or self.table is None else set(self.table.cells)
        return with_survey_covariates(landscape, long, places, about, headings, own, self.findings)


def _check_placeless(
    table: Table, landscape: Landscape, settings: Settings, unsurveyed: bool, findings: Findings
) -> None:
    """Warn that without positions or distances only the patches' histories can tell anything."""
    if not landscape.placeless or table.shapes is not None:
        return
    if unsurveyed:
        findings.problems.append(no_positions(table, settings))
        return
    warning = Caveat(
        f'"{table.source}" has no columns that look like positions, so there is no map, and every '
        "pair of patches counts as equally close.",
        f"If it has positions, choose x and y from {some(table.headings)}, or give a table of "
        "distances.",
    )
    findings.warn("patches.x", warning, (), *position_remedies(table))
