"""The waypoints of a GPS receiver's file."""

from pathlib import Path
from xml.etree.ElementTree import Element

from ...errors import InputError, counted
from ..guards import file_bytes
from ..tables.table import Table
from .xml_features import Feature, layer, parse, text_of

FIELDS = {
    "name": "name", "ele": "elevation", "time": "recorded", "cmt": "comment",
    "desc": "description", "sym": "symbol", "type": "type",
}  # fmt: skip


def read_gpx(path: Path, section: str) -> dict[str, Table]:
    field = f"{section}.file"
    root = parse(file_bytes(path, field), path.name, field)
    waypoints = [
        _waypoint(point, number, path.name, field)
        for number, point in enumerate(root.findall("wpt"), 1)
    ]
    if not waypoints:
        raise InputError(
            field, f'"{path.name}" has no waypoints. Tracks and routes are not read as patches.'
        )
    notes = []
    if tracks := len(root.findall("trk") + root.findall("rte")):
        unread = counted(tracks, "track or route is", "tracks or routes are")
        notes.append(f'Only the waypoints of "{path.name}" are patches: {unread} not read.')
    return {"waypoints": layer(waypoints, "waypoints", path.name, section, notes)}


def _waypoint(point: Element, number: int, source: str, field: str) -> Feature:
    import shapely

    try:
        longitude, latitude = float(point.get("lon", "")), float(point.get("lat", ""))
        if not (abs(longitude) <= 360 and abs(latitude) <= 90):
            raise ValueError
    except ValueError:
        raise InputError(
            field, f'Waypoint {number} of "{source}" has no sound latitude and longitude. Mend it.'
        ) from None
    fields = {heading: text_of(point, tag) for tag, heading in FIELDS.items()}
    # GIS programs keep a layer's own fields here.
    for extension in point.findall("extensions/*"):
        fields[extension.tag] = fields.get(extension.tag) or (extension.text or "").strip()
    return Feature(fields, shapely.Point(longitude, latitude))
