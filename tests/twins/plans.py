"""A plan's changes on the exact chain of a small landscape, one state at a time."""

import itertools
from dataclasses import replace

import numpy as np

from .spatial import Twin


def _times(change, steps):
    first = change.get("year", 0)
    if "every" not in change:
        return [first]
    return range(first, change.get("until", steps) + 1, change["every"])


def _landscape(landscape, changes, year, steps):
    """The landscape of the step from this year, and the factors on its hazards."""
    area, strain = landscape.area.copy(), np.ones(len(landscape))
    columns = {name: values.copy() for name, values in landscape.columns.items()}
    for change in changes:
        rows = landscape.find(change["patches"], "")
        if any(t <= year < t + change.get("lasts", 1e9) for t in _times(change, steps)):
            if change["action"] == "change":
                kinds, value = landscape.levels.get(change["covariate"]), change["value"]
                columns[change["covariate"]][rows] = kinds.index(value) if kinds else value
            elif change["action"] == "improve":
                strain[rows] *= change["factor"]
            elif change["action"] in ("resize", "remove"):
                area[rows] *= change.get("factor", 0)
    return replace(landscape, area=area, columns=columns), strain


def _moved(law, states, after):
    """The law once each state's patches are occupied with the chances `after`, each on its own."""
    return law @ np.where(states[None], after[:, None], 1 - after[:, None]).prod(axis=2)


def laws_under(scenario, changes):
    """Every state, the law at each census, and the expected cost."""
    landscape, steps, laws, cost = scenario.landscape, scenario.run.steps, [], 0.0
    states = np.array(list(itertools.product((0.0, 1.0), repeat=len(landscape))))
    law, matrices = (states == scenario.start).all(axis=1) * 1.0, {}
    for year in range(steps + 1):
        now, strain = _landscape(landscape, changes, year, steps)
        if not now.habitat.all():
            law = _moved(law, states, states * now.habitat)
        for change in (change for change in changes if year in _times(change, steps)):
            when = change.get("when", {})
            watched = scenario.groups[when["group"]] if "group" in when else slice(None)
            count = states[:, watched].sum(axis=1)
            due = (count < when.get("below", 99)) & (count > when.get("above", -1))
            cost += change.get("cost", 0) * law @ due
            if change["action"] in ("reintroduce", "cull"):
                after, rows = states.copy(), landscape.find(change["patches"], "")
                chance = np.outer(due, now.habitat[rows]) * change.get("chance", 1)
                after[:, rows] += chance * ((change["action"] == "reintroduce") - after[:, rows])
                law = _moved(law, states, after)
        laws.append(law)
        key = np.array([now.area, strain, *now.columns.values()]).tobytes()
        if key not in matrices:
            twin = Twin(scenario, now)
            twin.hazard = twin.hazard * strain
            matrices[key] = twin.chain()[1]
        law = law @ matrices[key]
    return states, np.array(laws), cost


def means_under(scenario, changes):
    states, laws, _ = laws_under(scenario, changes)
    return laws @ states.sum(axis=1)
