"""What the recommended fit estimates unless it is told otherwise."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from ...arrays import Floats
from ...models.landscape import Landscape
from ...models.scenario import SpatialScenario
from ...models.series import Series
from ...models.spatial_forms import B, C, M, R, X
from ...models.surveys import Surveys
from ...models.term_parameters import covariates
from ..core.free_parameters import FreeParameter
from .regions import has_regions

MOST_COLUMNS = 12
# What the patches' own area is called among the covariates.
AREA = "patch area"
# A column with one of these words in its heading is not habitat.
HEADINGS = {
    "it is a position": "x y z lat lon long latitude longitude easting northing east north utm "
    "coord coords coordinate coordinates",
    "it names or numbers the patches": "id uid fid oid gid objectid name code index row",
    "it describes the survey": "date day month time observer surveyor recorder effort visits",
    "it records the species": "occ occupied occupancy presence present absent state status",
}
# A column that the others explain this well adds nothing.
EXPLAINED = 0.95
# With fewer values, a year's range says little about the scale on which they were recorded.
FEWEST_FOR_A_RANGE = 20


def _words(heading: str) -> set[str]:
    return set(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower()))


def _is_one_year_of(name: str, series: str) -> bool:
    """Whether a column is one year of a series, as grazed2019 is of grazed."""
    return bool(re.search(r"\d", name)) and _words(name) == _words(series.removesuffix(" by year"))


def column_by_year(landscape: Landscape, name: str, years: Sequence[int]) -> Floats:
    """A column's values by patch and year, with NaN for blanks."""
    shape = (len(landscape), len(years))
    if name in landscape.yearly:
        return np.broadcast_to(landscape.yearly[name].during(years).values, shape)
    return np.broadcast_to(landscape.columns[name][:, None], shape)


def _leaks_outcome(values: Floats, surveys: Surveys, by_kind: bool) -> bool:
    """Whether having a value, or one above 0, all but proves that the species was found.

    Lacking something, such as a host plant, may rightly prove that it was not.
    """
    surveyed, found = surveys.surveyed, surveys.occupied
    marks = [np.isfinite(values), values > 0]
    if by_kind:
        marks += [values == kind for kind in np.unique(values[np.isfinite(values)])]
    # A column of the patch table may copy any one survey.
    for years in (slice(None), *range(len(surveys.years))):
        seen, there = surveyed[:, years], found[:, years]
        share = there.sum() / max(seen.sum(), 1)
        for mark in marks:
            marked = mark[:, years] & seen
            if share ** marked.sum() < 1e-9 and there[marked].mean() > 0.99:
                return True
    return False


def _r_squared(values: Floats, others: Sequence[Floats]) -> float:
    basis = np.column_stack(
        [np.ones(len(values)), *((o - o.mean()) / (o.std() or 1) for o in others)]
    )
    rest = values - basis @ np.linalg.lstsq(basis, values)[0]
    # Adjusted, since a few patches are well explained by anything.
    return float(
        1 - rest.var() / values.var() * len(values) / max(len(values) - basis.shape[1], 1e-9)
    )


def _rescaled_in(series: Series) -> int | None:
    """The year from which a column seems to have another unit or coding, if there is one.

    On one side of it every year's range is more than twice that of any year on the other side.
    """
    known = np.isfinite(series.values)
    full = np.flatnonzero(known.sum(axis=0) >= FEWEST_FOR_A_RANGE)
    ranges = {series.years[at]: np.ptp(series.values[known[:, at], at]) for at in full}
    years = [year for year in ranges if ranges[year] > 0]
    spans = [ranges[year] for year in years]
    for split in range(2, len(years) - 1):
        before, after = spans[:split], spans[split:]
        if min(before) > 2 * max(after) or min(after) > 2 * max(before):
            return years[split]
    return None


