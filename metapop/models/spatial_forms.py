"""The parameters and forms of the incidence function model.

A form is declared here and nowhere else. Every engine takes it from its expression.
"""

import math
from dataclasses import replace
from typing import Any

from .parameters import Estimation, Form, Parameter, by_name

DECAY = Parameter(
    "alpha", "Dispersal decay",
    "How fast dispersal falls with distance. 1/α is the mean dispersal distance.",
    1.0, (0.05, 10), "α", "per {length}", estimation=Estimation(span=1e13, prior_sd=1.5),
)  # fmt: skip
SPREAD = replace(DECAY, help="1/α is the standard deviation of the dispersal distance.")
MEAN_DISTANCE = Parameter(
    "alpha", "Mean dispersal distance",
    "A patch's colonists fall to 37% at this distance, and to 5% at three times it.",
    1.0, (0.1, 20), "1/α", "{length}", above_low=True,
)  # fmt: skip
# How the window shows α, for the kernels in which 1/α is a distance.
DISTANCES = {
    "exponential": MEAN_DISTANCE,
    "gaussian": replace(
        MEAN_DISTANCE,
        label="Dispersal distance",
        help="A patch's colonists fall to 61% at this distance, and to 1% at three times it.",
    ),
}
TAIL_DECAY = Parameter(
    "alpha", "Dispersal decay", "Dispersal is halved where α times distance to the β is 1.",
    1.0, (0.05, 10), "α", estimation=Estimation(span=1e13, prior_sd=4),
)  # fmt: skip
TAIL = Parameter(
    "beta", "Tail exponent", "Smaller values give more long-distance dispersal.",
    2.5, (0.5, 6), "β", above_low=True, estimation=Estimation(span=12, prior_sd=0.7),
)  # fmt: skip
RADIUS = Parameter(
    "radius", "Dispersal radius", "Every patch within this distance counts alike.",
    2.0, (0.1, 20), "r", "{length}", estimation=Estimation(span=1e9, held=True, prior_sd=1.5),
)  # fmt: skip


def _formula_parameter(
    name: str, symbol: str, default: float, span: float, **estimation: Any
) -> Parameter:
    """Declare a parameter that the user's own formula may name."""
    return Parameter(
        name, f"The formula's {name}", "A number in your formula, which a fit can estimate.",
        default, (default / 20, 10 * default), symbol,
        estimation=Estimation(span=span, prior_sd=math.log(span) / 8, **estimation),
    )  # fmt: skip


# Functions of the distance d. Each is 1 at 0 and never rises, as the bounds on far patches need.
KERNELS = by_name(
    Form(
        "exponential", "Exponential", "exp(-alpha*d)", "D(d) = exp(−α d)", (DECAY,),
        scale=("alpha", "1/x"),
    ),
    Form(
        "fat-tailed", "Fat-tailed", "1/(1 + alpha*d^beta)", "D(d) = 1 / (1 + α d<sup>β</sup>)",
        (TAIL_DECAY, TAIL), scale=("alpha", "x^-beta"),
    ),
    Form(
        "gaussian", "Gaussian", "exp(-0.5*(alpha*d)^2)", "D(d) = exp(−(α d)² / 2)", (SPREAD,),
        scale=("alpha", "1/x"), adjective="Gaussian",
    ),
    # The margin keeps a grid neighbour at exactly the radius inside it despite rounding.
    Form(
        "disc", "Disc", "step(radius*(1 + 1e-12) - d)", "D(d) = 1 if d ≤ r, else 0", (RADIUS,),
        scale=("radius", "3*x"),
    ),
    Form(
        "formula", "Your own formula", "", "D(d) as typed",
        (_formula_parameter("alpha", "α", 1.0, 1e13), _formula_parameter("beta", "β", 2.0, 100)),
    ),
)  # fmt: skip

HALF = Parameter(
    "y", "Half-saturation", "The connectivity at which half of the empty patches are colonised.",
    3.0, (0.05, 30), "y", above_low=True, estimation=Estimation(span=1e17, prior_sd=4),
)  # fmt: skip
EFFICIENCY = Parameter(
    "y", "Colonisation efficiency", "Colonisations a year for each unit of connectivity.",
    0.2, (0.005, 3), "y", estimation=HALF.estimation,
)  # fmt: skip
STEEPNESS = Parameter(
    "z", "Steepness", "Above 1, a few immigrants achieve little: an Allee-like effect.",
    2.0, (0.5, 6), "z", above_low=True, estimation=Estimation(span=12, start=1.5, prior_sd=0.7),
)  # fmt: skip

