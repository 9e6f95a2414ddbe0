"""What an answer rests on: which fit, if any, and how far that can be relied on."""

from dataclasses import dataclass

import numpy as np

from ..caveat import from_records
from ..errors import counted
from ..fit.core.result import Fit
from ..models.saved_fits import fit_in_use, reliance_of
from ..models.scenario import SpatialScenario
from .registry import Results

VERDICTS = {
    "rough": "The fit behind these figures is rough, so take them as a guide only.",
    "unusable": "The fit behind these figures is unusable, so no decision should rest on them.",
}


@dataclass(frozen=True)
class FitProvenance:
    # The saved fit that the model's values come from.
    fit: Fit | None = None
    # The fit's "sound", "rough" or "unusable", and why. Empty where that is not known.
    level: str = ""
    reasons: tuple[str, ...] = ()
    # Whether the model, or the data, has been changed since the fit.
    edited: bool = False
    stale: bool = False
    # Whether the runs allow for a fit's uncertainty. A scenario file can hold that without the fit.
    uncertain: bool = False
    # A sentence, if the forecast starts before the latest survey.
    outdated: str = ""

    @property
    def fitted(self) -> bool:
        return self.fit is not None or self.uncertain

    @property
    def doubtful(self) -> bool:
        return self.level in VERDICTS

    @property
    def unusable(self) -> bool:
        return self.level == "unusable"

    @property
    def tag(self) -> str:
        """Two words to stand beside a figure, if the fit is not to be relied on."""
        return f"{self.level} fit" if self.doubtful else ""

    @property
    def verdict(self) -> str:
        """The same as a sentence."""
        return VERDICTS.get(self.level, "")

    @property
    def full_verdict(self) -> str:
        """The verdict with its reasons."""
        return " ".join([self.verdict, *self.reasons]) if self.doubtful else ""

    def sentences(self) -> list[str]:
        """All that a reader should know about where the figures come from. Often nothing."""
        notes = [text for text in (self.full_verdict, self.outdated) if text]
        if not self.fitted:
            return [
                "The model's values were set by hand, not fitted to surveys, and are taken as "
                "known. These figures are a what-if.",
                *notes,
            ]
        if self.stale:
            notes.append("The patches or surveys were changed after the model was fitted to them.")
        if self.edited:
            notes.append("The model was changed after it was fitted, so it is partly a what-if.")
        if not self.uncertain:
            notes.append("The estimates are taken as known, so the ranges shown are too narrow.")
        return notes


def basis_of(results: Results) -> FitProvenance:
    """The fit on which the scenario's present model rests, even if the model has been edited."""
    settings = results.project.settings
    uncertainty = results.checked and results.checked.uncertainty
    if (saved := fit_in_use(results.project.fits, settings)) is None:
        edited = bool(uncertainty and not uncertainty.untouched(settings))
        return FitProvenance(
            edited=edited, uncertain=bool(uncertainty), outdated=_outdated(results)
        )
    fit, verdict = Fit.from_dict(saved), reliance_of(saved, settings, results.data.digest)
    reasons = tuple(from_records(verdict["reasons"], saved.get("caveats", ())))
    changes = verdict["edited"], verdict["stale"], bool(uncertainty)
    return FitProvenance(fit, verdict["level"] or "", reasons, *changes, _outdated(results))


def _outdated(results: Results) -> str:
    scenario, surveys, clock = results.checked, results.data.surveys, results.data.clock
    if not isinstance(scenario, SpatialScenario) or scenario.first_year is None or surveys is None:
        return ""
    last = int(np.flatnonzero(surveys.surveyed.any(axis=0)).max(initial=0))
    if scenario.first_year >= surveys.years[last]:
        return ""
    found = counted(int(surveys.occupied[:, last].sum()), "patch", "patches")
    return (
        f"The forecast starts from {clock.name(scenario.first_year)} and not from the latest "
        f"survey ({clock.name(surveys.years[last])}), which found the species in {found}."
    )
