"""Plans, and how they compare, in words."""

import math
from collections.abc import Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

from ...errors import counted, some
from ...models.scenario import SpatialScenario
from ...plan.actions import DRIFTING
from ...plan.comparison import Comparison
from ...plan.outcomes import Estimate, Later, Outcome
from ...plan.plans import Change, Drawn, Plan
from ...results.fit_provenance import basis_of
from ...results.registry import Results
from ...simulate.outlook import LIKELY, SAFE
from ..format import (
    Timeline,
    capital,
    compared_counts,
    number,
    percent,
    rough_percent,
    threshold_words,
)
from . import tooltips
from .cards import (
    Answer,
    for_the_aim,
    outlook_word,
    risk_name,
    risk_qualifier,
    risk_value,
    threshold_meaning,
)

# In ranking a plan's consequences, a point of risk counts for this many percent of occupancy.
RISK_WEIGHT = 3.0


def _drawn_words(change: Drawn, most: int) -> str:
    def named(ids: tuple[str, ...]) -> str:
        return f"{counted(len(ids), 'patch', 'patches')} ({some(ids, most)})"

    if change.action == "habitat":
        return f'create patch "{some(change.patches)}" of {number(change.amount, 3)} {change.unit}'
    if change.action == "corridor":
        return f"add a corridor with a resistance of {change.amount:g}"
    if change.action == "barrier":
        if math.isinf(change.amount):
            return "add a barrier that no colonist crosses"
        return f"add a barrier that is as hard to cross as {number(change.amount, 4)} m of travel"
    if not change.patches:
        return "build over land that holds none of the present patches"
    shrunk = tuple(name for name in change.patches if name not in change.lost)
    parts = [f"all of {named(change.lost)}"] if change.lost else []
    parts += [f"part of {named(shrunk)}"] if shrunk else []
    return (
        f"build over {number(change.amount, 3)} {change.unit} of habitat, in {' and '.join(parts)}"
    )


def change_words(change: Change, time: Timeline | None = None, most: int = 4) -> str:
    """Names the `most` first patches. Without `time`, a step is taken to be a year."""
    patches = f"{counted(len(change.patches), 'patch', 'patches')} ({some(change.patches, most)})"
    setting = (
        DRIFTING.get(change.parameter, change.parameter.removeprefix("model."))
        .lower()
        .replace("phases.", "phase ")
        .replace(".", " ")
    )
    value = f"“{change.kind}”" if change.kind else f"{change.amount:g}"
    each = f"each {time.step_name}" if time else "a year"
    what = (
        _drawn_words(change, most)
        if isinstance(change, Drawn)
        else {
            "remove": f"lose {patches}",
            "protect": f"protect {patches}",
            "resize": f"multiply the area of {patches} by {change.amount:g}",
            "improve": f"multiply the extinction hazard of {patches} by {change.amount:g}",
            "change": f"set “{change.parameter}” to {value} in {patches}",
            "reintroduce": f"release the species in {patches}",
            "cull": f"cull the species in {patches}",
            "add": f'add patch "{some(change.patches)}" of area {change.amount:g}',
            "drift": f"change {setting} by {change.amount:+.1%} {each}",
            "set": f"set {setting} to {change.amount:g}",
        }[change.action]
    )
    dated = f"{what} {_at(change.year, time)}" if change.year else what
    return ", ".join([dated, *_terms(change, time)])


def _at(year: int, time: Timeline | None) -> str:
    return time.at(year) if time else f"from year {year}"


def _terms(change: Change, time: Timeline | None) -> Iterator[str]:
    """How long a change lasts, how it repeats, its rule and its chance."""
    span = time.span if time else lambda steps: counted(steps, "year")
    if change.lasts:
        yield f"for {span(change.lasts)}"
    if change.every:
        yield f"again every {span(change.every).removeprefix('1 ')}"
    if change.until is not None:
        yield f"for the last time {_at(change.times(change.until)[-1], time)}"
    if rule := change.when:
        sides = (("more", rule.above), ("fewer", rule.below))
        limits = " and ".join(f"{side} than {n:,}" for side, n in sides if n is not None)
        yield f"only if {limits} are occupied{f' in “{rule.group}”' if rule.group else ''}"
    if change.chance < 1:
        yield f"succeeding in each patch {percent(change.chance)} of the time"


def plan_words(plan: Plan, time: Timeline | None = None) -> str:
    return "; ".join(change_words(change, time) for change in plan.changes) or "no change"


def shape_notes(scenario: SpatialScenario, plan: Plan) -> list[str]:
    """What a reader might wrongly take a plan's shapes to do."""
    kinds, sentences = {change.action for change in plan.changes}, []
    if "footprint" in kinds and "barrier" not in kinds:
        sentences.append("The footprint takes habitat, but is not taken to hinder colonists.")
    if "barrier" in kinds and scenario.landscape.terrain is None:
        sentences.append(
            "Colonists are taken to travel straight, and never to go round the barrier."
        )
    if "corridor" in kinds:
        sentences.append("The corridor eases travel, but is not itself habitat.")
    return sentences


