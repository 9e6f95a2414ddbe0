"""What to do, for a reader who sees only the first page. Each point leads with its action."""

from collections.abc import Iterator
from typing import Literal, TypeAlias

from ...errors import counted, some
from ...plan.comparison import Comparison, Outcome
from ...plan.importance import Importance
from ...results.fit_provenance import FitProvenance, basis_of
from ...results.forecast_summary import ForecastSummary
from ...results.registry import BUDGET, COMPARE, NEXT_SURVEY, RANK, Results
from ..format import number
from ..text.cards import DEPENDENT, extinction_debt_warning, outlook_word
from ..text.forecast_text import PROBABLE
from ..text.plan_text import plan_finding
from ..views.importance import importance_finding
from ..views.next_survey import narrowing
from .blocks import Paragraph

Effect: TypeAlias = Literal["harms", "helps", "mixed", "harms a little", "helps a little", "none"]
# With enough runs any change is clear. Under these it is still slight: a change in the chance of
# losing the species, and a share of the patches occupied.
SLIGHT_RISK, SLIGHT_OCCUPANCY = 0.01, 0.03
# The share by which a survey must narrow a range.
WORTH_A_SURVEY = 0.05
# The chance with which some patch must be in the top ten.
FIRM = 0.8


def effect_of(found: Comparison, outcome: Outcome) -> Effect:
    """Classify what a plan does.

    It is set against doing nothing by risk, occupancy, the later risk and the threshold.
    """
    gaps = found.differences[found.outcomes.index(outcome) - 1]
    occupied = found.outcomes[0].estimates["occupied"].value
    # Each change, the sign that is good, and the size under which it is slight.
    changes = [
        (gaps[found.loss], -1, SLIGHT_RISK),
        (gaps["occupied"], 1, SLIGHT_OCCUPANCY * occupied),
    ]
    if (later := found.later(outcome)) is not None and found.loss == "risk":
        changes.append((later.change, -1, SLIGHT_RISK))
    signs = {good * gap.sign for gap, good, slight in changes if abs(gap.value) >= slight}
    signs = (signs | {found.crossing(outcome)}) - {0}
    if len(signs) == 2:
        return "mixed"
    if signs:
        return "helps" if signs == {1} else "harms"
    sign = next((good * gap.sign for gap, good, _ in changes if gap.sign), 0)
    if sign:
        return "helps a little" if sign > 0 else "harms a little"
    return "none"


def _best_first(found: Comparison) -> list[Outcome]:
    """Sort plans by risk, unless the runs cannot tell it from the lowest, and then by occupancy."""
    plans = found.outcomes[1:]
    safest = min(plans, key=lambda outcome: outcome.estimates[found.loss].value)

    def rank(outcome: Outcome) -> tuple[float, float]:
        riskier = outcome.change_in(found.loss, safest)
        return riskier.value if riskier.sign else 0, -outcome.estimates["occupied"].value

    return sorted(plans, key=rank)


def _names(outcomes: list[Outcome]) -> str:
    return some([f"“{outcome.plan.name}”" for outcome in outcomes], 4)


def _outlook(outcome: Outcome) -> str:
    runs = outcome.runs
    return outlook_word(runs.risk, runs.scenario, outcome.estimates["absent"].value)


def _on_helpful(found: Comparison, helpful: list[Outcome]) -> Paragraph:
    best, *others = helpful
    said = [plan_finding(found, best, "It")]
    if _outlook(best) in ("at risk", "likely lost"):
        said.append(f"It is not enough alone: the species is still {_outlook(best)}.")
    pairs = set(map(frozenset, found.alike))
    equal = [other for other in others if {best.plan.name, other.plan.name} in pairs]
    if equal:
        said.append(f"The forecast cannot tell it from {_names(equal)}.")
    if lesser := [other for other in others if other not in equal]:
        said.append(f"{_names(lesser)} would help too, but less.")
    lead = f"Prefer {_names([best])}." if others else f"{_names([best])} would help."
    return Paragraph(" ".join(said), lead, "bullet")


def _on_harmful(found: Comparison, harmful: list[Outcome]) -> Paragraph:
    *others, worst = harmful
    said = [plan_finding(found, worst, "It")]
    if others:
        said.append(f"{_names(others)} would do harm too.")
    return Paragraph(" ".join(said), f"Avoid {_names([worst])}.", "bullet")


def _by_effect(found: Comparison) -> dict[Effect, list[Outcome]]:
    by_effect: dict[Effect, list[Outcome]] = {}
    for outcome in _best_first(found):
        by_effect.setdefault(effect_of(found, outcome), []).append(outcome)
    return by_effect


