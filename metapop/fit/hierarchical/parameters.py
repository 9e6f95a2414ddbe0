"""The layout of θ: what each entry is, its prior, and the model's parameter that follows."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from ...compiled.mcmc.model import ParameterIndex
from ...models import term_parameters as terms
from ...models.scenario import SpatialScenario
from ...models.spatial_forms import E
from ..core.free_parameters import FreeParameter
from ..likelihood.starting_values import spacing
from ..settings import priors
from ..settings.priors import Prior


@dataclass(frozen=True)
class Entry:
    """One entry of θ."""

    # "" for one that is not sampled, and stays at `value`.
    name: str = ""
    prior: Prior = priors.STANDARD
    value: float = 0.0
    # The model's parameter, if it is one. That is θ/unit, or exp θ if it is `logged`.
    path: str = ""
    unit: float = 1.0
    logged: bool = False


class Layout:
    """The entries of θ, in order.

    Args:
        scenario: The model, which gives the values that are not estimated.
        free: The parameters to estimate.
        elicited: The priors that the user has stated, by name.
        miss: The prior of the chance that a visit misses the species, or None if none does.
        single: Whether there is only one survey.
        on_source: The paths of the parameters that weight the sources.
    """

    def __init__(
        self,
        scenario: SpatialScenario,
        free: Sequence[FreeParameter],
        elicited: Mapping[str, Prior],
        miss: Prior | None,
        single: bool,
        on_source: Collection[str],
    ) -> None:
        model, self.entries = scenario.model, list[Entry]()
        left = {unknown.path: _entry(unknown, scenario, elicited) for unknown in free}

        def add_paths(paths: Sequence[str]) -> int:
            # At a correlation of ±1 the Cholesky factor has no inverse.
            bound = {path: 0.9999 if path.endswith("correlation") else math.inf for path in paths}
            values = {p: min(max(model.values[p], -bound[p]), bound[p]) for p in paths}
            return self.add(*(left.pop(path, Entry(value=values[path])) for path in paths))

        # The coefficient of whatever is not estimated.
        self.one = self.add(Entry(value=1.0))
        # A scale that is not estimated reaches the likelihood through its form or its term.
        intercepts = self.add(*(left.pop(p or "", Entry()) for p in (model.colonisation.scale, E)))
        self.add(*(left.pop(path) for path in on_source if path in left))
        first_survey = (
            Entry("first_level", priors.FIRST_LEVEL),
            Entry("first_slope", priors.FIRST_SLOPE),
        )
        detection = Entry("detection", elicited.get("detection", miss)) if miss else Entry()
        self.at = ParameterIndex(
            intercepts,
            years=add_paths(terms.YEAR_PATHS),
            patches=add_paths(terms.PATCH_PATHS),
            regions=add_paths(terms.REGIONAL_PATHS),
            reach=self.add(left.pop(terms.REACH, Entry())),
            first_survey=self.add(*((Entry(), Entry()) if single else first_survey)),
            miss=self.add(detection),
        )
        self.add(*left.values())

    def add(self, *entries: Entry) -> int:
        """Append some entries, and give the index of the first."""
        self.entries += entries
        return len(self.entries) - len(entries)

    @property
    def by_path(self) -> dict[str, int]:
        """The index of each estimated parameter of the model."""
        return {entry.path: index for index, entry in enumerate(self.entries) if entry.path}


def _entry(
    unknown: FreeParameter, scenario: SpatialScenario, elicited: Mapping[str, Prior]
) -> Entry:
    model, step, path = scenario.model, scenario.data.clock.step, unknown.path
    if path in (model.colonisation.scale, E):
        usual = priors.EXTINCTION if path == E else priors.COLONISATION
        yearly = elicited.get(terms.PROCESSES[path == E], usual)
        return Entry(unknown.name, replace(yearly, mean=yearly.mean + math.log(step)), path=path)
    if path == model.kernel.scale:
        prior = elicited.get("dispersal", priors.dispersal(spacing(scenario)))
        return Entry(unknown.name, prior, path=path, logged=True)
    if path == terms.REACH:
        # This entry counts along the reaches that are on offer, which are equally likely.
        return Entry(unknown.name, path=path)
    prior = priors.default_prior(unknown, model.values[path], step)
    return Entry(unknown.name, prior, path=path, logged=unknown.scale == "log")
