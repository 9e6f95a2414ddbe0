"""Positions written in every notation, from longitudes and latitudes in the English Midlands.

`WRITERS[name](longitudes, latitudes)` gives a table's columns of text, by heading. Each is read
with no settings, to within two metres.
"""

import numpy as np
import pyproj

# The Midlands' squares, as the Ordnance Survey's maps letter them.
SQUARES = {(3, 2): "SO", (4, 2): "SP", (5, 2): "TL", (3, 3): "SJ", (4, 3): "SK", (5, 3): "TF"}


def scattered(rng, size):
    """Patches astride the prime meridian, where two UTM zones meet."""
    longitudes = rng.uniform(-0.1, 0.1, size)
    longitudes[:2] = -0.11, 0.11
    return longitudes, rng.uniform(52.2, 52.4, size)


def projected(code, longitudes, latitudes):
    return pyproj.Transformer.from_crs(4326, code, always_xy=True).transform(longitudes, latitudes)


def spelt(form, degrees, sides):
    hundredths = round(abs(degrees) * 360_000)
    whole, rest = divmod(hundredths, 360_000)
    return form.format(
        d=whole,
        m=rest // 6000,
        s=rest % 6000 / 100,
        minutes=rest / 6000,
        degrees=abs(degrees),
        side=sides[int(degrees < 0)],
        sign="-" * int(degrees < 0),
    )


def angles(form, east="Longitude", north="Latitude", mark="."):
    return lambda longitudes, latitudes: {
        north: [spelt(form, value, "NS").replace(".", mark) for value in latitudes],
        east: [spelt(form, value, "EW").replace(".", mark) for value in longitudes],
    }


def in_one_cell(heading, form, between):
    def write(longitudes, latitudes):
        halves = angles(form)(longitudes, latitudes).values()
        return {heading: [between.join(pair) for pair in zip(*halves, strict=True)]}

    return write


def split_angles(longitudes, latitudes):
    parts = {"deg": "{d}", "min": "{m}", "sec": "{s:.2f}", "dir": "{side}"}
    return {
        f"{axis}_{part}": [spelt(form, value, sides) for value in values]
        for axis, values, sides in (("Lat", latitudes, "NS"), ("Long", longitudes, "EW"))
        for part, form in parts.items()
    }


def flat(east, north, metres):
    def write(longitudes, latitudes):
        both = projected(27700, longitudes, latitudes)
        return {
            heading: [f"{value / metres:.5f}" for value in values]
            for heading, values in zip((east, north), both, strict=True)
        }

    return write


def grid_references(heading, space):
    def write(longitudes, latitudes):
        x, y = (values.astype(int) for values in projected(27700, longitudes, latitudes))
        return {
            heading: [
                space.join([SQUARES[e // 10**5, n // 10**5], f"{e % 10**5:05}", f"{n % 10**5:05}"])
                for e, n in zip(x, y, strict=True)
            ]
        }

    return write


def split_references(longitudes, latitudes):
    cells = [cell.split() for cell in grid_references("", " ")(longitudes, latitudes)[""]]
    columns = zip(*([letters, str(int(e)), str(int(n))] for letters, e, n in cells), strict=True)
    return dict(zip(("Grid square", "Easting", "Northing"), columns, strict=True))


def utm(letter):
    def write(longitudes, latitudes):
        zones = ((np.asarray(longitudes) + 180) // 6 + 1).astype(int)
        x, y = np.empty((2, len(zones)))
        for zone in set(zones.tolist()):
            own = zones == zone
            x[own], y[own] = projected(32600 + zone, longitudes[own], latitudes[own])
        return {
            "Zone": [f"{zone}{letter}" for zone in zones],
            "X_UTM": [f"{value:.1f}" for value in x],
            "Y_UTM": [f"{value:.1f}" for value in y],
        }

    return write


def utm_in_one_cell(longitudes, latitudes):
    parts = utm("U")(longitudes, latitudes).values()
    return {"GPS": [" ".join(row) for row in zip(*parts, strict=True)]}


def wkt(longitudes, latitudes):
    pairs = zip(longitudes, latitudes, strict=True)
    return {"WKT": [f"POINT ({x:.7f} {y:.7f})" for x, y in pairs]}


DECIMAL, DMS = "{sign}{degrees:.6f}", "{d}°{m:02}'{s:05.2f}\"{side}"
WRITERS = {
    "decimal degrees": angles(DECIMAL),
    "GPS headings": angles(DECIMAL, "GPS_long", "GPS_lat"),
    "DD headings": angles(DECIMAL, "LongDD", "Lat_DD"),
    "degrees and a letter": angles("{degrees:.6f} {side}"),
    "degrees, minutes and seconds": angles(DMS),
    "primes": angles("{d}º {m}′ {s:.2f}″ {side}"),
    "decimal commas": angles(DMS, mark=","),
    "decimal minutes": angles("{side}{d} {minutes:.4f}"),
    "colons": angles("{sign}{d}:{m:02}:{s:05.2f}"),
    "letters": angles("{d}d{m}m{s:.2f}s{side}"),
    "packed": angles("{d:02}{m:02}{s:05.2f}{side}"),
    "unknown headings": angles(DMS, "Pituus", "Leveys"),
    "a column for each part": split_angles,
    "a pair": in_one_cell("Location", DECIMAL, ", "),
    "a pair of angles": in_one_cell("Where", DMS, " "),
    "a pair from a receiver": in_one_cell("Position", "{side}{d} {minutes:.4f}", " "),
    "metres": flat("Easting (m)", "Northing (m)", 1),
    "kilometres": flat("x_km", "y_km", 1000),
    "feet": flat("Easting (ft)", "Northing (ft)", 0.3048),
    "miles": flat("X (miles)", "Y (miles)", 1609.344),
    "grid references": grid_references("Grid ref", " "),
    "grid references unspaced": grid_references("Where", ""),
    "grid references in three columns": split_references,
    "UTM zones": utm(""),
    "UTM hemispheres": utm("N"),
    "UTM bands": utm("U"),
    "UTM in one cell": utm_in_one_cell,
    "WKT": wkt,
}
# Square metres in one of each heading's unit.
AREA_HEADINGS = {
    "area_ha": 1e4,
    "Area (m²)": 1,
    "Area (square metres)": 1,
    "area_km2": 1e6,
    "Area, cm^2": 1e-4,
    "Acres": 4840 * 0.9144**2,
    "Size (sq. ft)": 0.3048**2,
}
