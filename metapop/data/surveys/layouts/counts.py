"""The number of occupied patches at each census, with no word of which they were."""

import numpy as np

from ....errors import InputError
from ....models.settings import Settings, listed
from ....models.surveys import Counts
from ...problems import Refusal, Remedy
from ...tables.table import Table
from .long import no_results, result_columns, years_in


def read(table: Table, settings: Settings) -> Counts:
    if len(headings := result_columns(table, settings) if "value" in settings else []) != 1:
        raise no_results(table, settings)
    values = table.sightings(headings[0], "surveys.value")
    years = list(range(1, len(table) + 1))
    if settings.get("year"):
        years = years_in(table, settings["year"]).tolist()
    if len(set(years)) < len(years):
        again = np.flatnonzero(np.bincount(years)[years] > 1)
        others = [h for h in table.cells if h not in (*headings, settings["year"])]
        raise Refusal(
            "surveys.id",
            f"Years repeat in {table.where(again)}. Choose the column of patch ids, or give one "
            "count of occupied patches for each year.",
            *(Remedy(f'Patches are named in "{h}"', {"surveys.id": h}) for h in others),
        )
    if (partial := np.flatnonzero(np.nan_to_num(values) % 1)).size:
        raise InputError("surveys.value", f"The count is not whole in {table.where(partial)}.")
    pairs = sorted((y, int(v)) for y, v in zip(years, values, strict=True) if not np.isnan(v))
    if not pairs:
        raise InputError("surveys.value", f'Column "{headings[0]}" holds no counts.')
    return Counts(*zip(*pairs, strict=True))


def typed(surveys: Settings) -> Counts:
    """Read counts from lists in the scenario itself."""
    counts = listed(surveys["counts"], "surveys.counts")
    years = listed(surveys.get("years"), "surveys.years") or list(range(1, len(counts) + 1))
    if not counts or any(type(count) is not int or count < 0 for count in counts):
        raise InputError("surveys.counts", "Give whole numbers of 0 or more, one for each census.")
    whole = all(type(year) is int for year in years)
    if not whole or len(years) != len(counts) or years != sorted(set(years)):
        raise InputError("surveys.years", f"Give {len(counts)} whole years, in rising order.")
    return Counts(tuple(years), tuple(counts))
