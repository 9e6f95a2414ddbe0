"""The risk of extinction at the horizons of the IUCN Red List's criterion E."""

from dataclasses import dataclass
from typing import Any

from ..errors import Declined, InputError
from ..models.fields import Number
from ..models.parameters import Parameter
from ..models.scenario import AnyScenario
from ..models.settings import table
from ..models.step_labels import step_years
from ..simulate.outlook import Risk
from ..simulate.results import Simulation
from ..simulate.runs import simulate
from ..version import versions
from ..work import Work, as_part

GENERATION = Number(
    "horizons.generation",
    Parameter(
        "generation", "Generation length",
        "The mean age of the parents of newborns. Over 3⅓ years, it lengthens the horizons.",
        1.0, unit="years", high=10_000, above_low=True, optional=True,
    ),
    blank="not given",
)  # fmt: skip
# No horizon is longer than this many years.
LONGEST = 100
LABEL = f"Runs of {LONGEST} years"


@dataclass(frozen=True)
class Criterion:
    """Met by a risk of at least `level` within `years` or `generations`, whichever is longer."""

    category: str
    level: float
    years: int
    generations: int

    def horizon(self, generation: float | None) -> float:
        return min(max(self.years, self.generations * (generation or 0)), LONGEST)


CRITERIA = (
    Criterion("Critically Endangered", 0.5, 10, 3),
    Criterion("Endangered", 0.2, 20, 5),
    Criterion("Vulnerable", 0.1, LONGEST, 0),
)


@dataclass(frozen=True)
class Horizon:
    criterion: Criterion
    years: float
    # The whole number of the model's steps that comes nearest to that.
    steps: int
    risk: Risk

    @property
    def reached(self) -> bool | None:
        """Whether the risk reaches the criterion's level. None if its range lies on both sides."""
        if self.risk.low < self.criterion.level <= self.risk.high:
            return None
        return self.risk.low >= self.criterion.level


@dataclass(frozen=True)
class Horizons:
    horizons: list[Horizon]
    generation: float | None
    replicates: int
    warnings: list[str]

    def to_dict(self) -> dict[str, Any]:
        horizons = [
            {
                "category": found.criterion.category,
                "level": found.criterion.level,
                "years": found.years,
                "steps": found.steps,
                "risk": found.risk.mean,
                "risk_range": [found.risk.low, found.risk.high],
                "reached": found.reached,
            }
            for found in self.horizons
        ]
        return vars(self) | {"horizons": horizons, "versions": versions()}


def century_runs(scenario: AnyScenario) -> Work[Simulation]:
    """The forecast carried on for LONGEST years, or as many steps if their length is not known."""
    steps = max(round(LONGEST / scenario.data.clock.step), 1)
    if scenario.run.steps >= steps:
        raise Declined(f"The forecast itself covers {LONGEST} years.")
    try:
        runs = yield from as_part(simulate(scenario.changed({"run.steps": steps})), LABEL, 0, 1)
    except InputError as error:
        raise Declined(f"The model cannot be run for so long. {error.problem}") from None
    return runs.summarised()


def risks_at_horizons(scenario: AnyScenario, known: Simulation | None = None) -> Work[Horizons]:
    """The risks of extinction within the three periods of the IUCN's criterion E.

    `known` are runs of the scenario, which serve if they are whole and long enough.
    """
    given = table(scenario.settings.get("horizons"), "horizons", ("generation",))
    generation, clock = GENERATION.read(given.get("generation")), scenario.data.clock
    assert not isinstance(generation, list)
    if step_years(clock) is None:
        raise Declined(
            "Criterion E counts in years, and the time between these surveys is not known. Give "
            "the surveys their years or dates."
        )
    years = [criterion.horizon(generation) for criterion in CRITERIA]
    steps = [max(round(length / clock.step), 1) for length in years]
    runs = known
    if runs is None or not runs.complete or runs.scenario.run.steps < max(steps):
        work = simulate(scenario.changed({"run.steps": max(steps)}))
        runs = yield from as_part(work, LABEL, 0, 1)
    horizons = [
        Horizon(criterion, length, step, runs.risk_by(step))
        for criterion, length, step in zip(CRITERIA, years, steps, strict=True)
    ]
    return Horizons(horizons, generation, runs.runs, runs.warnings)
