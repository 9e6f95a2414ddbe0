"""The studies that can be made of a scenario, and a bundle of those made so far."""

from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Generic, TypeAlias, TypeVar

from ..arrays import Floats
from ..data.project.project_file import Project
from ..errors import Declined, InputError
from ..fit.core.result import Fit
from ..fit.fitting import fit
from ..fit.ml.snapshot import as_fitted
from ..fit.selection.distances import DistanceComparison, compare_distances
from ..fit.selection.forms import FormComparison, compare_forms
from ..fit.settings.default_method import as_recommended, recommended_unless_named
from ..models.scenario import AnyScenario, IdenticalScenario, SpatialScenario
from ..models.surveys import FieldData
from ..plan.budget import Spending, spend
from ..plan.comparison import Comparison, compare
from ..plan.flow import Flow, flow
from ..plan.futures import Futures, compare_futures, has_trend
from ..plan.importance import Importance, rank_patches
from ..plan.networks import SubNetworks, sub_networks
from ..plan.new_patch import NewPatch, new_patch
from ..plan.next_survey import NextSurvey, next_survey
from ..plan.offset import Offset, assess_offset
from ..plan.plans import NOTHING, Plan
from ..plan.sensitivity import Sensitivity, sensitivity
from ..simulate.results import Simulation
from ..simulate.runs import simulate
from ..status.summary import Status, has_status, status
from ..studies.analysis import Analysis, IdenticalAnalysis, analyse
from ..studies.arrival import Arrival, arrival_times
from ..studies.contrasts import Convergence, compare_timings, large_landscape, paths_from_starts
from ..studies.discrepancy import Discrepancy, measure_discrepancy
from ..studies.horizons import Horizons, century_runs, risks_at_horizons
from ..studies.sweep import Sweep, sweep, time_by_size
from ..work import Work, as_part

Result = TypeVar("Result")
Result_co = TypeVar("Result_co", covariant=True)

FORECAST = ("model", "start", "run", "uncertainty", "patch_draws", "groups", "aim")


@dataclass(frozen=True, eq=False)
class Study(Generic[Result_co]):
    """A question about a scenario. It is also the key to its answer in `Results`."""

    # As `run_study` knows it.
    name: str
    label: str
    # It is given the scenario with the whole results so far, on which it may build.
    run: Callable[["Results"], Work[Result_co]]
    # The sections of the settings that its result depends on, besides the data.
    sections: tuple[str, ...] = FORECAST

    # The rest says how the window treats it.
    _: KW_ONLY
    # True if it also depends on the saved fits, and on which other studies have been made.
    gathers: bool = False
    # True if it is quick enough to start while a slider is still moving.
    immediate: bool = False
    # If it takes so long that it waits to be asked for, the label of the button that asks.
    button: str = ""
    # Changes the settings that it cannot work with. The commands refuse those instead.
    prepare: Callable[[AnyScenario], AnyScenario] = lambda scenario: scenario
    # While these sections stay the same, `run` is given the study's own last result to build on.
    reusable_under: tuple[str, ...] = ()
    # If its result belongs in the project, the project with it. A stopped study's result so far
    # is kept too, and so must say that it is unfinished.
    keep: Callable[["Results"], Project] | None = None


AnyStudy: TypeAlias = Study[object]


@dataclass(frozen=True, eq=False)
class Results:
    project: Project
    # The project's scenario, or None while its settings are not valid.
    checked: AnyScenario | None = None
    # Each study's result, of the type that the study declares. Some may be partial.
    _found: Mapping[AnyStudy, Any] = field(default_factory=dict)
    # The reader's choice within a view, such as what colours a map, and the year that it shows.
    option: str = ""
    year: int = 0

    @classmethod
    def of(cls, scenario: AnyScenario) -> "Results":
        project = Project(scenario.settings, scenario.data, scenario.fits, scenario.kept)
        return cls(project, scenario)

    def __getitem__(self, study: Study[Result]) -> Result | None:
        return self._found.get(study)

    def need(self, study: Study[Result]) -> Result:
        """A result that must be there, such as one that a view `needs`."""
        if (result := self[study]) is None:
            raise LookupError(f'The study "{study.name}" has not been made.')
        return result

    def having(self, study: Study[Result], result: Result | None) -> "Results":
        """A copy with this as the study's result, or with None, without one."""
        return replace(self, _found={**self._found, study: result})

    @property
    def data(self) -> FieldData:
        return self.project.data

    @property
    def scenario(self) -> AnyScenario:
        """The scenario. Where the settings may not be valid, look at `checked` instead."""
        if self.checked is None:
            raise LookupError("There is no scenario while the settings are not valid.")
        return self.checked

    @property
    def spatial(self) -> SpatialScenario:
        if not isinstance(self.scenario, SpatialScenario):
            raise InputError("model.family", "This needs a model of a real landscape.")
        return self.scenario

    @property
    def identical(self) -> IdenticalScenario:
        if not isinstance(self.scenario, IdenticalScenario):
            raise InputError("model.family", "This needs a model of identical patches.")
        return self.scenario

    def completed(
        self, studies: Iterable[AnyStudy], optional: Collection[AnyStudy] = ()
    ) -> Work["Results"]:
        """Make each of `studies` that has not been made. An `optional` one may be declined."""
        wanted = [study for study in dict.fromkeys(studies) if self[study] is None]
        results = self
        for place, study in enumerate(wanted):
            with suppress(*([Declined] if study in optional else [])):
                result = yield from as_part(study.run(results), study.label, place, len(wanted))
                results = results.having(study, result)
        return results