# Functions of the connectivity S. Each is 0 at 0 and never falls.
COLONISATIONS = by_name(
    Form(
        "hanski", "Hanski's sigmoid", "S^2/(S^2 + y^2)", "f(S) = S² / (S² + y²)", (HALF,),
        inverse="y*sqrt(p/(1 - p))", scale=("y", "x"), adjective="sigmoid",
    ),
    Form(
        "exponential", "Exponential", "1 - exp(-y*S)", "f(S) = 1 − exp(−y S)", (EFFICIENCY,),
        inverse="log(1 - p)*(-1/y)", scale=("y", "1/x"), adjective="saturating",
    ),
    Form(
        "linear", "Linear", "min(1, y*S)", "f(S) = min(1, y S)", (EFFICIENCY,),
        "y*S", "f(S) = y S", inverse="p/y", scale=("y", "1/x"),
    ),
    Form(
        "hill", "Hill", "1/(1 + (y/S)^z)",
        "f(S) = S<sup>z</sup> / (S<sup>z</sup> + y<sup>z</sup>)", (HALF, STEEPNESS),
        inverse="y*(p/(1 - p))^(1/z)", scale=("y", "x"), adjective="Hill-type",
    ),
    Form(
        "formula", "Your own formula", "", "f(S) as typed",
        (_formula_parameter("y", "y", 0.2, 1e17), _formula_parameter("z", "z", 2.0, 100)),
    ),
)  # fmt: skip

HAZARD = Parameter(
    "e", "Extinction scale", "The yearly extinction hazard of a patch of unit area.",
    0.2, (0, 2), "e", "at 1 {area}",
    estimation=Estimation(process="extinction", span=1e13, prior_sd=2.5),
)  # fmt: skip
AREA_EFFECT = Parameter(
    "x", "Area effect on extinction", "How much safer large patches are. 0 means not at all.",
    0.5, (0, 2), "x", low=-math.inf, estimation=Estimation(process="extinction", start=0.2),
)  # fmt: skip

# Functions of the hazard h. The parameters e and x enter through the terms of h.
EXTINCTIONS = by_name(
    Form(
        "power", "Power of area", "min(1, h)",
        "E<sub>i</sub> = min(1, e / A<sub>i</sub><sup>x</sup>)", (HAZARD, AREA_EFFECT),
        "h", "E<sub>i</sub> = e / A<sub>i</sub><sup>x</sup>",
    ),
    Form(
        "exponential", "Exponential", "1 - exp(-h)",
        "E<sub>i</sub> = 1 − exp(−e / A<sub>i</sub><sup>x</sup>)", (HAZARD, AREA_EFFECT),
    ),
    Form("column", "From the patch table", "min(1, h)", "E<sub>i</sub> as given", (), "h"),
)  # fmt: skip

EMIGRATION = Parameter(
    "b", "Area effect on emigration", "How many more emigrants large patches send out.",
    0.5, (0, 2), "b", low=-math.inf,
)  # fmt: skip
IMMIGRATION = Parameter(
    "c", "Area effect on immigration", "How many more immigrants large patches attract.",
    0.0, (0, 2), "c", low=-math.inf, optional=True, estimation=Estimation(held=True),
)  # fmt: skip
RESCUE = Parameter(
    "rescue", "Rescue effect", "Immigrants cut extinction by (1−C)^R. 0 is none; 1 is Hanski's.",
    0.0, (0, 3), "R", optional=True,
    estimation=Estimation(process="extinction", held=True, start=0.5),
)  # fmt: skip
WEIGHT = _formula_parameter("w", "w", 0.5, 1e17, process="extinction")
# Functions of the connectivity S: the factor on extinction. It is 1 at 0 and never rises.
RESCUES = by_name(
    Form("power", "A power of 1 − C", "", "rescued: E<sub>i</sub> (1 − C<sub>i</sub>)<sup>R</sup>"),
    Form("formula", "Your own formula", "", "rescued: E<sub>i</sub> g(S<sub>i</sub>)", (WEIGHT,)),
)
MAINLAND = Parameter(
    "mainland", "Mainland colonisation {chance}",
    "The yearly {chance} that an empty patch is colonised from outside.",
    0.0, (0, 1), "m", optional=True, chance=True, estimation=Estimation(held=True, start=0.01),
)  # fmt: skip
SUBSTEPS = Parameter(
    "substeps", "Steps in a year", "Divides each probability by this, and takes this many steps.",
    1, None, "k", low=1, high=1000, whole=True, optional=True,
)  # fmt: skip

# The settings' paths of the parameters b, c, m, R, e and x.
B, C, M, R = "model.b", "model.c", "model.mainland", "model.rescue"
E, X = "model.extinction.e", "model.extinction.x"
