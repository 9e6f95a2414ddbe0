"""The parameters and forms of the incidence function model."""

import math

from .parameters import Form, Parameter, by_name

DECAY = Parameter(
    "alpha", "Dispersal decay",
    "How fast dispersal falls with distance. 1/α is the mean dispersal distance.",
    1.0, (0.05, 10), "α", "per {length}",
)  # fmt: skip
SPREAD = Parameter(
    "alpha", "Dispersal decay", "1/α is the standard deviation of the dispersal distance.",
    1.0, (0.05, 10), "α", "per {length}",
)  # fmt: skip
TAIL_DECAY = Parameter(
    "alpha", "Dispersal decay", "Dispersal is halved where α times distance to the β is 1.",
    1.0, (0.05, 10), "α",
)  # fmt: skip
TAIL = Parameter(
    "beta", "Tail exponent", "Smaller values give more long-distance dispersal.",
    2.5, (0.5, 6), "β", above_low=True,
)  # fmt: skip
RADIUS = Parameter(
    "radius", "Dispersal radius", "Every patch within this distance counts alike.",
    2.0, (0.1, 20), "r", "{length}",
)  # fmt: skip

# Of the distance x. Each is 1 at 0 and never rises, which the bounds on far patches rely on.
KERNELS = by_name(
    Form("exponential", "Exponential", "exp(-alpha*x)", "D(d) = exp(−α d)", (DECAY,)),
    Form(
        "fat-tailed",
        "Fat-tailed",
        "1/(1 + alpha*x^beta)",
        "D(d) = 1 / (1 + α d<sup>β</sup>)",
        (TAIL_DECAY, TAIL),
    ),
    Form("gaussian", "Gaussian", "exp(-(alpha*x)^2/2)", "D(d) = exp(−(α d)² / 2)", (SPREAD,)),
    # The margin keeps a grid neighbour at exactly the radius inside it despite rounding.
    Form("disc", "Disc", "step(radius*(1 + 1e-12) - x)", "D(d) = 1 if d ≤ r, else 0", (RADIUS,)),
)

HALF = Parameter(
    "y", "Half-saturation", "The connectivity at which half of the empty patches are colonised.",
    3.0, (0.05, 30), "y", above_low=True,
)  # fmt: skip
EFFICIENCY = Parameter(
    "y", "Colonisation efficiency", "Colonisations a year for each unit of connectivity.",
    0.2, (0.005, 3), "y",
)  # fmt: skip
STEEPNESS = Parameter(
    "z", "Steepness", "Above 1, a few immigrants achieve little: an Allee-like effect.",
    2.0, (0.5, 6), "z", above_low=True,
)  # fmt: skip

# Of the connectivity x. Each is 0 at 0 and never falls.
COLONISATIONS = by_name(
    Form("hanski", "Hanski's sigmoid", "x^2/(x^2 + y^2)", "f(S) = S² / (S² + y²)", (HALF,)),
    Form("exponential", "Exponential", "-expm1(-y*x)", "f(S) = 1 − exp(−y S)", (EFFICIENCY,)),
    Form(
        "linear", "Linear", "min(1, y*x)", "f(S) = min(1, y S)", (EFFICIENCY,), "y*x", "f(S) = y S"
    ),
    Form(
        "hill",
        "Hill",
        "1/(1 + (y/x)^z)",
        "f(S) = S<sup>z</sup> / (S<sup>z</sup> + y<sup>z</sup>)",
        (HALF, STEEPNESS),
    ),
)

HAZARD = Parameter(
    "e", "Extinction scale", "The yearly extinction hazard of a patch of unit area.",
    0.2, (0, 2), "e", "at 1 {area}",
)  # fmt: skip
AREA_EFFECT = Parameter(
    "x", "Area effect on extinction", "How much safer large patches are. 0 means not at all.",
    0.5, (0, 2), "x", low=-math.inf,
)  # fmt: skip

# Of the hazard: e/A^x, or the patch table's column.
EXTINCTIONS = by_name(
    Form(
        "power",
        "Power of area",
        "min(1, x)",
        "E<sub>i</sub> = min(1, e / A<sub>i</sub><sup>x</sup>)",
        (HAZARD, AREA_EFFECT),
        "x",
        "E<sub>i</sub> = e / A<sub>i</sub><sup>x</sup>",
    ),
    Form(
        "exponential",
        "Exponential",
        "-expm1(-x)",
        "E<sub>i</sub> = 1 − exp(−e / A<sub>i</sub><sup>x</sup>)",
        (HAZARD, AREA_EFFECT),
    ),
    Form("column", "From the patch table", "min(1, x)", "E<sub>i</sub> as given", (), "x"),
)

EMIGRATION = Parameter(
    "b", "Area effect on emigration", "How many more emigrants large patches send out.",
    0.5, (0, 2), "b", low=-math.inf,
)  # fmt: skip
IMMIGRATION = Parameter(
    "c", "Area effect on immigration", "How many more immigrants large patches attract.",
    0.0, (0, 2), "c", low=-math.inf, optional=True,
)  # fmt: skip
RESCUE = Parameter(
    "rescue", "Rescue effect", "Immigrants cut extinction by (1−C)^R. 0 is none; 1 is Hanski's.",
    0.0, (0, 3), "R", optional=True,
)  # fmt: skip
MAINLAND = Parameter(
    "mainland", "Mainland colonisation {chance}",
    "The yearly {chance} that an empty patch is colonised from outside.",
    0.0, (0, 1), "m", optional=True, chance=True,
)  # fmt: skip
SUBSTEPS = Parameter(
    "substeps", "Steps in a year", "Divides each probability by this, and takes this many steps.",
    1, None, "k", low=1, high=1000, whole=True, optional=True,
)  # fmt: skip

YEAR_COLONISATION = Parameter(
    "colonisation_sd", "Variation in connectivity",
    "The standard deviation between years of the logarithm of every patch's connectivity.",
    0.0, (0, 2), "σε", high=10, optional=True,
)  # fmt: skip
YEAR_EXTINCTION = Parameter(
    "extinction_sd", "Variation in extinction",
    "The standard deviation between years of the logarithm of the extinction hazard.",
    0.0, (0, 2), "ση", high=10, optional=True,
)  # fmt: skip
YEAR_CORRELATION = Parameter(
    "correlation", "Correlation of the two variations",
    "Negative when years of much colonisation are also years of little extinction.",
    0.0, (-1, 1), "ρ", low=-1, high=1, optional=True,
)  # fmt: skip
YEAR_EFFECTS = (YEAR_COLONISATION, YEAR_EXTINCTION, YEAR_CORRELATION)


def covariate(column: str, process: str) -> Parameter:
    target = "connectivity" if process == "colonisation" else "the extinction hazard"
    return Parameter(
        column, f"Effect of {column} on {process}",
        f"Each unit of this column multiplies {target} by the exponential of this number.",
        0.0, (-2, 2), low=-math.inf, optional=True,
    )  # fmt: skip
