"""A report's content, in order: findings first, and then the evidence for them."""

import datetime
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TypeAlias

from ..errors import Declined, counted, some
from ..fit.result import Fit
from ..models.fields import Choice, Number
from ..models.layout import all_fields
from ..models.scenario import AnyScenario, SpatialScenario
from ..models.settings import get
from ..version import versions
from ..work import Work
from .figures import Figure, Listing
from .headlines import Answer, forecast_answers, forecast_warnings
from .methods import methods_paragraph
from .plan_words import budget_finding, plan_finding, plan_words, ties
from .results import ANALYSIS, BUDGET, COMPARE, FIT, RANK, SIMULATION, AnyStudy, Results
from .summary import forecast_summary
from .views import VIEWS
from .views.surveys import data_answers
from .wording import number

MOST_ROWS = 12


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Bullets:
    items: list[str]


@dataclass(frozen=True)
class Cards:
    answers: list[Answer]


Block: TypeAlias = Heading | Bullets | Cards | Figure | Listing | str


@dataclass(frozen=True)
class Report:
    title: str
    subtitle: str
    blocks: list[Block]
    results: Results


def fit_in_use(results: Results) -> Fit | None:
    """The saved fit whose estimates the model has, if any."""
    fits = [
        fit
        for fit in results.project.fits
        if fit.get("model") == results.project.settings.get("model")
    ]
    return Fit.from_dict(fits[-1]) if fits else None


def report_studies(scenario: AnyScenario) -> list[AnyStudy]:
    studies: list[AnyStudy] = [ANALYSIS, SIMULATION]
    if scenario.settings.get("plans"):
        studies.append(COMPARE)
    if isinstance(scenario, SpatialScenario):
        studies.append(RANK)
        if get(scenario.settings, "budget.candidates"):
            studies.append(BUDGET)
    return studies


def compose(results: Results) -> Work[Report]:
    """Makes whatever studies are missing. `results` should hold no partial ones."""
    results = replace(results.having(FIT, fit_in_use(results)), option="", year=0)
    results = yield from results.completed(report_studies(results.scenario))
    title = results.scenario.title or "Metapopulation forecast"
    subtitle = f"{datetime.date.today():%d %B %Y}".lstrip("0")
    if results.data.simulated:
        subtitle += " · from simulated data"
    return Report(title, subtitle, list(_blocks(results)), results)


def _views(results: Results, *names: str) -> Iterator[Figure | Listing]:
    """Those that can be drawn from what is known. A name may be followed by ":option"."""
    for name, _, option in (name.partition(":") for name in names):
        view = VIEWS[name]
        if view.applies(results) and all(results[study] is not None for study in view.needs):
            with suppress(Declined):
                yield view.draw(replace(results, option=option))


def _shortened(block: Figure | Listing) -> Figure | Listing:
    if isinstance(block, Figure) or len(block.rows) <= MOST_ROWS:
        return block
    return replace(
        block,
        rows=block.rows[:MOST_ROWS],
        caption=f"The first {MOST_ROWS} of {len(block.rows):,}. {block.caption}",
    )


def _blocks(results: Results) -> Iterator[Block]:
    fit, plans = results[FIT], results[COMPARE]
    yield from (
        Heading("Findings"),
        Cards(forecast_answers(results)),
        Bullets(list(_findings(results))),
    )
    if data := data_answers(results.data):
        yield from (
            Heading("The data"),
            Cards(data),
            *_views(results, "patches", "surveys", "turnover"),
        )
    yield from (Heading("The model"), model_listing(results))
    if fit is not None:
        yield from (
            Heading("The fit"),
            fit.judgement,
            *_views(results, "estimates", "fit-by-year", "calibration", "forms"),
        )
    yield from (Heading("The forecast"), *_views(results, "over-time:plain"))
    if results.need(SIMULATION).extinct_by[-1]:
        yield from _views(results, "risk")
    yield from _views(results, "map", "sensitivity")
    if plans is not None:
        described = [
            f"{outcome.plan.name}: {plan_words(outcome.plan)}." for outcome in plans.outcomes[1:]
        ]
        yield from (Heading("The plans"), Bullets(described))
        yield from _views(results, "comparison", "plans-over-time")
        if any(outcome.runs.extinct_by[-1] for outcome in plans.outcomes):
            yield from _views(results, "plans-over-time:extinct_by")
    if results[RANK] is not None:
        yield Heading("Which patches matter")
        yield from map(
            _shortened, _views(results, "importance", "ranking", "networks-map", "networks")
        )
    if results[BUDGET] is not None:
        yield from (Heading("The budget"), *_views(results, "choice", "benefit"))
    paragraph, references = methods_paragraph(results)
    yield from (Heading("Caveats"), Bullets(list(dict.fromkeys(_caveats(results)))))
    yield from (Heading("Methods"), paragraph, Bullets(references))
    libraries = ", ".join(f"{name} {version}" for name, version in versions().items())
    yield from (Heading("To repeat this"), f"Seed {results.scenario.run.seed}; {libraries}.")


