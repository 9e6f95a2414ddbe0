"""One answer across the values of one or two parameters, and the value that meets a target."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import Declined, InputError, suggestion
from ..models.fields import Number
from ..models.layout import all_fields
from ..models.parameters import Parameter
from ..models.scenario import AnyScenario, IdenticalScenario
from ..models.settings import Settings, get, one_of, paths_named, switch, table, text
from ..work import Progress, Work, as_part
from .measures import Measure, measures

AXIS_KEYS = ("parameter", "from", "to", "points", "log")
POINTS = Parameter(
    "points", "Points", "How many values to try.", 21, low=2, high=2000, whole=True, optional=True
)
TARGET = Parameter(
    "target", "Target", "Find the value at which the answer crosses this.", 0.05, low=-math.inf
)
SIZES = ("model.patches", "model.suitable", "model.threshold")


@dataclass(frozen=True, eq=False)
class Axis:
    field: Number
    values: Floats
    log: bool


@dataclass(frozen=True)
class Crossing:
    """The value nearest the target's crossing at which the answer is still below the target."""

    value: float
    answer: float
    # Whether the answer is below the target above that value, rather than below it.
    upward: bool


@dataclass(frozen=True, eq=False)
class Sweep:
    scenario: AnyScenario
    answer: str
    axes: tuple[Axis, ...]
    # By the first parameter and then the second. NaN where there is no answer, or none yet.
    values: Floats
    # For a bifurcation diagram instead: every (parameter, long-run value) pair.
    branches: list[tuple[float, float]] = field(default_factory=list)
    target: float | None = None
    crossing: Crossing | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def measure(self) -> Measure:
        return measures(self.scenario)[self.answer]

    @property
    def finding(self) -> str:
        """The answer to the inverse question, in words."""
        if self.target is None:
            return ""
        axis, what = self.axes[0], self.measure.title(self.scenario)
        name = axis.field.parameter.label.lower()
        if self.crossing is None:
            known = self.values[~np.isnan(self.values)]
            level = math.log10(self.target) if self.measure.logarithmic else self.target
            if not known.size:
                return "There is no answer in this range."
            side = "below" if known[0] < level else "at or above"
            span = f"{axis.values[0]:,.6g} to {axis.values[-1]:,.6g}"
            return f"{what} stays {side} {self.target:g} for all {name} tried, from {span}."
        value = f"{self.crossing.value:,.{12 if axis.field.parameter.whole else 4}g}"
        side = "or more" if self.crossing.upward else "or less"
        return (
            f"{what} is below {self.target:g} with {name} {value} {side} ({self.measure.method})."
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "answer": self.answer,
            "method": self.measure.method,
            "with_uncertainty": bool(self.scenario.uncertainty) and self.measure.over_draws,
            "log10": self.measure.logarithmic,
            "parameters": [{"name": axis.field.path, "values": axis.values} for axis in self.axes],
            "values": None if self.answer == "bifurcation" else self.values,
            "branches": self.branches or None,
            "target": self.target,
            "crossing": self.crossing and vars(self.crossing),
            "finding": self.finding or None,
            "warnings": self.warnings,
        }


def sweepable(scenario: AnyScenario) -> dict[str, Number]:
    fields = [f for f in all_fields(scenario.settings, scenario.data) if isinstance(f, Number)]
    return {
        f.path: f for f in fields if f.path not in ("run.seed", "run.replicates", "run.ceiling")
    }


def usual_parameter(scenario: AnyScenario) -> str:
    known = sweepable(scenario)
    return next((path for path in known if "extinction" in path), next(iter(known)))


def usual_range(scenario: AnyScenario, number: Number) -> tuple[float, float]:
    parameter, now = number.parameter, get(scenario.settings, number.path)
    if isinstance(scenario, IdenticalScenario) and number.path in (
        "model.suitable",
        "start.occupied",
    ):
        return 1, scenario.model.size if scenario.model.suitable else max(2 * scenario.start, 20)
    if number.path in SIZES:
        return 1, max(3 * now, 10)
    high = min(max(parameter.low + 10, 2 * (now or 0)), parameter.high)
    return parameter.slider or (parameter.low, high)


def _axis(scenario: AnyScenario, given: Settings, path: str) -> Axis:
    known, usual_name = sweepable(scenario), usual_parameter(scenario) * (path == "sweep")
    name = text(given.get("parameter"), f"{path}.parameter", usual_name)
    matches = paths_named(name, known)
    if len(matches) != 1:
        problem = (
            f'"{name}" is not one of this model\'s parameters.' if name else "This is missing."
        )
        raise InputError(f"{path}.parameter", f"{problem} {suggestion(name, matches or known)}")
    number = known[matches[0]]
    low, high = (
        number.parameter.check(given.get(end, usual), f"{path}.{end}")
        for end, usual in zip(("from", "to"), usual_range(scenario, number), strict=True)
    )
    if low >= high:
        raise InputError(f"{path}.to", f"The range must rise. Use a value above {low:g}.")
    log = switch(given.get("log"), f"{path}.log")
    if log and low <= 0:
        raise InputError(f"{path}.from", "A logarithmic range must start above 0.")
    points = int(POINTS.check(given.get("points", POINTS.default), f"{path}.points"))
    values = (np.geomspace if log else np.linspace)(low, high, points)
    return Axis(number, np.unique(values.round()) if number.parameter.whole else values, log)


