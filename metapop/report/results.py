"""The studies that can be made of a scenario, and a bundle of those made so far."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ..data.project import Project
from ..errors import InputError
from ..fit.comparison import compare_forms
from ..fit.fitting import fit
from ..models.scenario import AnyScenario
from ..models.surveys import FieldData
from ..plan.budget import spend
from ..plan.comparison import compare
from ..plan.importance import rank_patches
from ..plan.networks import sub_networks
from ..plan.sensitivity import sensitivity
from ..simulate.runs import simulate
from ..studies import contrasts, discrepancy, sweep
from ..studies.analysis import analyse
from ..work import Work, as_part

FORECAST = ("model", "start", "run", "uncertainty")


@dataclass(frozen=True)
class Study:
    label: str
    run: Callable[[Any], Work[Any]]
    # The sections of the settings that its result depends on, besides the data.
    sections: tuple[str, ...] = FORECAST
    # True if it needs a real landscape, False if it needs identical patches.
    spatial: bool | None = None

    def start(self, scenario: AnyScenario) -> Work[Any]:
        if self.spatial not in (None, scenario.model.family == "spatial"):
            kind = "a real landscape" if self.spatial else "identical patches"
            raise InputError("model.family", f"This needs a model of {kind}.")
        return self.run(scenario)


STUDIES = {
    "analysis": Study("Theory", analyse),
    "simulation": Study("Runs", simulate),
    "sweep": Study("Sweep", sweep.sweep, (*FORECAST, "sweep")),
    "time_by_size": Study("Time against size", sweep.time_by_size, spatial=False),
    "timings": Study("Timings", contrasts.compare_timings, spatial=False),
    "starts": Study("Paths from each start", contrasts.paths_from_starts, spatial=True),
    "limit": Study("Large-landscape limit", contrasts.large_landscape, spatial=True),
    "trust": Study("Coupled runs", discrepancy.measure_discrepancy, spatial=True),
    "fit": Study("Fit", fit, (*FORECAST, "fit")),
    "forms": Study("Forms", compare_forms, ("model", "fit")),
    "compare": Study("Plans", compare, (*FORECAST, "plans")),
    "rank": Study("Importance", rank_patches, spatial=True),
    "networks": Study("Sub-networks", sub_networks, spatial=True),
    "budget": Study("Budget", spend, (*FORECAST, "budget"), spatial=True),
    "sensitivity": Study("Sensitivity", sensitivity, (*FORECAST, "sensitivity")),
}


@dataclass(frozen=True, eq=False)
class Results:
    project: Project
    # None while the settings are not valid.
    scenario: Any = None
    # By study. Some may be partial.
    found: Mapping[str, Any] = field(default_factory=dict)
    # The reader's choice within a view, such as what colours a map, and the year that it shows.
    option: str = ""
    year: int = 0

    def __getitem__(self, study: str) -> Any:
        return self.found.get(study)

    @property
    def data(self) -> FieldData:
        return self.project.data

    @classmethod
    def of(cls, scenario: AnyScenario, **found: Any) -> "Results":
        return cls(Project(scenario.settings, scenario.data, scenario.fits), scenario, found)

    def completed(self, studies: Iterable[str]) -> Work["Results"]:
        """With each of `studies` made, if it has not been."""
        wanted = [name for name in dict.fromkeys(studies) if name not in self.found]
        found = dict(self.found)
        for place, name in enumerate(wanted):
            study = STUDIES[name]
            found[name] = yield from as_part(
                study.start(self.scenario), study.label, place, len(wanted)
            )
        return replace(self, found=found)
