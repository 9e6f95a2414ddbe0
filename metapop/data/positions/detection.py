"""Which columns of a table hold its positions, by their headings and their cells."""

import re
from dataclasses import dataclass
from itertools import product

import numpy as np

from ...errors import InputError, joined
from ...models.landscape import METRES
from ...models.settings import Settings, text
from ..problems import Findings, Refusal, Remedy
from ..tables.table import Table
from ..text.cells import numeric, readings
from ..text.column_vocabulary import (
    axis_of,
    candidates,
    in_degrees,
    is_usual_axis,
    rank,
    unit_of,
    words,
)
from . import utm
from .angles import angle, lettered_axis
from .notation import mostly, sample
from .registry import notation_of

POSITION_ROLES = ("x", "y", "position", "zone")
# Headings under which any cell that can be read as a position is one.
POSITION_HEADING = re.compile(
    r"gri?d.*ref|^(os)?(n?gr|grid(square)?|gb)$|^(os|ig|bng)(ref|gb|grid)?$|irishgrid|ngr$|tetrad|"
    r"monad|hectad|kmsq|spatialref|coord|^(gps|utm|xy|wkt|position|(the)?geom(etry)?)$|"
    r"lat.*(lon|lng)|(lon|lng).*lat"
)
ZONE_HEADING = re.compile(r"(utm|gps|grid|mga)?(zone|zona|fuso|huso)(no|number|utm)?|utmz")


@dataclass(frozen=True)
class Option:
    """Two columns, or one that holds both coordinates."""

    x: str = ""
    y: str = ""
    position: str = ""

    @property
    def headings(self) -> list[str]:
        return [heading for heading in (self.x, self.y, self.position) if heading]

    @property
    def label(self) -> str:
        return joined([f'"{heading}"' for heading in self.headings])

    @property
    def remedy(self) -> Remedy:
        # Either choice undoes the other, which the user may have made earlier.
        changes = {"patches.x": self.x, "patches.y": self.y, "patches.position": self.position}
        return Remedy(f"Use {self.label}", changes)


def position_columns(table: Table, settings: Settings, findings: Findings) -> Settings:
    """The column for each of `POSITION_ROLES`, or "" for none."""
    stated = {}
    for role in POSITION_ROLES:
        if role in settings:
            given = text(settings[role], f"patches.{role}")
            stated[role] = table.find(given, f"patches.{role}") if given else ""
    if table.shapes is not None:
        return dict.fromkeys(POSITION_ROLES, "") | stated
    if stated.get("position"):
        chosen = Option(position=stated["position"])
        if stated.get("x") and stated.get("y"):
            both = (Option(stated["x"], stated["y"]), chosen)
            message = "The positions are given both as x and y and as one column."
            raise Refusal("patches.position", message, *(option.remedy for option in both))
    elif "x" in stated or "y" in stated:
        chosen = _completed(table, stated)
    else:
        chosen = _guessed(table, settings, "position" not in stated, findings)
    zone = stated["zone"] if "zone" in stated else _zone(table, settings, chosen, findings)
    return {"x": chosen.x, "y": chosen.y, "position": chosen.position, "zone": zone}


def _completed(table: Table, stated: dict[str, str]) -> Option:
    """The user has named one axis at least."""
    if "x" in stated and "y" in stated:
        return Option(stated["x"], stated["y"])
    given, lacking = ("x", "y") if "x" in stated else ("y", "x")
    partners = [pair for pair in _pairs(table) if getattr(pair, given) == stated[given]]
    if len(partners) == 1 or not stated[given]:
        return partners[0] if partners else Option()
    others = candidates([h for h in _axes(table, lacking) if h != stated[given]], lacking)
    options = [Option(**{given: stated[given], lacking: heading}) for heading in others]
    if len(options) > 1:
        raise _undecided(table, options)
    return options[0] if options else Option(**{given: stated[given]})


def _undecided(table: Table, options: list[Option]) -> Refusal:
    return Refusal(
        "patches.position" if options[0].position else "patches.x",
        f'Row {table.header_row} of "{table.source}" has more than one set of columns that could '
        f"be the positions: {'; '.join(option.label for option in options[:6])}.",
        *(option.remedy for option in options),
    )


