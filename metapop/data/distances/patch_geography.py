"""What [patches] says of the land: outlines, covariates and how distances are measured."""

from ...errors import InputError
from ...models.landscape import Landscape
from ...models.settings import Settings, get
from ...models.terrain import CENTRES, EDGES, LEAST_COST
from ...work import finish
from ..patches.rows import choice
from ..patches.spacing import with_edge_distances
from ..problems import Findings
from ..rasters.habitat_patches import HABITAT_KEYS
from ..rasters.raster import is_raster
from ..sources import Sources
from .raster_covariates import with_raster_covariates
from .resistance import SECTION, with_least_cost
from .write_maps import with_outlines

LAND_KEYS = (*HABITAT_KEYS, "resistance", "cut_off", "covariates", "outlines")


def with_area_unit(settings: Settings) -> Settings:
    """A raster's minimum area is in the model's unit, unless the patches' section gives one."""
    patches = settings.get("patches") or {}
    if not is_raster(patches.get("file")):
        if stray := [key for key in HABITAT_KEYS if key in patches]:
            raise InputError(f"patches.{stray[0]}", "This is for patches from a raster. Remove it.")
        return settings
    return settings | {"patches": {"area_unit": get(settings, "model.units.area", "ha")} | patches}


def with_land(
    landscape: Landscape, patches: Settings, sources: Sources, findings: Findings
) -> Landscape:
    if any(problem.blocking for problem in findings.problems) and set(patches) & set(LAND_KEYS):
        # The patches may not yet be where they belong.
        return landscape
    default = LEAST_COST if "resistance" in patches else CENTRES
    between = choice({"between": default} | patches, "between")
    if "outlines" in patches:
        landscape = with_outlines(landscape, patches, sources)
        if between == EDGES and "distances" not in patches:
            landscape = with_edge_distances(landscape, None)
    landscape = with_raster_covariates(landscape, patches, sources, findings)
    if between == LEAST_COST:
        return finish(with_least_cost(landscape, patches, sources, findings))
    if "resistance" in patches:
        findings.warn(SECTION, f"The resistances are not used: distances are between {between}.")
    return landscape
