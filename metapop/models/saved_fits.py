"""Which of a project's saved fits its model rests on, and how far that fit can be relied on."""

from collections.abc import Sequence
from typing import Any, TypeAlias

from .settings import Settings, get, leaves

# As `Fit.to_dict` gives it.
SavedFit: TypeAlias = dict[str, Any]


def fit_in_use(fits: Sequence[SavedFit], settings: Settings) -> SavedFit | None:
    """The latest of the fits that have left most in the model, even if that has been edited."""
    best = max(reversed(fits), key=lambda fit: _match_score(fit, settings), default=None)
    return best if best is not None and any(_match_score(best, settings)) else None


def _match_score(fit: SavedFit, settings: Settings) -> tuple[bool, bool, int]:
    """Whether the settings have the fit's whole model, its draws, and how many of its estimates."""
    draws = fit.get("uncertainty")
    # A round number, such as an estimate at the end of its range, may be there by chance.
    estimates = {
        value for value in fit["parameters"].values() if value and value != round(value, 4)
    }
    kept = sum(
        get(fit, path) in estimates and get(fit, path) == get(settings, path)
        for path in leaves(fit["model"], "model")
    )
    same_draws = draws is not None and draws == settings.get("uncertainty")
    return fit["model"] == settings.get("model"), same_draws, kept


def reliance_of(fit: SavedFit, settings: Settings, digest: str) -> dict[str, Any]:
    """A fit's `level` and `reasons`, and whether the model is `edited` or the data `stale` since.

    A fit that was saved without a level has None, unless it failed its check.
    """
    failed = {"level": "rough", "reasons": [fit["judgement"]]}
    verdict = fit.get("reliance") or ({"level": None, "reasons": []} if fit["passes"] else failed)
    edited, stale = fit["model"] != settings.get("model"), fit["data"] != digest
    return {"in_favour": [], **verdict, "edited": edited, "stale": stale}