def plan_sweep(scenario: AnyScenario) -> Sweep:
    """The checked [sweep] section, with no answers yet."""
    keys = (*AXIS_KEYS, "second", "answer", "target", "keep_share")
    given = table(scenario.settings.get("sweep"), "sweep", keys)
    known = measures(scenario)
    answer = one_of(given.get("answer", next(iter(known))), "sweep.answer", known)
    switch(given.get("keep_share"), "sweep.keep_share")
    axes = [_axis(scenario, given, "sweep")]
    if "second" in given:
        axes.append(
            _axis(scenario, table(given["second"], "sweep.second", AXIS_KEYS), "sweep.second")
        )
        if axes[0].field.path == axes[1].field.path or answer == "bifurcation":
            problem = "Choose a different parameter. A bifurcation diagram takes only one."
            raise InputError("sweep.second.parameter", problem)
    target = TARGET.check(given["target"], "sweep.target") if "target" in given else None
    if target is not None and (len(axes) > 1 or answer == "bifurcation"):
        raise InputError("sweep.target", "A target needs one parameter and one curve. Remove it.")
    if target is not None and known[answer].logarithmic and target <= 0:
        raise InputError("sweep.target", "Give a time above 0.")
    values = np.full([len(axis.values) for axis in axes], np.nan)
    return Sweep(scenario, answer, tuple(axes), values, target=target)


def _answer(found: Sweep, point: list[float]) -> Work[Any]:
    scenario = found.scenario
    changes: dict[str, Any] = {
        axis.field.path: int(value) if axis.field.parameter.whole else float(value)
        for axis, value in zip(found.axes, point, strict=True)
    }
    sizes = [changes[path] for path in SIZES if path in changes]
    if isinstance(scenario, IdenticalScenario) and sizes and "start.occupied" not in changes:
        model, start = scenario.model, scenario.start
        if start and (get(scenario.settings, "sweep.keep_share") or start == model.suitable):
            start = max(round(start * min(sizes) / (model.suitable or model.size)), 1)
        changes["start.occupied"] = min(start, *sizes) if model.suitable else start
    try:
        value = yield from found.measure.find(scenario.changed(changes))
    except (InputError, Declined) as reason:
        if not found.warnings:
            found.warnings.append(f"Some points have no answer. The first: {reason}")
        return math.nan
    return math.nan if value is None else value


def sweep(scenario: AnyScenario) -> Work[Sweep]:
    found = plan_sweep(scenario)
    total = found.values.size
    for done, place in enumerate(np.ndindex(found.values.shape)):
        point = [axis.values[at] for axis, at in zip(found.axes, place, strict=True)]
        value = yield from as_part(_answer(found, point), "Sweep", done, total)
        if found.answer == "bifurcation":
            found.branches.extend((point[0], share) for share in np.atleast_1d(value))
        else:
            found.values[place] = value
        yield Progress("Sweep", done + 1, total, replace(found, target=None))
    if found.target is None:
        return found
    return replace(found, crossing=(yield from _crossing(found, found.target)))


def _crossing(found: Sweep, target: float) -> Work[Crossing | None]:
    level = math.log10(target) if found.measure.logarithmic else target
    axis, known = found.axes[0], np.flatnonzero(~np.isnan(found.values))
    below = found.values[known] < level
    turns = np.flatnonzero(below[:-1] != below[1:])
    if not turns.size:
        return None
    if turns.size > 1:
        found.warnings.append("The answer crosses the target more than once. The last is given.")
    upward = bool(below[turns[-1] + 1])
    outside, inside = known[turns[-1] : turns[-1] + 2][:: 1 if upward else -1]
    bad, good, answer = axis.values[outside], axis.values[inside], found.values[inside]
    whole = axis.field.parameter.whole
    while abs(good - bad) > (1 if whole else 1e-7 * np.ptp(axis.values)):
        middle = (good + bad) // 2 if whole else (good + bad) / 2
        value = yield from as_part(_answer(found, [middle]), "Finding the target", 0, 1)
        if value < level:
            good, answer = middle, value
        else:
            bad = middle
    return Crossing(float(good), float(answer), upward)


def time_by_size(scenario: IdenticalScenario) -> Work[Sweep]:
    """The mean time to extinction against N, with the same share occupied at the start."""
    path = "model.patches" if scenario.model.suitable else "model.threshold"
    most = int(min(max(2 * scenario.model.size, 20), 1500))
    section = {"parameter": path, "from": 1, "to": most, "answer": "time", "keep_share": True}
    lost = get(scenario.settings, "model.suitable") is not None
    if lost:
        section |= {"parameter": "model.suitable", "to": max(int(scenario.model.size), 2)}
    return sweep(scenario.changed({"sweep": section}))
