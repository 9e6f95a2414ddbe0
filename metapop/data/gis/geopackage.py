"""Writing shapes and their columns as a GeoPackage."""

import io
import warnings
from pathlib import Path
from typing import Any

from ...arrays import Shapes


def write_shapes(
    path: Path, shapes: Shapes, crs: str | None, names: list[str], columns: list[Any]
) -> None:
    """The shapes are all points, or all polygons."""
    import pyogrio
    import pyogrio.errors
    import shapely

    # A GeoPackage keeps these names for itself, and tells names apart without regard to case.
    taken, fields = {"fid", "geom"}, []
    for name in names:
        while name.casefold() in taken:
            name += "_"
        taken.add(name.casefold())
        fields.append(name)
    # A layer has one type of shape, or some programs will not open it.
    types = {shape.geom_type for shape in shapes}
    kind = types.pop() if len(types) == 1 else "MultiPolygon"
    # Written in memory, so that the library never sees the path.
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            pyogrio.raw.write(
                content,
                shapely.to_wkb(shapes),
                columns,
                fields,
                layer="patches",
                driver="GPKG",
                geometry_type=kind,
                promote_to_multi=kind == "MultiPolygon",
                crs=crs,
            )
        except pyogrio.errors.DataSourceError as error:
            raise OSError(str(error)) from None
    path.write_bytes(content.getvalue())
