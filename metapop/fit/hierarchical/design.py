"""A scenario and its surveys laid out for the sampler, and the way back to the model's values."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import Flags, Floats
from ...compiled.mcmc.model import EMIGRATION, INTERCEPTS, ONE, PATCHES, REACH, Design, Features
from ...distances.links import Links
from ...models.clock import Clock
from ...models.drivers import Drivers
from ...models.expression import derivative
from ...models.habitat import can_be_occupied
from ...models.landscape import Landscape
from ...models.scenario import SpatialScenario
from ...models.spatial_forms import B, E
from ...models.surveys import Surveys
from ...models.terms import HABITAT, HAZARD, SOURCE
from ..core.free_parameters import Unknown
from ..settings import priors
from ..settings.priors import Prior
from ..settings.regions import crowding, has_regions, regional_for
from . import formulas
from .parameters import CROWDING, PATCH_SPREADS, REACH_PATH, Slot, slots_for

# Beyond so many patches, links weaker than FAINT are left out. For the exponential kernel those
# are a thousandth of the connectivity.
ALL_LINKS_UP_TO, FAINT = 500, 1e-4
DISTANCE_BINS = 256
# Its place in θ, its side, and its values by year and patch.
Feature = tuple[int, int, Floats]


def exposure(clock: Clock, steps: Sequence[int]) -> Floats:
    """How much longer than usual each of these steps lasted, which its rates follow."""
    return np.array([(clock.when(year + 1) - clock.when(year)) / clock.step for year in steps])


class Problem:
    """Arrays are by calendar year, skipped ones too, and then by patch in the kernels' order."""

    def __init__(
        self,
        scenario: SpatialScenario,
        surveys: Surveys,
        free: Sequence[Unknown],
        detection: str,
        knowledge: Mapping[str, Prior],
        seen_by: Mapping[str, Floats],
    ) -> None:
        """`seen_by` has the covariates of detection, by patch and calendar year."""
        landscape = scenario.landscape
        self.scenario, self.surveys, self.free = scenario, surveys, list(free)
        self.single = len(surveys.years) == 1
        # A single survey is laid out as a step from itself to itself.
        self.years = list(range(surveys.years[0], surveys.years[-1] + 1)) * (1 + self.single)
        self.model = replace(scenario.model, last_survey=self.years[-1]).varying(
            u.path for u in free
        )
        self.drivers = Drivers(self.model.varying({*self.model.varied, B}), landscape)
        self.links = Links(landscape)

        visits, sightings = np.zeros((2, len(landscape), len(self.years)))
        columns = [0, 1] if self.single else np.array(surveys.years) - self.years[0]
        visits[:, columns], sightings[:, columns] = surveys.visits, surveys.sightings
        possible = can_be_occupied(landscape, self.years)
        repeats, missed = visits.max() > 1, detection != "perfect" and not self.single
        hidden = (sightings == 0 if missed else visits == 0) & possible & (not self.single)
        self.scored = possible[:, 1:] & (visits[:, 1:] > 0 if self.single else True)
        miss = (priors.MISS_WITH_REPEATS if repeats else priors.MISS) if missed else None
        self.slots = slots_for(scenario, free, knowledge, miss, self.single)
        self.places = {slot.path: place for place, slot in enumerate(self.slots) if slot.path}
        features, source_base, log_area = self._features(visits[:, 1:] > 0)
        # The part of the patch effects on colonisation that goes with the density of patches.
        # Where patches crowd they share the same colonists. Regional years would otherwise take
        # that for bad luck, which a forecast then forgets (Mundlak 1978).
        self.crowding: tuple[int, Floats] | None = None
        if has_regions(landscape) and {REACH_PATH, *PATCH_SPREADS} <= set(self.places):
            self.crowding = len(self.slots), crowding(landscape)
            features.append((len(self.slots), 0, self.crowding[1][None]))
            self.slots.append(Slot(CROWDING, priors.COVARIATE))
        if self.single:
            # An unsurveyed patch is a source by the share of the others that are occupied.
            share = (sightings > 0).sum() / (visits > 0).sum()
            source_base = source_base + np.where(visits[:, 0] > 0, 0, math.log(share))
        of_detection = self._detection_features(detection, seen_by) if missed else []

        regional, self.reaches = regional_for(
            landscape, None if REACH_PATH in self.places else self.model.values[REACH_PATH]
        )
        by_patch, by_year, by_both = self._sorted(features)
        distances, sources_at = _distances(self.links)
        source_base, log_area = np.broadcast_arrays(source_base, log_area)
        self.design = Design(
            geometry=self.links.outward,
            kernel=formulas.kernel_formula(self.model, self.places),
            distances=distances,
            sources_at=sources_at,
            faint=FAINT if len(landscape) > ALL_LINKS_UP_TO else 0.0,
            source_base=self.ordered(source_base.T, float),
            log_area=self.ordered(log_area.T, float),
            step=formulas.step_formula(self.model, self.places, self.single),
            chances=formulas.chances_formula(self.model, self.places, self.single),
            binomial=formulas.binomial_program(),
            by_patch=by_patch,
            by_year=by_year,
            by_both=by_both,
            of_detection=self._packed(of_detection, (len(self.years), len(landscape))),
            regional=regional._replace(of=self.links.in_block_order(regional.of)),
            priors=np.array([slot.prior.row for slot in self.slots], float),
            logged=np.array([slot.logged for slot in self.slots]),
            free=np.array([bool(slot.name) for slot in self.slots]),
            scored=self.ordered(self.scored, np.int8),
            opening=self.ordered(possible[:, 0] & (not self.single), np.float32),
            visits=self.ordered(visits, np.float32),
            sightings=self.ordered(sightings, np.float32),
            hidden=self.ordered(hidden, bool),
        )

    def ordered(self, by_patch: np.ndarray, kind: Any) -> np.ndarray:
        """From patch and year to year and patch, as the kernels have them."""
        return np.ascontiguousarray(self.links.in_block_order(by_patch).T, kind)

    def _features(self, visited: Flags) -> tuple[list[Feature], Floats, Floats]:
        """Each feature's slot, side and values. Then the two parts of the sources' logarithm."""
        steps, size = self.years[:-1], len(self.scenario.landscape)
        counted = (visited & self.scored).T
        found = [(INTERCEPTS + side, side, np.ones((len(steps), 1))) for side in range(2)]
        if self.single:
            found.append((len(self.slots) - 1, 0, np.ones((1, 1))))
        elif np.ptp(lasting := exposure(self.scenario.data.clock, steps)) > 1e-9:
            found += [(ONE, side, np.log(lasting)[:, None]) for side in range(2)]
        source_base, log_area, self._area_centre = np.zeros((1, size)), np.zeros((1, size)), 0.0
        for term, driver, weight in self.drivers.addends:
            if term.z.unbounded or E in weight.symbols:
                continue
            z, side = term.z.past(steps), int(driver is HAZARD)
            if driver is SOURCE and B in weight.symbols:
                self._area_centre = float(z.mean()) if self.slots[INTERCEPTS].name else 0.0
                log_area = z - self._area_centre
            elif driver in (SOURCE, HABITAT):
                source_base = source_base + weight(self.model.values) * z
            elif not weight.symbols:
                # This is how a term switches a driver off, and it must not become NaN.
                found.append((ONE, side, np.maximum(weight.leaf * z, -1e3)))
            else:
                (path,) = weight.symbols
                z = z * derivative(weight, path).leaf
                found.append((self.places[path], side, self._standardised(path, side, z, counted)))
        return found, source_base, log_area

    def _standardised(self, path: str, side: int, z: Floats, counted: Flags) -> Floats:
        """Centred on the surveyed patch-years, and a covariate in its standard deviations."""
        place, unknown = self.places[path], next(u for u in self.free if u.path == path)
        seen, slot = np.broadcast_to(z, counted.shape)[counted], self.slots[place]
        centre = float(seen.mean()) if self.slots[INTERCEPTS + side].name else 0.0
        unit, prior = 1.0, slot.prior
        if unknown.covariate:
            unit = 1.0 if unknown.covariate.kinds else float(seen.std()) or 1.0
            most = unknown.high * unknown.unit * unit
            prior = replace(prior, low=-most, high=most)
        self.slots[place] = replace(slot, prior=prior, unit=unit, centre=centre, side=side)
        return (z - centre) / unit

    def _detection_features(self, detection: str, seen_by: Mapping[str, Floats]) -> list[Feature]:
        named = []
        for name, z in seen_by.items():
            unit = float(np.nanstd(z))
            slot = Slot(f"detection.{name}", priors.COVARIATE, unit=unit)
            named.append((slot, np.nan_to_num(z - np.nanmean(z)).T / unit))
        for year in self.surveys.years if detection == "yearly" else ():
            slot = Slot(f"detection_{year}", priors.DETECTION_IN_A_YEAR)
            named.append((slot, np.equal(self.years, year)[:, None].astype(float)))
        first = len(self.slots)
        self.slots += [slot for slot, _ in named]
        return [(first + place, 0, z) for place, (_, z) in enumerate(named)]

    def _sorted(self, features: list[Feature]) -> list[Features]:
        """Those that vary by patch, by year and by both. One that is constant goes by year."""
        steps, size = len(self.years) - 1, len(self.scenario.landscape)
        groups: list[list[Feature]] = [[], [], []]
        for feature in features:
            years, patches = feature[2].shape
            groups[1 if patches == 1 else 0 if years == 1 else 2].append(feature)
        shapes = (1, size), (steps, 1), (steps, size)
        return [
            self._packed(group, shape, shape is not shapes[1])
            for group, shape in zip(groups, shapes, strict=True)
        ]

    def _packed(
        self, features: list[Feature], shape: tuple[int, int], by_patch: bool = True
    ) -> Features:
        z = np.zeros((len(features), shape[0], self.links.padded if by_patch else 1), np.float32)
        for place, (_, _, values) in enumerate(features):
            whole = np.broadcast_to(values, shape)
            z[place] = self.ordered(whole.T, float) if by_patch else whole
        slots, sides = (np.array([f[at] for f in features], np.int64) for at in range(2))
        return Features(z, slots, sides)

    def patch_spreads(self, theta: Floats) -> Floats:
        """The standard deviations of the whole patch effects, and their correlation."""
        sd_C, sd_E, rho = theta[PATCHES : PATCHES + 3]
        whole = math.hypot(sd_C, theta[self.crowding[0]]) if self.crowding else sd_C
        return np.array([whole, sd_E, rho * sd_C / whole if whole else rho])

    def whole_patch_effects(self, theta: Floats, own: Floats) -> Floats:
        """From each patch's `own` effects, in the landscape's order. Both are standardised."""
        if not self.crowding:
            return own
        place, z = self.crowding
        whole = theta[PATCHES] * own[0] + theta[place] * z
        return np.array([whole / self.patch_spreads(theta)[0], own[1]])

    def values(self, theta: Floats) -> dict[str, float]:
        """The free parameters, as the model has them."""
        model, found, levels = self.model, {}, theta[INTERCEPTS : INTERCEPTS + 2].copy()
        for slot, entry in zip(self.slots, theta.tolist(), strict=True):
            if slot.path:
                found[slot.path] = math.exp(entry) if slot.logged else entry / slot.unit
                levels[slot.side] -= slot.centre * found[slot.path]
        if self.crowding:
            found |= zip(PATCH_SPREADS, self.patch_spreads(theta).tolist(), strict=True)
        if REACH_PATH in found:
            found[REACH_PATH] = float(self.reaches[round(theta[REACH])])
        if (path := model.kernel.scale) in found:
            found[path] = model.kernel.scale_for(found[path], {**model.values, **found})
        if E in found:
            found[E] = math.exp(levels[1])
        if (path := model.colonisation.scale) in found:
            K = model.kernel.at(self.design.distances, found) @ self.design.sources_at + 1e-30
            unit = K * math.exp(theta[EMIGRATION] * self._area_centre - levels[0])
            found[path] = model.colonisation.scale_for(unit, {**model.values, **found})
        return found


def _distances(links: Links) -> tuple[Floats, Floats]:
    """Distances in geometric steps, and how many sources a typical patch has at about each."""
    landscape: Landscape = links.landscape
    rows = np.unique(np.linspace(0, len(landscape) - 1, 400).astype(int))
    if (listed := links.sparse) is not None:
        apart = listed.lengths[np.isin(listed.targets, rows)]
    else:
        if landscape.distances is None and landscape.mapped:
            x, y = landscape.x, landscape.y
            apart = np.hypot(x[rows, None] - x, y[rows, None] - y)
        else:
            apart = landscape.distance_matrix()[rows]
        apart[np.arange(len(rows)), rows] = np.inf
        apart = apart[np.isfinite(apart)]
    longest = links.longest or 1.0
    grid = np.geomspace(
        max(apart.min(initial=longest), 1e-6 * longest) / 2, 1.01 * longest, DISTANCE_BINS
    )
    grid[0] = 0
    counts = np.bincount(np.searchsorted(grid, apart), minlength=len(grid))
    return grid, counts / len(rows)