def signed(value: float, digits: int = 2) -> str:
    return "+" * bool(value > 0) + number(value, digits)


def difference(change: Estimate, scale: float = 1, digits: int = 2) -> str:
    value, low, high = (
        signed(scale * part, digits) for part in (change.value, change.low, change.high)
    )
    return f"{value} ({low} to {high})"


def as_printed(before: str, after: str, effect: Estimate) -> tuple[Decimal, Decimal, Decimal]:
    """The difference of two printed numbers, and the ends of its range rounded outwards."""
    change = Decimal(after.replace(",", "")) - Decimal(before.replace(",", ""))
    low = min(Decimal(effect.low).quantize(change, ROUND_FLOOR), change)
    return change, low, max(Decimal(effect.high).quantize(change, ROUND_CEILING), change)


def printed_sign(before: str, after: str, effect: Estimate) -> int:
    """1 or −1 if the range, as it is printed, leaves out 0."""
    _, low, high = as_printed(before, after, effect)
    return (low > 0) - (high < 0)


def effect_words(before: str, after: str, effect: Estimate) -> str:
    """Write the change between two `compared_counts`, with its range."""
    value, *ends = (f"{x:+,}" if x else f"{abs(x)}" for x in as_printed(before, after, effect))
    return f"{value} ({' to '.join(ends)})".replace("-", "−")


def _effects(found: Comparison, outcome: Outcome) -> tuple[Estimate, Estimate]:
    gaps = found.differences[found.outcomes.index(outcome) - 1]
    return gaps[found.loss], found.effect(outcome)


def _time(found: Comparison) -> Timeline:
    return Timeline.of(found.outcomes[0].runs.scenario)


def _from_to(before: float, after: float) -> str:
    """Two chances, with enough digits to tell them apart."""
    write = percent if rough_percent(before) == rough_percent(after) else rough_percent
    return f"from {write(before)} to {write(after)}"


def _loss_words(found: Comparison) -> str:
    time = _time(found)
    if found.loss == "absent":
        return f"chance that the species is absent {time.at()}"
    return f"{risk_name(found.outcomes[0].runs.scenario)} {time.by()}"


def _risk_clause(found: Comparison, outcome: Outcome) -> str:
    before, after = (o.estimates[found.loss].value for o in (found.outcomes[0], outcome))
    verb = "raises" if after > before else "lowers"
    text = f"{verb} the {_loss_words(found)} {_from_to(before, after)}"
    uncertain = outcome.runs.scenario.uncertainty is not None
    doubt = risk_qualifier(outcome.runs.risk, uncertain) if found.loss == "risk" else ""
    return f"{text} ({doubt})" if doubt else text


def _levels(found: Comparison, outcome: Outcome) -> tuple[str, str]:
    """The mean numbers occupied in the last year: without a plan, and with it."""
    levels = compared_counts([each.runs.mean[-1] for each in found.outcomes])
    return levels[0], levels[found.outcomes.index(outcome)]


def _occupancy_clause(found: Comparison, outcome: Outcome) -> str:
    before, after = _levels(found, outcome)
    return (
        f"leaves {after} patches occupied {_time(found).at()} on average instead of {before}, a "
        f"change of {effect_words(before, after, found.effect(outcome))}"
    )


def _ends_extinct(found: Comparison, outcome: Outcome, later: Later) -> bool:
    """Below the threshold the end is a matter of time, whatever the risk by the later date."""
    crossed = found.crossing(outcome) < 0 and later.change.value >= SAFE
    return outcome.runs.risk.mean <= LIKELY and (later.sets_course_to_extinction or crossed)


def _later_clause(found: Comparison, outcome: Outcome, later: Later) -> str:
    risk = f"the {risk_name(outcome.runs.scenario).split()[0]} {_time(found).by(later.years)}"
    change = _from_to(later.risk_otherwise.mean, later.risk.mean)
    if _ends_extinct(found, outcome, later):
        return (
            f"sets the species on course to extinction beyond the forecast: {risk} rises {change}"
        )
    return (
        f"{'raises' if later.change.sign > 0 else 'lowers'} {risk}, beyond the forecast, {change}"
    )


def _notable_later(found: Comparison, outcome: Outcome) -> Later | None:
    """The look beyond the forecast, if it shows much that the forecast does not."""
    later, risk = found.later(outcome), _effects(found, outcome)[0]
    if later is None or not later.change.sign or found.loss == "absent":
        return None
    if _ends_extinct(found, outcome, later):
        return later
    return later if abs(later.change.value) > abs(risk.value) + 0.05 else None


def _consequences(found: Comparison, outcome: Outcome) -> list[str]:
    """The clear ones, as clauses, with the largest first."""
    risk, occupied = _effects(found, outcome)
    weighed = []
    if risk.sign:
        weighed.append((RISK_WEIGHT * abs(risk.value), _risk_clause(found, outcome)))
    if occupied.sign:
        most = max(o.estimates["occupied"].value for o in (found.outcomes[0], outcome))
        weighed.append((abs(occupied.value) / most, _occupancy_clause(found, outcome)))
    if later := _notable_later(found, outcome):
        weight = RISK_WEIGHT if _ends_extinct(found, outcome, later) else 1
        added = abs(later.change.value) - abs(risk.value)
        weighed.append((weight * added, _later_clause(found, outcome, later)))
    return [clause for _, clause in sorted(weighed, reverse=True)]


