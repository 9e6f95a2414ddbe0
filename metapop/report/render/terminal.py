"""Results as plain text, for a terminal."""

import textwrap
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import astuple

import numpy as np

from ...data.importing.provenance import Account
from ...data.project.inspection import Inspection
from ...errors import Declined
from ...results.facts import Facts, headline_studies
from ...results.fit_provenance import basis_of
from ...results.registry import (
    ANALYSIS,
    ARRIVAL,
    FIT,
    FORMS,
    SENSITIVITY,
    SIMULATION,
    STATUS,
    SWEEP,
    AnyStudy,
    Results,
)
from ...results.result_cache import restored
from ...work import finish
from ..figures.figure import Listing
from ..format import Timeline, cell, number, percent
from ..text.cards import forecast_answers, outlook_answer
from ..text.fit_text import fit_answers, reliance_answer
from ..text.page_one import headline
from ..text.status_text import past_headline, source_sentence, status_sentences
from ..views import VIEWS

MOST_ROWS = 40


def table(listing: Listing, most: int = MOST_ROWS) -> str:
    rows = [list(listing.header), *([cell(value) for value in row] for row in listing.rows[:most])]
    # A user's text must not be able to steer the terminal.
    rows = [["".join(c if c.isprintable() else " " for c in text) for text in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    if len(listing.rows) > most:
        lines.append(f"… and {len(listing.rows) - most:,} more rows, which --json gives.")
    return "\n".join(["", listing.title, *lines, *textwrap.wrap(listing.caption, 100)])


def view_text(results: Results, name: str) -> str:
    shown = VIEWS[name].draw(results)
    return table(shown) if isinstance(shown, Listing) else textwrap.fill(shown.caption, 100)


def _answers(results: Results) -> Iterator[str]:
    yield from map(str, filter(None, [outlook_answer(results), *forecast_answers(results)]))


def _simulation(results: Results) -> Iterator[str]:
    further = headline_studies(results)
    results = finish(restored(results, further).completed(further, further))
    if results[STATUS] is not None:
        yield from headline(Facts.of(results))
    yield from _answers(results)
    runs, time = results.need(SIMULATION), Timeline.of(results.scenario)
    years = np.unique(np.linspace(0, len(runs.mean) - 1, 11).round().astype(int)).tolist()
    rows = [
        (
            time.name(year),
            runs.mean[year],
            f"{runs.band[0, year]:,.0f} to {runs.band[-1, year]:,.0f}",
            percent(runs.extinct_by[year]),
        )
        for year in years
    ]
    header = (time.axis[1], "Mean occupied", "95% of runs", "Runs that have hit 0")
    yield table(Listing(f"{runs.runs:,} runs, seed {results.scenario.run.seed}", header, rows))


def _status(results: Results) -> Iterator[str]:
    status, clock = results.need(STATUS), results.data.clock
    said = [past_headline(status, clock), *status_sentences(status, clock), source_sentence(status)]
    yield textwrap.fill(" ".join(said), 100)
    past = status.whole
    rows = [
        (clock.name(year), past.found[at], round(past.mean[at], 1), past.low[at], past.high[at])
        for at, year in enumerate(past.years)
    ]
    header = ("Survey", "Found", "Estimated", "2.5%", "97.5%")
    yield table(Listing("Occupied patches", header, rows), 200)


def _arrival(results: Results) -> Iterator[str]:
    found, time = results.need(ARRIVAL), Timeline.of(results.scenario)
    later = [row for row in np.argsort(found.median, kind="stable") if found.median[row] > 0]
    rows = [(found.ids[row], time.at(int(found.median[row]))) for row in later]
    yield table(Listing("Empty patches, the soonest first", ("Patch", "Likely reached"), rows))


def _analysis(results: Results) -> Iterator[str]:
    yield from _answers(results)
    yield view_text(results, "details")


def _sweep(results: Results) -> Iterator[str]:
    found = results.need(SWEEP)
    label = found.measure.title(results.scenario)
    if found.measure.logarithmic:
        label = f"log10 of {label}"
    rows: Sequence[Sequence[float]] = found.branches or [
        (*(axis.values[at] for axis, at in zip(found.axes, place, strict=True)), value)
        for place, value in np.ndenumerate(found.values)
    ]
    header = [*(axis.field.label for axis in found.axes), label]
    yield found.finding + table(Listing(f"Sweep ({found.measure.method})", header, rows), 101)


def _fit(results: Results) -> Iterator[str]:
    fit = results.need(FIT)
    yield from map(str, filter(None, [reliance_answer(fit), *fit_answers(fit, results.data.clock)]))
    for reason in fit.reliance["reasons"] if fit.reliance else ():
        if reason not in fit.warnings:
            yield textwrap.fill(reason, 100, initial_indent="- ", subsequent_indent="  ")


def _sensitivity(results: Results) -> Iterator[str]:
    found = results.need(SENSITIVITY)
    rows = [
        (effect.label, effect.lowered, found.central, effect.raised) for effect in found.effects
    ]
    title = f"{found.label} ({found.measure.method})"
    if found.measure.logarithmic:
        title = f"log10 of {title}"
    yield table(
        Listing(
            title, ("Parameter", f"−{found.change:.0%}", "As it is", f"+{found.change:.0%}"), rows
        )
    )


SUMMARIES: dict[AnyStudy, Callable[[Results], Iterator[str]]] = {
    STATUS: _status,
    ARRIVAL: _arrival,
    SIMULATION: _simulation,
    ANALYSIS: _analysis,
    SWEEP: _sweep,
    FIT: _fit,
    SENSITIVITY: _sensitivity,
}


def summary(results: Results, study: AnyStudy, views: tuple[str, ...]) -> str:
    lines = SUMMARIES[study](results) if study in SUMMARIES else ()
    caveats = [] if study in (FIT, FORMS, STATUS) else basis_of(results).sentences()
    notes = textwrap.wrap(" ".join(caveats), 100)
    shown = []
    for name in (name for name in views if VIEWS[name].applies(results)):
        with suppress(Declined):
            shown.append(view_text(results, name))
    return "\n".join([*lines, *shown, "", *notes]).strip("\n")


def inspection_text(inspection: Inspection) -> str:
    found, lines = inspection.to_dict(), []
    if found["patches"] is not None:
        lines.append(f"Patches: {found['patches']:,} ({found['skipped']:,} rows left out)")
    if found["total_area"] is not None:
        lines.append(
            f"Total area: {number(found['total_area'], 6)} "
            f"{found['area_unit'] or 'in an unknown unit'}"
        )
    lines += inspection.covariate_lines
    if found["years"] is not None:
        names = found["survey_labels"] or [str(year) for year in found["years"]]
        surveyed = [None] * len(names) if found["surveyed"] is None else found["surveyed"]
        rows = list(zip(names, surveyed, found["occupied"], strict=True))
        lines.append(
            table(Listing(f"{len(rows):,} surveys", ("Survey", "Surveyed", "Occupied"), rows), 200)
        )
    lines += map(_account, inspection.reading.accounts)
    if sections := [each.section for each in inspection.reading.accounts if each.section]:
        lines.append(f'\nTo change a role: --set "{sections[-1]}.roles.COLUMN=ROLE"\n')
    for problem in inspection.reading.problems:
        kind = "To answer" if problem.question else "To mend" if problem.blocking else "Note"
        lines.append(f"{kind}: {problem.error()}")
    return "\n".join(lines).strip() or "This scenario has no field data."


def _account(account: Account) -> str:
    title = f"{account.file}{f', sheet {account.sheet}' * bool(account.sheet)}: {account.role}"
    if not account.columns:
        return f"\n{title}"
    columns = [astuple(role) for role in account.columns]
    listing = Listing(title, ("Column", "Role", "Detail", "Confidence"), columns)
    return "\n".join([table(listing, len(columns)), *map(str, account.rows)])