def _with_fit_saved(results: Results) -> Project:
    return replace(results.project, fits=(*results.project.fits, results.need(FIT).to_dict()))


def _known_runs(results: Results) -> list[tuple[Plan, Simulation]]:
    """The plans that have been simulated. The forecast itself is doing nothing."""
    known = []
    if earlier := results[COMPARE]:
        known += earlier.simulations
    if runs := results[SIMULATION]:
        known.append((Plan(NOTHING), runs))
    return known


def _compare_futures(results: Results) -> Work[Futures]:
    scenario, past = results.scenario, 0
    if has_trend(scenario) and has_status(scenario):
        verdict = (yield from results.completed([STATUS])).need(STATUS).whole.trend.verdict
        past = {"increase": 1, "decrease": -1}.get(verdict, 0)
    return (yield from compare_futures(scenario, past, _known_runs(results)))


# The fit's two sections stand for the fit, so that dragging a slider does not start it anew.
STATUS: Study[Status] = Study(
    "status", "Status", lambda r: status(r.scenario), ("uncertainty", "patch_draws", "groups")
)
ANALYSIS: Study[Analysis] = Study(
    "analysis", "Theory", lambda r: analyse(r.scenario), immediate=True
)
SIMULATION: Study[Simulation] = Study("simulation", "Runs", lambda r: simulate(r.scenario))
CENTURY: Study[Simulation] = Study("century", "100 years", lambda r: century_runs(r.scenario))
HORIZONS: Study[Horizons] = Study(
    "horizons",
    "IUCN horizons",
    lambda r: risks_at_horizons(r.scenario, r[CENTURY] or r[SIMULATION]),
    (*FORECAST, "horizons"),
)
SWEEP: Study[Sweep] = Study("sweep", "Sweep", lambda r: sweep(r.scenario), (*FORECAST, "sweep"))
TIME_BY_SIZE: Study[Sweep] = Study(
    "time_by_size", "Time against size", lambda r: time_by_size(r.identical)
)
TIMINGS: Study[dict[str, IdenticalAnalysis]] = Study(
    "timings", "Timings", lambda r: compare_timings(r.identical)
)
STARTS: Study[dict[float, Floats]] = Study(
    "starts", "Paths from each start", lambda r: paths_from_starts(r.spatial)
)
LIMIT: Study[Convergence] = Study(
    "limit", "Large-landscape limit", lambda r: large_landscape(r.spatial)
)
TRUST: Study[Discrepancy] = Study("trust", "Coupled runs", lambda r: measure_discrepancy(r.spatial))
FIT: Study[Fit] = Study(
    "fit",
    "Fit",
    lambda r: fit(r.scenario),
    (*FORECAST, "fit"),
    button="Fit the model",
    prepare=lambda scenario: as_fitted(as_recommended(recommended_unless_named(scenario))),
    keep=_with_fit_saved,
)
FORMS: Study[FormComparison] = Study(
    "forms",
    "Forms",
    lambda r: compare_forms(r.scenario),
    ("model", "fit"),
    button="Compare the forms",
)
COMPARE: Study[Comparison] = Study(
    "compare",
    "Plans",
    lambda r: compare(r.scenario, known=_known_runs(r)),
    (*FORECAST, "plans"),
    reusable_under=FORECAST,
)
FUTURES: Study[Futures] = Study(
    "futures", "Futures", _compare_futures, (*FORECAST, "plans", "futures")
)
OFFSET: Study[Offset] = Study(
    "offset", "Offset", lambda r: assess_offset(r.spatial), (*FORECAST, "plans", "offset")
)
ARRIVAL: Study[Arrival] = Study("arrival", "Arrival", lambda r: arrival_times(r.spatial))
RANK: Study[Importance] = Study("rank", "Importance", lambda r: rank_patches(r.spatial))
NETWORKS: Study[SubNetworks] = Study("networks", "Sub-networks", lambda r: sub_networks(r.spatial))
BUDGET: Study[Spending] = Study(
    "budget",
    "Budget",
    lambda r: spend(r.spatial),
    (*FORECAST, "budget"),
    button="Choose",
)
SENSITIVITY: Study[Sensitivity] = Study(
    "sensitivity", "Sensitivity", lambda r: sensitivity(r.scenario), (*FORECAST, "sensitivity")
)
NEXT_SURVEY: Study[NextSurvey] = Study(
    "survey", "Next survey", lambda r: next_survey(r.spatial), (*FORECAST, "plans", "next_survey")
)
DISTANCES: Study[DistanceComparison] = Study(
    "distances",
    "Distances",
    lambda r: compare_distances(r.spatial),
    ("model",),
    button="Compare the distances",
)
FLOW: Study[Flow] = Study("flow", "Flow", lambda r: flow(r.spatial))
NEW_PATCH: Study[NewPatch] = Study("new_patch", "A new patch", lambda r: new_patch(r.spatial))

# By name, for `run_study` and the commands.
STUDIES: dict[str, AnyStudy] = {
    study.name: study
    for study in (
        ANALYSIS, SIMULATION, SWEEP, TIME_BY_SIZE, TIMINGS, STARTS, LIMIT, TRUST, FIT, FORMS,
        COMPARE, RANK, NETWORKS, BUDGET, SENSITIVITY, NEXT_SURVEY, HORIZONS, DISTANCES, FLOW,
        NEW_PATCH, STATUS, CENTURY, FUTURES, OFFSET, ARRIVAL,
    )
}  # fmt: skip