def _guessed(table: Table, settings: Settings, single: bool, findings: Findings) -> Option:
    options = [pair for pair in _pairs(table) if _filled(table, pair)] or _pairs(table)[:1]
    if single:
        options += _singles(table, by_cells=not options)
    options = options or _pairs_by_cells(table)
    if options and "header_row" not in settings and _is_data(table, options[0]):
        raise Refusal(
            "patches.header_row",
            f'Row {table.header_row} of "{table.source}" holds a position, and not headings.',
            Remedy("It has no header", {"patches.header_row": 0}),
        )
    if len(options) < 2:
        return options[0] if options else _half(table)
    sound = [option for option in options if not _belied(table, option, options)]
    merits = {option: _merit(table, settings, option) for option in sound}
    best = [option for option in sound if merits[option] == max(merits.values())]
    if len(best) > 1:
        raise _undecided(table, best)
    others = [option for option in options if option != best[0]]
    message = (
        f"The positions are read from {best[0].label}, and not from "
        f"{' or '.join(option.label for option in others[:3])}."
    )
    findings.warn("patches.x", message, (), *(option.remedy for option in (*others, best[0])))
    return best[0]


def _is_data(table: Table, option: Option) -> bool:
    if option.position:
        notation = notation_of(table, option.position)
        return notation is not None and notation.unmistakable(option.position)
    return all(map(angle, option.headings))


def _belied(table: Table, flat: Option, options: list[Option]) -> bool:
    """Whether degrees in the same table show far less spread, as when eastings change zone."""
    unit = METRES.get(unit_of(flat.x))
    globe = next((option for option in options if in_degrees(option.x, option.y)), None)
    if not unit or not globe or flat == globe:
        return False
    try:
        values = np.array([table.numbers(h, "patches.x") for h in flat.headings + globe.headings])
    except InputError:
        return False
    values = values[:, np.isfinite(values).all(axis=0)]
    if not values.size:
        return False
    x, y, longitude, latitude = np.ptp(values, axis=1)
    # A degree is 112 km at most, and the margin allows for rounding and for stretched maps.
    return bool(np.hypot(x, y) * unit > 3 * 112_000 * np.hypot(longitude, latitude) + 20_000)


def _filled(table: Table, option: Option) -> bool:
    return all(sample(table, heading) for heading in option.headings)


def _merit(table: Table, settings: Settings, option: Option) -> tuple[int, ...]:
    """Score a choice of position columns. The choice with the greatest score is read."""
    usual = not option.position and all(map(is_usual_axis, option.headings))
    degrees = in_degrees(option.x, option.y)
    numbers = all(mostly(numeric, sample(table, heading)) for heading in option.headings)
    if "length_unit" in settings or "crs" in settings:
        # These were stated for a flat map, unless they say otherwise.
        wanted = settings.get("length_unit") == "degrees" or settings.get("crs") == "EPSG:4326"
        return numbers, usual, degrees == wanted
    # Columns that are partly blank, or rounded, tell fewer patches apart.
    places = set(zip(*(table.texts(heading) for heading in option.headings), strict=True))
    apart = sum(all(re.search(r"\d", cell) for cell in place) for place in places)
    measured = degrees or bool(unit_of(option.x) or option.position)
    return apart, measured, numbers, usual, not degrees


def _axes(table: Table, axis: str) -> list[str]:
    """The columns that are headed like the axis, and whose cells do not belie it."""
    found = []
    for heading in table.cells:
        if rank(heading, axis) is not None:
            cells = sample(table, heading)
            if not cells or any(re.search(r"\d", cell) for cell in cells):
                found.append(heading)
    # R heads its row numbers "X", or "X.1" if that is taken.
    first = next(iter(table.cells))
    if axis == "x" and first == "X" and _rising(table, first):
        partner = "Y" in table.cells and len(found) == 1
        found = found if partner else found[1:]
    return found


def _rising(table: Table, heading: str) -> bool:
    cells = table.texts(heading)
    if not all(cell.isdecimal() for cell in cells):
        return False
    numbers = [float(cell) for cell in cells]
    return numbers == sorted(set(numbers)) and numbers[0] < 1000


def _pairs(table: Table) -> list[Option]:
    east, north, found = _axes(table, "x"), _axes(table, "y"), []
    for family in (0, 1):
        xs = [heading for heading in east if rank(heading, "x") == family]
        ys = [heading for heading in north if rank(heading, "y") == family]
        every = [Option(x, y) for x, y in product(xs[:8], ys[:8])]
        alike = [pair for pair in every if _rest(pair.x) == _rest(pair.y)]
        twins = [pair for pair in alike if _spelling(pair.x) == _spelling(pair.y)]
        found += twins or alike or every
    return found