def _crossing_clause(found: Comparison, outcome: Outcome) -> str:
    before, after = found.outcomes[0].threshold_number, outcome.threshold_number
    if before is None or after is None or not found.crossing(outcome):
        return ""
    return (
        f"takes the threshold number from {threshold_words(before)} to {threshold_words(after)}"
        f"{' at the best estimates' if outcome.runs.scenario.uncertainty else ''}: "
        f"{threshold_meaning(after)}"
    )


def _chance_sentence(found: Comparison, outcome: Outcome) -> str:
    chances = found.chances(outcome)
    sides = sorted([(chances.better, "better"), (chances.worse, "worse")], reverse=True)
    (likelier, word), (other, opposite) = sides
    text = f"The chance that it ends {word} than doing nothing is {rough_percent(likelier)}"
    if other >= 0.01:
        text += f", and {opposite} {rough_percent(other)}"
    return f"{text}{'; otherwise the two end alike' if chances.same >= 0.05 else ''}."


def plan_finding(found: Comparison, outcome: Outcome, subject: str = "") -> str:
    """A plan against doing nothing, from its largest consequence down. `subject` names it."""
    subject = subject or f"“{outcome.plan.name}”"
    clauses, crossing = _consequences(found, outcome), _crossing_clause(found, outcome)
    if not clauses:
        alike = f"cannot be told apart from doing nothing {_time(found).until()}"
        if (effect := found.effect(outcome)).low < effect.high:
            change = effect_words(*_levels(found, outcome), effect)
            alike += f": it changes the patches occupied by {change}"
        return f"{subject} {crossing}. It {alike}." if crossing else f"{subject} {alike}."
    sentences = [f"{subject} {clauses[0]}.", *(f"It {c}." for c in [*clauses[1:], crossing] if c)]
    risk, occupied = _effects(found, outcome)
    if not risk.sign and (level := outcome.estimates[found.loss].value) >= 0.01:
        sentences.append(f"The {_loss_words(found)} stays at {rough_percent(level)}.")
    if not occupied.sign:
        sentences.append(
            f"It makes no clear difference to the number occupied {_time(found).at()}."
        )
    return " ".join([*sentences, _chance_sentence(found, outcome)])


def ties(found: Comparison) -> list[str]:
    nothing = found.outcomes[0].plan.name
    return [
        f"“{first}” and “{second}” cannot be told apart."
        for first, second in found.alike
        if first != nothing
    ]


def plans_summary(found: Comparison) -> list[str]:
    """A paragraph for each plan, and one for any that cannot be told apart."""
    findings = [plan_finding(found, outcome) for outcome in found.outcomes[1:]]
    return [*findings, *filter(None, [" ".join(ties(found))])]


def plan_answers(found: Comparison) -> list[Answer]:
    provenance = basis_of(Results.of(found.outcomes[0].runs.scenario))
    return [
        _plan_answer(found, outcome).with_fit_warning(provenance) for outcome in found.outcomes[:4]
    ]


def _plan_answer(found: Comparison, outcome: Outcome) -> Answer:
    runs, time, absent = outcome.runs, _time(found), outcome.estimates["absent"].value
    word, uncertain = outlook_word(runs.risk, runs.scenario, absent), runs.scenario.uncertainty
    value = capital(for_the_aim(word, runs.scenario))
    risk = f"{risk_name(runs.scenario)} {risk_value(runs.risk, uncertain is not None)}"
    if found.loss == "absent":
        risk = f"chance of absence {rough_percent(absent)}"
    before, after = _levels(found, outcome)
    notes = [f"{time.at()}: {after} patches occupied on average", risk]
    if outcome is not found.outcomes[0]:
        later, change = _notable_later(found, outcome), _effects(found, outcome)[1]
        if later and _ends_extinct(found, outcome, later):
            value = "On course to extinction"
            notes[1] += f", but {rough_percent(later.risk.mean)} {time.by(later.years)}"
        elif printed_sign(before, after, change):
            size = as_printed(before, after, change)[0]
            words = f"{abs(size):,} {'more' if change.sign > 0 else 'fewer'} occupied"
            value = capital(words) if word == "secure" else f"{value}; {words}"
        elif word == "secure":
            value = "No clear change"
        if found.crossing(outcome) < 0 and not later:
            notes.append("below the threshold")
        notes.append(_chance_words(found, outcome))
    return Answer(
        outcome.plan.name, value, f"{'; '.join(notes)} · simulated", meaning=tooltips.PLAN
    )


def _chance_words(found: Comparison, outcome: Outcome) -> str:
    if not _consequences(found, outcome):
        return f"a change of {effect_words(*_levels(found, outcome), found.effect(outcome))}"
    chances = found.chances(outcome)
    share, word = max((chances.better, "better"), (chances.worse, "worse"))
    return f"{word} in {rough_percent(share)} of runs"
