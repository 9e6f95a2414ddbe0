"""Put the engine through its examples, so that it compiles whatever kernels they need.

kernels.py runs this for the build. Nothing here names a kernel: a new one is shipped as soon as an
example, a study, a method of fitting or the self-test reaches it.
"""

from contextlib import suppress

import metapop
from metapop.data.project.examples import PREFIX, examples
from metapop.fit.settings.options import suited_methods
from metapop.models.scenario import AnyScenario
from metapop.report.views import VIEWS
from metapop.results.registry import (
    ANALYSIS,
    COMPARE,
    FIT,
    SIMULATION,
    STUDIES,
    SWEEP,
    AnyStudy,
    Results,
)
from metapop.work import finish

# What is compiled depends on the kind of work, not on its size.
BRIEF = {"run.replicates": 64, "run.steps": 5}
FITTED_YEARS = 4


def make(scenario: AnyScenario, studies: list[AnyStudy]) -> None:
    for study in studies:
        # Not every study suits every model.
        with suppress(metapop.InputError, metapop.Declined):
            finish(study.run(Results.of(study.prepare(scenario))))


def shown_first(scenario: AnyScenario) -> list[AnyStudy]:
    """The studies of the view that an example opens at. A sweep only repeats the others."""
    view = VIEWS.get(scenario.settings.get("view", "").partition(":")[0])
    return [study for study in (*view.needs, *view.uses) if study is not SWEEP] if view else []


def fit_each_way(scenario: AnyScenario) -> None:
    until = int(scenario.data.surveys.years[:FITTED_YEARS][-1])
    # The self-test makes the recommended fit.
    for method in sorted({each.name for each in suited_methods(scenario)} - {"recommended"}):
        asked = FIT.prepare(scenario.changed({"fit.method": method, "fit.until": until}))
        make(metapop.fit_model(asked).applied(asked), [ANALYSIS, SIMULATION])


if __name__ == "__main__":
    # The self-test is compiling for the first examples meanwhile, so this starts from the last.
    scenarios = [metapop.load_scenario(PREFIX + name, BRIEF) for name in reversed(examples())]
    for scenario in scenarios:
        make(scenario, [ANALYSIS, SIMULATION, COMPARE, *shown_first(scenario)])
    # Some studies take minutes, so only the gallery's first example of each family gets them all.
    for scenario in {type(scenario): scenario for scenario in scenarios}.values():
        make(scenario, [study for study in STUDIES.values() if study is not FIT])
        if scenario.data.surveys is not None:
            fit_each_way(scenario)
