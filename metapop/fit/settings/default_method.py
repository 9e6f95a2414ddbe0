"""The model that the recommended fit starts from."""

from dataclasses import replace

from ...data.project.default_model import with_landscape_model
from ...models.layout import conformed
from ...models.scenario import AnyScenario, SpatialScenario, build_scenario
from ...models.settings import changed, get
from .methods import RECOMMENDED


def as_recommended(scenario: AnyScenario) -> AnyScenario:
    """Give the scenario the model that the recommended fit needs, if that is its method.

    That is a model of its own patches, in which the censuses see every step.
    EC timing becomes simultaneous timing with a rescue effect, which is what it amounts to.
    """
    settings, data = scenario.settings, scenario.data
    if get(settings, "fit.method") != RECOMMENDED.name or data.landscape is None:
        return scenario
    if not isinstance(scenario, SpatialScenario):
        settings = with_landscape_model(changed(settings, {"uncertainty": None}), data)
    elif scenario.model.timing in ("EC", "continuous"):
        rescue = 1 if scenario.model.timing == "EC" else get(settings, "model.rescue", 0)
        settings = changed(settings, {"model.timing": "simultaneous", "model.rescue": rescue})
    else:
        return scenario
    return replace(build_scenario(conformed(settings, data), data), fits=scenario.fits)


def recommended_unless_named(scenario: AnyScenario) -> AnyScenario:
    """Choose the recommended fit, as the window does, unless a file says anything of its fit."""
    data, said = scenario.data, scenario.settings.get("fit", {})
    if (
        data.landscape is None
        or data.surveys is None
        or not isinstance(said, dict)
        or set(said) - {"until"}
    ):
        return scenario
    return replace(scenario, settings=changed(scenario.settings, {"fit.method": RECOMMENDED.name}))
