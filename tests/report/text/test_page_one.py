"""Each sentence of page one, held to the fact that it states, over many simulated projects.

The facts are worked out here from the raw surveys and the raw runs. A sentence that no pattern
knows fails the test, so a new one cannot go unchecked.
"""

import re
from dataclasses import replace
from decimal import Decimal
from types import SimpleNamespace

import numpy as np
import pytest
from support.scenarios import linear, scattered, spatial, surveyed

from metapop.models.series import Series
from metapop.report.text import page_one
from metapop.report.text.status_text import major_regions
from metapop.results.facts import Facts
from metapop.results.registry import ANALYSIS, CENTURY, COMPARE, SIMULATION, STATUS, Results
from metapop.work import finish

N, PAST = 60, ("steady", "falling", "rising", "west lost", "crash", "single", "gone", "gappy")
NUMBER = r"[−+]?[\d,.]*\d"
PLACES = {"N": f"({NUMBER}|under 0.1)", "P": rf"((?:about |under |over |near )?{NUMBER}%|none)"}
PLACES |= {"Y": r"(\d{4})", "Q": "“([^”]*)”", "T": "(.*)", "R": f"({NUMBER})%"}


def project(seed):
    random, past = np.random.default_rng(seed), PAST[seed % len(PAST)]
    landscape, years = scattered(N, seed=seed), np.arange(1 if past == "single" else 12)
    cover = random.normal(size=N)
    level = {"falling": 0.8 * 0.88**years, "rising": 0.15 * 1.17**years}.get(past, 0.5 + 0 * years)
    states = (random.random((N, len(years))) < level * np.exp(0.4 * cover[:, None])).astype(int)
    if past == "west lost":
        states[landscape.x < 3, 6:] = 0
    if past in ("crash", "gone"):
        states[12 * (past == "crash") :, -1] = 0
    if past == "gappy":
        states[random.random(states.shape) < 0.2] = -1
    ids, y, e = list(landscape.ids), random.choice([0.03, 0.06, 0.3]), random.choice([0.15, 0.4])
    plans = [
        {"name": "Road", "remove": ids[: random.integers(1, 45)], "cost": 7},
        {"name": "Dig", "changes": [{"action": "resize", "patches": ids[:20], "factor": 2}]},
        {"name": "Heat", "changes": [{"action": "drift", "parameter": "extinction", "rate": 0.04}]},
    ]
    sections = {"plans": plans[: seed % 4], "groups": {"few": ids[:8]} if seed % 3 else {}}
    model = {"colonisation": {"form": "exponential", "y": float(y)}}
    model["extinction"] = {"form": "exponential", "e": float(e), "x": 0.5}
    if seed % 5:
        draws = (y * random.lognormal(0, 0.3, (64, 1))).tolist()
        sections["uncertainty"] = {"parameters": ["model.colonisation.y"], "draws": draws}
    landscape = replace(landscape, columns={"cover": cover})
    if seed % 7 == 0 and past != "single":
        heat = Series(tuple(range(2001, 2013)), random.normal(size=(1, 12)))
        future = Series(tuple(range(2013, 2040)), np.linspace(0, 2, 27)[None])
        landscape = replace(landscape, yearly={"heat": heat}, future={"heat": future})
        model["covariates"] = {"extinction": {"heat": 0.2}}
    scenario = spatial(landscape, steps=20, runs=256, seed=seed, sections=sections, **model)
    return surveyed(scenario, states).changed({"start": None}), states


def value(text):
    return float(text.replace("−", "-").replace(",", ""))


def near(text, true):
    """Whether a printed number is the true one, to the digits that it has."""
    if text.startswith("under"):
        return true < value(text.split()[1])
    return abs(value(text) - true) <= 0.5001 * 10.0 ** -len(text.partition(".")[2])


def chance(text, true):
    word, _, figure = text.removesuffix("%").rpartition(" ")
    if text == "none" or word in ("under", "over"):
        return true < 0.01 if word != "over" else true > 0.99
    return near(figure, 100 * true)


def risk_of(runs, step=-1):
    return (runs.counts[:, step] == 0).mean()


