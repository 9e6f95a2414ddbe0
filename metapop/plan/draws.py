"""A fit's draws one at a time, for answers that come from theory and not from runs."""

from dataclasses import replace

import numpy as np

from ..models.scenario import SpatialScenario
from ..models.spatial import SpatialModel


def drawn_models(scenario: SpatialScenario, most: int) -> list[SpatialModel]:
    """The first of the draws that the forecast's runs follow, each with its own patch effects."""
    if not scenario.uncertainty:
        return []
    varied = scenario.uncertainty.varied(scenario.settings)
    draws = np.unique(scenario.draws_of(np.arange(scenario.run.replicates)))
    models = []
    for draw in draws[:most]:
        model = scenario.model.with_values({p: float(row[draw]) for p, row in varied.items()})
        if patches := model.patch_draws:
            own = {name: rows[[draw % len(rows)]] for name, rows in patches.tables.items()}
            model = replace(model, patch_draws=replace(patches, tables=own))
        models.append(model)
    return models
