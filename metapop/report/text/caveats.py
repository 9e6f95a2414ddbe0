"""Caveats for the report's reader, who has neither the program nor its settings."""

from collections.abc import Iterator

from ...caveat import causes_of
from ...models.scenario import SpatialScenario
from ...results.fit_provenance import basis_of
from ...results.registry import COMPARE, SIMULATION, Results


def _warnings(results: Results) -> Iterator[str]:
    scenario, provenance = results.scenario, basis_of(results)
    if provenance.doubtful:
        yield from provenance.reasons
    if provenance.fit is not None:
        yield from provenance.fit.warnings
    if results.data.surveys is not None and provenance.fit is None and provenance.uncertain:
        yield "The fit itself was not saved with these settings, so its checks cannot be shown."
    yield from (results[COMPARE] or results.need(SIMULATION)).warnings
    if isinstance(scenario, SpatialScenario):
        if not any(term.z.random and term.z.yearly for term in scenario.drivers.terms):
            yield "All years are alike in this model. Good and bad years usually raise the risk."
        if not scenario.model.mainland:
            yield (
                "The species is taken to live in these patches alone. Any that arrive from "
                "elsewhere would lower the risk."
            )
    yield "A forecast is better at ranking options than at giving absolute risks."


def caveats(results: Results) -> list[str]:
    return causes_of(_warnings(results))
