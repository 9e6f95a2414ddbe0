"""Occupancy at each survey where there is no fit, with the unsurveyed patches filled in.

The model is `logit p = a_patch + b_survey`, which is TRIM's model of sites and years (Pannekoek &
van Strien 2005) for presence and absence. So adding poor patches to a survey is no decline.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats
from ..models.surveys import Surveys

# The prior standard deviation of an effect. It only keeps one from running off to infinity.
PRIOR_SD, ITERATIONS = 4.0, 60
# The draws are fewer where they would hold more states than this.
DRAWS, FEWEST_DRAWS, MOST_STATES = 200, 20, 2e7


class TwoWayModel(NamedTuple):
    """The effects on the log odds of being found, with their standard errors."""

    # A column by patch, and a row by survey.
    patch: Floats
    survey: Floats
    patch_error: Floats
    survey_error: Floats


def two_way_model(found: Floats | Flags, surveyed: Flags) -> TwoWayModel:
    """Fit the model by Newton steps on the patches' and the surveys' effects in turn."""
    from scipy.special import expit

    effects = [np.zeros((len(found), 1)), np.zeros((1, found.shape[1]))]
    information = [np.ones_like(effect) for effect in effects]
    for turn in range(2 * ITERATIONS):
        own, axis = (turn + 1) % 2, turn % 2
        p = expit(effects[0] + effects[1])
        score = ((found - p) * surveyed).sum(axis, keepdims=True) - effects[own] / PRIOR_SD**2
        information[own] = (p * (1 - p) * surveyed).sum(axis, keepdims=True) + 1 / PRIOR_SD**2
        effects[own] += np.clip(score / information[own], -1, 1)
    return TwoWayModel(effects[0], effects[1], information[0] ** -0.5, information[1] ** -0.5)


def completed_surveys(surveys: Surveys, habitat: Flags) -> Flags:
    """Draws of every state, by draw, patch and survey. A recorded result is taken as true.

    A patch that was never surveyed is left empty, as is one that was not `habitat` at the time.
    """
    from scipy.special import expit

    found, surveyed = surveys.occupied, surveys.surveyed
    patch, survey = np.nonzero(~surveyed & habitat & surveyed.any(axis=1, keepdims=True))
    if not patch.size:
        return found[None]
    model, random = two_way_model(found, surveyed), np.random.default_rng(0)
    count = int(np.clip(MOST_STATES / found.size, FEWEST_DRAWS, DRAWS))
    states = np.repeat(found[None], count, axis=0)
    for drawn in states:
        a = random.normal(model.patch, model.patch_error)[patch, 0]
        b = random.normal(model.survey, model.survey_error)[0, survey]
        drawn[patch, survey] = random.random(len(patch)) < expit(a + b)
    return states
