"""A fit's answers in words."""

import numpy as np

from ...fit.checks.reliance import lost_from, mean_losses
from ...fit.core.estimates import Effects
from ...fit.core.result import Fit
from ...fit.settings.methods import METHODS
from ...models.clock import Clock
from ..format import interval, number
from . import tooltips
from .cards import Answer

MEANINGS = {
    "sound": "nothing in the surveys or the checks speaks against it",
    "rough": "take its forecasts as a guide only",
    "unusable": "no decision should rest on it",
    "not finished": "these are early estimates, and it cannot be judged until it ends",
}


def coverage(band: dict[str, list[int]]) -> str:
    inside = sum(
        low <= seen <= high
        for seen, low, high in zip(band["observed"], band["low"], band["high"], strict=True)
    )
    return f"{inside} of {len(band['observed'])} surveys"


def reliance_answer(fit: Fit) -> Answer | None:
    """The card for a fit's verdict, or None for a fit that was saved without one."""
    if fit.reliance is None:
        return None
    level = "not finished" if fit.reliance.get("unfinished") else fit.reliance["level"]
    title, doubtful = "Can I rely on this fit?", level != "sound"
    return Answer(title, level.capitalize(), MEANINGS[level], doubtful, tooltips.RELIANCE)


def format_distances(km: list[float]) -> tuple[list[str], str]:
    """Write distances with their unit, which is metres where the first is under a kilometre."""
    factor, unit = (1000, "m") if km[0] < 1 else (1, "km")
    return [number(factor * value, 2) for value in km], unit


def _hierarchical_answers(fit: Fit, effects: Effects, clock: Clock) -> list[Answer]:
    found = []
    if fit.hindcasts:
        ours, rule, error = mean_losses(fit.hindcasts)
        if ours > rule + 2 * error:
            verdict = "Worse"
        elif lost_from(fit.hindcasts):
            verdict = "Mixed"
        else:
            verdict = "Better" if ours < rule - 2 * error else "As good"
        found.append(
            Answer(
                "Against a rule of thumb",
                verdict,
                f"on surveys that it had not seen · log loss {ours:.3f} against {rule:.3f}",
                meaning=tooltips.RULE_OF_THUMB,
            )
        )
    if dispersal := effects["dispersal"]:
        (middle, low, high), unit = format_distances(dispersal["km"])
        if dispersal["left"] > 0.7:
            source = "mostly from the prior"
        elif effects["occupied_now"]:
            source = "from the surveys"
        else:
            source = "from one survey's pattern, which habitat may also cause"
        mean = "Mean dispersal" if fit.model["kernel"]["form"] == "exponential" else "Dispersal"
        found.append(
            Answer(
                f"{mean} distance",
                f"{middle} {unit}",
                f"95% range {low} to {high} {unit} · {source}",
                meaning=tooltips.DISPERSAL,
            )
        )
    if fit.detection:
        middle, low, high = (f"{chance:.0%}" for chance in fit.detection["detection"])
        found.append(
            Answer(
                "One visit finds the species",
                middle,
                f"where it is present · 95% range {low} to {high}",
                meaning=tooltips.DETECTION,
            )
        )
    if now := effects["occupied_now"]:
        counts = "missed and unsurveyed ones too"
        spread = (
            f"95% range {interval(now[1], now[2], 6)}, {counts}" if now[1] < now[2] else "as seen"
        )
        when = clock.name(effects["last_survey"])
        found.append(
            Answer(
                f"Occupied in {when}", f"{now[0]:,.0f} patches", spread, meaning=tooltips.PRESENT
            )
        )
    return found


def fit_answers(fit: Fit, clock: Clock) -> list[Answer]:
    if fit.learnt:
        return _hierarchical_answers(fit, fit.learnt, clock)
    found = [
        Answer("Method", fit.method.capitalize(), METHODS[fit.method].hint, meaning=tooltips.METHOD)
    ]
    if fit.checks and "occupied" in fit.checks:
        title = "The model fits the years" if fit.passes else "The model is overconfident"
        inside = "inside its 95% interval from the survey before"
        found.append(
            Answer(title, coverage(fit.checks["occupied"]), inside, meaning=tooltips.COVERED)
        )
    if fit.holdout:
        loss = f"log loss {fit.holdout['log_loss']:.4f}"
        found.append(
            Answer(
                "Held-out surveys covered", coverage(fit.holdout), loss, meaning=tooltips.HELD_OUT
            )
        )
    if fit.aic is not None:
        log_likelihood = f"{fit.log_likelihood:,.2f}".replace("-", "−")
        found.append(
            Answer(
                "AIC", f"{fit.aic:,.1f}", f"log-likelihood {log_likelihood}", meaning=tooltips.AIC
            )
        )
    else:
        worst = max(value or np.inf for value in fit.r_hat.values())
        fewest = min(fit.effective_draws.values())
        found.append(
            Answer(
                "Effective draws",
                f"{fewest:,.0f} or more",
                f"R-hat at most {worst:.3f}",
                meaning=tooltips.DRAWS,
            )
        )
    return found