def _findings(results: Results) -> Iterator[str]:
    yield from forecast_summary(results)
    if (plans := results[COMPARE]) is not None:
        yield from (plan_finding(plans, outcome) for outcome in plans.outcomes[1:])
        yield from ties(plans)
    if (ranked := results[RANK]) is not None and ranked.capacity_loss is not None:
        top = ranked.ranking[:5]
        yield (
            "The patches that matter most to the landscape's capacity are "
            f"{some([ranked.ids[row] for row in top])}. "
            f"Losing the first would cost {number(100 * ranked.capacity_loss[top[0]], 2)}% of it."
        )
    if (spending := results[BUDGET]) is not None:
        yield budget_finding(spending)
    if (fit := results[FIT]) is not None and fit.warnings:
        yield (
            f"The fit carries {counted(len(fit.warnings), 'warning')}. Read the caveats before "
            "acting on these figures."
        )


def _caveats(results: Results) -> Iterator[str]:
    scenario, fit = results.scenario, results[FIT]
    if results.data.simulated:
        yield "The data is simulated, and describes no real place."
    if fit is not None:
        yield from fit.warnings
        if fit.data != results.data.digest:
            yield "The patches or surveys have been edited since the fit."
        yield from (f"Assumed: {text[0].lower()}{text[1:]}" for text in fit.assumptions)
    if not scenario.uncertainty:
        yield (
            "The parameters are treated as known exactly, so the real uncertainty is wider "
            "than shown."
        )
    if isinstance(scenario, SpatialScenario) and not any(
        t.z.random and t.z.yearly for t in scenario.drivers.terms
    ):
        yield "All years are alike in this model. Good and bad years usually raise the risk."
    yield from forecast_warnings(results)
    yield from results.data.notes
    yield "Habitat and climate are taken to stay as they are, except where a plan says otherwise."
    yield (
        "Forecasts are better at ranking options than at giving absolute risks, above all far "
        "beyond the years surveyed."
    )


def model_listing(results: Results) -> Listing:
    settings, rows = results.scenario.settings, []
    for field in all_fields(settings, results.data):
        value = get(settings, field.path)
        if (
            value is None
            or field.path.startswith(("run.", "model.units."))
            or (value == 0 and getattr(field, "first_value", 0) is None)
        ):
            continue
        label = field.label
        if isinstance(field, Choice):
            part = field.path.split(".")[-2]
            label, value = (
                f"{part.capitalize()} form" if label == "Form" else label,
                field.options[value],
            )
        elif isinstance(field, Number) and isinstance(value, list):
            value = f"by year: {some([number(item, 4) for item in value], 12)}"
        rows.append((label, value))
    return Listing("The model's settings", ("Setting", "Value"), rows)


def all_tables(results: Results) -> list[Listing]:
    """The numbers behind every view that can be drawn from what is known."""
    maps = (
        "patches",
        "grid",
        "map",
        "run",
        "plan",
        "residuals",
        "importance",
        "networks-map",
        "area",
        "isolation",
    )
    names = [f"{name}:plain" if name == "over-time" else name for name in VIEWS if name not in maps]
    shown = _views(results, *names, "plans-over-time:extinct_by")
    return [
        model_listing(results),
        *(block.numbers() if isinstance(block, Figure) else block for block in shown),
    ]
