"""The parameters and colonisation forms of models whose patches are all alike."""

from .parameters import Estimation, Form, Parameter, by_name

MOST_PATCHES = 10_000_000

PATCHES = Parameter(
    "patches", "Patches", "How many patches there are, all alike.",
    30, (1, 500), "N", low=1, high=MOST_PATCHES, whole=True,
)  # fmt: skip
SUITABLE = Parameter(
    "suitable", "Suitable patches", "Patches left after habitat loss. Leave it blank for all.",
    30, None, "K", low=1, high=MOST_PATCHES, whole=True, optional=True,
)  # fmt: skip
THRESHOLD = Parameter(
    "threshold", "Threshold", "The number of occupied patches at which crowding is felt.",
    200, (1, 1000), "N", "patches", low=1, high=MOST_PATCHES,
)  # fmt: skip
EXTINCTION = Parameter(
    "extinction", "Extinction {chance}", "The yearly {chance} that an occupied patch dies out.",
    0.2, (0, 1), "e", chance=True, estimation=Estimation("e", process="extinction"),
)  # fmt: skip

MAINLAND = Parameter(
    "c0", "Mainland colonisation {chance}",
    "The yearly {chance} that an empty patch is colonised from outside.",
    0.0, (0, 1), "c₀", optional=True, chance=True, estimation=Estimation(held=True),
)  # fmt: skip
LINEAR = Parameter(
    "c", "Colonisation {chance}",
    "The yearly {chance} that an empty patch is colonised when all the others are occupied.",
    0.6, (0, 1), "c", chance=True,
)  # fmt: skip
PRESSURE = Parameter(
    "beta", "Colonisation pressure", "The mean yearly arrivals at a patch when all are occupied.",
    1.0, (0, 5), "β",
)  # fmt: skip
FROM_ONE_PATCH = Parameter(
    "c1", "Colonisation {chance} from one patch",
    "The yearly {chance} that an empty patch is colonised when one patch is occupied.",
    0.04, (0, 0.5), "c₁", chance=True,
)  # fmt: skip
GREATEST = Parameter(
    "c_max", "Greatest colonisation {chance}", "The level that many occupied patches approach.",
    0.5, (0.01, 1), "cₘₐₓ", above_low=True, chance=True,
)  # fmt: skip

FINITE_FORMS = by_name(
    Form("constant", "Constant (mainland–island)", "c0", "c(x) = c<sub>0</sub>", (MAINLAND,)),
    Form("linear", "Linear", "c0 + c*x", "c(x) = c<sub>0</sub> + c x", (LINEAR, MAINLAND)),
    Form(
        "exponential",
        "Exponential (Hill & Caswell)",
        "c0 - expm1(-beta*x)",
        "c(x) = c<sub>0</sub> + 1 − exp(−β x)",
        (PRESSURE, MAINLAND),
    ),
    Form(
        "diminishing",
        "Diminishing returns",
        "c0 + c_max*(1 - (1 - c1/c_max)^n)",
        "c(x) = c<sub>0</sub> + c<sub>max</sub> (1 − (1 − c<sub>1</sub>/c<sub>max</sub>)"
        "<sup>N x</sup>)",
        (FROM_ONE_PATCH, GREATEST, MAINLAND),
    ),
    Form("formula", "Your own formula", "", "c(x) = c<sub>0</sub> + g(x)", (MAINLAND,)),
)

PER_PATCH = Parameter(
    "m", "Colonisations per occupied patch", "The mean number of patches that each one colonises.",
    0.0, (0, 2), "m", "per year", optional=True,
)  # fmt: skip
IMMIGRATION = Parameter(
    "m0", "Colonisations from a mainland", "The mean number of patches colonised from outside.",
    0.0, (0, 10), "m₀", "per year", optional=True, estimation=Estimation(held=True, most=1000),
)  # fmt: skip
GROWTH = Parameter("r", "Growth", "How strongly a rare species colonises.", 2.0, (0, 8), "r")
LIMIT = Parameter(
    "a", "Colonisation limit", "Colonisation stops at this multiple of the threshold.",
    1.0, (0.1, 5), "a", above_low=True,
)  # fmt: skip
CROWDING = Parameter("a", "Crowding", "How soon crowding cuts colonisation.", 1.0, (0, 5), "a")
SEVERITY = Parameter(
    "b", "Severity of crowding", "Above 1, many occupied patches colonise fewer than some do.",
    2.0, (0, 8), "b",
)  # fmt: skip

# Each expression is μ(x) = m(n)/N.
INFINITE_FORMS = by_name(
    Form(
        "linear",
        "Linear (branching)",
        "m0/N + m*x",
        "m(n) = m<sub>0</sub> + m n",
        (PER_PATCH, IMMIGRATION),
    ),
    Form("logistic", "Logistic", "r*x*max(0, a - x)", "m(n) = N r x (a − x)", (GROWTH, LIMIT)),
    Form("ricker", "Ricker", "x*exp(r*(1 - x))", "m(n) = N x exp(r (1 − x))", (GROWTH,)),
    Form(
        "hassell",
        "Hassell",
        "r*x/(1 + a*x)^b",
        "m(n) = N r x / (1 + a x)<sup>b</sup>",
        (GROWTH, CROWDING, SEVERITY),
    ),
    Form("formula", "Your own formula", "", "m(n) = N μ(x)"),
)

COLONISATION_FORMS = {"finite": FINITE_FORMS, "infinite": INFINITE_FORMS}
