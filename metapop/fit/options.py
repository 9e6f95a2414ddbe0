"""The [fit] section, checked, with its defaults."""

from dataclasses import dataclass

from ..errors import InputError, some
from ..models.parameters import Parameter
from ..models.scenario import AnyScenario, SpatialScenario
from ..models.settings import listed, one_of, switch, table
from ..models.spatial_layout import refuse_column
from ..models.surveys import Surveys
from ..models.term_parameters import PROCESSES
from .unknowns import Unknown, estimable

METHODS = {
    "transitions": "Transitions (maximum likelihood)",
    "bayesian": "Bayesian (gaps and missed presences)",
    "snapshot": "Snapshot (assumes equilibrium)",
    "counts": "Counts (exact likelihood)",
}
DETECTION = {
    "perfect": "Never missed",
    "constant": "The same every year",
    "yearly": "Different each year",
}
SPLITS = {"smallest": "The smallest occupied patch", "turnover": "Observed turnover"}
KEYS = ("method", "free", "year_effects", "until", "detection", "split", "smallest_area")
# The parts of a model that are random from patch to patch.
UNMEASURED = ("patches", "regions")
# Pairs of successive years from which the spread between years is estimated by default.
ENOUGH_YEARS = 5
SMALLEST_AREA = Parameter(
    "smallest_area", "Smallest viable area", "A patch of this area always dies out within a year.",
    1.0, symbol="A₀", above_low=True,
)  # fmt: skip


@dataclass(frozen=True)
class Options:
    method: str
    free: tuple[Unknown, ...]
    # None keeps the model's own good and bad years.
    year_effects: bool | None
    until: int | None
    detection: str
    split: str
    smallest_area: float | None


def methods(scenario: AnyScenario) -> list[str]:
    """Those that suit the model, with the one that suits its data first."""
    if not isinstance(scenario, SpatialScenario):
        return ["counts"]
    surveys, order = scenario.data.surveys, ["transitions", "bayesian", "snapshot"]
    if surveys is not None and not surveys.successive.size:
        order.sort(key=lambda name: name != ("snapshot" if len(surveys.years) == 1 else "bayesian"))
    return order


def usual_free(scenario: AnyScenario, method: str) -> list[str]:
    known = estimable(scenario)
    if method == "snapshot":
        return [name for name in ("y", "e", "x") if name in known]
    if method == "counts":
        mainland = scenario.model.mainland or len(known) == 2
        return [name for name in known if name not in ("c0", "m0") or mainland]
    return [name for name, unknown in known.items() if not unknown.estimation.held]


def enough_years(surveys: Surveys | None, until: int | None) -> bool:
    return (
        surveys is not None
        and len((surveys if until is None else surveys.until(until)).successive) >= ENOUGH_YEARS
    )


def _meant(name: object, known: dict[str, Unknown], scenario: AnyScenario) -> list[str]:
    """The parameters that one entry of `free` stands for. A category stands for all its kinds."""
    process, _, column = str(name).partition(".")
    found = [
        short
        for short, u in known.items()
        if name in (short, u.path, u.field.parameter.name if u.estimation.part == "core" else short)
        or (u.covariate and (u.estimation.process, u.covariate.column) == (process, column))
    ]
    if not found and process in PROCESSES:
        refuse_column(scenario.data.landscape, column, "fit.free")
    return found or [one_of(name, "fit.free", known)]


def read_options(scenario: AnyScenario) -> Options:
    given, data = table(scenario.settings.get("fit"), "fit", KEYS), scenario.data
    suited = methods(scenario)
    method = one_of(given.get("method", suited[0]), "fit.method", METHODS)
    if method not in suited:
        kind = "finite or infinite patches" if method == "counts" else "a real landscape"
        raise InputError("fit.method", f'This needs a model of {kind}. Use "{suited[0]}" here.')
    series = data.surveys or (data.counts if method == "counts" else None)
    if series is None:
        raise InputError("surveys", "There are no surveys to fit. Import some first.")
    until = given.get("until")
    if until is not None and (
        type(until) is not int or not series.years[0] <= until < series.years[-1]
    ):
        raise InputError(
            "fit.until",
            f"Leave a later survey to score. Use one of: {some(series.years[:-1], 30)}.",
        )

    known = estimable(scenario)
    names = listed(given["free"], "fit.free") if "free" in given else usual_free(scenario, method)
    names = [name for given_name in names for name in _meant(given_name, known, scenario)]
    if unmeasured := [name for name in names if known[name].estimation.part in UNMEASURED]:
        raise InputError("fit.free", f"This method cannot estimate {some(unmeasured)}.")
    year_effects = None
    if "year_effects" in given:
        year_effects = switch(given["year_effects"], "fit.year_effects")
    elif "free" not in given and method in ("transitions", "bayesian"):
        # A list of free parameters says that the others stay as they are, so only then is it off.
        year_effects = enough_years(data.surveys, until)
    if year_effects and method not in ("transitions", "bayesian"):
        raise InputError("fit.year_effects", 'This needs the "transitions" or "bayesian" method.')
    if year_effects:
        names += [name for name, unknown in known.items() if unknown.estimation.part == "years"]

    repeated = method == "bayesian" and data.surveys is not None and data.surveys.visits.max() > 1
    detection = one_of(
        given.get("detection", "yearly" if repeated else "perfect"), "fit.detection", DETECTION
    )
    if detection != "perfect" and not repeated:
        raise InputError(
            "fit.detection", 'This needs the "bayesian" method and repeat visits. Use "perfect".'
        )
    if detection != "perfect" and until is not None:
        raise InputError(
            "fit.until", "Later years cannot be scored while presences may be missed. Remove it."
        )
    smallest = (
        SMALLEST_AREA.check(given["smallest_area"], "fit.smallest_area")
        if "smallest_area" in given
        else None
    )
    split = one_of(given.get("split", "smallest"), "fit.split", SPLITS)
    free = tuple(unknown for name, unknown in known.items() if name in names)
    return Options(method, free, year_effects, until, detection, split, smallest)
