"""The warnings that only a snapshot fit needs."""

import math

from ...caveat import Caveat
from ...models.scenario import SpatialScenario
from ...simulate.runs import simulate
from ...work import Work, as_part
from ..core.free_parameters import ParameterSpace

STEPS, RUNS = 50, 128
# A forecast has left its equilibrium once it is this many times more or less.
DRIFT = 1.5


def no_better_than_constant(
    log_likelihood: float, size: int, occupied: int, surveyed: int
) -> list[str]:
    """Warn if one chance of occupancy for all patches has as good an AIC.

    `log_likelihood` is without its binomial coefficients.
    """
    share = occupied / surveyed
    gain = log_likelihood - occupied * math.log(share) - (surveyed - occupied) * math.log1p(-share)
    if gain > max(size - 1, 0):
        return []
    verdict = "worse than" if gain < 0 else "no better than"
    return [
        Caveat(
            f"This fit explains which patches are occupied {verdict} a constant, which gives every "
            f"patch the same chance of {share:.0%}. Do not rely on its forecast or on its "
            "ranking of patches.",
            'The "recommended" method admits what one survey cannot show.',
        )
    ]


def unestimated_dispersal(scenario: SpatialScenario, space: ParameterSpace) -> list[str]:
    kernel = [
        path
        for path, value in space.fixed.items()
        if path.startswith("model.kernel.") and not isinstance(value, str)
    ]
    if scenario.landscape.placeless or not kernel or set(kernel) & set(space.paths):
        return []
    held = " and ".join(
        f"{path.rpartition('.')[2].replace('alpha', 'α')} = {space.fixed[path]:.3g}"
        for path in kernel
    )
    return [
        Caveat(
            f"Dispersal was not estimated: the fit takes {held} as given, with distances in "
            f"{scenario.landscape.length_unit}, and its intervals allow for no error in that.",
            'Set it from what is known of the species, or use the "recommended" method.',
        )
    ]


def drift(scenario: SpatialScenario, estimates: dict[str, float], year: int) -> Work[list[str]]:
    """Whether runs from the survey of `year` stay near the equilibrium that the fit assumed."""
    run = {"steps": STEPS, "replicates": RUNS, "seed": scenario.run.seed}
    fitted = scenario.changed(estimates | {"start": {"survey": year}, "run": run})
    runs = yield from as_part(simulate(fitted), "Checking the equilibrium", 0, 1)
    first, last = float(runs.mean[0]), float(runs.mean[-1])
    # A few patches come and go by chance alone.
    if first / DRIFT < last < first * DRIFT or abs(last - first) < math.sqrt(first) + 1:
        return []
    return [
        Caveat(
            "The forecast leaves the equilibrium that this fit assumes: with nothing changed, the "
            f"{first:,.0f} occupied patches become {last:,.0f} on average. That "
            f"{'rise' if last > first else 'fall'} comes from the model, and is no evidence "
            "about the species.",
            'Survey again, and use the "recommended" method.',
        )
    ]
