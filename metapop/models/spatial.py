"""The incidence function model: its forms and the values of its parameters."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from ..arrays import Numeric
from .curves import Curve
from .expression import Expression, number, symbol, tape
from .parameters import Form
from .patch_draws import PatchDraws
from .spatial_forms import B, C, E, M, R, X
from .term_parameters import COVARIATES, PATCHES, REGIONS, TREND, YEARS
from .turnover import Turnover


@dataclass(frozen=True)
class YearEffects:
    """Good and bad years: connectivity is multiplied by `exp(ε)`, and the hazard by `exp(η)`."""

    colonisation_sd: float = 0.0
    extinction_sd: float = 0.0
    correlation: float = 0.0

    def __bool__(self) -> bool:
        return self.colonisation_sd > 0 or self.extinction_sd > 0


@dataclass(frozen=True, eq=False)
class SpatialModel:
    """The incidence function model (Hanski 1994), apart from any landscape."""

    timing: str
    # By "kernel", "colonisation", "extinction" and perhaps "rescue": the form, and its expression.
    forms: Mapping[str, tuple[Form, str]]
    # Every number, by its setting's path.
    values: Mapping[str, float]
    extinction_column: str = ""
    # The yearly covariates whose row of year t + 1, not of year t, drives the step between them.
    next_year: frozenset[str] = frozenset()
    trend_continues: bool = False
    # The calendar years in which a forecast starts, and of the last survey. 0 without surveys.
    first_year: int = 0
    last_survey: int = 0
    patch_draws: PatchDraws | None = None
    # The parameters that stay symbols in its expressions, because a fit or its draws vary them.
    varied: frozenset[str] = frozenset()

    family = "spatial"

    def varying(self, paths: Iterable[str]) -> "SpatialModel":
        """A copy in whose expressions these parameters, and no others, stay symbols."""
        return replace(self, varied=frozenset(paths))

    def with_values(self, values: Mapping[str, float]) -> "SpatialModel":
        return replace(self, values={p: values.get(p, now) for p, now in self.values.items()})

    def parameter(self, path: str) -> Expression:
        """A parameter as an expression: a symbol if it is varied, and otherwise its value."""
        return symbol(path) if path in self.varied else number(self.values[path])

    def _curve(self, part: str, variable: str) -> Curve:
        form, text = self.forms[part]
        return Curve(form, f"model.{part}", variable, text, self.values, self.varied)

    @cached_property
    def kernel(self) -> Curve:
        return self._curve("kernel", "d")

    @cached_property
    def colonisation(self) -> Curve:
        curve = self._curve("colonisation", "S")
        # Once extinction reads S too, no parameter of colonisation merely stretches it.
        unscaled = replace(curve, record=replace(curve.record, scale=None))
        return unscaled if self.own_rescue else curve

    @cached_property
    def own_rescue(self) -> Curve | None:
        """The user's `g(S)`, which multiplies extinction in place of `(1 − C)^R`."""
        return self._curve("rescue", "S") if "rescue" in self.forms else None

    @cached_property
    def extinction(self) -> Curve:
        return self._curve("extinction", "h")

    @cached_property
    def turnover(self) -> Turnover:
        f, g = self.colonisation, self.own_rescue
        m, rescue = self.parameter(M), self.parameter(R)
        return Turnover(f, self.extinction, m, rescue, self.timing, self.substeps, g)

    def chances(self, S: Numeric, h: Numeric) -> list[Numeric]:
        """Colonisation, and extinction after rescue, at this connectivity and hazard."""
        found = tape(self.turnover.C, self.turnover.loss)({**self.values, "S": S, "h": h})
        return [chance + 0 * S for chance in found]

    @property
    def b(self) -> float:
        return self.values[B]

    @property
    def c(self) -> float:
        return self.values[C]

    @property
    def e(self) -> float:
        return self.values[E]

    @property
    def x(self) -> float:
        return self.values[X]

    @property
    def mainland(self) -> float:
        return self.values[M]

    @property
    def rescue(self) -> float:
        """The exponent `R` of `1 − C`. A model with its `own_rescue` has none."""
        return 0.0 if self.own_rescue else self.values[R]

    @property
    def rescued(self) -> bool:
        """Whether extinction depends on connectivity."""
        return bool(self.values[R])

    @property
    def substeps(self) -> int:
        return int(self.values["model.substeps"])

    def _nonzero_values(self, path: str) -> dict[str, float]:
        """The values under `path` that are not 0."""
        inside = (p for p, value in self.values.items() if value and p.startswith(f"{path}."))
        return {p.removeprefix(f"{path}."): self.values[p] for p in inside}

    @property
    def year_effects(self) -> YearEffects:
        return YearEffects(**self._nonzero_values(YEARS))

    @property
    def colonisation_covariates(self) -> dict[str, float]:
        return self._nonzero_values(f"{COVARIATES}.colonisation")

    @property
    def extinction_covariates(self) -> dict[str, float]:
        return self._nonzero_values(f"{COVARIATES}.extinction")

    @property
    def patch_effects(self) -> bool:
        return bool(self._nonzero_values(PATCHES).keys() - {"correlation"})

    @property
    def regional_years(self) -> bool:
        return bool(self._nonzero_values(REGIONS).keys() - {"reach"})

    @property
    def trend(self) -> bool:
        return bool(self._nonzero_values(TREND))

    @property
    def steepest_trend(self) -> float:
        return max(map(abs, self._nonzero_values(TREND).values()), default=0.0)

    @property
    def continuous(self) -> bool:
        return self.timing == "continuous"

    @property
    def phased(self) -> bool:
        """Whether extinction and colonisation take turns within a year."""
        return self.timing in ("EC", "CE")

    @property
    def initial_slope(self) -> float:
        """The slope `f′(0)`: a rare species' colonisations for each unit of connectivity."""
        return self.colonisation.initial_slope

    @property
    def allee(self) -> bool:
        """Whether colonisation is sigmoid, so that a rare species always declines."""
        return self.initial_slope == 0 and bool(self.colonisation(1e30) > 0)
