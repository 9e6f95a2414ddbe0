"""The answers to which sites first, whether an offset is enough, and which plan holds up."""

import math
from dataclasses import replace

from ...errors import counted, joined
from ...models.landscape import UNIT_LABELS
from ...models.scenario import SpatialScenario
from ...plan.budget import Spending
from ...plan.futures import TREND, Futures
from ...plan.offers import OBJECTIVES
from ...plan.offset import FURTHEST, Offset
from ...plan.plans import Change, Drawn
from ..format import Timeline, number
from .cards import risk_name, risk_value
from .plan_text import change_words, difference, plan_finding

# A site is a firm choice if it is among the best in this share of the fit's draws.
FIRM = 0.8
# The table of sites has any more than this.
MOST_NAMED = 20


def limits(found: Spending) -> str:
    """Word what limits a choice, as in "With a budget of 100 and at most 3 sites"."""
    parts = [] if found.amount is None else [f"a budget of {number(found.amount, 6)}"]
    if most := found.budget.number:
        parts.append(f"at most {counted(most, 'site' if found.budget.by_site else 'candidate')}")
    return f"With {' and '.join(parts)}"


def choice_words(found: Spending) -> str:
    """Candidates that have no names of their own, and differ only in their patches, go together."""
    time = Timeline.of(found.confirmation.outcomes[0].runs.scenario)
    if found.sites:
        whole = replace(found.candidates[0], patches=tuple(found.chosen_patches))
        return change_words(whole, time, MOST_NAMED)
    named, alike = [], dict[Change, tuple[str, ...]]()
    for change in (found.candidates[place] for place in sorted(found.chosen)):
        if change.name:
            named.append(f"“{change.name}”")
        elif isinstance(change, Drawn):
            number_in_list = change.path.rpartition(".")[2]
            named.append(f"{change_words(change, time)} (candidate {number_in_list})")
        else:
            kind = replace(change, patches=(), path="", cost=0)
            alike[kind] = tuple(dict.fromkeys([*alike.get(kind, ()), *change.patches]))
    merged = (replace(kind, patches=patches) for kind, patches in alike.items())
    return "; ".join([*named, *(change_words(c, time, len(c.patches)) for c in merged)])


def _sureness(found: Spending) -> str:
    if found.sure is None:
        return ""
    firm = sum((site.sure or 0) >= FIRM for site in found.sites)
    count = f"{firm or 'None'} of the {len(found.sites):,}"
    said = f"{count} would be chosen in at least {FIRM:.0%} of the cases"
    rivals = "; others may be as good as the rest" * (firm < len(found.sites))
    return f"{said} that the surveys leave open{rivals}."


def budget_finding(found: Spending) -> str:
    if not found.chosen:
        tried = "" if found.exhaustive else " that was tried"
        return f"{limits(found)}, no affordable choice{tried} brings any benefit."
    best = "best choice" if found.exhaustive else "best choice found"
    cost = f"costs {number(spent, 6)}:" if (spent := found.cost(found.chosen)) else "is to"
    confirmed, scenario = found.confirmation, found.confirmation.outcomes[0].runs.scenario
    sentences = [f"{limits(found)}, the {best} {cost} {choice_words(found)}."]
    if found.objective == "average" and found.sites and (total := found.sites[-1].total):
        sentences.append(
            f"In an average year it changes the patches occupied by {difference(total)}."
        )
    sentences += [plan_finding(confirmed, confirmed.outcomes[1], "This"), _sureness(found)]
    if any(change.action == "protect" for change in found.candidates):
        sentences.append("Doing nothing here means losing every threatened patch.")
    order = ", the least first" * (scenario.aim < 0)
    sentences.append(f"Choices were ranked by {OBJECTIVES[found.objective].lower()}{order}.")
    return " ".join(filter(None, [*sentences, *confirmed.cautions]))


def _rounded_up(area: float) -> str:
    """Three digits, and never less than what is needed."""
    unit = 10 ** (math.floor(math.log10(area)) - 2)
    return number(math.ceil(area / unit) * unit, 3)


def offset_verdict(found: Offset) -> str:
    chance = f"with a chance of {found.chance:.0%}"
    if not found.offered:
        without = "Even so, there is no net loss" if found.enough else "No net loss is not reached"
        return f"“{found.plan}” offers nothing for what it takes. {without} {chance}."
    verdict = "enough" if found.enough else "not enough"
    return f"The offset in “{found.plan}” is {verdict} for no net loss, {chance}."


def offset_sentences(found: Offset, scenario: SpatialScenario) -> list[str]:
    """The verdict, and the least that would do."""
    said, unit = [offset_verdict(found)], UNIT_LABELS[scenario.landscape.area_unit]
    said.append("That counts occupied patches, and not their area.")
    if found.area is not None and found.least_area is not None:
        offered = f"the {number(found.area, 3)} {unit} that is offered"
        if math.isinf(found.least_area):
            said.append(
                f"Even {FURTHEST} times {offered} would not do at those places, so it needs more "
                "patches, or better placed or earlier ones."
            )
        else:
            least = _rounded_up(found.least_area)
            said.append(
                f"The least new habitat that would do is {least} {unit}, against {offered}."
            )
    if found.fewest and len(found.fewest) < len(found.offered):
        time, count = Timeline.of(scenario), f"{len(found.fewest)} of its {len(found.offered)}"
        words = "; ".join(f"“{c.name}”" if c.name else change_words(c, time) for c in found.fewest)
        said.append(f"It needs only {count} gains: {words}.")
    elif found.fewest and found.fewest[1:]:
        said.append(f"At their present sizes, all {len(found.offered)} of its gains are needed.")
    return said


def future_sentences(found: Futures) -> list[str]:
    """What doing nothing comes to under each future."""
    (_, now), *others = ((name, each.outcomes[0].runs) for name, each in found.under.items())
    said = []
    for name, runs in others:
        opening = "If the past trend continues" if name == TREND else f"Under “{name}”"
        before, after = now.mean[-1], runs.mean[-1]
        text = f"{opening}, it would occupy {after:,.1f} patches instead of {before:,.1f}"
        if abs(runs.risk.mean - now.risk.mean) >= 0.01 and not now.scenario.model.mainland:
            risk = risk_value(runs.risk, bool(now.scenario.uncertainty))
            text += f", and the {risk_name(now.scenario)} would be {risk}"
        said.append(f"{text}.")
    return said


def holding_up_sentence(found: Futures) -> str:
    plans = next(iter(found.under.values())).outcomes
    if sum(not outcome.plan.is_future for outcome in plans) < 2:
        return ""
    if not (names := [f"“{name}”" for name in found.holding_up]):
        return "No one plan holds up in every future: each is clearly beaten in at least one."
    verb = "hold up" if names[1:] else "holds up"
    return f"{joined(names)} {verb} in every future: no other plan is clearly better in any."
