"""Ranking Åland's patches, and what common random numbers gain."""

import math
from dataclasses import replace

import numpy as np
from making import aland

import metapop

from .landscapes import capacity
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
