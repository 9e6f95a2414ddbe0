"""A finished fit, as plain values that a project can hold."""

from dataclasses import dataclass, field, fields, replace
from typing import Any, NotRequired, TypedDict

from ...caveat import as_records, from_records
from ...models.scenario import AnyScenario
from ...models.settings import Settings
from ...plain import plain
from .estimates import Effects, Hindcast


class Reliance(TypedDict):
    """How far a fit can be relied on."""

    # "sound", "rough" or "unusable".
    level: str
    reasons: list[str]
    # What speaks for a fit that is not sound.
    in_favour: list[str]
    # What speaks neither for it nor against it.
    neutral: NotRequired[list[str]]
    # Whether it is still running, or was stopped.
    unfinished: NotRequired[bool]


@dataclass(frozen=True, eq=False)
class Fit:
    method: str
    # The [model] and [fit] sections that it came from, with the estimates in place.
    model: Settings
    options: Settings
    # By short name. `intervals` has the estimated ones; None is an end that the data leave open.
    parameters: dict[str, float]
    intervals: dict[str, list[float | None]]
    labels: dict[str, str]
    log_likelihood: float | None
    aic: float | None
    judgement: str
    passes: bool
    assumptions: list[str]
    warnings: list[str]
    # The [uncertainty] section that carries it into a forecast.
    uncertainty: Settings | None
    # Tells whether the data has changed since.
    data: str
    versions: dict[str, str]
    checks: dict[str, Any] | None = None
    holdout: dict[str, Any] | None = None
    # By name: the estimate and its interval.
    detection: dict[str, list[float]] = field(default_factory=dict)
    priors: dict[str, str] = field(default_factory=dict)
    r_hat: dict[str, float | None] = field(default_factory=dict)
    effective_draws: dict[str, float] = field(default_factory=dict)
    tail_effective_draws: dict[str, float] = field(default_factory=dict)
    reliance: Reliance | None = None
    # The [patch_draws] section: each draw's own patch effects and present state.
    patch_draws: Settings | None = None
    # Only of the recommended fit: forecasts from earlier surveys, and its effects as shown.
    hindcasts: list[Hindcast] = field(default_factory=list)
    learnt: Effects | None = None
    # Each draw's states at every survey, from `pack_states`.
    states: str | None = None

    def to_dict(self) -> dict[str, Any]:
        reasons = self.reliance["reasons"] if self.reliance else []
        return dict(plain(vars(self)), caveats=as_records([*self.warnings, *reasons]))

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> "Fit":
        known = {f.name: saved[f.name] for f in fields(cls) if f.name in saved}
        records = saved.get("caveats", ())
        known["warnings"] = from_records(known["warnings"], records)
        known["judgement"] = from_records([known["judgement"]], records)[0]
        if reliance := known.get("reliance"):
            known["reliance"] = reliance | {"reasons": from_records(reliance["reasons"], records)}
        return cls(**known)

    @property
    def changes(self) -> Settings:
        """The settings that make a forecast use this fit."""
        return {
            "model": self.model,
            "uncertainty": self.uncertainty,
            "patch_draws": self.patch_draws,
        }

    def applied(self, scenario: AnyScenario) -> AnyScenario:
        """Give a scenario these estimates, with their uncertainty in its simulations."""
        changes = self.changes
        if self.model["family"] != scenario.model.family:
            # One family counts its start and the other lists it.
            changes |= {"start": None}
        return replace(scenario.changed(changes), fits=(*scenario.fits, self.to_dict()))
