"""A scenario and its surveys laid out for the sampler, and the way back to the model's values."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import Floats
from ...compiled.mcmc.model import Design, Features, Observations
from ...distances.links import Links
from ...models.clock import Clock
from ...models.drivers import Drivers
from ...models.habitat import can_be_occupied
from ...models.scenario import SpatialScenario
from ...models.spatial_forms import E
from ...models.surveys import Surveys
from ...models.term_parameters import PATCH_PATHS, REACH
from ...models.terms import SOURCE
from ..core.free_parameters import FreeParameter
from ..settings import priors
from ..settings.priors import Prior
from ..settings.regions import has_regions, log_patch_density, regional_field
from . import formulas
from .features import Feature, TermFeatures
from .parameters import Entry, Layout

# Beyond so many patches, links weaker than WEAKEST_LINK are left out. For the exponential kernel
# those are a thousandth of the connectivity.
ALL_LINKS_UP_TO, WEAKEST_LINK = 500, 1e-4
DISTANCE_BINS = 256
# The name under which the Mundlak term is reported.
CROWDING = "crowding"


def exposure(clock: Clock, steps: Sequence[int]) -> Floats:
    """How much longer than usual each of these steps lasted, which its rates follow."""
    return np.array([(clock.when(year + 1) - clock.when(year)) / clock.step for year in steps])


class ModelFrame:
    """A model and its surveys as the sampler's `Design`.

    Arrays are by calendar year, skipped ones too, and then by patch in the kernels' order.

    Args:
        scenario: The model and its landscape.
        surveys: The surveys to fit.
        free: The parameters to estimate.
        detection: "perfect", "constant" or "yearly".
        elicited: The priors that the user has stated, by name.
        detection_covariates: Each one's values, by patch and calendar year.
    """

    def __init__(
        self,
        scenario: SpatialScenario,
        surveys: Surveys,
        free: Sequence[FreeParameter],
        detection: str,
        elicited: Mapping[str, Prior],
        detection_covariates: Mapping[str, Floats],
    ) -> None:
        landscape = scenario.landscape
        self.scenario, self.surveys, self.free = scenario, surveys, list(free)
        self.single = len(surveys.years) == 1
        # A single survey is laid out as a step from itself to itself.
        self.years = list(range(surveys.years[0], surveys.years[-1] + 1)) * (1 + self.single)
        self.model = replace(scenario.model, last_survey=self.years[-1]).varying(
            u.path for u in free
        )
        self.drivers = Drivers(self.model, landscape)
        self.links = Links(landscape)

        visits, sightings = np.zeros((2, len(landscape), len(self.years)))
        columns = [0, 1] if self.single else np.array(surveys.years) - self.years[0]
        visits[:, columns], sightings[:, columns] = surveys.visits, surveys.sightings
        possible = can_be_occupied(landscape, self.years)
        repeats, missed = visits.max() > 1, detection != "perfect" and not self.single
        hidden = (sightings == 0 if missed else visits == 0) & possible & (not self.single)
        self.scored = possible[:, 1:] & (visits[:, 1:] > 0 if self.single else True)
        miss = (priors.MISS_WITH_REPEATS if repeats else priors.MISS) if missed else None
        on_source = [
            p for a in self.drivers.addends if a.driver is SOURCE for p in a.weight.symbols
        ]
        self.layout = layout = Layout(scenario, free, elicited, miss, self.single, on_source)
        self.entries, self.by_path, self.at = layout.entries, layout.by_path, layout.at
        counted = ((visits[:, 1:] > 0) & self.scored).T
        self.terms = TermFeatures(self.drivers, layout, free, self.years[:-1], counted)
        features, log_habitat = self._intercepts() + self.terms.features, self.terms.log_habitat
        # The part of the patch effects on colonisation that goes with the density of patches.
        # Where patches crowd they share the same colonists. Regional years would otherwise take
        # that for bad years, which a forecast then forgets (Mundlak 1978).
        self.mundlak_term: Feature | None = None
        if has_regions(landscape) and {REACH, *PATCH_PATHS} <= set(self.by_path):
            index = layout.add(Entry(CROWDING, priors.COVARIATE))
            self.mundlak_term = Feature(index, 0, log_patch_density(landscape)[None])
            features.append(self.mundlak_term)
        if self.single:
            # An unsurveyed patch is a source by the share of the others that are occupied.
            share = (sightings > 0).sum() / (visits > 0).sum()
            log_habitat = log_habitat + np.where(visits[:, 0] > 0, 0, math.log(share))
        of_detection = self._detection_features(detection, detection_covariates) if missed else []

        reach = None if REACH in self.by_path else self.model.values[REACH]
        regional, self.reaches = regional_field(landscape, reach)
        log_habitat = np.broadcast_arrays(log_habitat, *(f.z for f in self.terms.on_source))[0]
        kernel = formulas.kernel_formula(self.model, self.by_path)
        step = formulas.step_formula(self.model, self.by_path, self.single)
        self.terms.uses.update([*kernel.parameters, *step.parameters])
        by_patch, by_year, by_both = self._by_shape(features)
        distances, sources_at = _distances(self.links)
        self.design = Design(
            at=self.at,
            geometry=self.links.outward,
            kernel=kernel,
            distances=distances,
            sources_at=sources_at,
            weakest_link=WEAKEST_LINK if len(landscape) > ALL_LINKS_UP_TO else 0.0,
            log_habitat=self.ordered(log_habitat.T, float),
            on_source=self._packed(self.terms.on_source, log_habitat.shape, float),
            step=step,
            chances=formulas.chances_formula(self.model, self.by_path, self.single),
            binomial=formulas.binomial_program(),
            by_patch=by_patch,
            by_year=by_year,
            by_both=by_both,
            random_by_patch=self.terms.by_patch.loadings,
            random_by_year=self.terms.by_year.loadings,
            regional=regional._replace(region=self.links.in_block_order(regional.region)),
            observations=Observations(
                self.ordered(visits, np.float32),
                self.ordered(sightings, np.float32),
                self.ordered(hidden, bool),
                self._packed(of_detection, visits.T.shape),
            ),
            priors=np.array([entry.prior.row for entry in self.entries], float),
            logged=np.array([entry.logged for entry in self.entries]),
            free=np.array([bool(entry.name) for entry in self.entries]),
            scored=self.ordered(self.scored, np.int8),
            first_scored=self.ordered(possible[:, 0] & (not self.single), np.float32),
        )

    def ordered(self, by_patch: np.ndarray, kind: Any) -> np.ndarray:
        """Rearrange values by patch and year as the kernels have them, by year and patch."""
        return np.ascontiguousarray(self.links.in_block_order(by_patch).T, kind)

    def _intercepts(self) -> list[Feature]:
        """The features that no term gives: the two intercepts, and what shifts them."""
        steps = self.years[:-1]
        found = [Feature(self.at.intercepts + p, p, np.ones((len(steps), 1))) for p in range(2)]
        if self.single:
            index = self.layout.add(Entry("disequilibrium", priors.DISEQUILIBRIUM))
            found.append(Feature(index, 0, np.ones((1, 1))))
        elif np.ptp(lasting := exposure(self.scenario.data.clock, steps)) > 1e-9:
            found += [Feature(self.layout.one, p, np.log(lasting)[:, None]) for p in range(2)]
        return found

    def _detection_features(self, kind: str, covariates: Mapping[str, Floats]) -> list[Feature]:
        found = []
        for name, z in covariates.items():
            unit = float(np.nanstd(z))
            index = self.layout.add(Entry(f"detection.{name}", priors.COVARIATE, unit=unit))
            found.append(Feature(index, 0, np.nan_to_num(z - np.nanmean(z)).T / unit))
        for year in self.surveys.years if kind == "yearly" else ():
            index = self.layout.add(Entry(f"detection_{year}", priors.DETECTION_IN_A_YEAR))
            found.append(Feature(index, 0, np.equal(self.years, year)[:, None].astype(float)))
        return found

    def _by_shape(self, features: list[Feature]) -> tuple[Features, Features, Features]:
        """Sort features into those by patch, by year and by both. A constant one goes by year."""
        steps, size = len(self.years) - 1, len(self.scenario.landscape)
        by_patch, by_year, by_both = list[Feature](), list[Feature](), list[Feature]()
        for feature in features:
            years, patches = feature.z.shape
            # Interweaving moves the first two kinds, and needs each to have its own coefficient.
            if self.terms.uses[feature.coefficient] > 1 or (years > 1 and patches > 1):
                by_both.append(feature)
            else:
                (by_year if patches == 1 else by_patch).append(feature)
        return (
            self._packed(by_patch, (1, size)),
            self._packed(by_year, (steps, 1)),
            self._packed(by_both, (steps, size)),
        )

    def _packed(
        self, features: list[Feature], shape: tuple[int, ...], kind: Any = np.float32
    ) -> Features:
        by_patch = shape[1] > 1
        z = np.zeros((len(features), shape[0], self.links.padded if by_patch else 1), kind)
        for place, feature in enumerate(features):
            whole = np.broadcast_to(feature.z, shape)
            z[place] = self.ordered(whole.T, float) if by_patch else whole
        coefficients = np.array([feature.coefficient for feature in features], np.int64)
        return Features(z, coefficients, np.array([f.process for f in features], np.int64))

    def patch_spreads(self, theta: Floats) -> Floats:
        """The standard deviations of the whole patch effects, and their correlation."""
        (sd_C, sd_E, rho), term = theta[self.at.patches :][:3], self.mundlak_term
        whole = math.hypot(sd_C, theta[term.coefficient]) if term else sd_C
        return np.array([whole, sd_E, rho * sd_C / whole if whole else rho])

    def whole_patch_effects(self, theta: Floats, own: Floats) -> Floats:
        """Add the Mundlak term to each patch's `own` effects. Both are standardised."""
        if not (term := self.mundlak_term):
            return own
        whole = theta[self.at.patches] * own[0] + theta[term.coefficient] * term.z[0]
        return np.array([whole / self.patch_spreads(theta)[0], own[1]])

    def values(self, theta: Floats) -> dict[str, float]:
        """The free parameters, as the model has them."""
        model, found, levels = self.model, {}, theta[self.at.intercepts :][:2].copy()
        for entry, value in zip(self.entries, theta.tolist(), strict=True):
            if entry.path:
                found[entry.path] = math.exp(value) if entry.logged else value / entry.unit
        for index, process, centre in self.terms.centres:
            levels[process] -= centre * theta[index] / self.entries[index].unit
        if self.mundlak_term:
            found |= zip(PATCH_PATHS, self.patch_spreads(theta).tolist(), strict=True)
        if REACH in found:
            found[REACH] = float(self.reaches[round(theta[self.at.reach])])
        if (path := model.kernel.scale) in found:
            found[path] = model.kernel.scale_for(found[path], {**model.values, **found})
        if E in found:
            found[E] = math.exp(levels[1])
        if (path := model.colonisation.scale) in found:
            K = model.kernel.at(self.design.distances, found) @ self.design.sources_at + 1e-30
            unit = K * math.exp(-levels[0])
            found[path] = model.colonisation.scale_for(unit, {**model.values, **found})
        return found


def _distances(links: Links) -> tuple[Floats, Floats]:
    """Distances in geometric steps, and how many sources a typical patch has at about each."""
    landscape = links.landscape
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
