"""The roles that a user gives to columns, as the settings that they stand for."""

from collections.abc import Collection
from dataclasses import replace

from ...errors import InputError
from ...models.settings import Settings, one_of
from ..problems import Refusal, Remedy
from ..tables.table import Table

SURVEY, COVARIATE, NOT_USED = "survey", "covariate", "not used"
# Each with its name on screen.
ROLES = {
    "id": "Patch id",
    "x": "Position, east",
    "y": "Position, north",
    "position": "Position",
    "zone": "Position, zone",
    "area": "Area",
    "permanent": "Never extinct",
    "year": "Year",
    "date": "Date",
    SURVEY: "Survey",
    "visit": "Visit",
    "effort": "Effort",
    "species": "Species",
    COVARIATE: "Covariate",
    NOT_USED: "Not used",
}
# The key that each role sets, in [patches] and in [surveys].
OF_PATCHES = {role: role for role in ("id", "x", "y", "position", "zone", "area", "permanent")}
OF_SURVEYS = {role: role for role in ("id", "year", "date", "visit", "effort")}
OF_SURVEYS["species"] = "species_column"
# These may have a column for each year.
SEVERAL = (SURVEY, COVARIATE, NOT_USED, "area", "effort")

Roles = dict[str, str]


def stated_roles(table: Table, settings: Settings, section: str) -> Roles:
    """The roles that the user has stated, by heading and in the table's order."""
    given, path = settings.get("roles", {}), f"{section}.roles"
    if not isinstance(given, dict):
        raise InputError(path, 'List them by column, as in { webs = "survey", note = "not used" }.')
    found = {
        table.find(heading, path): one_of(role, f"{path}.{heading}", ROLES)
        for heading, role in given.items()
    }
    roles = {heading: found[heading] for heading in table.cells if heading in found}
    for role in set(roles.values()) - set(SEVERAL):
        if (headings := having(roles, role))[1:]:
            raise Refusal(
                path,
                f'"{headings[0]}" and "{headings[1]}" cannot both be the {role} column.',
                *(Remedy(f'Do not use "{h}"', {f"{path}.{h}": NOT_USED}) for h in headings[:2]),
            )
    return roles


def having(roles: Roles, *wanted: str) -> list[str]:
    return [heading for heading, role in roles.items() if role in wanted]


def as_keys(roles: Roles, keys: dict[str, str]) -> Settings:
    named = {key: having(roles, role) for role, key in keys.items()}
    return {key: names if names[1:] else names[0] for key, names in named.items() if names}


def without(table: Table, headings: Collection[str]) -> Table:
    if not headings:
        return table
    cells = {heading: cells for heading, cells in table.cells.items() if heading not in headings}
    if not cells:
        raise InputError(f"{table.section}.roles", f'No column of "{table.source}" is left to use.')
    return replace(table, cells=cells)
