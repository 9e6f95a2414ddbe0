"""Plans, and how they compare, in words."""

from ..errors import counted, some
from ..plan.budget import OBJECTIVES, Spending
from ..plan.comparison import Comparison, Estimate, Outcome
from ..plan.plans import DRIFTING, Change, Plan
from .headlines import Answer
from .wording import number, simulated_risk

LOSSES = {"risk": "risk of extinction", "absent": "chance of absence in the last year"}


def change_words(change: Change) -> str:
    patches = f"{counted(len(change.patches), 'patch', 'patches')} ({some(change.patches, 4)})"
    setting = (
        DRIFTING.get(change.parameter, change.parameter.removeprefix("model."))
        .lower()
        .replace("phases.", "phase ")
        .replace(".", " ")
    )
    what = {
        "remove": f"lose {patches}",
        "protect": f"protect {patches}",
        "resize": f"multiply the area of {patches} by {change.amount:g}",
        "improve": f"multiply the extinction hazard of {patches} by {change.amount:g}",
        "reintroduce": f"release the species in {patches}",
        "add": f'add patch "{some(change.patches)}" of area {change.amount:g}',
        "drift": f"change {setting} by {change.amount:+.1%} a year",
        "set": f"set {setting} to {change.amount:g}",
    }[change.action]
    return what + f" from year {change.year}" * bool(change.year)


def plan_words(plan: Plan) -> str:
    return "; ".join(map(change_words, plan.changes)) or "no change"


def signed(value: float, digits: int = 2) -> str:
    return "+" * bool(value > 0) + number(value, digits)


def difference(change: Estimate, scale: float = 1, digits: int = 2) -> str:
    value, low, high = (
        signed(scale * part, digits) for part in (change.value, change.low, change.high)
    )
    return f"{value} ({low} to {high})"


def chance(estimate: Estimate) -> str:
    value, error = simulated_risk(estimate.value, estimate.low, estimate.high)
    return f"{value} ({error})"


def _effects(found: Comparison, outcome: Outcome) -> tuple[Estimate, Estimate]:
    gaps = found.differences[found.outcomes.index(outcome) - 1]
    return gaps[found.loss], gaps["occupied"]


def plan_finding(found: Comparison, outcome: Outcome) -> str:
    (risk, occupied), name = _effects(found, outcome), outcome.plan.name
    if not (risk.sign or occupied.sign):
        return f"“{name}” cannot be told apart from doing nothing."
    parts = [
        f"makes no clear difference to the {LOSSES[found.loss]}",
        "no clear difference to occupancy",
    ]
    if risk.sign:
        low, high = sorted(abs(100 * end) for end in (risk.low, risk.high))
        parts[0] = (
            f"{'raises' if risk.sign > 0 else 'lowers'} the {LOSSES[found.loss]} by "
            f"{number(abs(100 * risk.value), 2)} "
            f"percentage points ({number(low, 2)} to {number(high, 2)})"
        )
    if occupied.sign:
        low, high = sorted(abs(end) for end in (occupied.low, occupied.high))
        parts[1] = (
            f"leaves {number(abs(occupied.value))} {'more' if occupied.sign > 0 else 'fewer'} "
            "patches occupied "
            f"in the last year ({number(low)} to {number(high)})"
        )
    else:
        parts[1] = f"makes {parts[1]}"
    return f"“{name}” {parts[0]}, and {parts[1]}."


def ties(found: Comparison) -> list[str]:
    nothing = found.outcomes[0].plan.name
    return [
        f"“{first}” and “{second}” cannot be told apart."
        for first, second in found.alike
        if first != nothing
    ]


def plan_answers(found: Comparison) -> list[Answer]:
    base = found.outcomes[0]
    answers = [
        Answer(
            base.plan.name,
            f"{number(base.estimates['occupied'].value)} patches",
            f"lost: {chance(base.estimates[found.loss])} · simulated",
        )
    ]
    for outcome in found.outcomes[1:4]:
        risk, occupied = _effects(found, outcome)
        value = f"{signed(occupied.value, 3)} patches" if occupied.sign else "No clear change"
        lost = f"risk {signed(100 * risk.value)} points" if risk.sign else "no clear change in risk"
        answers.append(Answer(outcome.plan.name, value, f"{lost} · simulated"))
    return answers


def budget_finding(found: Spending) -> str:
    if not found.chosen:
        return (
            f"With a budget of {number(found.amount, 6)}, no affordable candidate brings any "
            "benefit."
        )
    names = "; ".join(found.names[place] for place in sorted(found.chosen))
    fresh = plan_finding(found.confirmation, found.confirmation.outcomes[1])
    lost = " and so losing every threatened patch" * any(
        c.action == "protect" for c in found.candidates
    )
    search = "every affordable choice" if found.exhaustive else f"{len(found.tried):,} choices"
    return (
        f"With a budget of {number(found.amount, 6)}, the best of {search} by "
        f"{OBJECTIVES[found.objective].lower()} costs {number(found.cost(found.chosen), 6)}: "
        f"{names}. "
        f"In fresh runs against spending nothing{lost}, "
        f"{fresh.replace('“The choice”', 'it')}"
    )
