"""Adding surveys to a project: what changes, what follows, and how the last forecast did."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from ..data.project.project_file import Project, import_choices
from ..data.sources import Sources
from ..data.updating.merge import Merge, merge, updated
from ..data.updating.merge_log import Answers
from ..data.updating.new_files import new_settings, read_new
from ..errors import Declined, InputError
from ..fit.checks.new_season import Season, SeasonCheck, check_season
from ..models.clock import FIRST_CALENDAR_YEAR
from ..models.past_forecasts import SECTION, PastForecast
from ..models.scenario import AnyScenario
from ..models.settings import Settings, changed, get, leaves, listed
from ..plan.comparison import usable_plans
from ..plan.plans import plan_name
from ..results.fit_provenance import basis_of
from ..results.registry import SIMULATION, Results
from ..results.result_cache import restored
from ..work import Work
from .figures.figure import Figure, Listing
from .text import season_text


@dataclass(frozen=True, eq=False)
class Update:
    merge: Merge
    # With the new data.
    project: Project
    # What changes, and then what follows for the rest of the project.
    sentences: tuple[str, ...]
    warnings: tuple[str, ...]
    check: SeasonCheck | None = None
    # How the new surveys fell against the last forecast, or why that cannot be said.
    forecast_sentences: tuple[str, ...] = ()
    # What `project` now keeps of that forecast.
    kept: tuple[PastForecast, ...] = ()

    @property
    def changed(self) -> bool:
        return bool(self.merge.changes)

    @property
    def scenario(self) -> AnyScenario:
        return self.project.scenario()

    @property
    def changes(self) -> Listing:
        rows = [(c.patch, c.survey, c.what, c.was, c.now) for c in self.merge.changes]
        return Listing("What changes", ("Patch", "Survey", "What", "Was", "Now"), rows)

    @property
    def figure(self) -> Figure | None:
        return season_text.figure(self.check, self.merge.after.clock) if self.check else None

    @property
    def surprises(self) -> Listing | None:
        if self.check is None or not self.check.seasons[-1].surprises:
            return None
        return season_text.surprises(self.check, self.merge.after.clock)

    @property
    def added_patches(self) -> list[str]:
        before, after = self.merge.before.landscape, self.merge.after.landscape
        return list(after.ids[len(before) :]) if before and after else []

    def to_dict(self) -> dict[str, Any]:
        return {
            "changed": self.changed,
            "sentences": list(self.sentences),
            "warnings": list(self.warnings),
            "changes": [dict(vars(change)) for change in self.merge.changes],
            "new_surveys": self.merge.later_surveys,
            "added_patches": self.added_patches,
            "forecast_sentences": list(self.forecast_sentences),
            "forecast": self.check and _check_dict(self.check),
        }


def _check_dict(check: SeasonCheck) -> dict[str, Any]:
    surveys = [
        {
            "year": season.year,
            "steps": season.steps,
            "surveyed": season.surveyed,
            "found": season.found,
            "median": season.median,
            "low": season.ends[0],
            "high": season.ends[1],
            "verdict": season.verdict,
            "log_loss": season.log_loss,
            "rule_log_loss": season.rule_log_loss,
            "error": season.error,
            "surprises": [asdict(surprise) for surprise in season.surprises],
        }
        for season in check.seasons
    ]
    return {
        "origin": check.origin,
        "allows_for_misses": check.allows_for_misses,
        "surveys": surveys,
    }


def settings_for(
    project: Project, files: Sequence[str], sources: Sources, changes: Settings
) -> Settings:
    """The sections that read `files` as the project's own were read, but for `changes`."""
    return new_settings(files, sources, project.data, import_choices(project), changes)


def propose(project: Project, settings: Settings, sources: Sources, answers: Answers) -> Update:
    """What the files that `settings` name would make of the project, without running a forecast."""
    merged = merge(project.data, read_new(settings, sources), answers)
    after = updated(project, merged)
    follows, warnings = _consequences(project, after, merged) if merged.changes else ([], [])
    return Update(merged, after, (*merged.sentences, *follows), (*warnings, *merged.cautions))


def _consequences(before: Project, after: Project, merged: Merge) -> tuple[list[str], list[str]]:
    sentences, warnings, clock = [], [], after.data.clock
    if later := merged.later_surveys:
        sentences.append(f"The forecast now starts from {clock.name(later[-1])}.")
    if before.fits and after.data.digest != before.data.digest:
        sentences.append("No fit has seen these data, so each is marked as out of date. Fit again.")
    if later and (until := get(after.settings, "fit.until")) is not None:
        warnings.append(
            f"Fits are set to leave out the surveys after {clock.name(until)}, and so this one too."
        )
    if later and _has_delays(after.settings):
        sentences.append(
            "A plan's change that is timed from the start of the forecast moves with it."
        )
    if (fault := _plan_error(after)) and not _plan_error(before):
        warnings.append(f"This will need mending afterwards. {fault}")
    return sentences, warnings


def _has_delays(settings: Settings) -> bool:
    years = [
        get(settings, p) for p in leaves(settings.get("plans"), "plans") if p.endswith(".year")
    ]
    return any(type(year) is int and 0 < year < FIRST_CALENDAR_YEAR for year in years)


def _plan_error(project: Project) -> str:
    """Such as a plan for a year that has now passed."""
    try:
        for _, fault in usable_plans(project.scenario())[1]:
            raise fault
    except InputError as error:
        section, place, *_ = [*error.field.split("."), ""]
        if section == "plans" and place.isdecimal():
            name = plan_name(get(project.settings, f"plans.{place}"), int(place))
            return f'In the plan "{name}": {error}'
        return str(error)
    return ""


def checked(before: Project, update: Update) -> Work[Update]:
    """Set an update's new surveys against the forecast that `before` makes."""
    if not update.merge.later_surveys:
        return update
    try:
        scenario = before.scenario()
        check = yield from check_season(scenario, update.merge)
        results = yield from restored(Results.of(scenario), [SIMULATION]).completed([SIMULATION])
    except (InputError, Declined) as error:
        return replace(
            update, forecast_sentences=(f"There is no forecast to compare with. {error}",)
        )
    sentences = season_text.sentences(check, update.merge.after.clock)
    if update.added_patches:
        sentences[0] += " The added patches are not counted, since the forecast did not know them."
    caveats = season_text.caveats(scenario, basis_of(results))
    kept = tuple(_past_forecast(results, check.origin, season) for season in check.seasons)
    update = replace(update, check=check, forecast_sentences=(*sentences, *caveats), kept=kept)
    return replace(update, project=with_past_forecasts(update.project, kept))


def _past_forecast(results: Results, origin: int, season: Season) -> PastForecast:
    runs, fit = results.need(SIMULATION), basis_of(results).fit
    return PastForecast(
        origin, season.year, season.found, season.median, *season.ends,
        patches=len(results.data.landscape or ()),
        until=origin + results.scenario.run.steps,
        occupied=float(runs.mean[-1]),
        risk=runs.risk.mean,
        estimates={name: fit.parameters[name] for name in fit.intervals} if fit else {},
    )  # fmt: skip


def with_past_forecasts(project: Project, kept: Sequence[PastForecast]) -> Project:
    entries = [*listed(project.settings.get(SECTION), SECTION), *map(asdict, kept)]
    return replace(project, settings=changed(project.settings, {SECTION: entries or None}))
