"""What has happened, in sentences."""

from ...errors import counted, joined
from ...models.clock import Clock
from ...models.term_parameters import PROCESSES
from ...status.summary import History, Region, Status
from ...status.trend import Trend
from ..format import capital, patch_count
from . import tooltips
from .cards import Answer

TRENDS = {
    "increase": "has increased",
    "decrease": "has declined",
    "stable": "has been stable",
    "uncertain": "shows no clear trend",
}
# A region is headlined if it holds, or held, this share of the mean number occupied.
MAJOR, MOST_REGIONS = 0.1, 3
# An estimate is given beside a count that it passes by this share.
NOTABLE = 0.03


def at_survey(clock: Clock, year: int) -> str:
    return f"in {clock.name(year)}"


def _rate(change: float) -> str:
    text = f"{100 * change:+,.{0 if abs(change) >= 0.1 else 1}f}%"
    return "0.0%" if text[1:] == "0.0%" else text.replace("-", "−")


def trend_words(trend: Trend, clock: Clock) -> str:
    """Write a trend as in "−1.5% a year (95% range −2.5% to −0.6%)"."""
    if trend.change is None or trend.low is None or trend.high is None:
        return "not known"
    ends = f"{_rate(trend.low)} to {_rate(trend.high)}"
    return f"{_rate(trend.change)} a {clock.unit} (95% range {ends})"


def major_regions(status: Status) -> tuple[list[Region], list[Region]]:
    """The lost regions, and the gained ones, that are much of the whole."""
    least = MAJOR * status.whole.mean.mean()
    lost, gained = (
        [r for r in regions or () if r.change >= least] for regions in (status.lost, status.gained)
    )
    return lost, gained


def _where(regions: list[Region]) -> str:
    places = joined(list(dict.fromkeys(f"the {region.place}" for region in regions)))
    size = sum(len(region.patches) for region in regions)
    return f"{'regions' if regions[1:] else 'a region'} of {size:,} patches in {places}"


def past_headline(status: Status, clock: Clock) -> str:
    whole, (lost, gained) = status.whole, major_regions(status)
    if len(whole.years) == 1:
        return f"The one survey found the species in {found_words(whole, 0)}."
    if not whole.found[-1]:
        return f"The species was not found at all {at_survey(clock, whole.years[-1])}."
    clauses = [f"The species {TRENDS[whole.trend.verdict]}"]
    if whole.last_survey == "crash":
        clauses.append(f"fell sharply {at_survey(clock, whole.years[-1])}")
    if lost:
        wholly = all(region.after < 0.005 for region in lost)
        clauses.append(f"has {'gone' if wholly else 'largely gone'} from {_where(lost)}")
    if gained:
        clauses.append(f"has spread through {_where(gained)}")
    if not clauses[1:] and whole.last_survey and not whole.trend.is_clear:
        return f"{clauses[0]}, and its last count was the {whole.last_survey} yet."
    calm = not whole.trend.is_clear
    link = " as a whole, but" if calm else ", and"
    return f"{clauses[0]}{link} {joined(clauses[1:])}." if clauses[1:] else f"{clauses[0]}."


def found_words(history: History, place: int) -> str:
    if history.surveyed is None:
        return counted(int(history.found[place]), "patch", "patches")
    surveyed = counted(int(history.surveyed[place]), "patch", "patches")
    return f"{history.found[place]:,} of {surveyed}"


def _estimate(history: History, place: int) -> str:
    low, high = history.low[place], history.high[place]
    return f"{history.mean[place]:,.0f}" + (f" ({low:,.0f} to {high:,.0f})" if high > low else "")


def number_sentences(status: Status, clock: Clock) -> list[str]:
    """The first and last counts, the estimates where those differ, and the trend."""
    whole = status.whole
    ends = {place: at_survey(clock, whole.years[place]) for place in (0, len(whole.years) - 1)}
    counts = " and in ".join(f"{found_words(whole, place)} {when}" for place, when in ends.items())
    said = [f"The surveys found it in {counts}."] if len(ends) > 1 else []
    if any(whole.mean[at] > (1 + NOTABLE) * whole.found[at] + 0.5 for at in ends):
        gaps = "missed or not surveyed" if status.fitted else "not surveyed"
        estimates = " and ".join(f"{_estimate(whole, at)} {when}" for at, when in ends.items())
        said.append(f"Allowing for patches that were {gaps}, it occupied about {estimates}.")
    if whole.trend.low is None:
        return [*said, "There are too few surveys with the species to show a trend."]
    said.append(f"The trend over {len(whole.years)} surveys is {trend_words(whole.trend, clock)}.")
    if whole.last_survey == "crash":
        level = patch_count(whole.before_last)
        said.append(f"The last survey fell far below those just before it, which averaged {level}.")
    elif whole.last_survey:
        said.append(f"The last count was the {whole.last_survey} on record.")
    return said


def region_sentence(region: Region, status: Status, clock: Clock) -> str:
    before, after = (f"{s:.0%}" if s >= 0.005 else "none" for s in (region.before, region.after))
    period = "in that one survey" if region.since == status.whole.years[-1] else "from then on"
    verb = "rose" if region.after > region.before else "fell"
    return (
        f"Among {len(region.patches):,} patches in the {region.place}, the share occupied {verb} "
        f"from {before} before {clock.name(region.since)} to {after} {period}."
    )


def region_sentences(status: Status, clock: Clock) -> list[str]:
    if status.lost is None or status.gained is None:
        return []
    regions = sorted(status.lost + status.gained, key=lambda region: -region.change)
    said = [region_sentence(region, status, clock) for region in regions[:MOST_REGIONS]]
    if smaller := len(regions[MOST_REGIONS:]):
        said.append(f"The map of changes has {counted(smaller, 'smaller region')} too.")
    return said or ["No one region has clearly been lost or gained."]


def driver_sentence(status: Status) -> str:
    """Which covariates matter, and which the surveys cannot show to matter."""
    clear, unclear = [], []
    for name, directions in status.drivers.items():
        column, _, kind = name.partition("=")
        effects = [
            f"{'more' if directions[process] == 'raises' else 'less'} {process}"
            for process in PROCESSES
            if directions[process] != "unclear"
        ]
        if effects:
            subject = f"{column} “{kind}”" if kind else f"greater {name}"
            clear.append(f"{subject} goes with {joined(effects)}")
        else:
            unclear.append(f"{column} “{kind}”" if kind else name)
    if unclear:
        clear.append(f"the surveys cannot show whether {joined(unclear, 'or')} matters")
    return f"{capital('; '.join(clear))}." if clear else ""


def group_sentences(status: Status, clock: Clock) -> list[str]:
    return [
        f"In “{name}” it {f'{TRENDS[past.trend.verdict]}, and ' * (past.trend.low is not None)}"
        f"was found in {found_words(past, -1)} {at_survey(clock, past.years[-1])}."
        for name, past in status.groups.items()
        if past.years
    ]


def source_sentence(status: Status) -> str:
    if status.fitted:
        return "These estimates come from the fit, which allows for missed presences and gaps."
    return "These figures take the surveys as recorded, so a missed presence counts as an absence."


def status_headline(status: Status, clock: Clock) -> Answer:
    detail = " ".join(filter(None, [driver_sentence(status), source_sentence(status)]))
    return Answer("", past_headline(status, clock), detail, meaning=tooltips.STATUS)


def status_sentences(status: Status, clock: Clock) -> list[str]:
    said = [*number_sentences(status, clock), *region_sentences(status, clock)]
    return [*said, *filter(None, [driver_sentence(status)])]
