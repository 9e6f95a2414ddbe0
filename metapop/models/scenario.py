"""One piece of work: a model, its data, where it starts and how long it runs."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, cast

import numpy as np

from ..arrays import Floats, Integers
from ..errors import InputError, some
from .build_identical import identical_model
from .build_spatial import spatial_model
from .drivers import Drivers
from .fields import Choice, Number
from .groups import read_groups
from .habitat import expected_states
from .identical import IdenticalModel
from .landscape import Landscape
from .layout import all_fields, read_fields
from .patch_draws import Rows, contradicted, read_patch_draws
from .plot_settings import chosen_layers, comparison_entries
from .saved_fits import fit_in_use, reliance_of
from .settings import Settings, changed, get, table, text
from .spatial import SpatialModel
from .start import Start
from .surveys import FieldData
from .uncertainty import Uncertainty, read_uncertainty

FORMAT = 2
AIM = Choice(
    "aim", "Aim", "Whether more occupied patches are better, or fewer, as for a pest or a disease.",
    {"more": "More of the species", "fewer": "Less: it is a pest"}, "more", True,
)  # fmt: skip
# The sections that name the data's files.
DATA_SECTIONS = ("patches", "surveys", "years")
SECTIONS = (
    "format", "title", "description", "view", "report", "model", "start", "run", *DATA_SECTIONS,
    "sweep", "fit", "uncertainty", "patch_draws", "plans", "budget", "sensitivity", "horizons",
    "next_survey", "backgrounds", "beside", "layers", "fitted", "groups", "past_forecasts",
    "aim", "futures", "offset",
)  # fmt: skip


@dataclass(frozen=True)
class Run:
    """The `[run]` section: how long and how often to simulate."""

    steps: int
    replicates: int
    seed: int
    quasi_extinction: int = 0
    ceiling: int = 0


@dataclass(frozen=True, eq=False)
class Scenario:
    """A checked scenario. `settings` holds what its file would, and `data` what that names."""

    settings: Settings
    data: FieldData
    run: Run
    # The fits saved with it, each as `Fit.to_dict` gives it.
    fits: tuple[dict[str, Any], ...] = field(default=(), kw_only=True)
    # The results saved with it, by study: a stamp of what each holds for, and the result packed.
    kept: Mapping[str, tuple[str, bytes]] = field(default_factory=dict, kw_only=True, repr=False)

    @property
    def title(self) -> str:
        return str(self.settings.get("title", ""))

    @property
    def aim(self) -> int:
        """1 if more occupied patches are better, and −1 if fewer are."""
        return -1 if self.settings.get(AIM.path) == "fewer" else 1

    @cached_property
    def uncertainty(self) -> Uncertainty | None:
        """The fit's draws of the parameters, or None if this model has none."""
        if "uncertainty" not in self.settings:
            return None
        fields = all_fields(self.settings, self.data)
        return read_uncertainty(self.settings, {f.path: f for f in fields if isinstance(f, Number)})

    @property
    def reliance(self) -> dict[str, Any] | None:
        """The verdict on the fit that the model rests on, or None if no saved fit is in use."""
        fit = fit_in_use(self.fits, self.settings)
        return None if fit is None else reliance_of(fit, self.settings, self.data.digest)

    @property
    def runs_per_draw(self) -> int:
        """How many runs in a row share one draw of the parameters."""
        assert self.uncertainty is not None
        return min(max(self.run.replicates // len(self.uncertainty.draws), 4), 64)

    def draws_of(self, runs: Integers) -> Integers:
        """The draw that each of these runs follows."""
        assert self.uncertainty is not None
        return runs // self.runs_per_draw % len(self.uncertainty.draws)

    def certain(self) -> Self:
        """A copy that uses the best estimates alone, without their uncertainty."""
        return replace(self, settings=changed(self.settings, {"uncertainty": None}))

    def drawn(self, run: int) -> Self:
        """The scenario that one run follows: this one, or a draw from its uncertainty."""
        for strength in (1, 0.75, 0.5, 0.25) if self.uncertainty else ():
            assert self.uncertainty is not None
            # Around edited values, a draw may be out of range. It is then shrunk towards them.
            with suppress(InputError):
                values = self.uncertainty.values(self.settings, run // self.runs_per_draw, strength)
                return cast(Self, self.changed(values | {"uncertainty": None}))
        return self

    def changed(self, changes: dict[str, Any]) -> "AnyScenario":
        """A copy with other settings, such as `{"model.extinction": 0.3}`. None removes one."""
        for path in changes:
            if path.partition(".")[0] in DATA_SECTIONS:
                raise InputError(path, "The data has been read already. Load a scenario anew.")
        built = build_scenario(changed(self.settings, changes), self.data)
        return replace(built, fits=self.fits, kept=self.kept)


@dataclass(frozen=True, eq=False)
class IdenticalScenario(Scenario):
    """A scenario whose patches are all alike."""

    model: IdenticalModel
    # The number occupied in year 0. With a `start_chance`, its mean, rounded.
    start: int
    # If given, each suitable patch is occupied in year 0 with this chance.
    start_chance: float | None = None

    @property
    def initial(self) -> Start:
        """The distribution of the number occupied in year 0."""
        if self.start_chance is None or self.model.suitable is None:
            return Start(self.start)
        return Start(self.model.suitable, self.start_chance)


@dataclass(frozen=True, eq=False)
class SpatialScenario(Scenario):
    """A scenario on a real landscape."""

    model: SpatialModel
    # The data's landscape, converted to the model's units.
    landscape: Landscape
    # The probability that each patch is occupied in year 0.
    start: Floats
    # The calendar year of year 0, where the start is a survey.
    first_year: int | None = None
    # Each draw's own `start`, by draw and patch, where a fit has estimated the present state.
    drawn_starts: Rows | None = None

    def draws_of(self, runs: Integers) -> Integers:
        """The draw that each of these runs follows.

        Each 64 runs in a row take the next 16 draws in turn, as the kernels need them.
        """
        assert self.uncertainty is not None
        return (runs // 64 * 16 + runs % 16) % len(self.uncertainty.draws)

    @cached_property
    def groups(self) -> dict[str, Integers]:
        """The rows of each of the user's groups of patches."""
        return read_groups(self.settings, self.landscape)

    @cached_property
    def drivers(self) -> Drivers:
        """The model's terms, with whatever a fit's draws vary left as a symbol."""
        varied = self.uncertainty.varied(self.settings) if self.uncertainty else {}
        return Drivers(self.model.varying(varied), self.landscape)


AnyScenario = IdenticalScenario | SpatialScenario


def check_format(settings: Settings, path: str = "format") -> None:
    """Refuse a format number that is not valid, or is newer than this program reads."""
    number = settings.get("format", FORMAT)
    if isinstance(number, bool) or not isinstance(number, int) or number < 1:
        raise InputError(path, f'"{number}" is not a format number. Use format = {FORMAT}.')
    if number > FORMAT:
        raise InputError(
            path,
            f"This was saved in format {number} by a newer Metapop Studio, and this one reads up "
            f"to format {FORMAT}. Install the newer version. The file has not been changed.",
        )


def build_scenario(settings: Settings, data: FieldData) -> AnyScenario:
    """Check the settings, and build the scenario that they describe on this data."""
    check_format(settings)
    table(settings, "", SECTIONS)
    for key in ("title", "description", "view"):
        text(settings.get(key), key)
    AIM.read(settings.get(AIM.path))
    comparison_entries(settings)
    chosen_layers(settings)
    family = settings["model"].get("family") if isinstance(settings.get("model"), dict) else None
    if family in ("infinite", "spatial") and get(settings, "start.chance") is not None:
        raise InputError("start.chance", "A random start needs finite patches. Remove it.")
    start_keys = ["occupied", "survey" if family == "spatial" else "chance"]
    table(settings.get("start"), "start", start_keys)
    values = read_fields(settings, data)
    run = Run(*(values[f"run.{k}"] for k in ("steps", "replicates", "seed", "quasi_extinction")))
    if family != "spatial":
        start, chance = values.get("start.occupied", 0), values.get("start.chance")
        ceiling = _checked_ceiling(values, start) if family == "infinite" else 0
        model = identical_model(values, ceiling)
        if model.suitable is not None and chance is not None:
            start = round(chance * model.suitable)
        if model.suitable is not None and start > model.suitable:
            raise InputError(
                "start.occupied",
                f"{start:,} patches cannot be occupied when only {model.suitable:,} are suitable. "
                f"Use {model.suitable:,} or fewer.",
            )
        run = replace(run, ceiling=ceiling)
        return IdenticalScenario(settings, data, run, model, start, chance)
    if data.landscape is None:
        raise InputError(
            "patches", "A real landscape needs patches. Import a file or generate some."
        )
    landscape = data.landscape.in_units(values["model.units.length"], values["model.units.area"])
    occupancy, year = starting_occupancy(settings, data)
    last = data.surveys.years[-1] if data.surveys else 0
    draws = read_patch_draws(settings)
    # A trend is held from the last survey that its fit saw.
    last_fitted = draws.year if draws and draws.year is not None else last
    spatial = spatial_model(values, landscape, last if year is None else year, last_fitted, draws)
    starts = draws.of("occupied", landscape) if draws and draws.year == year else None
    if starts is not None:
        assert data.surveys is not None and year is not None
        outdated = np.isnan(starts) | contradicted(starts, data.surveys, year, landscape)
        starts = np.where(outdated, occupancy.astype(np.float32), starts)
        occupancy = starts.mean(axis=0, dtype=float) * landscape.habitat
    return SpatialScenario(settings, data, run, spatial, landscape, occupancy, year, starts)


def _checked_ceiling(values: dict[str, Any], start: int) -> int:
    """The count at which a run of infinitely many patches stops: as set, or a default."""
    usual = min(max(1e6, 100 * values.get("model.threshold", 1), 10 * start), 2e9)
    ceiling = int(values["run.ceiling"] or usual)
    if ceiling <= start:
        raise InputError(
            "run.ceiling", f"The ceiling must be above the start, {start:,}. Raise it."
        )
    return ceiling


def starting_occupancy(settings: Settings, data: FieldData) -> tuple[Floats, int | None]:
    """Each patch's chance of being occupied in year 0, and the year of the survey used.

    Without a `[start]`, it is the latest survey, or else every patch.
    """
    landscape, surveys = data.landscape, data.surveys
    assert landscape is not None
    start = table(settings.get("start"), "start", ("occupied", "survey"))
    if len(start) > 1:
        raise InputError("start", "Give either a survey or the occupied patches, not both.")
    if "survey" in start or (not start and surveys is not None):
        if surveys is None:
            raise InputError(
                "start.survey", 'There are no surveys. Add some, or use occupied = "all".'
            )
        year = start.get("survey", surveys.years[-1])
        if isinstance(year, bool) or year not in surveys.years:
            raise InputError(
                "start.survey",
                f"There was no survey in {year}. Use one of: {some(surveys.years, 30)}.",
            )
        states = expected_states(surveys, landscape)[:, surveys.years.index(year)]
        return states * landscape.habitat, int(year)
    occupied = start.get("occupied", "all")
    if occupied == "all":
        return landscape.habitat.astype(float), None
    if not isinstance(occupied, list):
        raise InputError("start.occupied", 'Use "all", or a list of patch ids such as ["1", "4"].')
    occupancy = np.zeros(len(landscape))
    occupancy[landscape.find(occupied, "start.occupied")] = 1
    return occupancy * landscape.habitat, None


def current_occupancy(settings: Settings, data: FieldData) -> Floats:
    """The start to show on a map, even while `[start]` is wrong or belongs to identical patches."""
    try:
        return starting_occupancy(settings, data)[0]
    except InputError:
        return starting_occupancy({}, data)[0]
