"""Ranking Åland's patches, comparing plans there, and what common random numbers gain."""

import math
import time
from dataclasses import replace

import numpy as np
from support.scenarios import aland

import metapop
from metapop.plan.comparison import compare
from metapop.plan.plans import NOTHING, Plan
from metapop.work import finish

from .landscapes import capacity, fitted_aland
from .measuring import timed


def narrowing(label, scenario):
    found = metapop.compare_plans(scenario)
    apart = 1.96 * math.hypot(
        *(outcome.runs.error_of(outcome.runs.counts[:, -1]) for outcome in found.outcomes[:2])
    )
    gap = found.differences[0]["occupied"]
    paired = gap.high - gap.value
    print(
        f"{label}: {gap.value:+.2f} patches ± {paired:.2f} paired, ± {apart:.2f} unpaired, "
        f"{apart / paired:.1f}× narrower"
    )


def with_three_plans(scenario):
    """A loss, a restoration and a slow decline, which between them use every costly path."""
    largest = [scenario.landscape.ids[row] for row in np.argsort(-scenario.landscape.area)[:200]]
    changes = {
        "Loss": {"action": "remove", "patches": largest[::2]},
        "Restoration": {"action": "resize", "patches": largest[1::2], "factor": 2, "year": 5},
        "Decline": {"action": "drift", "parameter": "area", "rate": -0.005},
    }
    return scenario.changed({"plans": [{"name": n, "changes": [c]} for n, c in changes.items()]})


def clocks():
    """The processor's time suffers less from other work than the wall's."""
    return np.array([time.perf_counter(), time.process_time()])


def against_one_forecast(scenario):
    """The target is four times. The comparison is shown before the look beyond the last year."""
    scenario = with_three_plans(scenario)
    metapop.compare_plans(scenario.changed({"run.replicates": 64, "run.steps": 5}))
    began = clocks()
    forecast = metapop.run_simulation(scenario)
    one = clocks() - began
    print(f"Åland, one forecast with the fit's uncertainty: {one[0]:.2f} s")
    for label, known in (
        ("Three plans after the forecast, as in the window", [(Plan(NOTHING), forecast)]),
        ("Three plans and doing nothing", []),
    ):
        began, shown = clocks(), []
        finish(
            compare(scenario, known=known),
            lambda progress, shown=shown: progress.partial and shown.append(clocks()),
        )
        for stage, end in (("compared", shown[-1]), ("with the look beyond", clocks())):
            wall, processor = (end - began) / one
            print(f"{label}, {stage}: {wall:.2f}× ({processor:.2f}× of processor time)", flush=True)


def main(field_data):
    narrowing("Ponds, twelve drained", metapop.load_scenario("example:ponds"))
    if not field_data:
        return
    scenario = aland(field_data)
    seconds, ranked = timed(lambda: metapop.run_study(scenario, "rank"), 2)
    one, whole = timed(lambda: capacity(scenario).value)
    print(
        f"Ranking {len(ranked.ids):,} patches: {seconds:.1f} s; removing each in turn would take "
        f"{one * len(ranked.ids):,.0f} s"
    )
    for row in (ranked.ranking[place] for place in (0, 9, 99)):
        rest = scenario.landscape.only(np.delete(np.arange(len(ranked.ids)), row))
        loss = 1 - capacity(replace(scenario, landscape=rest)).value / whole
        print(
            f"  patch {ranked.ids[row]}: loss {ranked.capacity_loss[row]:.6f}, by removal "
            f"{loss:.6f}"
        )
    plans = [{"name": "Loss", "remove": [ranked.ids[row] for row in ranked.ranking[:20]]}]
    narrowing("Åland, the 20 most important lost", scenario.changed({"plans": plans}))
    years = {"colonisation_sd": 0.6, "extinction_sd": 0.4}
    narrowing(
        "The same with good and bad years",
        scenario.changed({"plans": plans, "model.year_effects": years}),
    )
    against_one_forecast(fitted_aland(field_data, "recommended"))
