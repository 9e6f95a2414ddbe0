"""The text of page one. Each sentence states a fact from `Facts`, and none gives advice."""

from ...caveat import causes_of
from ...errors import counted, joined
from ...fit.settings.methods import METHODS
from ...models.clock import FIRST_CALENDAR_YEAR
from ...models.landscape import UNIT_LABELS
from ...models.scenario import SpatialScenario
from ...plan.budget import Spending
from ...results.facts import Facts, PlanFacts, plan_facts
from ...results.registry import SIMULATION, STATUS, Results
from ...simulate.outlook import SAFE
from ..figures.figure import Listing
from ..format import Timeline, compared_counts, number, rough_percent
from . import choice_text, forecast_text, season_text, status_text, tooltips
from .cards import Answer, extinction_debt_warning, outlook_answer, risk_name, risk_value
from .plan_text import effect_words, printed_sign, signed

PAST, FUTURE, PLANS = "What has happened", "What is expected", "The plans"
SINCE, RELIANCE = "Since last time", "How far to rely on this"
# Longer lists are left to the report's later sections.
MOST_REASONS, MOST_GROUPS = 2, 4


def headline(facts: Facts) -> list[str]:
    """The past and the future in a sentence each, with the more important first."""
    status, forecast, provenance = facts.status, facts.forecast, facts.provenance
    past = [status_text.past_headline(status, facts.scenario.data.clock)] if status else []
    if provenance.unusable:
        return [*past, "No forecast can be relied on, because the fit is unusable."]
    future = forecast_text.future_headline(forecast)
    if not provenance.fitted:
        return [*past, f"As a what-if only, {future[0].lower()}{future[1:]}"]
    assert forecast.risk is not None
    in_danger = forecast.risk.outlook != "secure" or forecast.long_risk_matters
    return [future, *past] if in_danger and not forecast.too_few_runs else [*past, future]


def headline_answer(results: Results) -> Answer | None:
    """The headline for the window. A model with no surveys behind it has only its outlook."""
    if results[STATUS] is None or results[SIMULATION] is None:
        return outlook_answer(results)
    first, second = headline(facts := Facts.of(results))
    return Answer("", first, second, meaning=tooltips.OUTLOOK).with_fit_warning(facts.provenance)


def plan_warnings(facts: Facts) -> list[str]:
    """The plans that overturn the outlook, so that a calm headline never stands alone."""
    said, time, uncertain = [], Timeline.of(facts.scenario), facts.forecast.uncertain
    for plan in [] if facts.provenance.unusable or facts.scenario.model.mainland else facts.plans:
        risk, before, when = plan.risk, facts.plans[0].risk, time.by()
        if risk.mean - before.mean < SAFE and (later := plan.later):
            risk, before, when = later.risk, later.risk_otherwise, time.by(later.years)
        if risk.mean - before.mean >= SAFE:
            said.append(
                f"Under “{plan.name}”, the {risk_name(facts.scenario)} {when} rises from "
                f"{risk_value(before, uncertain)} to {risk_value(risk, uncertain)}."
            )
    return said


def future_warnings(facts: Facts) -> list[str]:
    """What each future that the user has given would do, since the headline leaves them out."""
    if facts.provenance.unusable:
        return []
    said = choice_text.future_sentences(facts.futures) if facts.futures else []
    levels = compared_counts([plan.occupied for plan in facts.plans]) if facts.plans else []
    return said + [
        f"Under “{plan.name}”, it would occupy {level} patches instead of {levels[0]}."
        for plan, level in zip(facts.plans, levels, strict=True)
        if plan.future and printed_sign(levels[0], level, plan.effect)
    ]


def summary_box(facts: Facts) -> list[str]:
    """The sentences at the top of page one. The first is set in bold."""
    said = [*headline(facts), *future_warnings(facts), *plan_warnings(facts)]
    return [*said, *filter(None, [facts.provenance.verdict])]


def _few(by_group: list[str]) -> list[str]:
    many = f"A later table gives this for each of the {len(by_group)} groups."
    return [many] if len(by_group) > MOST_GROUPS else by_group


