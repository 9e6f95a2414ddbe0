"""One random survey, written in every layout that people keep theirs in.

`LAYOUTS[name](survey)` gives files by name, each as rows of cells. Each is read with no settings
but those under the key "settings".
"""

from dataclasses import dataclass

import numpy as np
import xlsxwriter

MISSED = -1


@dataclass
class Survey:
    ids: list
    # Further columns of the patches, by heading.
    about: dict
    years: list
    # By patch, year and visit: a count, or MISSED.
    counts: np.ndarray

    @classmethod
    def random(cls, rng, about, first=None):
        size = len(next(iter(about.values()))) if about else 9
        first = first or int(rng.integers(1996, 2022))
        years = list(range(first, first + int(rng.integers(3, 6))))
        counts = rng.poisson(1.0, (size, len(years), int(rng.integers(2, 4))))
        counts[rng.random(counts.shape) < 0.15] = MISSED
        counts[rng.random(counts.shape[:2]) < 0.1] = MISSED
        # Every column has both results, and every patch is seen at some time.
        counts[0], counts[1], counts[2:, 0, 0] = 0, 2, 1
        counts[0, 0, 0], counts[1, 0, 0] = 3, 0
        return cls([f"Mire {chr(65 + at)}" for at in range(size)], about, years, counts)

    @property
    def visits(self):
        return range(self.counts.shape[2])

    def patch(self, at):
        return [self.ids[at], *(values[at] for values in self.about.values())]

    def heading(self, name="site"):
        return [name, *self.about]

    def made(self):
        """The patch, year and visit of each visit that was made."""
        return np.argwhere(self.counts != MISSED).tolist()

    def date(self, year, visit):
        return f"{self.years[year]}-0{5 + visit}-1{visit}"


def cell(count, missed=""):
    return missed if count == MISSED else str(count)


def history(counts, missed="."):
    return "".join(missed if count == MISSED else str(min(count, 1)) for count in counts)


def slots(s):
    return [(year, visit + 1) for year in s.years for visit in s.visits]


def across(s, headings, name="site"):
    body = [[*s.patch(at), *map(cell, s.counts[at].ravel())] for at in range(len(s.ids))]
    return [[*s.heading(name), *headings], *body]


def wide(form):
    def write(s):
        headings = [
            form.format(y=y, yy=f"{y % 100:02}", v=v, letter="abc"[v - 1], month=4 + v)
            for y, v in slots(s)
        ]
        return {"a.csv": across(s, headings)}

    return write


def down(s, names=("site", "year", "visit", "count"), value=str):
    body = [[*s.patch(p), s.years[t], v + 1, value(s.counts[p, t, v])] for p, t, v in s.made()]
    return [[*s.heading(names[0]), *names[1:]], *body]


def only_surveys(s):
    return Survey(s.ids, {}, s.years, s.counts)


def patches(s):
    return [s.heading(), *(s.patch(at) for at in range(len(s.ids)))]


def beside_mowing(s):
    rows = across(s, [f"webs{y}_{v}" for y, v in slots(s)])
    rows[0] += [f"mown{year}" for year in s.years]
    for at, row in enumerate(rows[1:]):
        row += [(at + year) % 2 for year in s.years]
    return {"a.csv": rows}


def stacked(s):
    header = [*s.heading(), "year", *(f"visit{v + 1}" for v in s.visits)]
    body = [
        [*s.patch(at), year, *map(cell, s.counts[at, t])]
        for at in range(len(s.ids))
        for t, year in enumerate(s.years)
    ]
    return {"a.csv": [header, *body]}


def history_by_year(s):
    body = [[*s.patch(at), *map(history, s.counts[at])] for at in range(len(s.ids))]
    return {"a.csv": [[*s.heading(), *s.years], *body]}


def history_by_row(s):
    body = [
        [*s.patch(at), year, history(s.counts[at, t], "-")]
        for at in range(len(s.ids))
        for t, year in enumerate(s.years)
    ]
    return {"a.csv": [[*s.heading(), "year", "history"], *body]}


