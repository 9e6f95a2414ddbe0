"""Futures to allow for, such as a warming climate, with every plan compared under each."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import Declined, InputError
from ..models.scenario import AnyScenario, SpatialScenario
from ..models.settings import get, listed, switch, table, text
from ..models.term_parameters import PROCESSES
from ..simulate.results import Simulation
from ..work import Progress, Work, as_part
from .actions import VALUE, manageable
from .comparison import Comparison, compare, usable_plans
from .plans import Change, Plan, read_change, read_year

SECTION, AS_NOW, TREND = "futures", "As things are", "The trend continues"
# In patches. With enough runs any lead is clear, but a smaller one would not even be printed.
LEAST_LEAD = 0.1


@dataclass(frozen=True)
class Future:
    name: str
    changes: tuple[Change, ...] = ()
    trend_continues: bool = False


@dataclass(frozen=True, eq=False)
class Futures:
    # By the future's name. The forecast's own comes first.
    under: dict[str, Comparison]

    @property
    def holding_up(self) -> list[str]:
        """The choices that no other clearly beats in any future. Doing nothing is one."""
        first, beaten = next(iter(self.under.values())), set()
        choices = [at for at, o in enumerate(first.outcomes) if not o.plan.is_future]
        for found in self.under.values():
            own, aim = [found.outcomes[at] for at in choices], found.outcomes[0].runs.scenario.aim
            best = max(own, key=lambda outcome: aim * outcome.runs.mean[-1])
            for outcome in own:
                lead = best.effect_against(outcome)
                if min(aim * lead.low, aim * lead.high) >= LEAST_LEAD:
                    beaten.add(outcome.plan.name)
        return [name for at in choices if (name := first.outcomes[at].plan.name) not in beaten]

    def to_dict(self) -> dict[str, Any]:
        futures = [{"name": name, **found.to_dict()} for name, found in self.under.items()]
        return {"futures": futures, "holds_up": self.holding_up, "reliance": futures[0]["reliance"]}


def has_trend(scenario: AnyScenario) -> bool:
    """Whether the model has a trend that the forecast does not carry on."""
    if not isinstance(scenario, SpatialScenario):
        return False
    return scenario.model.trend and not scenario.model.trend_continues


def _trend_name(scenario: AnyScenario, past: int) -> str:
    """What goes on is the trend in the rates, and a species may spread even while those worsen."""
    gain, loss = (get(scenario.settings, f"model.trend.{process}", 0) for process in PROCESSES)
    if (gain - loss) * past > 0:
        return TREND
    return f"Conditions go on {'worsening' if gain < loss else 'improving'}"


def read_future(scenario: AnyScenario, given: Any, place: int) -> Future:
    path = f"{SECTION}.{place}"
    given = table(given, path, ("name", "changes", "trend", "values"))
    name = text(given.get("name"), f"{path}.name").strip() or f"Future {place}"
    changes = _yearly_values(scenario, given.get("values"), f"{path}.values")
    for number, change in enumerate(listed(given.get("changes"), f"{path}.changes"), 1):
        changes.append(read_change(scenario, change, f"{path}.changes.{number}"))
    if (continues := switch(given.get("trend"), f"{path}.trend")) and not has_trend(scenario):
        raise InputError(f"{path}.trend", "The model has no trend left to continue. Remove this.")
    return Future(name, tuple(replace(change, cost=0) for change in changes), continues)


def _yearly_values(scenario: AnyScenario, given: Any, path: str) -> list[Change]:
    """A table of each covariate's values in some years, as a change to every patch in each year.

    Values between those years lie on a straight line, and the last is held.
    """
    numeric, changes = [name for name, kinds in manageable(scenario).items() if not kinds], []
    spatial = isinstance(scenario, SpatialScenario)
    for column, by_year in table(given, path, numeric if spatial else ()).items():
        where = f"{path}.{column}"
        years = list(map(str, by_year)) if isinstance(by_year, dict) else []
        if not (years and all(map(str.isdecimal, years))):
            raise InputError(where, "Give years with their values, as in 2030 = 1.5.")
        steps = [read_year(scenario, {column: int(year)}, path, column) for year in by_year]
        values = [VALUE.check(value, where) for value in by_year.values()]
        steps, values = sorted(steps), [values[at] for at in np.argsort(steps)]
        every = Change(where, "change", everywhere=True)
        first, last = max(steps[0], 0), max(steps[-1], 0)
        for year in range(first, min(last, scenario.run.steps) + 1):
            value = float(np.interp(year, steps, values))
            lasts = None if year == last else 1
            changes.append(replace(every, parameter=column, year=year, amount=value, lasts=lasts))
    return changes


def read_futures(scenario: AnyScenario, past: int) -> list[Future]:
    """The user's futures, and one more if the `past` shows a clear rise (1) or fall (−1)."""
    given = listed(scenario.settings.get(SECTION), SECTION)
    found = [read_future(scenario, entry, place) for place, entry in enumerate(given, 1)]
    if past and has_trend(scenario) and not any(each.trend_continues for each in found):
        found.append(Future(_trend_name(scenario, past), trend_continues=True))
    names = [AS_NOW]
    for place, future in enumerate(found, 1):
        if future.name in names:
            problem = f'There is already a future "{future.name}". Choose another name.'
            raise InputError(f"{SECTION}.{min(place, len(given))}.name", problem)
        names.append(future.name)
    return found


def compare_futures(
    scenario: AnyScenario, past: int, known: list[tuple[Plan, Simulation]]
) -> Work[Futures]:
    """Compare the plans as things are, and under each future. `known` is as for `compare`."""
    if not (futures := read_futures(scenario, past)):
        raise Declined(
            "There is no other future to allow for. Add one, such as a climate that slowly raises "
            "extinction."
        )
    plans, under = usable_plans(scenario)[0], dict[str, Comparison]()
    for place, future in enumerate([Future(AS_NOW), *futures]):
        own = scenario.changed({"model.trend.continues": True} if future.trend_continues else {})
        # The plan's changes come last, so that what it manages overrides the future.
        met = [replace(plan, changes=future.changes + plan.changes) for plan in plans]
        work = compare(own, met, [] if future.trend_continues else known, beyond=False)
        found = yield from as_part(work, "Futures", place, len(futures) + 1)
        outcomes = [replace(o, plan=plan) for o, plan in zip(found.outcomes, plans, strict=True)]
        under[future.name] = Comparison(outcomes)
        yield Progress("Futures", place + 1, len(futures) + 1)
    return Futures(under)