def excluded_columns(landscape: Landscape, surveys: Surveys) -> dict[str, str]:
    """The columns that are left out unless chosen, each with the reason."""
    found, counted = {}, surveys.surveyed
    area = np.log(np.maximum(landscape.area_in(surveys.years), 1e-30))[counted]
    places = [
        np.broadcast_to(v[:, None], counted.shape)[counted] for v in (landscape.x, landscape.y)
    ]
    kept: list[Floats] = []

    def reasons(name: str, column: Floats) -> Iterator[str]:
        yield from (why for why, words in HEADINGS.items() if _words(name) & set(words.split()))
        yearly, kinds, values = name in landscape.yearly, name in landscape.levels, column[counted]
        if not yearly and any(_is_one_year_of(name, series) for series in landscape.yearly):
            yield "it is one year of a covariate by year"
        if not yearly and np.isnan(column).any():
            yield "some patches have no value"
        if _leaks_outcome(column, surveys, kinds):
            yield "it follows from whether the species was found"
        if np.isnan(values).mean() > 0.5:
            yield "most of its values are blank"
        values = np.where(np.isnan(values), np.nanmean(values), values)
        if np.ptp(values) == 0:
            yield "it does not vary"
        if not kinds:
            if yearly and (year := _rescaled_in(landscape.yearly[name])) is not None:
                yield f"its unit or coding seems to change in {year}"
            if not yearly and len(column) > 10 and (np.diff(column[:, 0]) == 1).mean() > 0.8:
                yield "it names or numbers the patches"
            if landscape.mapped and _r_squared(values, places) > 0.98:
                yield "it is a position"
            if _r_squared(values, [area, np.exp(area), *kept]) > EXPLAINED:
                yield "area and the earlier columns already say the same"
        if len(kept) == MOST_COLUMNS:
            yield f"only the first {MOST_COLUMNS} columns are taken"
        kept.append(values)

    for name in (*landscape.columns, *landscape.yearly):
        if reason := next(reasons(name, column_by_year(landscape, name, surveys.years)), None):
            found[name] = reason
    return found


def default_columns(scenario: SpatialScenario, surveys: Surveys) -> list[str]:
    landscape = scenario.landscape
    left_out = {*excluded_columns(landscape, surveys), scenario.model.extinction_column}
    return [name for name in (*landscape.columns, *landscape.yearly) if name not in left_out]


def identifiable(
    scenario: SpatialScenario,
    surveys: Surveys,
    known: dict[str, FreeParameter],
    columns: Sequence[str],
) -> list[str]:
    """The names of the parameters about which such data can say something."""
    landscape, changes = scenario.landscape, len(surveys.years) > 1
    areas = landscape.area_in(surveys.years)
    kernel = scenario.model.varying(u.path for u in known.values()).kernel.parameters
    by_path = {
        **dict.fromkeys((B, C, X), np.ptp(areas[areas > 0]) > 0),
        **dict.fromkeys(kernel, not landscape.placeless),
        R: changes,
        M: landscape.placeless or scenario.model.mainland > 0,
    }
    by_part = {"trend": len(surveys.years) > 2, "regions": changes and has_regions(landscape)}

    def wanted(unknown: FreeParameter) -> bool:
        if unknown.covariate:
            return unknown.covariate.column in columns
        return bool(by_path.get(unknown.path, by_part.get(unknown.estimation.part, True)))

    return [name for name, unknown in known.items() if wanted(unknown)]


def detection_covariates(
    landscape: Landscape, surveys: Surveys, columns: Sequence[str]
) -> dict[str, Floats]:
    """The logarithm of area, and the chosen columns, by patch and calendar year.

    Without repeat visits there are none, since being hard to find looks just like being rare.
    """
    if surveys.visits.max() < 2:
        return {}
    years, found = range(surveys.years[0], surveys.years[-1] + 1), {}
    areas = landscape.area_in(years)
    found[AREA] = np.log(np.where(areas > 0, areas, np.median(areas[areas > 0])))
    for covariate in covariates(landscape):
        if covariate.column in columns:
            found[covariate.name] = covariate.numbers(
                column_by_year(landscape, covariate.column, years)
            )
    return {n: z for n, z in found.items() if np.isfinite(z).any() and np.nanmax(z) > np.nanmin(z)}
