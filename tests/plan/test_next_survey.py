"""The suggested visits against random ones, in worlds that the study has not seen."""

import numpy as np
import pytest
from support.scenarios import scattered, spatial, surveyed

import metapop
from metapop.models.patch_draws import patch_draws_section
from metapop.plan.information_gain import Covariances, Knowledge
from metapop.report.views import VIEWS
from metapop.results.registry import NEXT_SURVEY, Results

STEPS, VISITS, WORLDS = 12, 6, 20_000


class Posterior:
    """What surveys might leave: most patches are well known, and a fifth hardly at all."""

    def __init__(self, size, seed, found=1.0):
        self.random, self.found = np.random.default_rng([seed, size]), found
        self.landscape = scattered(size, seed=seed)
        self.open = self.random.random(size) < 0.2
        self.centre = self.random.normal(size=size) * ~self.open

    def draw(self, count):
        """Each patch's effect on extinction, its state, and the scale of extinction."""
        noise = self.random.normal(size=(count, len(self.open)))
        effects = self.centre + noise * np.where(self.open, 1, 0.2)
        occupied = np.where(self.open, effects, self.centre) < 0
        return effects, occupied, 0.25 * self.random.lognormal(0, 0.1, count)

    def scenario(self, visits=VISITS, **sections):
        effects, occupied, e = self.draw(256)
        found = np.full(effects.shape, self.found)
        model = spatial(self.landscape, steps=STEPS, patch_effects={"extinction_sd": 2.0})
        return surveyed(model, occupied[:1].T.astype(int)).changed(
            {
                "start": None,
                "uncertainty": {"parameters": ["model.extinction.e"], "draws": e[:, None].tolist()},
                "patch_draws": patch_draws_section(
                    self.landscape.ids, 2001, occupied, extinction=effects, found=found
                ),
                "next_survey.visits": visits,
                **sections,
            }
        )

    def worlds(self, *kept):
        """By plain simulation: the next state, and the last count with each set of patches kept."""
        effects, start, e = self.draw(WORLDS)
        area, luck = self.landscape.area, self.random.integers(2**32)
        links = (np.exp(-self.landscape.distance_matrix()) - np.eye(len(area))) * area**0.5
        surviving = np.exp(-e[:, None] * np.exp(2 * effects) / area**0.5)
        paths = []
        for habitat in (True, *kept):
            random, states = np.random.default_rng(luck), [start & habitat]
            for _ in range(STEPS):
                chance = np.where(states[-1], surviving, -np.expm1(-0.15 * states[-1] @ links.T))
                states.append((random.random(start.shape) < chance) & habitat)
            paths.append(states)
        return paths[0][1], *(states[-1].sum(axis=1) for states in paths)

    def narrowed(self, rows, state, unknown):
        """The share of the variance that the visits' results account for, less what luck would."""
        seen = state[:, rows] & (self.random.random((WORLDS, len(rows))) < self.found)
        results = np.unique(seen @ 2 ** np.arange(len(rows)), return_inverse=True)[1]
        expected = np.bincount(results, unknown) / np.bincount(results)
        left = ((unknown - expected[results]) ** 2).sum() / (WORLDS - len(expected))
        return 1 - left / unknown.var()

    def at_random(self, state, unknown):
        picks = (self.random.permutation(len(self.open))[:VISITS] for _ in range(40))
        return [self.narrowed(rows, state, unknown) for rows in picks]


@pytest.mark.parametrize(
    ("size", "seed", "found"),
    [
        (40, 1, 1.0),
        (60, 2, 0.6),
        *(
            pytest.param(size, seed, found, marks=pytest.mark.thorough)
            for size, seed, found in [(15, 3, 1.0), (25, 4, 0.4), (120, 5, 0.8), (300, 6, 1.0)]
        ),
    ],
)
def test_the_visits_narrow_the_forecast_more_than_random_ones(size, seed, found):
    posterior = Posterior(size, seed, found)
    study = metapop.run_study(posterior.scenario(), "survey")
    state, count = posterior.worlds()
    gain, others = posterior.narrowed(study.order, state, count), posterior.at_random(state, count)
    assert len(study.order) == VISITS
    assert gain > np.quantile(others, 0.95) and gain > 1.5 * np.mean(others)
    assert 0.5 * gain < study.share < 2 * gain


def test_visits_for_a_choice_go_where_the_plans_differ():
    posterior = Posterior(80, 7)
    west = posterior.landscape.x < np.quantile(posterior.landscape.x, 0.3)
    plans = [{"remove": posterior.landscape.named(west)}]
    scenario = posterior.scenario(plans=plans)
    general = metapop.run_study(scenario, "survey")
    aimed = metapop.run_study(scenario.changed({"next_survey.aim": "plans"}), "survey")
    state, count, fewer = posterior.worlds(~west)
    gain, other = (posterior.narrowed(s.order, state, count - fewer) for s in (aimed, general))
    print(
        "AIM",
        aimed.order,
        general.order,
        west.nonzero(),
        posterior.open.nonzero(),
        gain,
        other,
        aimed.share,
    )
    assert gain > other and gain > max(posterior.at_random(state, count - fewer))


def test_a_patch_is_visited_again_only_if_the_species_may_have_been_missed():
    sure, unsure = (
        metapop.run_study(Posterior(15, 3, found).scenario(12), "survey") for found in (1.0, 0.3)
    )
    assert len(set(sure.order)) == len(sure.order) and len(set(unsure.order)) < 12


def test_a_species_that_is_seldom_missed_is_not_looked_for_twice_while_much_is_unknown():
    random = np.random.default_rng(4)
    chances = random.beta(4, 4, (1024, 1)) * random.uniform(0.5, 1, 400)
    found = np.float32(0.97) * (random.random(chances.shape) < chances)
    covariances = Covariances(found, np.arange(1024) % 256)
    knowledge = Knowledge(covariances, covariances.with_sum(found)[None])
    for _ in range(30):
        knowledge.visit(int(knowledge.gains.argmax()))
    visited = list(knowledge.taken)
    assert len(visited) == 30 and knowledge.gains[visited].max() < 0.1 * knowledge.gains.max()


def test_the_field_list_gives_each_patch_with_its_place():
    scenario = Posterior(15, 3).scenario()
    study = metapop.run_study(scenario, "survey")
    listing = VIEWS["field-list"].draw(Results.of(scenario).having(NEXT_SURVEY, study))
    assert [row[1] for row in listing.rows] == [p["id"] for p in study.to_dict()["patches"]]
    assert float(listing.rows[0][3]) == pytest.approx(scenario.landscape.x[study.order[0]])


def test_what_cannot_be_sharpened_is_declined():
    with pytest.raises(metapop.Declined, match="every run comes to the same"):
        metapop.run_study(spatial(scattered(5), []), "survey")
    with pytest.raises(metapop.InputError, match="no plans to choose between"):
        aimed = spatial(scattered(5)).changed({"next_survey.aim": "plans"})
        metapop.run_study(aimed, "survey")