def knowledge(results, states):
    k = SimpleNamespace(status=results[STATUS], runs=results[SIMULATION], long=results[CENTURY])
    k.states, k.landscape, k.settings = states, results.data.landscape, results.scenario.settings
    k.found, k.visited = (states == 1).sum(axis=0), (states >= 0).sum(axis=0)
    k.year, k.last = 2000 + states.shape[1], k.runs.counts[:, -1]
    k.trend, k.mean = k.status.whole.trend, k.status.whole.mean
    k.span = 2 if k.trend.verdict in ("increase", "decrease") else 5
    k.recent, k.risk = k.mean[-k.span :].mean(), risk_of(k.runs)
    k.fewer, k.more = (k.last < round(k.recent)).mean(), (k.last > round(k.recent)).mean()
    k.found_plans = results[COMPARE]
    k.plans = {o.plan.name: o for o in (results[COMPARE].outcomes if results[COMPARE] else ())}
    k.start, k.theory = results.scenario.start, results[ANALYSIS]
    return k


def gain(k, name, other="Do nothing"):
    return (k.plans[name].runs.counts[:, -1] - k.plans[other].runs.counts[:, -1]).mean()


def trend_is(k, words):
    verdicts = {"increased": "increase", "declined": "decrease", "been stable": "stable"}
    verdict = verdicts.get(words.removeprefix("has "), "uncertain")
    slope = np.polyfit(np.arange(len(k.found)), k.found / k.visited, 1)[0]
    return verdict == k.trend.verdict and {"increase": slope > 0, "decrease": slope < 0}.get(
        verdict, True
    )


def crashed(k):
    return k.mean[-1] < 0.65 * k.mean[-6:-1].mean()


def record(k, which):
    sign = 1 if which == "highest" else -1
    return sign * k.found[-1] > (sign * k.found[:-1]).max()


def past_headline(k, trend, rest):
    rest = re.sub(r"^( as a whole, but|, and) ", "", rest)
    clauses = {
        "fell sharply in Y": lambda k, y: int(y) == k.year and crashed(k),
        "its last count was the (highest|lowest) yet": record,
        "has (?:largely )?gone from (?:a region|regions) of N patches in T": lambda k, n, _: (
            0 < value(n) <= sum(len(region.patches) for region in k.status.lost)
        ),
    }
    parts = filter(None, re.split(r" and (?=has)", rest))
    return trend_is(k, trend) and all(holds(clauses, part, k) for part in parts)


def region(k, size, place, _, before, since, after):
    (own,) = [
        r
        for r in k.status.lost + k.status.gained
        if (len(r.patches), r.place) == (int(size), place)
    ]
    states, at = k.states[k.landscape.find(own.patches, "")], int(since) - 2001
    shares = [part[part >= 0].mean() for part in (states[:, :at], states[:, at:])]
    return chance(before, shares[0]) and chance(after, shares[1])


def expected_change(k, direction, year, long):
    slight = abs(k.last.mean() - k.recent) < 0.1 * k.recent
    clear = {"fewer": k.fewer >= 0.75 and not slight, "more": k.more >= 0.75 and not slight}
    right = clear[direction] if direction else not any(clear.values())
    hidden = risk_of(k.long) >= 0.1 and not (long and chance(long, risk_of(k.long)))
    return right and int(year) == k.year + 20 and k.risk < 0.1 and not hidden


def occupancy(k, mean, year, low, high, level, surveys):
    ends = np.quantile(k.last, [0.025, 0.975], method="inverted_cdf")
    spread = ends[0] == ends[1] if low is None else [value(low), value(high)] == list(ends)
    recent = near(level, k.recent) and (surveys is None or int(surveys) == k.span)
    return near(mean, k.last.mean()) and int(year) == k.year + 20 and spread and recent


def plan_risk(k, name, year, before, after):
    own, nothing = (
        o.runs if int(year) == k.year + 20 else o.longer
        for o in (k.plans[name], k.plans["Do nothing"])
    )
    return chance(before, risk_of(nothing)) and chance(after, risk_of(own))


def plans_against_nothing(k, names, verb):
    names = re.findall("“([^”]*)”", names)
    signs = {np.sign(gain(k, name)) for name in names}
    if "Heat" in names:
        return False
    if "not clearly" in verb:
        effects = [k.found_plans.effect(k.plans[name]) for name in names]
        return all(e.low < 0.1 and e.high > -0.1 for e in effects)
    return signs == {1 if "more" in verb else -1}


def places(k, text, _):
    held, later = k.start >= 0.5, k.runs.patch_occupancy
    true = {"occupied": (held & (later <= 0.25)).sum(), "empty": (~held & (later >= 0.75)).sum()}
    said = {state: int(n) for n, state in re.findall(r"(\d+) now (\w+)", text)}
    return said == {state: n for state, n in true.items() if n}


