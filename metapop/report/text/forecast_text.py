"""A forecast in full sentences, for a reader who has not seen the program."""

from ...models.scenario import SpatialScenario
from ...results.fit_provenance import basis_of
from ...results.forecast_summary import Ending, Prospect
from ...results.registry import Results
from ...simulate.outlook import SAFE, Risk
from ..format import Timeline, capital, exact_risk, patch_count, percent_range, rough_percent
from .cards import DEPENDENT, fading, outlook_word, range_ends, risk_doubt, risk_value

# From this chance on, something is simply called likely.
PROBABLE = 0.75


def forecast_summary(results: Results) -> list[str]:
    """Short paragraphs: the outlook and its risk; the change in occupancy; what they rest on.

    `results` must hold the simulation. The theory adds to them, if it is there.
    """
    basis = basis_of(results)
    paragraphs = [
        [outlook_sentence(results), "" if basis.unusable else basis.verdict, fading(results)],
        [occupancy_sentence(results)],
        [_rest_of_basis(results)],
    ]
    return [text for said in paragraphs if (text := " ".join(filter(None, said)))]


def _rest_of_basis(results: Results) -> str:
    """The verdict has been given beside the outlook, and a fit's reasons are for the caveats."""
    basis = basis_of(results)
    return " ".join(text for text in basis.sentences() if text != basis.caveat)


def outlook_sentence(results: Results) -> str:
    """The outlook, with its horizon, and the risk behind it."""
    prospect, time = Prospect.of(results), Timeline.of(results.scenario)
    risk, ending = prospect.risk, prospect.ending
    assert risk is not None and ending is not None
    if prospect.too_few_runs:
        return f"Too few runs were simulated to give an outlook {time.until()}."
    likely = "likely" if risk.mean >= PROBABLE else "more likely than not"
    verdict = {
        "secure": f"the species is very likely still to be present {time.at()}",
        "at risk": f"the species is at risk of being lost {time.by()}",
        "likely lost": f"the species is {likely} to be lost {time.by()}",
        "uncertain": f"the data cannot say whether the species will still be present {time.at()}",
        DEPENDENT: f"the species depends on arrivals from outside to be present {time.at()}",
    }[outlook_word(risk, results.scenario, ending.absent)]
    opening = "If nothing changes"
    if (basis := basis_of(results)).unusable:
        opening = f"No outlook can be given. {basis.verdict} Taken at its word"
    return f"{opening}, {verdict}. {_risk_sentence(prospect, risk, ending)}"


def _risk_sentence(prospect: Prospect, risk: Risk, ending: Ending) -> str:
    time, mainland = Timeline.of(prospect.scenario), prospect.scenario.model.mainland
    event = "that every patch is empty at some time" if mainland else "of extinction"
    value = exact_risk(risk.mean) if prospect.risk_is_exact else risk_value(risk, prospect.drawn)
    within = f"within {time.span()}" if time.dated else "over that period"
    said = f"The risk {event} {within} is {value}"
    doubt = "" if prospect.risk_is_exact else risk_doubt(risk, prospect.drawn)
    if doubt and prospect.drawn:
        span = percent_range(risk.low, risk.high)
        said += f"; given what the surveys leave unknown, it could be anywhere from {span}"
    elif doubt:
        said += f" ({doubt})"
    if mainland and risk.mean >= SAFE:
        said += (
            f". The species can return from outside, and the chance that it is absent {time.at()} "
            f"is {rough_percent(ending.absent)}"
        )
    elif mainland:
        said += ", so long as colonists keep arriving from outside"
    return f"{said}."


def occupancy_sentence(results: Results) -> str:
    """The change from the start, as a range, and how it would look to a survey."""
    prospect = Prospect.of(results)
    ending = prospect.ending
    assert ending is not None
    time, mean = Timeline.of(prospect.scenario), patch_count(ending.mean)
    start = f"{'' if prospect.start_is_known else 'an estimated '}{round(prospect.start):,}"
    among = f"of the {prospect.patches:,} patches" if prospect.patches else "patches"
    occupies = "occupied" if time.dated else "occupies"
    said, later = [f"The species {occupies} {start} {among} {time.at(0)}."], capital(time.at())
    if ending.span is None:
        said.append(f"{later} it will occupy {mean} on average.")
    elif len(ends := range_ends(prospect, ending.span)) == 1:
        count = "none" if ends == ["0"] else ends[0]
        said.append(f"{later} it will almost certainly occupy {count}.")
    else:
        said.append(
            f"{later} it will occupy between {ends[0]} and {ends[1]}, with a 95% chance. The mean "
            f"is {mean}, and {_direction(ending)}."
        )
    if (found := prospect.found) is not None:
        said.append(
            "Surveys miss some occupied patches: one like the last would find the species in about "
            f"{patch_count(found)}{_last_seen(prospect)}."
        )
    return " ".join(said)


def _direction(ending: Ending) -> str:
    if ending.fewer >= PROBABLE:
        return f"the chance of a decline is {rough_percent(ending.fewer)}"
    if ending.more >= PROBABLE:
        return f"the chance of an increase is {rough_percent(ending.more)}"
    return "the number could go either way"


def _last_seen(prospect: Prospect) -> str:
    scenario, surveys = prospect.scenario, prospect.scenario.data.surveys
    if not isinstance(scenario, SpatialScenario) or scenario.first_year is None or surveys is None:
        return ""
    seen = int(surveys.occupied[:, surveys.years.index(scenario.first_year)].sum())
    return f", against the {seen:,} found {Timeline.of(scenario).at(0)}"
