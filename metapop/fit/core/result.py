"""A finished fit, as plain values that a project can hold."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

from ...models.scenario import AnyScenario
from ...models.settings import Settings
from ...plain import plain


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
    # Its "level" (sound, rough or unusable), the "reasons", and what speaks "in_favour" otherwise.
    reliance: dict[str, Any] | None = None
    # The [patch_draws] section: each draw's own patch effects and present state.
    patch_draws: Settings | None = None
    # Only of the recommended fit: forecasts from earlier surveys, and its effects as shown.
    hindcasts: list[dict[str, Any]] = field(default_factory=list)
    learnt: dict[str, Any] | None = None

    def to_dict(self) -> dict[str, Any]:
        return dict(plain(vars(self)))

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> "Fit":
        return cls(**{f.name: saved[f.name] for f in fields(cls) if f.name in saved})

    @property
    def changes(self) -> Settings:
        """The settings that make a forecast use this fit."""
        return {
            "model": self.model,
            "uncertainty": self.uncertainty,
            "patch_draws": self.patch_draws,
        }

    def applied(self, scenario: AnyScenario) -> AnyScenario:
        """`scenario` with these estimates, and with their uncertainty in its simulations."""
        changes = self.changes
        if self.model["family"] != scenario.model.family:
            # One family counts its start and the other lists it.
            changes |= {"start": None}
        return replace(scenario.changed(changes), fits=(*scenario.fits, self.to_dict()))