def one_history(between):
    def write(s):
        body = [
            [*s.patch(at), between.join(map(history, s.counts[at]))] for at in range(len(s.ids))
        ]
        told = {} if between else {"surveys.visits_per_year": len(s.visits)}
        return {"a.csv": [[*s.heading(), "ch"], *body], "settings": told, "numbered": True}

    return write


def with_effort(s):
    body = [
        [*s.patch(p), s.years[t], v + 1, max(count, 0), 0 if count == MISSED else 5 + p]
        for (p, t, v), count in np.ndenumerate(s.counts)
    ]
    return {"a.csv": [[*s.heading(), "year", "visit", "count", "trap nights"], *body]}


def with_effort_across(s):
    rows = [[*s.heading(), *(f"{n}{y}_{v}" for n in ("det", "effort") for y, v in slots(s))]]
    for at, counts in enumerate(s.counts.reshape(len(s.ids), -1)):
        rows.append([*s.patch(at), *np.maximum(counts, 0), *np.where(counts == MISSED, 0, 7)])
    return {"a.csv": rows}


def two_species_down(s):
    header, *body = down(s)
    rows = [[*row, "Newt"] for row in body] + [[*row[:-1], 1, "Toad"] for row in body]
    return {"a.csv": [[*header, "species"], *rows], "settings": {"surveys.species": "newt"}}


def two_species_across(s):
    rows = across(s, [f"{y} {v} newt" for y, v in slots(s)])
    rows[0] += [f"{y} {v} toad" for y, v in slots(s)]
    for at, row in enumerate(rows[1:]):
        row += [at % 2] * len(slots(s))
    return {"a.csv": rows, "settings": {"surveys.species": "newt"}}


def a_row_for_each_species(s):
    header, *body = across(s, [f"{y}_{v}" for y, v in slots(s)])
    others = [[*s.patch(at), *[1] * len(slots(s)), "toad"] for at in range(len(s.ids))]
    rows = [[*header, "species"], *others, *([*row, "newt"] for row in body)]
    return {"a.csv": rows, "settings": {"surveys.species": "newt"}}


def dated(s, date=None):
    date = date or s.date
    body = [[*s.patch(p), date(t, v), s.counts[p, t, v]] for p, t, v in s.made()]
    return {"a.csv": [[*s.heading(), "date", "count"], *body]}


def winters(s):
    def date(year, visit):
        first = s.years[year]
        return (f"14/12/{first}", f"20/01/{first + 1}", f"25/02/{first + 1}")[visit]

    return dated(s, date)


def named_winters(s):
    header, *body = down(s, ("site", "season", "visit", "count"))
    for row in body:
        row[-3] = f"{row[-3]}/{(row[-3] + 1) % 100:02}"
    return {"a.csv": [header, *body]}


def events(s):
    rows = [[f"e{at}", *s.patch(p), s.date(t, v)] for at, (p, t, v) in enumerate(s.made())]
    return [["eventID", *s.heading("locationID"), "eventDate"], *rows]


def darwin_core(s):
    header, *body = events(s)
    found = [s.counts[p, t, v] > 0 for p, t, v in s.made()]
    rows = [
        [at, *row, "Aus bus", "present" if seen else "absent"]
        for at, (row, seen) in enumerate(zip(body, found, strict=True))
    ]
    return {"a.csv": [["id", *header, "scientificName", "occurrenceStatus"], *rows]}


def events_and_occurrences(s):
    found = [
        [f"o{at}{sex}", f"e{at}", "Aus bus", sex]
        for at, (p, t, v) in enumerate(s.made())
        for sex in ("male", "female")[: s.counts[p, t, v]]
    ]
    return {
        "event.csv": events(s),
        "occurrence.csv": [["occurrenceID", "eventID", "scientificName", "sex"], *found],
        "settings": {"surveys.unrecorded": "empty if visited"},
    }


