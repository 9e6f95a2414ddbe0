"""The [groups] section: named sets of patches, for which each answer is also given."""

import numpy as np

from ..arrays import Integers
from ..errors import InputError
from .landscape import Landscape
from .settings import Settings, listed, one_of, table

SECTION, MOST_GROUPS = "groups", 50


def read_groups(settings: Settings, landscape: Landscape) -> dict[str, Integers]:
    """Each group's rows. An entry lists ids, or names a `column` whose values each make a group."""
    given, found = settings.get(SECTION), dict[str, Integers]()
    for name, entry in table(given, SECTION, given if isinstance(given, dict) else ()).items():
        path = f"{SECTION}.{name}"
        if isinstance(entry, dict):
            column = table(entry, path, ["column"]).get("column")
            groups = by_column(landscape, one_of(column, f"{path}.column", landscape.columns))
        elif listed(entry, path):
            groups = {name: np.unique(landscape.find(entry, path))}
        else:
            raise InputError(path, "This group has no patches. List their ids, or remove it.")
        if twice := groups.keys() & found.keys():
            raise InputError(path, f'There is already a group "{min(twice)}". Rename one of them.')
        found |= groups
        if len(found) > MOST_GROUPS:
            raise InputError(path, f"This makes {len(found):,} groups. Use {MOST_GROUPS} or fewer.")
    return found


def by_column(landscape: Landscape, column: str) -> dict[str, Integers]:
    """The rows with each value of a column. A category's groups take the names of its kinds."""
    values, kinds = landscape.columns[column], landscape.levels.get(column)
    return {
        kinds[int(value)] if kinds else f"{column} {value:.10g}": np.flatnonzero(values == value)
        for value in np.unique(values[np.isfinite(values)])
    }
