"""The [fit] section, checked, with its defaults."""

from collections.abc import Mapping
from dataclasses import dataclass

from ...errors import InputError, some
from ...models.habitat import of_habitat
from ...models.parameters import Parameter
from ...models.scenario import AnyScenario, SpatialScenario
from ...models.settings import Settings, get, listed, one_of, switch, table
from ...models.spatial_layout import refuse_column
from ...models.surveys import Surveys
from ...models.term_parameters import PROCESSES
from ..core.free_parameters import FreeParameter, estimable
from . import covariate_selection
from .methods import BAYESIAN, COUNTS, METHODS, RECOMMENDED, SNAPSHOT, TRANSITIONS, Method
from .priors import Prior, read_priors

DETECTION = {
    "perfect": "Never missed",
    "constant": "The same every year",
    "yearly": "Different each year",
}
SPLITS = {"smallest": "The smallest occupied patch", "turnover": "Observed turnover"}
KEYS = (
    "method", "free", "year_effects", "until", "detection", "split", "smallest_area", "covariates",
    "priors",
)  # fmt: skip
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
    method: Method
    free: tuple[FreeParameter, ...]
    # None keeps the model's own good and bad years.
    year_effects: bool | None
    until: int | None
    detection: str
    split: str
    smallest_area: float | None
    # What the user has stated, by name.
    priors: Mapping[str, Prior]
    # Whether to skip the intervals, and check only on held-out years.
    quick: bool = False


def suited_methods(scenario: AnyScenario) -> list[Method]:
    """The methods that suit the model. The first is taken where a file names none."""
    surveys = scenario.data.surveys
    if not isinstance(scenario, SpatialScenario):
        by_patch = scenario.data.landscape is not None and surveys is not None
        return [COUNTS, RECOMMENDED] if by_patch else [COUNTS]
    first = TRANSITIONS
    if surveys is not None and not surveys.successive.size:
        first = SNAPSHOT if len(surveys.years) == 1 else BAYESIAN
    return list(dict.fromkeys([first, TRANSITIONS, BAYESIAN, SNAPSHOT, RECOMMENDED]))


def named_method(scenario: AnyScenario) -> Method | None:
    """The method that the settings name or imply, or None if there is none of that name."""
    name = get(scenario.settings, "fit.method", suited_methods(scenario)[0].name)
    return METHODS.get(str(name))


def fitted_surveys(scenario: SpatialScenario) -> Surveys:
    """The surveys of habitat, without any that are held out."""
    assert scenario.data.surveys is not None
    surveys = of_habitat(scenario.data.surveys, scenario.landscape)
    until = get(scenario.settings, "fit.until")
    return surveys.until(until) if type(until) is int and until >= surveys.years[0] else surveys


def chosen_columns(scenario: SpatialScenario) -> list[str]:
    """The covariates of the recommended fit."""
    landscape, given = scenario.landscape, get(scenario.settings, "fit.covariates")
    if given is None:
        return covariate_selection.default_columns(scenario, fitted_surveys(scenario))
    for name in (names := listed(given, "fit.covariates")):
        if isinstance(name, str) and name in landscape.unusable:
            refuse_column(landscape, name, "fit.covariates")
    return [
        one_of(name, "fit.covariates", [*landscape.columns, *landscape.yearly]) for name in names
    ]


def default_free(scenario: AnyScenario, method: Method) -> list[str]:
    known = estimable(scenario)
    if method.hierarchical and isinstance(scenario, SpatialScenario):
        return covariate_selection.identifiable(
            scenario, fitted_surveys(scenario), known, chosen_columns(scenario)
        )
    if method.equilibrium:
        return [name for name in ("y", "e", "x") if name in known]
    if method.identical:
        mainland = scenario.model.mainland or len(known) == 2
        return [name for name in known if name not in ("c0", "m0") or mainland]
    return [name for name, unknown in known.items() if not unknown.estimation.held]


def enough_years(surveys: Surveys | None, until: int | None) -> bool:
    return (
        surveys is not None
        and len((surveys if until is None else surveys.until(until)).successive) >= ENOUGH_YEARS
    )


def _expand_name(name: object, known: dict[str, FreeParameter], scenario: AnyScenario) -> list[str]:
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


def _refuse_others_keys(given: Settings, method: Method, unmeasured: list[str]) -> None:
    if "free" in given and "covariates" in given:
        raise InputError("fit.covariates", 'Give either this or "free", not both.')
    if method.hierarchical:
        return
    if unmeasured:
        raise InputError("fit.free", f'Only the "recommended" method estimates {some(unmeasured)}.')
    for key in ("covariates", "priors"):
        if key in given:
            raise InputError(f"fit.{key}", 'This needs the "recommended" method.')


def _detection(given: Settings, method: Method, surveys: Surveys | None) -> str:
    repeated = surveys is not None and surveys.visits.max() > 1
    if method.hierarchical:
        usual = "yearly" if repeated else "constant"
        detection = one_of(given.get("detection", usual), "fit.detection", DETECTION)
        if detection == "yearly" and not repeated:
            raise InputError("fit.detection", 'This needs repeat visits. Use "constant".')
        return detection
    repeated = repeated and method.latent_states
    usual = "yearly" if repeated else "perfect"
    detection = one_of(given.get("detection", usual), "fit.detection", DETECTION)
    if detection != "perfect" and not repeated:
        raise InputError(
            "fit.detection",
            'This needs the "recommended" method, or the "bayesian" one and repeat visits. Use '
            '"perfect".',
        )
    if detection != "perfect" and "until" in given:
        raise InputError(
            "fit.until", "Later years cannot be scored while presences may be missed. Remove it."
        )
    return detection


def read_options(scenario: AnyScenario) -> Options:
    given, data = table(scenario.settings.get("fit"), "fit", KEYS), scenario.data
    suited = suited_methods(scenario)
    method = METHODS[one_of(given.get("method", suited[0].name), "fit.method", METHODS)]
    if method not in suited:
        kind = "finite or infinite patches" if method.identical else "a real landscape"
        raise InputError(
            "fit.method", f'This needs a model of {kind}. Use "{suited[0].name}" here.'
        )
    series = data.surveys or (data.counts if method.identical else None)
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
    names = listed(given["free"], "fit.free") if "free" in given else default_free(scenario, method)
    names = [name for given_name in names for name in _expand_name(given_name, known, scenario)]
    _refuse_others_keys(given, method, [n for n in names if known[n].estimation.part in UNMEASURED])
    year_effects = None
    if "year_effects" in given:
        year_effects = switch(given["year_effects"], "fit.year_effects")
    elif "free" not in given and method.hierarchical:
        year_effects = True
    elif "free" not in given and method.year_effects:
        # A list of free parameters says that the others stay as they are, so only then is it off.
        year_effects = enough_years(data.surveys, until)
    if year_effects and not method.year_effects:
        raise InputError("fit.year_effects", 'This needs the "transitions" or "bayesian" method.')
    of_years = [name for name, unknown in known.items() if unknown.estimation.part == "years"]
    if year_effects:
        names += of_years
    elif year_effects is False and "free" not in given:
        names = [name for name in names if name not in of_years]

    detection = _detection(given, method, data.surveys)
    smallest = (
        SMALLEST_AREA.check(given["smallest_area"], "fit.smallest_area")
        if "smallest_area" in given
        else None
    )
    split = one_of(given.get("split", "smallest"), "fit.split", SPLITS)
    priors = read_priors(given.get("priors"))
    free = tuple(unknown for name, unknown in known.items() if name in names)
    return Options(method, free, year_effects, until, detection, split, smallest, priors)
