"""Which parameter moves an answer most."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ..errors import Declined, InputError
from ..models.parameters import Parameter
from ..models.scenario import AnyScenario
from ..models.settings import get, one_of, table
from ..studies.measures import Measure, measures
from ..studies.sweep import sweepable
from ..work import Work, as_part

CHANGE = Parameter(
    "change", "Change", "Each parameter is lowered and raised by this share of its value.",
    0.1, high=0.9, above_low=True, optional=True,
)  # fmt: skip


@dataclass(frozen=True)
class Effect:
    parameter: str
    label: str
    # The answer with the parameter lowered, and raised. NaN where that is out of range.
    lowered: float
    raised: float


@dataclass(frozen=True)
class Sensitivity:
    answer: str
    label: str
    measure: Measure
    change: float
    central: float
    # The largest first.
    effects: list[Effect]
    # Whether each answer is over a fit's draws, which move with the parameter.
    with_uncertainty: bool = False

    def to_dict(self) -> dict[str, Any]:
        return {
            "answer": self.answer,
            "method": self.measure.method,
            "log10": self.measure.logarithmic,
            "with_uncertainty": self.with_uncertainty,
            "change": self.change,
            "central": self.central,
            "effects": [asdict(effect) for effect in self.effects],
        }


def single_answers(scenario: AnyScenario) -> dict[str, Measure]:
    """The mean first, since a risk near 0 or 1 hardly moves."""
    known = measures(scenario)
    first = "mean" if "mean" in known else "simulated_mean"
    return {first: known[first]} | {name: m for name, m in known.items() if name != "bifurcation"}


def sensitivity(scenario: AnyScenario) -> Work[Sensitivity]:
    keys = ("answer", "change")
    given = table(scenario.settings.get("sensitivity"), "sensitivity", keys)
    known = single_answers(scenario)
    answer = one_of(given.get("answer", next(iter(known))), "sensitivity.answer", known)
    change = CHANGE.check(given.get("change", CHANGE.default), "sensitivity.change")
    measure = known[answer]
    fields = {
        path: field for path, field in sweepable(scenario).items()
        if path.startswith("model.") and path != "model.substeps" and get(scenario.settings, path)
    }  # fmt: skip
    total = 2 * len(fields) + 1
    central = yield from as_part(measure.find(scenario), "Sensitivity", 0, total)
    if central is None or not math.isfinite(central):
        raise Declined("This model has no such answer to vary. Choose another.")
    effects: list[Effect] = []
    for path, field in fields.items():
        ends: list[float] = []
        for factor in (1 - change, 1 + change):
            value = np.array(get(scenario.settings, path)) * factor
            changes = {
                path: (value.round().astype(int) if field.parameter.whole else value).tolist()
            }
            if field.parameter.whole:
                changes["start.occupied"] = min(
                    get(scenario.settings, "start.occupied", 0), changes[path]
                )
            try:
                work = measure.find(scenario.changed(changes))
                found = yield from as_part(
                    work, "Sensitivity", 2 * len(effects) + len(ends) + 1, total
                )
            except (InputError, Declined):
                found = None
            ends.append(math.nan if found is None else float(found))
        effects.append(Effect(path, field.phase + field.parameter.without_unit, *ends))
    effects.sort(
        key=lambda effect: (
            -np.nanmax([0, abs(effect.lowered - central), abs(effect.raised - central)])
        )
    )
    title, drawn = measure.title(scenario), bool(scenario.uncertainty) and measure.over_draws
    return Sensitivity(answer, title, measure, change, float(central), effects, drawn)