def _future(facts: Facts) -> list[str]:
    forecast, fit = facts.forecast, facts.provenance.fit
    said = ["The figures that follow take an unusable fit at its word."] * facts.provenance.unusable
    said += [*forecast_text.occupancy_sentences(forecast), *forecast_text.risk_sentences(forecast)]
    said += [extinction_debt_warning(forecast), forecast_text.place_sentence(forecast)]
    said.append(forecast_text.return_sentence(forecast))
    if fit is not None and METHODS[fit.method].equilibrium:
        said.append(
            "The fit assumes that the species is in balance with its habitat, so a rise or a fall "
            "here comes from the model alone, and is no evidence of a trend."
        )
    return [*said, *_few(forecast_text.group_sentences(forecast)), facts.provenance.outdated]


def _habitat(plan: PlanFacts, facts: Facts) -> str:
    parts, scenario = [], facts.scenario
    if isinstance(scenario, SpatialScenario) and abs(plan.area_added or 0) > 1e-9:
        unit = UNIT_LABELS[scenario.landscape.area_unit]
        parts.append(f"{signed(plan.area_added or 0, 3)} {unit}")
    if count := plan.patches_added:
        parts.append(f"{'+' if count > 0 else '−'}{counted(abs(count), 'patch', 'patches')}")
    return ", ".join(parts) or "none"


def plan_table(facts: Facts) -> Listing:
    time, nothing, rows = Timeline.of(facts.scenario), facts.plans[0], []
    levels = compared_counts([plan.occupied for plan in facts.plans])
    for plan, level in zip(facts.plans, levels, strict=True):
        rows.append((
            f"{plan.name} (a future, not a choice)" if plan.future else plan.name,
            _habitat(plan, facts),
            number(plan.cost or None, 8),
            level,
            "–" if plan is nothing else effect_words(levels[0], level, plan.effect),
            "–" if plan is nothing else rough_percent(plan.chance_worse),
            risk_value(plan.risk, facts.forecast.uncertain),
        ))  # fmt: skip
    event = "chance of all empty" if facts.scenario.model.mainland else risk_name(facts.scenario)
    header = (
        "Plan", "Habitat lost or gained", "Cost", f"Patches occupied {time.at()}",
        "Change (95% range)", "Chance of ending worse", f"{event.capitalize()} {time.by()}",
    )  # fmt: skip
    source = "the surveys" if facts.forecast.uncertain else "the number of runs"
    caption = (
        "The plans are in order of their average change from doing nothing. The range shows how "
        f"unsure that average is, given {source}. Luck also counts, so a plan may end better, "
        "worse or no different."
    )
    return Listing("The plans side by side", header, rows, caption)


def _ranking(plans: list[PlanFacts], aim: int) -> list[str]:
    """What the table's ranges allow to be said of the choices and their order."""
    levels = compared_counts([plan.occupied for plan in plans])
    signs = {
        plan.name: printed_sign(levels[0], level, plan.effect)
        for plan, level in zip(plans, levels, strict=True)
    }
    choices = [plan for plan in plans[1:] if not plan.future]
    names = {s: [f"“{p.name}”" for p in choices if signs[p.name] == s] for s in (1, 0, -1)}
    said = [
        f"{joined(names[sign])} {verbs[len(names[sign]) > 1]} doing nothing."
        for sign, verbs in (
            (1, ("leaves more patches occupied than", "leave more patches occupied than")),
            (0, ("is not clearly different from", "are not clearly different from")),
            (-1, ("leaves fewer patches occupied than", "leave fewer patches occupied than")),
        )
        if names[sign]
    ]
    if len(choices) > 1 and (names[1] or names[-1]):
        best, second = choices[:2]
        if not best.beats_next:
            said.append(f"The difference between “{best.name}” and “{second.name}” is not clear.")
        elif signs[best.name] and signs[best.name] == signs[second.name]:
            deed = "most good" if signs[best.name] == aim else "least harm"
            said.append(f"“{best.name}” does {deed}.")
    return said


