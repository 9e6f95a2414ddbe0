"""Surveys of patches whose habitat comes and goes."""

from dataclasses import replace

import numpy as np

from ..arrays import Flags, Floats
from .landscape import Landscape
from .surveys import Surveys


def of_habitat(surveys: Surveys, landscape: Landscape) -> Surveys:
    """Drop the visits to places that had no habitat then, which say nothing of the species."""
    if landscape.areas is None:
        return surveys
    habitat = landscape.area_in(surveys.years) > 0
    return replace(surveys, visits=surveys.visits * habitat, sightings=surveys.sightings * habitat)


def can_be_occupied(landscape: Landscape, years: list[int] | tuple[int, ...]) -> Flags:
    """Whether each patch can be occupied in each year.

    New habitat starts empty, so it must have been there the year before.
    """
    before, now = (landscape.area_in([year - lag for year in years]) > 0 for lag in (1, 0))
    return before & now


def expected_states(
    surveys: Surveys, landscape: Landscape, fitted: Surveys | None = None
) -> Floats:
    """Occupancy by patch and year: as seen, or else the patch's mean in the `fitted` years."""
    seen, usual = of_habitat(surveys, landscape), of_habitat(fitted or surveys, landscape)
    guessed = usual.mean_occupancy[:, None] * can_be_occupied(landscape, surveys.years)
    return np.where(seen.surveyed, seen.occupied, guessed)
