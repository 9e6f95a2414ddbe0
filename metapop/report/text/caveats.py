"""Caveats for the report's reader, who has neither the program nor its settings."""

import re
from collections.abc import Iterator

from ...models.scenario import SpatialScenario
from ...results.fit_provenance import basis_of
from ...results.registry import COMPARE, SIMULATION, Results

# A warning says what is wrong, and often goes on to tell the program's user what to do about it.
ORDERS = (
    "Add|Check|Choose|Estimate|Fit|Fix|Free|Give|Go by|Hold|Import|Leave|Let|Name|Press|Raise"
    "|Remove|Run|Set|Switch|Tick|Try|Turn|Use"
)
FOR_OPERATOR = re.compile(
    rf'^({ORDERS}) |^(If|To|For|Where) [^,]*, ({ORDERS.lower()}) |"\w+" method|recommended fit'
    r"|\b[A-Z]\w+ page\b|\byour?\b"
)
# The same, as the end of a sentence.
ORDER_AT_END = re.compile(rf"(, so|[;:]) ({ORDERS.lower()}) [^“”]*$")
# Where in a file that the reader does not have.
ROWS = re.compile(r": [^:]*\brows? \d.*$")


def sentences(text: str) -> list[str]:
    return list(filter(None, re.split(r"(?<=[.?!]) (?=[A-Z“\d])", text.strip())))


def for_reader(text: str) -> str:
    """Without the remedies that only someone at the program could apply."""
    # What stands in quotation marks is a name that the user chose.
    kept = (s for s in sentences(text) if not FOR_OPERATOR.search(re.sub("“.*?”", "“”", s)))
    return " ".join(ROWS.sub(".", ORDER_AT_END.sub(".", sentence)) for sentence in kept)


def _raw(results: Results) -> Iterator[str]:
    scenario, basis = results.scenario, basis_of(results)
    if basis.doubtful:
        yield from basis.reasons
    if basis.fit is not None:
        yield from basis.fit.warnings
    if results.data.surveys is not None and basis.fit is None and basis.uncertain:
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
    return list(dict.fromkeys(filter(None, map(for_reader, _raw(results)))))