def separate_files(s):
    header, *body = patches(s)
    return {
        "surveys.csv": down(only_surveys(s)),
        "areas.csv": [["site", header[-1]], *([row[0], row[-1]] for row in reversed(body))],
        "depths.csv": [["Mire", "depth"], *([name, at % 4 / 2] for at, name in enumerate(s.ids))],
        "places.csv": [row[:-1] for row in (header, *body)],
    }


def years_down(s):
    body = [
        [year, *map(cell, s.counts[:, t, v])] for t, year in enumerate(s.years) for v in s.visits
    ]
    return {"patches.csv": patches(s), "surveys.csv": [["year", *s.ids], *body]}


def without_a_header(s):
    return {
        "patches.csv": patches(s),
        "surveys.csv": [[r[0], r[1], r[3]] for r in down(only_surveys(s))[1:]],
    }


def in_words(s):
    return {"a.csv": down(s, value=lambda count: "present" if count else "none")}


def tall_header(s):
    header, *body = across(s, [f"visit {v}" for _, v in slots(s)])
    above = [*[""] * len(s.heading()), *(y if v == 1 else "" for y, v in slots(s))]
    return [above, header, *body]


def workbook(sheets, merges=()):
    def write(path):
        with xlsxwriter.Workbook(path) as book:
            for name, rows in sheets.items():
                sheet = book.add_worksheet(name)
                for merge in merges:
                    sheet.merge_range(*merge, "")
                for at, row in enumerate(rows):
                    sheet.write_row(at, 0, row)

    return {"a.xlsx": write}


def merged_years(s):
    each, first = len(s.visits), len(s.heading())
    merges = [(0, first + t * each, 0, first + (t + 1) * each - 1) for t in range(len(s.years))]
    return workbook({"Surveys": tall_header(s)}, merges)


def sheets_by_year(s):
    headings = [f"visit {v + 1}" for v in s.visits]
    return {
        str(year): across(Survey(s.ids, s.about, [year], s.counts[:, [t]]), headings)
        for t, year in enumerate(s.years)
    }


def sites_and_years(s):
    return workbook({"Sites": patches(s)} | sheets_by_year(only_surveys(s)))


def mark(s):
    lines = [f"/* {name} */ {history(s.counts[at].ravel())} 1;" for at, name in enumerate(s.ids)]
    return {
        "patches.csv": patches(s),
        "surveys.inp": lambda path: path.write_text("\n".join(lines)),
        "settings": {"surveys.visits_per_year": len(s.visits)},
        "numbered": True,
    }


LAYOUTS = {
    "years above visits": lambda s: {"a.csv": tall_header(s)},
    "merged years": merged_years,
    "a sheet for each year": lambda s: workbook(sheets_by_year(s)),
    "and one of patches": sites_and_years,
    "MARK": mark,
    **{
        f"headed {form}": wide(form)
        for form in (
            "{y}_{v}", "{y}", "det{yy}{v}", "X{y}{v}", "y{y}.{v}", "{y}{letter}", "visit{v}_{y}",
            "{y}-0{month}-15", "count {y} visit {v}",
        )
    },
    "counts beside mowing": beside_mowing,
    "a row for each visit": lambda s: {"a.csv": down(s)},
    "unknown headings": lambda s: {"a.csv": down(s, ("Raba", "Aasta", "visit", "Konnad"))},
    "y is the result": lambda s: {"a.csv": down(s, ("site", "year", "visit", "y"))},
    "in words": in_words,
    "visits side by side": stacked,
    "a history for each year": history_by_year,
    "a history for each row": history_by_row,
    "one history": one_history(""),
    "one history with spaces": one_history(" "),
    "effort": with_effort,
    "effort across": with_effort_across,
    "two species down": two_species_down,
    "two species across": two_species_across,
    "a row for each species": a_row_for_each_species,
    "dated": dated,
    "winters": winters,
    "named winters": named_winters,
    "Darwin Core": darwin_core,
    "events and occurrences": events_and_occurrences,
    "separate files": separate_files,
    "years down": years_down,
    "no header": without_a_header,
}  # fmt: skip