def featured_plans(found: Comparison) -> list[Outcome]:
    """The most harmful and the most helpful, where there are such."""
    by_effect = _by_effect(found)
    return [*by_effect.get("harms", [])[-1:], *by_effect.get("helps", [])[:1]]


def _on_plans(found: Comparison) -> Iterator[Paragraph]:
    """The best and the worst in full, and the others by name."""
    by_effect = _by_effect(found)
    if "harms" in by_effect:
        yield _on_harmful(found, by_effect["harms"])
    if "helps" in by_effect:
        yield _on_helpful(found, by_effect["helps"])
    others: dict[Effect, tuple[str, str]] = {
        "mixed": ("Weigh {} with care.", "The forecast shows both gains and losses."),
        "harms a little": ("{} would do slight harm.", "The loss is clear, but small."),
        "helps a little": ("{} would help a little.", "The gain is clear, but small."),
        "none": ("{} would make no clear difference.", "The forecast is as for doing nothing."),
    }
    for effect, (lead, reason) in others.items():
        if plans := by_effect.get(effect):
            if len(plans) == 1 and effect != "none":
                reason = plan_finding(found, plans[0], "It")
            yield Paragraph(reason, lead.format(_names(plans)), "bullet")


def _on_outlook(results: Results) -> Paragraph | None:
    forecast = ForecastSummary.of(results)
    risk, final = forecast.risk, forecast.final
    if risk is None or final is None or forecast.too_few_runs:
        return None
    word = outlook_word(risk, results.scenario, final.absent)
    if word == DEPENDENT:
        lead, reason = "Protect the source outside.", "These patches cannot keep the species alone."
    elif word == "uncertain":
        lead = "Survey again, and lose no habitat meanwhile."
        reason = "The surveys so far fit both a safe population and one that is in danger."
    elif word != "secure" or extinction_debt_warning(results):
        lead = "Plan to add or improve habitat."
        reason = "Keeping the patches as they are is not enough to make the species safe."
    elif final.fewer >= PROBABLE:
        lead = "Keep the habitat, and watch the decline."
        reason = "The species should last through the forecast, but probably in fewer patches."
    else:
        lead = "Keep the habitat as it is."
        reason = "The forecast calls for no rescue, so long as the patches stay as they are."
    return Paragraph(reason, lead, "bullet")


def _has_key_patches(ranked: Importance, provenance: FitProvenance) -> bool:
    """A ranking that is in doubt has its section, but is no advice."""
    if ranked.deciding is None or provenance.doubtful:
        return False
    return bool(ranked.vital) or ranked.top_ten is None or ranked.top_ten.max() >= FIRM


def _on_surveys(results: Results) -> Iterator[Paragraph]:
    """Say where to survey, if the visits would tell enough to be worth a place on page one."""
    found = results[NEXT_SURVEY]
    if found is not None and found.order and (gain := narrowing(found.share)) >= WORTH_A_SURVEY:
        first = some([found.ids[row] for row in found.field_list][:5])
        what = "the choice between plans" if found.aim == "plans" else "the forecast"
        said = (
            f"Start with patches {first}. The {counted(len(found.order), 'visit')} in this "
            f"report's field list would narrow the doubt about {what} by about {gain:.0%}."
        )
        yield Paragraph(said, "Survey where it tells most.", "bullet")


def advice(results: Results) -> list[Paragraph]:
    """Write page one's points from the forecast, and whichever other studies have been made."""
    if basis_of(results).unusable:
        reason = "As it stands, the model supports no choice between plans or patches."
        return [Paragraph(reason, "Gather more surveys, and lose no habitat meanwhile.", "bullet")]
    points = list(_on_plans(plans)) if (plans := results[COMPARE]) else []
    if (spending := results[BUDGET]) is not None:
        if spending.chosen and not spending.warnings:
            names = some([f"“{spending.names[place]}”" for place in sorted(spending.chosen)], 4)
            cost, amount = (number(v, 6) for v in (spending.cost(spending.chosen), spending.amount))
            lead = f"Spend {cost} of the budget of {amount}."
            points.append(Paragraph(f"Its best use is {names}.", lead, "bullet"))
        else:
            reason = "Nothing that it can buy makes a clear difference."
            points.append(Paragraph(reason, "Hold the budget.", "bullet"))
    if (point := _on_outlook(results)) is not None:
        points.append(point)
    if (ranked := results[RANK]) is not None and _has_key_patches(ranked, basis_of(results)):
        points.append(Paragraph(importance_finding(ranked), "Guard the key patches.", "bullet"))
    return [*points, *_on_surveys(results)]