def _plans(facts: Facts) -> list[str]:
    if facts.provenance.unusable:
        return ["The fit supports no choice between plans."] if facts.plans or facts.budget else []
    said = _ranking(facts.plans, facts.scenario.aim) if facts.plans else []
    said.insert(0, "The aim is to have fewer occupied patches." * (facts.scenario.aim < 0))
    if facts.futures:
        said.append(choice_text.holding_up_sentence(facts.futures))
    if facts.offset and isinstance(facts.scenario, SpatialScenario):
        said += choice_text.offset_sentences(facts.offset, facts.scenario)
    said += [f"“{name}” could not be compared, and is left out." for name in facts.left_out]
    cautions = facts.cautions
    if facts.budget:
        said.append(_budget(facts.budget))
        cautions = cautions + facts.budget.confirmation.cautions
    return said + causes_of(cautions)


def _budget(spending: Spending) -> str:
    limits = choice_text.limits(spending)
    if not spending.chosen or spending.warnings:
        return f"{limits}, nothing was found that makes a clear difference."
    nothing, choice = plan_facts(spending.confirmation)
    before, after = compared_counts([nothing.occupied, choice.occupied])
    cost = spending.cost(spending.chosen)
    return (
        f"{limits}, the best choice found {f'costs {number(cost, 6)} and ' if cost else ''}changes "
        f"the patches occupied by {effect_words(before, after, choice.effect)}: "
        f"{choice_text.choice_words(spending)}."
    )


def _source(facts: Facts) -> str:
    clock, provenance = facts.scenario.data.clock, facts.provenance
    if provenance.fit is None or provenance.stale or not facts.status:
        return ""
    until = provenance.fit.options.get("until")
    years = [year for year in facts.status.whole.years if until is None or year <= until]
    said = f"The model was fitted to {counted(len(years), 'survey')}"
    if len(years) > 1 and clock.when(years[0]) >= FIRST_CALENDAR_YEAR:
        said += f", from {clock.name(years[0])} to {clock.name(years[-1])}"
    return f"{said}, and the fit is sound." if provenance.level == "sound" else f"{said}."


def _assumed(facts: Facts) -> list[str]:
    """What the forecast takes to change, and that the rest does not."""
    changes = []
    if names := [f"“{name}”" for name in facts.future_covariates]:
        changes.append(f"the future values that were given for {joined(names)}")
    if facts.trend_continues:
        changes.append("the model's trend, carried on")
    if facts.values_by_year:
        changes.append("parameters that were set year by year")
    but = ", except where a plan or a future changes them" * bool(facts.plans or facts.futures)
    if changes:
        return [
            f"The forecast follows {joined(changes)}.",
            f"Other conditions are taken to stay as they are{but}.",
        ]
    return [f"Conditions are taken to stay as they are{but}."]


def _reliance(facts: Facts) -> list[str]:
    provenance, data, said = facts.provenance, facts.scenario.data, [_source(facts)]
    if data.simulated:
        said.append("The data is simulated, and describes no real place.")
    if provenance.doubtful:
        reasons = causes_of(provenance.reasons)
        said += reasons[:MOST_REASONS]
        if len(reasons) > MOST_REASONS:
            said.append(f"There are {len(reasons)} such doubts in all.")
    told = (provenance.full_verdict, provenance.outdated)
    said += [text for text in provenance.sentences() if text not in told]
    if facts.status and len(years := facts.status.whole.years) > 1:
        if (times := facts.scenario.run.steps / (years[-1] - years[0])) >= 2:
            said.append(
                f"The forecast looks about {times:.0f} times as far ahead as the surveys look back."
            )
        if not facts.status.fitted:
            said.append("The past is as recorded, so a missed presence counts as an absence.")
    return [*said, *_assumed(facts)]


def sections(facts: Facts) -> dict[str, list[str]]:
    """The sentences under each of page one's headings."""
    status, clock = facts.status, facts.scenario.data.clock
    past = status_text.status_sentences(status, clock) if status else []
    past += _few(status_text.group_sentences(status, clock)) if status else []
    found = {
        PAST: past,
        SINCE: season_text.since_last_time(facts),
        FUTURE: _future(facts),
        PLANS: _plans(facts),
        RELIANCE: _reliance(facts),
    }
    return {title: list(filter(None, sentences)) for title, sentences in found.items()}


def all_sentences(facts: Facts) -> list[str]:
    body = (sentence for sentences in sections(facts).values() for sentence in sentences)
    return [*summary_box(facts), *body]
