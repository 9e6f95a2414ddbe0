"""The fitting methods, and what each can do. `fit/fitting.py` has the function that runs each."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Method:
    # As the [fit] section has it.
    name: str
    # A few words that tell it from the others.
    hint: str
    # Completes "Parameters were estimated …" in a report.
    description: str
    # Whether it is for identical patches, and not for a real landscape.
    identical: bool = False
    # Whether it has patch effects and regional years, chooses covariates, and takes stated priors.
    hierarchical: bool = False
    # Whether it can estimate good and bad years.
    year_effects: bool = False
    # Whether it samples the states that the surveys leave open.
    latent_states: bool = False
    # Whether it takes the surveys to show an equilibrium, and so ignores change.
    equilibrium: bool = False

    @property
    def label(self) -> str:
        return f"{self.name.capitalize()} ({self.hint})"


RECOMMENDED = Method(
    "recommended",
    "uses every survey",
    "in a hierarchical Bayesian model, by Markov chain Monte Carlo, with unsurveyed patch-years "
    "and missed presences as unknown states, and with shrinkage priors on the covariates, the "
    "trend, the patch effects, and the shared and regional years",
    hierarchical=True,
    year_effects=True,
    latent_states=True,
)
TRANSITIONS = Method(
    "transitions",
    "maximum likelihood",
    "by maximum likelihood from the changes between successive surveys, with 95% "
    "profile-likelihood intervals",
    year_effects=True,
)
BAYESIAN = Method(
    "bayesian",
    "gaps and missed presences",
    "by Markov chain Monte Carlo in four chains, with unobserved states sampled alongside them "
    "and weak priors",
    year_effects=True,
    latent_states=True,
)
SNAPSHOT = Method(
    "snapshot",
    "assumes equilibrium",
    "by binomial regression on the pattern of occupancy, assuming equilibrium (Hanski 1994)",
    equilibrium=True,
)
COUNTS = Method(
    "counts",
    "exact likelihood",
    "by maximum likelihood from the series of counts, with 95% profile-likelihood intervals",
    identical=True,
)
METHODS = {method.name: method for method in (RECOMMENDED, TRANSITIONS, BAYESIAN, SNAPSHOT, COUNTS)}