def drivers(k, text):
    for name, sides in k.status.drivers.items():
        clear = re.search(f"reater {name} goes with ([^;.]*)", text)
        for process, direction in sides.items():
            word = re.search(f"(more|less) {process}", clear[1]) if clear else None
            if {"more": "raises", "less": "lowers", None: "unclear"}[word and word[1]] != direction:
                return False
    return all(name in text for name in k.status.drivers)


def group_future(k, name, mean, low, high, absent):
    last = k.runs.groups[name].last
    inside = ((int(low) <= last) & (last <= int(high))).mean() >= 0.95
    return inside and near(mean, last.mean()) and chance(absent, (last == 0).mean())


def returned(k, count):
    rows = k.landscape.find(
        [name for region in major_regions(k.status)[0] for name in region.patches], ""
    )
    return near(count, k.runs.patch_occupancy[rows].sum())


def under_a_future(k, name, after, before):
    own = k.plans[name].runs.counts[:, -1].mean()
    return name == "Heat" and near(after, own) and near(before, k.last.mean())


TREND = "(has increased|has declined|has been stable|shows no clear trend)"
LONG = "(?:, (?:and|but) the risk of extinction within 100 years is P)?"
SENTENCES = {
    f"The species {TREND}T": past_headline,
    "The one survey found the species in N of N patches": (
        lambda k, a, b: [[int(a)], [int(b)]] == [list(k.found), list(k.visited)]
    ),
    "The species was not found at all in Y": lambda k, y: int(y) == k.year and not k.found[-1],
    f"The species is expected to occupy (fewer|more) patches in Y{LONG}": expected_change,
    f"No clear change in the number of occupied patches is expected() by Y{LONG}": expected_change,
    "The species is at risk of dying out by Y: the risk is P": (
        lambda k, _, p: chance(p, k.risk) and k.risk >= 0.1
    ),
    "The species is (?:likely|more likely than not) to die out by Y: the risk is P": (
        lambda k, _, p: chance(p, k.risk) and k.risk > 0.5
    ),
    "The surveys cannot say whether .* in Y: .* anywhere from P to P": (
        lambda k, _, a, b: chance(a, k.runs.risk.low) and chance(b, k.runs.risk.high)
    ),
    "Under Q, the risk of extinction by Y rises from P to P": plan_risk,
    "The surveys found it in N of N patches in 2001 and in N of N patches in Y": (
        lambda k, *said: (
            list(map(int, said)) == [k.found[0], k.visited[0], k.found[-1], k.visited[-1], k.year]
        )
    ),
    r"Allowing for patches that were not surveyed, it occupied about N.* in 2001 and N.* in Y": (
        lambda k, a, b, _: near(a, k.mean[0]) and near(b, k.mean[-1]) and k.visited.min() < N
    ),
    "There are too few surveys with the species to show a trend": lambda k: len(k.found) < 3,
    r"The trend over 12 surveys is R a year \(95% range R to R\)": (
        lambda k, *said: all(map(near, said, (100 * v for v in vars(k.trend).values())))
    ),
    "The last survey fell far below those just before it, which averaged N": (
        lambda k, n: crashed(k) and near(n, k.mean[-6:-1].mean())
    ),
    "The last count was the (highest|lowest) on record": record,
    r"Among N patches in the (\S+), the share occupied (fell|rose) from P before Y to P "
    "(?:from then on|in that one survey)": region,
    "No one region has clearly been lost or gained": lambda k: not k.status.lost + k.status.gained,
    "((?:Greater|The surveys cannot show) .*)": drivers,
    f"In Q it (?:{TREND}, and )?was found in N of N patch(?:es)? in Y": (
        lambda k, _, __, a, b, y: (
            (int(a), int(b))
            == tuple(
                (test(k.states[:8, int(y) - 2001])).sum()
                for test in (lambda s: s == 1, lambda s: s >= 0)
            )
        )
    ),
    r"If nothing changes, it is expected to occupy N of the 60 patches in Y"
    r"(?: \(95% range N to N\))?, against N "
    "(?:on average over the last N surveys|in 2001)": occupancy,
    "The chance of (more|fewer) than N is P": (
        lambda k, side, n, p: near(n, k.recent) and chance(p, getattr(k, side))
    ),
    r"The risk of extinction by Y is P(?: \(.*\))?": lambda k, _, p: chance(p, k.risk),
    r"The risk of extinction within 100 years is P(?: \(.*\))?": (
        lambda k, p: chance(p, risk_of(k.long, 100))
    ),
    ".*this habitat cannot keep the species in the long run.*": (
        lambda k: k.theory.threshold_number < 1
    ),
    "Of particular patches, (.*) in Y": places,
    "The forecast has it back in about N of the patches that it has left, .*": returned,
    "Under Q, it would occupy N patches instead of N": under_a_future,
    r"In Q it is expected in N \(N to N\), and the chance of none is P": group_future,
    "(“.*”) (leaves? (?:more|fewer) patches occupied than|"
    "(?:is|are) not clearly different from) doing nothing": plans_against_nothing,
    "The difference between Q and Q is not clear": (
        lambda k, a, b: k.plans[a].effect_against(k.plans[b]).low <= 0
    ),
    "The model's values were set by hand.*": lambda k: "uncertainty" not in k.settings,
    "The past is as recorded.*": lambda k: not k.status.fitted,
    "The forecast follows the future values that were given for “heat”": (
        lambda k: bool(k.landscape.future)
    ),
    "(Other c|C)onditions are taken to stay as they are(, except .*)?": (
        lambda k, other, but: (other != "C", bool(but)) == (bool(k.landscape.future), bool(k.plans))
    ),
}


