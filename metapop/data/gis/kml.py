"""The placemarks of Google Earth's files. No link in them is followed."""

import html
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from ...errors import InputError, counted
from ..guards import archive, file_bytes
from ..tables.table import Table, unused
from .xml_features import Feature, layer, parse, text_of

KINDS = {2: "polygons", 0: "points", 1: "lines"}
# ArcGIS writes a layer's fields as a table of two columns in each description.
DESCRIBED = re.compile(r"<t[dh][^<>]*>([^<]*)</t[dh]>\s*<td[^<>]*>([^<]*)</td>\s*</tr>", re.I)


def read_kml(path: Path, section: str) -> dict[str, Table]:
    return _layers([file_bytes(path, f"{section}.file")], path.name, section)


def read_kmz(path: Path, section: str) -> dict[str, Table]:
    with archive(path, f"{section}.file") as opened:
        names = [name for name in opened.namelist() if name.lower().endswith(".kml")]
        documents = [opened.read(name) for name in names if not Path(name).name.startswith(".")]
    return _layers(documents, path.name, section)


def _layers(documents: list[bytes], source: str, section: str) -> dict[str, Table]:
    """One for each kind of shape, with the folders merged, and then one for each folder."""
    import shapely

    field = f"{section}.file"
    roots = [parse(document, source, field) for document in documents]
    kinds: dict[str, list[tuple[str, Feature]]] = {kind: [] for kind in KINDS.values()}
    shapeless = []
    for root in roots:
        for folder, placemark in _placemarks(root):
            feature = Feature(_fields(placemark), _shape(placemark, source, field))
            if feature.shape is None:
                shapeless.append((folder, feature))
            else:
                kinds[KINDS[int(shapely.get_dimensions(feature.shape))]].append((folder, feature))
    kinds = {kind: found for kind, found in kinds.items() if found}
    notes = []
    if any(root.find(".//NetworkLink") is not None for root in roots):
        notes.append(f'"{source}" links to other files, which are not opened.')
    if not kinds:
        advice = "In Google Earth, save the places themselves."
        raise InputError(
            field, " ".join([f'"{source}" has no points or polygons.', *notes, advice])
        )
    # A path is a patch only in a file that has nothing else.
    if len(kinds) > 1 and (paths := kinds.pop("lines", None)):
        notes.append(f'"{source}" also has {counted(len(paths), "line")}, not read as patches.')
    if len(kinds) > 1:
        held = " and ".join(counted(len(found), kind[:-1]) for kind, found in kinds.items())
        notes.append(f'"{source}" has {held}. They are separate layers, and only one is read.')
    # These stay, so that they are reported as patches without a position.
    next(iter(kinds.values())).extend(shapeless)

    tables: dict[str, Table] = {}
    for kind, found in kinds.items():
        folders: dict[str, list[Feature]] = {}
        for folder, feature in found:
            folders.setdefault(folder, []).append(feature)
        if len(folders) == 1:
            tables[kind] = layer([feature for _, feature in found], kind, source, section, notes)
            continue
        merged = [Feature(f.fields | {unused("folder", f.fields): at}, f.shape) for at, f in found]
        note = f'The {kind} in {len(folders)} folders of "{source}" are read together.'
        tables[kind] = layer(merged, kind, source, section, [*notes, note])
        for folder, features in folders.items():
            name = unused(folder or "no folder", [*tables, *kinds])
            tables[name] = layer(features, name, source, section, notes)
    return tables


def _placemarks(root: Element) -> Iterator[tuple[str, Element]]:
    """The placemarks in the file's order, each with the name of its folder."""
    waiting = [("", root)]
    while waiting:
        folder, element = waiting.pop()
        if element.tag == "Placemark":
            yield folder, element
            continue
        if element.tag in ("Folder", "Document"):
            folder = text_of(element, "name") or folder
        waiting += [(folder, child) for child in reversed(element)]


def _fields(placemark: Element) -> dict[str, str]:
    description = text_of(placemark, "description")
    given = [(d.get("name", ""), text_of(d, "value")) for d in placemark.iter("Data")]
    given += [(d.get("name", ""), (d.text or "").strip()) for d in placemark.iter("SimpleData")]
    described = [(html.unescape(a), html.unescape(b)) for a, b in DESCRIBED.findall(description)]
    fields = {"name": text_of(placemark, "name")}
    for heading, value in given or described:
        heading, value = heading.strip(), value.strip().replace("<Null>", "")
        if heading and not (heading.casefold() == "name" and value == fields["name"]):
            fields[unused(heading, [key for key in fields if fields[key]])] = value
    if not described:
        fields.setdefault("description", description)
    return fields


def _shape(placemark: Element, source: str, field: str) -> Any:
    """A polygon outranks the point that carries its label."""
    import shapely

    try:
        polygons = [
            shapely.Polygon(outer, _coordinates(polygon, "innerBoundaryIs//"))
            for polygon in placemark.iter("Polygon")
            for outer in _coordinates(polygon, "outerBoundaryIs//")
        ]
        if polygons:
            return shapely.MultiPolygon(polygons)
        if points := _coordinates(placemark, ".//Point/"):
            return shapely.MultiPoint([point[0] for point in points])
        if rings := _coordinates(placemark, ".//LinearRing/"):
            return shapely.MultiPolygon([shapely.Polygon(ring) for ring in rings])
        lines = _coordinates(placemark, ".//LineString/")
        return shapely.MultiLineString(lines) if lines else None
    except (ValueError, shapely.errors.ShapelyError):
        raise InputError(
            field,
            f'The coordinates of "{text_of(placemark, "name")[:40]}" in "{source}" are not '
            "longitudes and latitudes that make a shape. Mend them.",
        ) from None


def _coordinates(element: Element, within: str) -> list[list[tuple[float, float]]]:
    found = []
    for listed in element.findall(f"{within}coordinates"):
        points = []
        for point in re.sub(r" ?, ?", ",", " ".join((listed.text or "").split())).split():
            longitude, latitude, *height = map(float, point.rstrip(",").split(","))
            if len(height) > 1 or not (abs(longitude) <= 360 and abs(latitude) <= 90):
                raise ValueError
            points.append((longitude, latitude))
        if points:
            found.append(points)
    return found
