"""Every notation. The first that suits a table reads it."""

from ...models.settings import Settings
from ..problems import Findings, Refusal, Remedy
from ..tables.table import Table
from .angles import ANGLES
from .grid_references import GRID_REFERENCES
from .notation import CellNotation, Placed, mostly, sample
from .numbers import NUMBERS
from .pairs import PAIRS
from .split_angles import SPLIT_ANGLES
from .split_references import SPLIT_REFERENCES
from .utm import UTM_CELLS, UTM_COLUMNS
from .wkt import WKT

IN_TWO_COLUMNS = (UTM_COLUMNS, ANGLES, SPLIT_ANGLES, SPLIT_REFERENCES, NUMBERS)
IN_ONE_COLUMN = (WKT, GRID_REFERENCES, UTM_CELLS, PAIRS)


def notation_of(table: Table, heading: str) -> CellNotation | None:
    """The notation in which a column could hold whole positions."""
    cells = sample(table, heading)
    return next((notation for notation in IN_ONE_COLUMN if mostly(notation.fits, cells)), None)


def read_placed(table: Table, settings: Settings, findings: Findings) -> Placed:
    """Read the positions from the column `position`, or from `x` and `y`."""
    heading = settings.get("position")
    if not heading:
        suited = next(notation for notation in IN_TWO_COLUMNS if notation.suits(table, settings))
        return suited.read(table, settings, findings)
    if notation := notation_of(table, heading):
        return notation.read(table, settings, findings)
    raise Refusal(
        "patches.position",
        f'Column "{heading}" of "{table.source}" does not hold grid references, UTM positions, '
        "pairs of coordinates or shapes as text.",
        Remedy("Do not read positions from it", {"patches.position": ""}),
    )