def holds(patterns, sentence, k):
    for pattern, test in patterns.items():
        pattern = re.sub(r"(?<![A-Za-z])[NPYQR](?![A-Za-z])|T$", lambda m: PLACES[m[0]], pattern)
        if found := re.fullmatch(pattern, sentence):
            return test(k, *found.groups())
    raise AssertionError(f"No pattern knows: {sentence}")


def check_table(facts, k):
    rows = page_one.plan_table(facts).rows
    names = [row[0].partition(" (")[0] for row in rows]
    assert names[0] == "Do nothing" and set(names) == set(k.plans)
    gains = [gain(k, name) for name in names[1:]]
    assert gains == sorted(gains, reverse=True)
    for name, (title, habitat, cost, level, change, worse, risk) in zip(names, rows, strict=True):
        runs = k.plans[name].runs
        assert near(level, runs.counts[:, -1].mean()) and chance(risk, risk_of(runs))
        assert ("a future" in title, cost) == (name == "Heat", "7" if name == "Road" else "–")
        if name == "Road":
            lost = len(k.settings["plans"][0]["remove"])
            assert near(habitat.split()[0], -k.landscape.area[:lost].sum())
            assert f"−{lost} patch" in habitat
        if name != "Do nothing":
            middle, low, high = (Decimal(x.replace("−", "-")) for x in re.findall(NUMBER, change))
            assert middle == Decimal(level) - Decimal(rows[0][3]) and low <= gain(k, name) <= high
            sooner = runs.first_empty < k.runs.first_empty
            assert chance(worse, ((runs.counts[:, -1] < k.last) | sooner).mean())


@pytest.mark.parametrize(
    "seed", [*range(32), *(pytest.param(s, marks=pytest.mark.thorough) for s in range(32, 160))]
)
def test_each_sentence_is_true(seed):
    scenario, states = project(seed)
    studies = [ANALYSIS, SIMULATION, STATUS, CENTURY, *[COMPARE] * bool(scenario.settings["plans"])]
    results = finish(Results.of(scenario).completed(studies))
    facts, k = Facts.of(results), knowledge(results, states)
    sentences = page_one.all_sentences(facts)
    for sentence in sentences:
        plain = re.sub("^As a what-if only, (.)", lambda m: m[1].upper(), sentence)
        assert holds(SENTENCES, plain.removesuffix("."), k), sentence
    fitted = "uncertainty" in k.settings
    assert ("what-if" in " ".join(sentences[:2])) != fitted
    assert not fitted or k.risk < 0.1 or "risk" in sentences[0]
    if PAST[seed % len(PAST)] in ("west lost", "crash", "gone"):
        assert re.search("gone from|fell sharply|not found", " ".join(sentences[:2]))
    if k.plans:
        check_table(facts, k)


def test_a_short_horizon_does_not_hide_a_long_risk():
    scenario = linear(e=0.3, c=0.75, start=10, size=20, steps=20)
    results = finish(Results.of(scenario).completed([ANALYSIS, SIMULATION, CENTURY]))
    exact = finish(ANALYSIS.run(Results.of(scenario.changed({"run.steps": 100})))).exact.extinct_by
    for text in (page_one.headline(Facts.of(results))[0], page_one.headline_answer(results).value):
        said = int(re.search(r"within 100 years is (\d+)%", text)[1])
        assert said == pytest.approx(100 * exact[-1], abs=2.5)
