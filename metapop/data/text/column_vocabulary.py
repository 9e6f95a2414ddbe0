"""What a column's heading says about it."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

# By role: the names that make a column a likely candidate, and then a weaker one.
NAMES = {
    "id": (
        "id patch patchid idpatch site siteid uid node nodeid patchno patchnumber siteno pond "
        "pondid plot plotid meadow meadowid locationid",
        "name patchname sitename code patchcode sitecode label no nr fid objectid locality "
        "rowlabels",
    ),
    "x": (
        "x xcoord xcoords xcoordinate xcrd coordx coordsx easting eastings east utmx xutm utme "
        "utmeasting pointx xpos posx centroidx xcentroid rechtswert coordsx1",
        "lon long lng longitude decimallongitude londd",
    ),
    "y": (
        "y ycoord ycoords ycoordinate ycrd coordy coordsy northing northings north utmy yutm utmn "
        "utmnorthing pointy ypos posy centroidy ycentroid hochwert coordsx2",
        "lat latitude decimallatitude latdd",
    ),
    "area": (
        "area areas patcharea shapearea habitatarea flache flaeche superficie surface",
        "a size patchsize hectares ha acres acreage gisacres",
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
        "commonname vernacularname latinname acceptedscientificname aou alphacode sppcode",
    ),
    "effort": (
        "effort samplingeffort surveyeffort searcheffort trapnights trapdays cameranights "
        "cameradays nights traps surveyed visited sampled searched nvisits nsurveys "
        "samplesizevalue checked operational cameraoperational begehungen",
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
    "cm": "cm centimetres centimeters",
    "ft": "ft feet foot ftus usft",
    "mi": "mi mile miles",
    "cm2": "cm2 sqcm",
    "ft2": "ft2 sqft",
    "mi2": "mi2 sqmi",
    "acres": "ac acre acres acreage",
    "m2": "m2 sqm qm",
    "km2": "km2 sqkm",
    "ha": "ha hectare hectares",
    "degrees": "deg degrees wgs84",
}
# By axis and rank, the words that name it wherever they stand in a heading.
AXIS_WORDS = {
    ("x", 0): "x east easting eastings rechtswert",
    ("y", 0): "y north northing northings hochwert",
    ("x", 1): "lon long lng longitude longitud longitudine langengrad",
    ("y", 1): "lat latitude latitud latitudine breitengrad",
}
GRIDS = r"gps|utm(?:\d\d?[ns]?)?|gk|bng|osgb(?:36)?|os|itm|nztm|mga|lv95|l93|tm35fin|grid|coord"
# What may stand beside those words, as in "GPS_long" and "X_UTM".
BESIDE_AXIS = (
    rf"{GRIDS}|dd|dms|ddm|dm|dec|decimal|coords|coordinates?|crd|wgs(?:84)?|84|nad(?:27|83)?|rd|"
    r"etrs(?:89)?|epsg\d*|centroid|centre|center|cent|mid|mean|point|pos|proj|verbatim|start|end|"
    r"zone\d\d?[a-z]?|of|in|us|site|patch|pond|plot|station|location|loc"
)
COMPASS = ("n", "s", "e", "w", "north", "south", "east", "west")
PLACES = {
    "patch", "site", "pond", "pool", "plot", "meadow", "island", "wood", "lake", "tree", "place",
}  # fmt: skip
FOUND_WORDS = {"occupied", "present", "seen", "detected", "observed", "found"}
# What an area may be of, other than the patch.
SURROUNDINGS = {"catchment", "watershed", "basin", "buffer", "search", "searched", "sampled"}
TOTALS = re.compile(
    r"(.* )?(sub|grand )?totals?|totals? .*|sum|mean|average|summe|gesamt|summa|yhteensa|totaal|"
    r"(all|no|number|n|percent|proportion)( of)? "
    r"(sites|ponds|patches|plots|occupied|surveyed)( .*)?"
)
# What an id may be of, other than a patch.
OTHER_IDS = (
    "event", "occurrence", "record", "row", "observation", "obs", "observer", "surveyor", "survey",
    "visit", "sample", "species", "taxon", "individual", "dataset", "year", "global", "image",
    "photo", "file", "checklist",
)  # fmt: skip
UNIT_WORDS = {word: unit for unit, words in UNITS.items() for word in words.split()}


def words(heading: str) -> list[str]:
    plain = unicodedata.normalize("NFKD", heading.replace("^", "")).casefold()
    plain = "".join(letter for letter in plain if not unicodedata.combining(letter))
    plain = re.sub(r"\bsq\.? (?=[kc]?m)", "sq", re.sub(r" \(\d+\)$", "", plain))
    return re.findall(r"[^\W_]+", plain)


def _unit_words(heading: str) -> list[str]:
    """The heading's words, with "square feet", "m 2" and "areaha" spelt as the units are."""
    spelt = " ".join(words(heading))
    spelt = re.sub(r"\b(area|dist|distance)(?=(ha|acres|(sq)?([kc]?m|ft)2?)\b)", r"\1 ", spelt)
    spelt = re.sub(r"\b([kc]?m|ft) 2$", r"\g<1>2", spelt)
    parts: list[str] = []
    for word in spelt.split():
        if parts[-1:] in (["sq"], ["square"]) and f"{UNIT_WORDS.get(word)}2" in UNITS:
            parts[-1] = f"{UNIT_WORDS[word]}2"
        else:
            parts.append(word)
    return parts


