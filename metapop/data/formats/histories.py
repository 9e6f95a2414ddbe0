"""What the files of occupancy programs have in common: a history of detections for each site."""

from collections.abc import Sequence

from ...errors import InputError
from ..guards import check_size

# Frequencies multiply rows, so a few bytes could ask for any number.
MOST_SITES = 1_000_000


def occasion_headings(seasons: Sequence[int]) -> list[str]:
    """Make a heading for each visit, given the number of visits in each season."""
    if set(seasons) == {1}:
        return [f"survey {season + 1}" for season in range(len(seasons))]
    return [
        f"survey {season + 1} visit {visit + 1}"
        for season, visits in enumerate(seasons)
        for visit in range(visits)
    ]


def check_sites(sites: int, columns: int, name: str, field: str) -> None:
    if sites > MOST_SITES:
        raise InputError(
            field,
            f'The frequencies in "{name}" add up to {sites:,} sites, and the limit is '
            f"{MOST_SITES:,}. Check them.",
        )
    check_size(sites, columns, f'"{name}"', field)