def _rest(heading: str) -> str:
    """What is left of "GPS_long" without the axis."""
    axis = axis_of(heading)
    return axis[2] if axis else ""


def _spelling(heading: str) -> tuple[object, ...]:
    """What "x" shares with "y", and not with "northing", "y_km" or "y (2)"."""
    letter = bool({"x", "y"} & set(words(heading)))
    return letter, unit_of(heading), re.findall(r"\(\d+\)$", heading)


def _singles(table: Table, by_cells: bool) -> list[Option]:
    found = []
    for heading in table.cells:
        named = POSITION_HEADING.search("".join(words(heading)))
        if not (named or by_cells) or not (notation := notation_of(table, heading)):
            continue
        cells = sample(table, heading)
        # "A12" under "Grid" is more likely a square of the study's own grid than of Ireland's.
        if named and not re.search("ref|irish|hectad", heading, re.IGNORECASE):
            named = None if mostly(re.compile(r"[A-Za-z]\d\d").fullmatch, cells) else named
        if named or mostly(notation.unmistakable, cells):
            found.append(Option(position=heading))
    return found


def _pairs_by_cells(table: Table) -> list[Option]:
    lettered = {heading: lettered_axis(table, heading) for heading in table.cells}
    xs, ys = ([h for h in lettered if lettered[h] == axis] for axis in "xy")
    for heading in table.cells:
        # "E" and "N" are positions if they are too large to be counts.
        name = [word for word in words(heading) if word not in ("m", "km", "ft")]
        if name in (["e"], ["n"]) and mostly(_is_large, sample(table, heading)):
            (xs if name == ["e"] else ys).append(heading)
    return [Option(x, y) for x, y in product(xs, ys)]


def _is_large(cell: str) -> bool:
    return any(value > 10_000 for value in readings(cell).values())


def _half(table: Table) -> Option:
    """An axis whose partner is missing or of another kind. A "y" of counts is a survey."""
    found = {}
    for axis in "xy":
        for heading in candidates(_axes(table, axis), axis):
            cells = sample(table, heading)
            counts = all(cell.isdecimal() and len(cell) < 4 for cell in cells)
            bare = words(heading) in (["x"], ["y"], ["north"], ["east"], ["long"])
            if is_usual_axis(heading) and cells and not (bare and counts):
                found[axis] = heading
    return Option(**found)


def offered(table: Table) -> list[Option]:
    """Columns that could be positions, though nothing says that they are."""
    found = [Option(position=h) for h in table.cells if notation_of(table, h)]
    return [*(pair for pair in _pairs(table) if _filled(table, pair)), *found]


def _zone(table: Table, settings: Settings, chosen: Option, findings: Findings) -> str:
    named = [heading for heading in table.cells if ZONE_HEADING.fullmatch("".join(words(heading)))]
    named = [heading for heading in named if mostly(utm.zone, sample(table, heading))]
    if not (named and chosen.x and chosen.y) or "projection" in settings:
        return ""
    heading = max(named, key=lambda name: "utm" in name.casefold())
    try:
        x, y = (table.numbers(name, "patches.x") for name in chosen.headings)
    except InputError:
        return ""
    zones = [utm.zone(cell) for cell in table.texts(heading)]
    numbers = np.array([zone.number if zone else 0 for zone in zones])
    scale = 1000 if unit_of(chosen.x) == "km" else 1
    x, y = x * scale, y * scale
    known = utm.like_utm(x, y) & (numbers > 0)
    if 2 * known.sum() < np.isfinite(x).sum() or not known.any():
        return ""
    # A bare "zone" may be one of management or of habitat.
    plainly = "utm" in f"{heading} {chosen.x}".casefold()
    lettered = all(zone.letter for zone in zones if zone)
    if len(set(numbers[known])) == 1:
        likely = plainly or lettered or numbers.max() > 3
        return heading if likely and "crs" not in settings else ""
    certain = lettered or "utm" in heading.casefold()
    if certain or utm.one_landscape(numbers[known], x[known], y[known]):
        return heading
    findings.warn(
        "patches.zone",
        f'"{heading}" is not read as UTM zones, which would put the patches further apart.',
        (),
        Remedy("They are UTM zones", {"patches.zone": heading}),
        Remedy("They are not", {"patches.zone": ""}),
    )
    return ""
