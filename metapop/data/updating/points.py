"""New surveys that were made at points, to be counted for a project's own patches."""

import re
from contextlib import suppress

from ...errors import InputError
from ...models.landscape import Landscape, Projection
from ...models.settings import Settings, changed, get
from ..columns.role_inference import column
from ..gis import vector_layers
from ..importing.reuse_choices import suited
from ..rasters.habitat_patches import PREFIX
from ..sources import Sources
from ..surveys.reading.survey_points import has_points
from ..tables.table import Table

# Stands for the file of patches.
OWN = "the project's patches"


def are_points(
    file: str, sources: Sources, old: Landscape, choices: Settings, changes: Settings
) -> bool:
    """Whether a new file holds surveys at points.

    Unless the user says, it does if the first surveys did and the file names no patch.
    """
    if (stated := changes.get("surveys.by_position")) is not None:
        return stated is True
    from_raster = re.fullmatch(rf"{PREFIX}\d+", old.ids[0]) is not None
    earlier = get(choices, "surveys.by_position", from_raster)
    if earlier and old.outlines is not None:
        with suppress(InputError):
            table = sources.table({"file": file}, "surveys")
            ids = table.texts(named) if (named := column(table, {}, "id")) else []
            only_points = has_points(table) and not vector_layers.has_polygons(table)
            return only_points and not old.rows.keys() & ids
    return False


def point_settings(
    file: str, sources: Sources, old: Landscape, choices: Settings, changes: Settings
) -> Settings:
    if old.outlines is None:
        raise InputError("surveys.by_position", "The project's patches have no outlines.")
    held = [row for row, outline in enumerate(old.outlines) if outline is not None]
    shapes, projection = old.outlines[held], old.projection
    if projection is not None:
        # Back in the patch file's system, which points that name none are taken to be in.
        shapes = vector_layers.flattened(shapes, Projection(projection.flat, projection.source))
    ids, numbers = [old.ids[row] for row in held], [row + 1 for row in held]
    crs = projection.source if projection else ""
    sources.hold(OWN, Table("patches", OWN, {"id": ids}, numbers, 1, shapes=shapes, crs=crs))
    surveys = suited(choices.get("surveys", {}), {"file": file}, "surveys", sources)
    settings = {
        "patches": {"file": OWN, "length_unit": old.length_unit},
        "surveys": surveys | {"file": file, "by_position": True},
    }
    return changed(settings, {k: v for k, v in changes.items() if k.startswith("surveys.")})