def is_total(label: str) -> bool:
    return not label.isdecimal() and bool(TOTALS.fullmatch(" ".join(words(label))))


def unit_of(heading: str) -> str:
    """Nothing for a multiple such as "1000 m2", whose numbers are not in that unit."""
    if re.search(r"(?<!\d)10+ ?[^\W\d]{1,2}[2²]?\W*$", heading):
        return ""
    return next((UNIT_WORDS[word] for word in _unit_words(heading) if word in UNIT_WORDS), "")


@lru_cache(maxsize=4096)
def axis_of(heading: str) -> tuple[str, int, str] | None:
    """The axis that a heading names, 1 if in degrees and else 0, and the rest of the heading."""
    parts = [word for word in _unit_words(heading) if word not in UNIT_WORDS]
    # "Long (W)" and "Lat N/S".
    while parts[1:] and parts[-1] in COMPASS and not re.fullmatch(BESIDE_AXIS, "".join(parts[:-1])):
        parts.pop()
    # "X_3067" has a system's code. "X70199" and "x_2019" are surveys.
    if len(parts) == 2 and re.fullmatch(r"(?!18|19|20)\d{4,5}", parts[1]):
        parts[1] = f"epsg{parts[1]}"
    name = "".join(parts)
    # Without a grid's name beside it, "N" is more often a count.
    if lettered := re.fullmatch(f"({GRIDS})([en])|([en])({GRIDS})", name):
        letter, grid = sorted(filter(None, lettered.groups()), key=len)
        return ("x" if letter == "e" else "y"), 0, grid
    for (axis, place), names in AXIS_WORDS.items():
        beside = f"((?:{BESIDE_AXIS}){{0,4}})"
        if found := re.fullmatch(f"{beside}(?:{names.replace(' ', '|')}){beside}", name):
            return axis, place, "".join(found.groups())
    return None


def is_plain_name(heading: str, role: str) -> bool:
    """Whether it is one of the listed names, with no word of the user's own."""
    return any("".join(words(heading)) in names.split() for names in NAMES[role])


def is_usual_axis(heading: str) -> bool:
    """Whether it is one of the listed names for x or y. Those outrank the ones pieced together."""
    name = "".join(word for word in words(heading) if word not in UNIT_WORDS)
    return any(name in names.split() for axis in "xy" for names in NAMES[axis])


def _ends_in_id(heading: str) -> bool:
    parts = words(re.sub(r"(?<=[a-z])(ID|Id)$", " id", heading))
    return len(parts) > 1 and parts[-1] == "id" and parts[-2] not in OTHER_IDS


@lru_cache(maxsize=200_000)
def rank(heading: str, role: str) -> int | None:
    """0 for a likely name for the role, more for a weaker one, and None for any other."""
    parts = _unit_words(heading) if role == "area" else words(heading)
    name = "".join(word for word in parts if word not in UNIT_WORDS) or "".join(parts)
    if role == "area" and "area" not in parts and unit_of(heading) in ("cm", "ft", "mi"):
        return None
    for place, names in enumerate(NAMES.get(role) or FURTHER_NAMES[role]):
        if name in names.split():
            return place
    if role in ("x", "y"):
        axis = axis_of(heading)
        return axis[1] if axis and axis[0] == role else None
    of_place = len(parts) == 2 and parts[0] in PLACES
    if role == "id" and of_place and parts[1] in ("name", "code", "id", "no", "number", "ref"):
        return 1
    if role == "id" and _ends_in_id(heading):
        return 2
    numbered = re.search(r"\d", name)
    if role == "value" and len(parts) > 1 and FOUND_WORDS & set(parts) and not numbered:
        return 1
    if role == "effort" and {"effort", "search", "searched"} & set(parts) and not numbered:
        return 0
    if role == "area" and ("area" in parts or re.fullmatch(r"area\d", name)):
        return 2 if SURROUNDINGS & set(parts) else 0
    if role == "area" and parts[:1] and parts[0] in PLACES and parts[1:2] == ["size"]:
        return 1
    if role == "area" and name in ("gis", "total", "patch", "site", "habitat"):
        return 1 if unit_of(heading) in ("ha", "acres") else None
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
    has_word = bool((HABITAT_WORDS | VISIT_DETAILS) & set(words(heading)))
    return has_word or any(rank(heading, role) is not None for role in ("effort", "area"))


def in_degrees(x: str, y: str) -> bool:
    return (rank(x, "x"), rank(y, "y")) == (1, 1) or unit_of(x) == "degrees"


def counts_backwards(heading: str) -> bool:
    """Whether it is of degrees west or south, as in "Long (W)"."""
    compass = [word[0] for word in words(heading)[1:] if word in COMPASS]
    return compass in (["w"], ["s"])


def roles_named(row: list[str], roles: Iterable[str] = NAMES) -> int:
    return sum(any(rank(cell, role) is not None for cell in row[:60] if cell) for role in roles)
