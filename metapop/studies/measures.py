"""Single numbers that sum a scenario up, for sweeping and for sensitivity."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..deterministic import error_bounds, perron
from ..deterministic import spatial as deterministic
from ..deterministic.identical import fixed_points, limits, long_run_shares
from ..deterministic.network import Network
from ..errors import Declined
from ..exact.identical import exact_answers
from ..exact.spatial import MOST_PATCHES, landscape_answers
from ..models.drivers import Drivers
from ..models.identical import compose
from ..models.scenario import AnyScenario, IdenticalScenario, SpatialScenario
from ..models.step_labels import STEP, step_is_year
from ..simulate.runs import simulate
from ..work import Progress, Work


@dataclass(frozen=True)
class Measure:
    # May hold {by} or {at}, for the end of the forecast, and {steps} for what one step is.
    label: str
    method: str
    # Gives None or NaN where the scenario has no such answer.
    find: Callable[[Any], Work[Any]]
    # Whether the value is a logarithm to base 10.
    logarithmic: bool = False

    def title(self, scenario: AnyScenario) -> str:
        clock, steps = scenario.data.clock, scenario.run.steps
        words = {"by": f"by year {steps}", "at": f"in year {steps}", "steps": "years"}
        if not step_is_year(clock):
            span = (
                f"{round(steps * clock.step, 1):,g} years"
                if clock.in_years
                else f"{steps:,} {STEP}s"
            )
            words = {"by": f"within {span}", "at": f"after {span}", "steps": f"{STEP}s"}
        title = self.label.format(**words)
        if scenario.uncertainty and not self.over_draws:
            return f"{title}, at the best estimates"
        return title

    @property
    def over_draws(self) -> bool:
        """Whether it carries a fit's uncertainty, as the forecast does. Theory cannot."""
        return self.method == "simulated"


def _exact(key: str) -> Callable[[AnyScenario], Work[Any]]:
    def find(scenario: AnyScenario) -> Work[Any]:
        steps = scenario.run.steps
        by_year = key in ("mean", "variance", "extinct_by")
        if isinstance(scenario, SpatialScenario):
            answers = yield from landscape_answers(_network(scenario), scenario.start, steps)
        else:
            answers = yield from exact_answers(
                scenario.model, scenario.initial, steps if by_year else 1, long_run=not by_year
            )
        if (value := getattr(answers, key)) is None and answers.declined:
            raise Declined(answers.declined[0])
        return value[-1] if by_year and value is not None else value

    return find


def _simulated(key: str) -> Callable[[AnyScenario], Work[Any]]:
    def find(scenario: AnyScenario) -> Work[Any]:
        return getattr((yield from simulate(scenario)), key)[-1]

    return find


def _at_once(find: Callable[[Any], Any]) -> Callable[[AnyScenario], Work[Any]]:
    def work(scenario: AnyScenario) -> Work[Any]:
        yield Progress("")
        return find(scenario)

    return work


def _at_equilibrium(key: str) -> Callable[[AnyScenario], Work[Any]]:
    return _at_once(lambda s: getattr((None, *fixed_points(s.model))[-1], key, None))


def _lyapunov(scenario: IdenticalScenario) -> float | None:
    model = scenario.model
    found = limits(model, scenario.start, 1)
    if found.lyapunov is not None or model.continuous:
        return found.lyapunov
    cycle = long_run_shares(model, scenario.start) if found.cycle is None else found.cycle
    slopes = abs(compose(model.settled_phases, cycle)[1])
    return sum(map(math.log, slopes)) / len(slopes) if len(slopes) and slopes.all() else None


def _network(scenario: SpatialScenario) -> Network:
    return Network.of(scenario.model, scenario.landscape)


def _capacity(scenario: SpatialScenario) -> Work[float | None]:
    found = yield from perron.capacity(_network(scenario))
    return None if found is None else found.value


def _equilibrium(scenario: SpatialScenario) -> Work[float]:
    network = _network(scenario)
    threshold = yield from perron.threshold_number(network)
    return scenario.landscape.share((yield from deterministic.equilibrium(network, threshold)))


RISK, MEAN = "Risk of extinction {by}", "Mean number occupied {at}"
EXACT = {
    "risk": Measure(RISK, "exact", _exact("extinct_by")),
    "time": Measure(
        "Mean time to extinction, {steps}", "exact", _exact("log10_time_to_extinction"), True
    ),
    "mean": Measure(MEAN, "exact", _exact("mean")),
    "variance": Measure("Variance of the number occupied {at}", "exact", _exact("variance")),
    "eventual_extinction": Measure(
        "Chance of dying out in the end", "exact", _exact("eventual_extinction")
    ),
}
SIMULATED = {
    "simulated_risk": Measure(RISK, "simulated", _simulated("extinct_by")),
    "simulated_mean": Measure(MEAN, "simulated", _simulated("mean")),
    "quasi_extinction": Measure(
        "Risk of quasi-extinction {by}", "simulated", _simulated("quasi_extinct_by")
    ),
}
# An exact answer holds for one set of values. With a fit's draws these take the place of those that
# a forecast also gives, so that the two agree.
OVER_DRAWS = {
    "risk": SIMULATED["simulated_risk"],
    "mean": SIMULATED["simulated_mean"],
    "variance": Measure(EXACT["variance"].label, "simulated", _simulated("variance")),
}
IDENTICAL = {
    "equilibrium": Measure("Equilibrium, x = n/N", "deterministic", _at_equilibrium("share")),
    "slope": Measure("Slope at the equilibrium", "deterministic", _at_equilibrium("slope")),
    "stationary_variance": Measure(
        "Stationary variance V*", "approximation", _at_equilibrium("variance")
    ),
    "lyapunov": Measure("Lyapunov exponent", "deterministic", _at_once(_lyapunov)),
    "bifurcation": Measure(
        "Long-run values of x = n/N",
        "deterministic",
        _at_once(lambda s: long_run_shares(s.model, s.start)),
    ),
}
SPATIAL = {
    "equilibrium": Measure("Share occupied at equilibrium", "deterministic", _equilibrium),
    "capacity": Measure("Capacity", "exact", _capacity),
    "threshold_number": Measure(
        "Threshold number", "exact", lambda s: perron.threshold_number(_network(s))
    ),
    "noise_index": Measure(
        "Noise index", "exact", _at_once(lambda s: error_bounds.constants(_network(s)).noise_index)
    ),
}


def measures(scenario: AnyScenario) -> dict[str, Measure]:
    """The measures that suit the scenario, the likeliest to be wanted first."""
    exact = EXACT | OVER_DRAWS if scenario.uncertainty else EXACT
    if isinstance(scenario, IdenticalScenario):
        return exact | IDENTICAL | SIMULATED
    small = (
        len(scenario.landscape) <= MOST_PATCHES
        and not Drivers(scenario.model, scenario.landscape).varying
    )
    return SIMULATED | SPATIAL | (exact if small else {})


def measure_labels(scenario: AnyScenario, known: dict[str, Measure], chosen: Any) -> dict[str, str]:
    """Label the measures for a list. One with two names appears once, as `chosen` if it is."""
    names: dict[Measure, str] = {}
    for name, measure in known.items():
        if measure not in names or name == chosen:
            names[measure] = name
    return {name: f"{m.title(scenario)} ({m.method})" for m, name in names.items()}
