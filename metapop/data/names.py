"""What a column's heading says about it."""

import re
import unicodedata
from collections.abc import Iterable

# By role: the names that make a column a likely candidate, and then a weaker one.
NAMES = {
    "id": (
        "id patch patchid idpatch site siteid uid node nodeid patchno patchnumber siteno pond "
        "pondid plot plotid meadow meadowid locationid",
        "name patchname sitename code patchcode sitecode label no nr fid objectid locality",
    ),
    "x": (
        "x xcoord xcoords xcoordinate xcrd coordx coordsx easting eastings east utmx xutm utme "
        "utmeasting pointx xpos posx centroidx xcentroid rechtswert",
        "lon long lng longitude decimallongitude londd",
    ),
    "y": (
        "y ycoord ycoords ycoordinate ycrd coordy coordsy northing northings north utmy yutm utmn "
        "utmnorthing pointy ypos posy centroidy ycentroid hochwert",
        "lat latitude decimallatitude latdd",
    ),
    "area": (
        "area areas patcharea shapearea habitatarea flache flaeche superficie surface",
        "a size patchsize hectares ha",
    ),
    "year": (
        "year years yr surveyyear jahr annee ano anno vuosi jaar rok",
        "season winter date surveydate visitdate eventdate datum fecha time t period",
    ),
    "value": (
        "occupied occupancy occ presence present pres presabs presenceabsence pa detected "
        "detection initocc occurrencestatus",
        "count counts n abundance value status species observed nests p noccupied occupiedpatches "
        "y det detections individualcount organismquantity",
    ),
    "visit": ("visit visits visitno replicate rep occasion", ""),
    "permanent": ("permanent mainland neverextinct", ""),
}
# Roles that are looked for once the header is known, and so have no say in which row that is.
FURTHER_NAMES = {
    "species": (
        "species sp spp taxon taxa scientificname speciesname speciescode taxonname art espece "
        "especie laji soort",
        "commonname vernacularname latinname acceptedscientificname",
    ),
    "effort": (
        "effort samplingeffort surveyeffort searcheffort trapnights trapdays cameranights "
        "cameradays nights traps surveyed visited sampled searched nvisits nsurveys "
        "samplesizevalue",
        "visits surveys days daysactive activedays hours minutes duration searchtime personhours",
    ),
    "history": (
        "history histories ch eh dh detectionhistory dethist capturehistory encounterhistory",
        "",
    ),
}
# What is done to a patch or measured in it. Such a column is no survey, though it holds 0 and 1.
HABITAT_WORDS = {
    "mown", "mow", "mowed", "mowing", "grazed", "graze", "grazing", "burnt", "burned", "burn",
    "fire", "cut", "logged", "managed", "management", "restored", "treated", "treatment", "dry",
    "dried", "wet", "water", "flood", "flooded", "hydroperiod", "depth", "cover", "shade", "canopy",
    "veg", "vegetation", "height", "quality", "habitat", "host", "road", "salinity", "ph", "ndvi",
    "temp", "temperature", "rain", "rainfall", "precip", "precipitation", "wind", "cloud", "sky",
    "weather", "elev", "elevation", "ele", "altitude", "area", "size", "length", "width", "dist",
    "distance", "connectivity",
}  # fmt: skip
# What is noted about a visit, beside its result.
VISIT_DETAILS = {
    "date", "dates", "day", "month", "julian", "jdate", "doy", "time", "observer", "observers",
    "recorder", "surveyor", "notes", "note", "comments", "comment", "remarks",
}  # fmt: skip
UNITS = {
    "m": "m metres meters metre meter",
    "km": "km kilometres kilometers",
    "cm2": "cm2 sqcm",
    "m2": "m2 sqm",
    "km2": "km2 sqkm",
    "ha": "ha hectare hectares",
    "degrees": "deg degrees wgs84",
}
COMPASS = ("n", "s", "e", "w", "north", "south", "east", "west")
PLACES = {
    "patch", "site", "pond", "pool", "plot", "meadow", "island", "wood", "lake", "tree", "place",
}  # fmt: skip
UNIT_WORDS = {word: unit for unit, words in UNITS.items() for word in words.split()}


def words(heading: str) -> list[str]:
    plain = unicodedata.normalize("NFKD", heading.replace("^", "")).casefold()
    plain = "".join(letter for letter in plain if not unicodedata.combining(letter))
    return re.findall(
        r"[^\W_]+", re.sub(r"\bsq\.? (?=[kc]?m)", "sq", re.sub(r" \(\d+\)$", "", plain))
    )


def unit_of(heading: str) -> str:
    return next((UNIT_WORDS[word] for word in words(heading) if word in UNIT_WORDS), "")


def rank(heading: str, role: str) -> int | None:
    """0 for a likely name for the role, 1 for a weak one, and None for any other."""
    parts = words(heading)
    name = "".join(word for word in parts if word not in UNIT_WORDS) or "".join(parts)
    for place, names in enumerate(NAMES.get(role) or FURTHER_NAMES[role]):
        if name in names.split():
            return place
    if role in "xy" and len(parts) > 1 and parts[-1] in COMPASS:
        return rank(" ".join(parts[:-1]), role)
    if (
        role == "id"
        and len(parts) == 2
        and parts[0] in PLACES
        and parts[1] in ("name", "code", "id", "no", "number", "ref")
    ):
        return 1
    if (
        role == "value"
        and len(parts) > 1
        and {"occupied", "present", "seen", "detected"} & set(parts)
        and not re.search(r"\d", name)
    ):
        return 1
    if role == "effort" and "effort" in parts and not re.search(r"\d", name):
        return 0
    if role == "area" and ("area" in parts or re.fullmatch(r"area(\d|ha|[kc]?m2)", name)):
        return 0
    return None


def candidates(headings: Iterable[str], role: str) -> list[str]:
    """The headings that suit the role best."""
    ranks = {heading: rank(heading, role) for heading in headings}
    best = min((place for place in ranks.values() if place is not None), default=None)
    return [heading for heading, place in ranks.items() if place is not None and place == best]


def is_bookkeeping(heading: str) -> bool:
    """Whether it says which patch, place or visit a row is of, and not what it was like."""
    parts = words(heading)
    return (
        any(rank(heading, role) is not None for role in ("id", "x", "y", "visit"))
        or rank(heading, "year") == 0
        or parts[-1:] == ["id"]
        or is_date(heading)
        or "".join(parts) == "patchyear"
    )


def is_date(heading: str) -> bool:
    names = ("date", "surveydate", "visitdate", "eventdate", "datum", "fecha")
    return "".join(words(heading)) in names


def describes_habitat_or_visit(heading: str) -> bool:
    return bool((HABITAT_WORDS | VISIT_DETAILS) & set(words(heading))) or any(
        rank(heading, role) is not None for role in ("effort", "area")
    )


def in_degrees(x: str, y: str) -> bool:
    return (rank(x, "x"), rank(y, "y")) == (1, 1) or unit_of(x) == "degrees"


def counts_backwards(heading: str) -> bool:
    """Whether it is of degrees west or south, as in "Long (W)"."""
    return len(words(heading)) > 1 and words(heading)[-1] in ("w", "s", "west", "south")


def roles_named(row: list[str], roles: Iterable[str] = NAMES) -> int:
    return sum(any(rank(cell, role) is not None for cell in row[:60] if cell) for role in roles)
