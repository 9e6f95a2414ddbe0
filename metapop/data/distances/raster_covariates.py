"""A covariate for each patch from a raster: the mean of its cells, or their commonest class."""

import numpy as np

from ...errors import InputError, counted, some
from ...models.landscape import Landscape
from ...models.settings import Settings, one_of, table
from ..columns.covariates import with_covariate
from ..problems import Findings, Refusal, Remedy
from ..rasters.reprojection import FILE_KEYS, laid
from ..sources import Sources

SECTION = "patches.covariates"
MEAN, COMMONEST = SUMMARIES = ("mean", "commonest")


def with_raster_covariates(
    landscape: Landscape, patches: Settings, sources: Sources, findings: Findings
) -> Landscape:
    named = patches.get("covariates", {})
    if not isinstance(named, dict):
        raise InputError(SECTION, 'Give a name and a raster for each, as in { height = "a.tif" }.')
    for name, given in named.items():
        path = f"{SECTION}.{name}"
        if "." in name or not name.strip():
            raise InputError(SECTION, f'"{name}" cannot be a name. Use one without a full stop.')
        if name in landscape.columns:
            raise InputError(path, "The patches have such a column already. Choose another name.")
        given = {"file": given} if isinstance(given, str) else given
        given = table(given, path, (*FILE_KEYS, "summary"))
        landscape = _with_one(landscape, name, given, sources, findings)
    return landscape


def _with_one(
    landscape: Landscape, name: str, given: Settings, sources: Sources, findings: Findings
) -> Landscape:
    path = f"{SECTION}.{name}"
    classed = one_of(given.get("summary", MEAN), f"{path}.summary", SUMMARIES) == COMMONEST
    raster = sources.raster(given, path, classed)
    if "summary" not in given and (raster.colours or raster.names):
        raise Refusal(
            f"{path}.summary",
            f'"{raster.name}" has a legend, as land cover does, and classes have no mean.',
            Remedy("They are classes", {path: given | {"summary": COMMONEST}}),
            Remedy("They are measures", {path: given | {"summary": MEAN}}),
        )
    if classed and not raster.classes:
        raise InputError(f"{path}.summary", f'"{raster.name}" holds no classes. Use "{MEAN}".')
    cells = raster.values
    if classed:
        cells = np.searchsorted([c.value for c in raster.classes], cells)
    cells = np.where(raster.known & np.isfinite(cells), cells, np.nan).astype(np.float32)
    found = laid(raster, cells, landscape, given, path, findings)
    values = np.full(len(landscape), np.nan)
    for row, own in enumerate(found.cells):
        under = found.values.ravel()[own].astype(float)
        if (under := under[~np.isnan(under)]).size:
            values[row] = np.bincount(under.astype(int)).argmax() if classed else under.mean()
    known, kinds = ~np.isnan(values), list[str]()
    if classed:
        used, values[known] = np.unique(values[known].astype(int), return_inverse=True)
        kinds = [f"{c.name or 'class'} {c.value}" for c in (raster.classes[at] for at in used)]
    if blank := landscape.named(~known):
        findings.warn(
            path,
            f'"{raster.name}" has no data under {counted(len(blank), "patch", "patches")}, so '
            f'"{name}" is blank there: {some(blank)}.',
        )
    return with_covariate(landscape, name, values, tuple(kinds))
