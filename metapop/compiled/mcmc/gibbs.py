"""One Metropolis-within-Gibbs sweep over all the unknowns: the kernels that Python calls."""

from typing import NamedTuple

from ...arrays import Singles
from ..jit import lean_kernel
from .interweaving import interweave_patches, interweave_years
from .latent_states import FilterWorkspace, update_states
from .likelihood import connect, log_likelihood
from .metropolis import (
    COMPENSATING,
    CORRELATED,
    DETECTION,
    DISPERSAL,
    PLAIN,
    RandomWalks,
    random_walk,
)
from .model import ChainState, Design, Workspace
from .random_effects import StepSizes, update_patches, update_years

# The states and the patch effects mix most slowly, and are cheap, so a sweep repeats them.
STATE_TURNS, PATCH_TURNS = 2, 3


class Proposals(NamedTuple):
    # Whether any state is hidden.
    hidden: bool
    filtering: FilterWorkspace
    step_sizes: StepSizes
    walks: RandomWalks
    # A 1 for each patch.
    ones: Singles


@lean_kernel
def sweep(
    design: Design,
    chain: ChainState,
    work: Workspace,
    proposals: Proposals,
    odd: bool,
    adaptation: float,
) -> None:
    """Update every unknown. Only a sweep with no `adaptation` of the proposals may be kept."""
    walks = proposals.walks
    for _ in range(STATE_TURNS if proposals.hidden else 0):
        update_states(design, chain, work, proposals.filtering)
        random_walk(design, chain, work, walks, DETECTION, adaptation)
    random_walk(design, chain, work, walks, DISPERSAL, adaptation)
    update_years(design, chain, work, proposals.step_sizes, adaptation)
    interweave_years(design, chain)
    random_walk(design, chain, work, walks, CORRELATED if odd else PLAIN, adaptation)
    for _ in range(PATCH_TURNS):
        update_patches(design, chain, work, proposals.step_sizes, adaptation)
        interweave_patches(design, chain, proposals.ones)
        random_walk(design, chain, work, walks, COMPENSATING, adaptation)


@lean_kernel
def recompute(design: Design, chain: ChainState, work: Workspace, dispersal: bool) -> float:
    """The log-likelihood, with connectivity computed afresh if the `dispersal` has changed."""
    if dispersal:
        connect(design, chain, work)
    return log_likelihood(design, chain, work)
