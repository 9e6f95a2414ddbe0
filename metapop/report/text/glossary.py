"""The report's terms in plain words. A report lists only those that it uses."""

import re

# Each term, with what finds it in a text and what it means.
TERMS = {
    "95% range": (
        r"95%",
        "The true value lies within it 19 times in 20, if the model is right.",
    ),
    "AIC": (r"\bAIC\b", "A score for comparing models of the same data. Lower is better."),
    "Capacity": (
        r"capacity",
        "One number for how well the patches together can support a species. It rises with their "
        "areas and with how close they lie.",
    ),
    "Colonisation": (r"colonis", "The species settling in a patch that was empty."),
    "Connectivity": (
        r"connectivity",
        "How many colonists a patch can expect from the occupied patches around it.",
    ),
    "Covariate": (
        r"covariate",
        "Something measured about a patch or a year, which may affect colonisation or extinction.",
    ),
    "Criterion E": (
        r"criterion E",
        "The IUCN Red List's test of whether a species is threatened by its risk of extinction.",
    ),
    "Deterministic": (r"deterministic", "Worked out from averages, with chance left out."),
    "Dispersal kernel": (r"kernel", "How the chance of reaching a patch falls with distance."),
    "Draw": (
        r"\bdraws?\b",
        "One set of values for the model that agrees with the surveys. The differences between "
        "draws show what the surveys leave unknown.",
    ),
    "EC and CE": (
        r"\b(EC|CE)\b",
        "The order of events between two censuses: extinction and then colonisation, or the "
        "reverse. A census just after colonisation finds more patches occupied.",
    ),
    "Exact": (r"\bexact\b", "Worked out from the model's own probabilities, with no simulation."),
    "Extinction": (
        r"extinct",
        "Of a patch: it becomes empty, and can be settled again. Of the species: every patch is "
        "empty at once. The risk of extinction is the chance of the second.",
    ),
    "Fit": (
        r"\bfit(ted)?\b",
        "Estimating the model's values from the surveys. A fit is sound, rough (a guide only) or "
        "unusable.",
    ),
    "Gaussian band": (
        r"Gaussian (95% )?band",
        "A bell-curve approximation to the range of futures. It is good with many patches, and "
        "poor where extinction is likely.",
    ),
    "Hazard": (r"hazard", "The rate at which an occupied patch becomes empty."),
    "Hindcast": (
        r"hindcast",
        "A forecast made from the earlier surveys alone, to be tested against the later ones.",
    ),
    "Log loss": (r"log loss", "A score for the error of predicted chances. Lower is better."),
    "Mainland": (r"mainland", "A source of colonists outside the patches, which never dies out."),
    "Markov chain Monte Carlo": (
        r"Monte Carlo",
        "A way to estimate a model's values, by sampling many that agree with the data.",
    ),
    "Outlook": (
        r"outlook",
        "Secure: the risk of extinction is under 10%, even allowing for what is unknown. At risk: "
        "it is 10% or more. Likely lost: it is over 50%. Uncertain: the surveys cannot tell a "
        "risk under 10% from a higher one.",
    ),
    "Patch": (r"patch", "A piece of habitat, which is either occupied by the species or empty."),
    "Patch effect": (
        r"patch effect",
        "How much better or worse a patch does than its area, position and covariates suggest.",
    ),
    "Prior": (r"\bpriors?\b", "What was taken to be plausible for a value, before the surveys."),
    "Quasi-stationary": (
        r"quasi-stationary",
        "Settled into a lasting balance, for as long as the species has not died out.",
    ),
    "R-hat": (r"R-hat", "A check on an estimate by sampling. Close to 1 means that it settled."),
    "Rescue effect": (r"rescue effect", "Arrivals keeping an occupied patch from becoming empty."),
    "Run": (r"\bruns\b|simulated futures", "One simulated future, with its own luck."),
    "Simulation error": (
        r"simulation error",
        "The error from making only so many runs. It says nothing of whether the model is right.",
    ),
    "Sub-network": (r"sub-network", "A group of patches that lie within easy reach of each other."),
    "Threshold number": (
        r"threshold number",
        "How many new patches each occupied one gives rise to while the species is rare. Over 1 it "
        "can recover from rarity, and under 1 it dwindles.",
    ),
}


def glossary_for(text: str) -> dict[str, str]:
    return {
        term: meaning
        for term, (pattern, meaning) in TERMS.items()
        if re.search(pattern, text, re.IGNORECASE)
    }
