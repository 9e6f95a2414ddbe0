"""Whether a fit can be relied on: one level, and its reasons, each with what would help."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...caveat import Caveat
from ...errors import counted, joined, some
from ...models.clock import Clock
from ...models.habitat import of_habitat
from ...models.scenario import AnyScenario, SpatialScenario
from ...models.surveys import Surveys
from ..core.estimates import Estimates, Hindcast
from ..core.result import Reliance
from ..settings.options import Options

LEVELS = SOUND, ROUGH, UNUSABLE = "sound", "rough", "unusable"
# For a finding that speaks neither for a fit nor against it.
NEUTRAL = "neutral"
# Fewer changes than the first say next to nothing, and fewer than the second give a rate only to
# within a half.
FEWEST_EVENTS, ENOUGH_EVENTS = 5, 15
FEWEST_OCCUPIED, ENOUGH_SURVEYS = 5, 6
# Chains that disagree by more than this have not found the same answer at all.
HOPELESS_R_HAT = 1.2


class Reason(NamedTuple):
    level: str
    sentence: str


def reliance(
    scenario: AnyScenario, options: Options, found: Estimates, check: Reason | None
) -> Reliance:
    """The worst level of any reason, and the reasons, the worst first.

    `check` is the judgement of the one-year check, if there was one.
    """
    reasons, until = list(_sampling(found)), options.until
    if isinstance(scenario, SpatialScenario) and scenario.data.surveys is not None:
        surveys = of_habitat(scenario.data.surveys, scenario.landscape)
        surveys = surveys if until is None else surveys.until(until)
        reasons += _evidence(surveys)
        if options.method.hierarchical:
            reasons += [*_coverage(scenario, surveys), *_findings(surveys, options, found)]
            reasons += _skill(found, scenario.data.clock)
    if not options.method.hierarchical:
        reasons += [Reason(ROUGH, warning) for warning in found.warnings]
    if check:
        reasons.append(check)
    neutral = [r.sentence for r in reasons if r.level == NEUTRAL]
    reasons = [r for r in reasons if r.level != NEUTRAL]
    reasons = sorted(dict.fromkeys(reasons), key=lambda reason: -LEVELS.index(reason.level))
    level = reasons[0].level if reasons else SOUND
    return {
        "level": level,
        "reasons": [r.sentence for r in reasons if r.level != SOUND or level == SOUND],
        "in_favour": [r.sentence for r in reasons if r.level == SOUND and level != SOUND],
        "neutral": neutral,
        "unfinished": found.unfinished,
    }


def _sampling(found: Estimates) -> Iterator[Reason]:
    if found.unfinished:
        yield Reason(
            UNUSABLE if found.unconverged else ROUGH,
            Caveat(
                "The fit has not run to its end, so these are early estimates that have not "
                "been tested.",
                "Let it finish.",
            ),
        )
    elif found.unconverged:
        hopeless = max(own.r_hat for own in found.convergence.values()) > HOPELESS_R_HAT
        yield Reason(
            UNUSABLE if hopeless else ROUGH,
            f"The fit has not converged (for {some(found.unconverged, 4)}), so another run could "
            "give other answers. Fewer covariates, or stating what you know of detection and "
            "dispersal, would help.",
        )


def _evidence(surveys: Surveys) -> Iterator[Reason]:
    ever, (gained, lost) = int(surveys.occupied.any(axis=1).sum()), surveys.changes()
    seen = f"{counted(gained, 'colonisation')} and {counted(lost, 'extinction')}"
    if ever < FEWEST_OCCUPIED:
        yield Reason(
            UNUSABLE,
            f"The species was found in only {counted(ever, 'patch', 'patches')}, which is too few "
            "to show how it comes and goes. Surveys of a larger network would help.",
        )
    elif len(surveys.years) == 1:
        yield Reason(
            ROUGH,
            "One survey cannot show whether the species is spreading or declining, nor how fast "
            "patches turn over, so the forecast rests mostly on assumptions. A second survey "
            "would help most.",
        )
    elif gained + lost < FEWEST_EVENTS:
        yield Reason(
            UNUSABLE,
            f"The surveys show only {seen}, too few to measure either rate. More surveys, or "
            "surveys further apart, would help.",
        )
    elif min(gained, lost) < ENOUGH_EVENTS:
        rarer = "colonisation" if gained < lost else "extinction"
        unknown = "either rate" if max(gained, lost) < ENOUGH_EVENTS else f"the rate of {rarer}"
        yield Reason(
            ROUGH, f"The surveys show {seen}, so little is known of {unknown}. More would help."
        )
    else:
        yield Reason(
            SOUND,
            f"Taken at face value, and counting across any gaps, the {len(surveys.years)} surveys "
            f"show {seen}.",
        )


def _coverage(scenario: SpatialScenario, surveys: Surveys) -> Iterator[Reason]:
    habitat, count = scenario.landscape.habitat, len(surveys.years)
    if 1 < count < ENOUGH_SURVEYS:
        yield Reason(
            ROUGH,
            f"With only {count} surveys one cannot see how much good and bad years differ, nor "
            "tell a trend from a run of them. The forecast allows for a usual amount. More years "
            "would help.",
        )
    never = int((habitat & ~surveys.surveyed.any(axis=1)).sum())
    if never > 0.2 * habitat.sum():
        yield Reason(
            ROUGH,
            f"{never:,} of the {habitat.sum():,} patches were never surveyed, and are taken to be "
            "like the others. Surveying some of them would show whether they are.",
        )
    if scenario.landscape.placeless:
        yield Reason(
            ROUGH,
            "The patches have no positions, so nothing can be said of isolation, and colonists "
            "from the surveyed patches can hardly be told from those of elsewhere. Coordinates "
            "would help.",
        )


def _findings(surveys: Surveys, options: Options, found: Estimates) -> Iterator[Reason]:
    yield from (Reason(ROUGH, conflict) for conflict in found.conflicts)
    detection, dispersal = found.detection, found.effects and found.effects["dispersal"]
    if detection and surveys.visits.max() == 1 and detection["detection"][1] < 0.8:
        _, low, high = detection["detection"]
        yield Reason(
            ROUGH,
            f"The species may often be missed: a survey seems to find it in {low:.0%} to "
            f"{high:.0%} of the patches that hold it. With one visit a survey, a miss looks much "
            "like an extinction. Repeat visits would tell them apart.",
        )
    if dispersal and dispersal["left"] > 0.7 and "dispersal" not in options.priors:
        yield Reason(
            ROUGH,
            "The surveys say little about how far the species disperses, which matters for "
            "plans. Stating what is known of that would help.",
        )


def mean_losses(hindcasts: list[Hindcast]) -> tuple[float, float, float]:
    """The fit's log loss, the rule of thumb's, and the standard error of their difference."""
    # The hindcasts share their patches, so their errors do not average out.
    each = [(np.mean(h["log_loss"]), np.mean(h["rule_log_loss"]), h["error"]) for h in hindcasts]
    ours, rule, error = np.array(each).mean(axis=0).tolist()
    return ours, rule, error


def lost_from(hindcasts: list[Hindcast]) -> list[int]:
    """The origins of the hindcasts that clearly lost to the rule of thumb."""
    each = ((made["origin"], *mean_losses([made])) for made in hindcasts)
    return sorted(origin for origin, ours, rule, error in each if ours > rule + 2 * error)


def _skill(found: Estimates, clock: Clock) -> Iterator[Reason]:
    from scipy.special import bdtrc

    if not (hindcasts := found.hindcasts):
        return
    ours, rule, error = mean_losses(hindcasts)
    test = "Tested on later surveys that it had not seen, it told which patches would be occupied"
    rival = "the rule of thumb that each patch keeps its past frequency"
    scores = f"(log loss {ours:.3f} against {rule:.3f})"
    if ours > rule + 2 * error:
        yield Reason(
            ROUGH,
            f"{test} worse than {rival} {scores}. The past frequencies are then the better map "
            "for the next few surveys. A measure of habitat quality that the fit lacks might help.",
        )
    elif lost := lost_from(hindcasts):
        yield Reason(
            NEUTRAL,
            f"{test} no worse on the whole than {rival} {scores}. But starting from "
            f"{joined([clock.name(origin) for origin in lost])} it did worse than the rule.",
        )
    elif ours > rule:
        yield Reason(NEUTRAL, f"{test} a little worse than {rival}, though within chance {scores}.")
    else:
        compared = "better than" if ours < rule - 2 * error else "about as well as"
        yield Reason(SOUND, f"{test} {compared} {rival} {scores}.")
    outside = np.concatenate(
        [(h["observed"] < h["low"]) | (h["observed"] > h["high"]) for h in hindcasts]
    )
    low = sum(int((h["observed"] > h["high"]).sum()) for h in hindcasts)
    side = {0: " by being too high", int(outside.sum()): " by being too low"}.get(low, "")
    if outside.sum() > 1 and bdtrc(outside.sum() - 1, len(outside), 0.05) < 0.02:
        yield Reason(
            ROUGH,
            f"Forecasts from earlier surveys missed the number later found in {outside.sum()} of "
            f"{len(outside)} cases{side}, where their 95% ranges should seldom miss. Something has "
            "changed that the model did not foresee. Records of it, such as weather or "
            "management, would help.",
        )
