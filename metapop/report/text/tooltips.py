"""What each card's answer is, for a reader who has not met it before."""

STATUS = (
    "An increase or a decline is one whose 95% range leaves out no change, after allowing for runs "
    "of good and bad years. Stable means no clear change, and a range within 5% a year. A region "
    "is named only if chance would seldom make one."
)
OUTLOOK = (
    "The risk that every patch becomes empty, in a word. Secure: it is under 10%, even allowing "
    "for what is unknown. At risk: 10% or more. Likely lost: over 50%. Uncertain: the surveys "
    "cannot tell a risk under 10% from a higher one."
)
OCCUPIED = (
    "How many patches hold the species at the end of the forecast. Chance makes each future "
    "different, and 19 in 20 of them end inside this range, if the model is right."
)
RISK = (
    "The chance that every patch is empty at once, at some time in the forecast. Single patches "
    "empty and fill again all the time, and that is not counted."
)
TIME = (
    "How long until every patch is empty at once. Half of the futures last longer than the "
    "median. A few very long futures can make the mean huge, so go by the risk."
)
LONG_RUN = (
    "Where the number of occupied patches would settle if there were so many patches that luck "
    "evened out. A small network can die out in spite of it."
)
BRANCHING = (
    "Each occupied patch founds others, with no limit on room. At one or fewer for each "
    "(critical or subcritical) the species is sure to die out, unless colonists come from outside."
)
THRESHOLD = (
    "How many new patches each occupied one gives rise to while the species is rare. Over 1 it "
    "can recover from rarity, and under 1 it dwindles. It leaves bad luck out."
)
CAPACITY = (
    "One number for how well the patches together can support a species. It rises with their "
    "areas and with how close they lie. Compare it only between landscapes under one model."
)
PLAN = (
    "The outlook if this plan is carried out, and how many more or fewer patches are occupied at "
    "the end than with nothing done. Every plan meets the same good and bad luck."
)

RELIANCE = (
    "A verdict from several checks: whether the surveys hold enough events, whether the "
    "estimates settled, and whether the model predicts the surveys. The first tab says why."
)
RULE_OF_THUMB = (
    "The model was fitted to the earlier surveys alone, and asked to predict the later ones. The "
    "rule is that each patch stays occupied as often as it has been. A lower log loss is better."
)
DISPERSAL = (
    "The scale of distance over which an occupied patch supplies colonists, as judged from where "
    "colonisations happened. It is not a measurement of how far single individuals move."
)
DETECTION = (
    "The chance that one visit records the species in a patch that holds it. The fit allows for "
    "the misses, so that they are not taken for extinctions."
)
PRESENT = (
    "How many patches held the species at the last survey, counting those where it was probably "
    "missed or that were not visited. Forecasts start from this."
)
METHOD = "How the model's values were estimated from the surveys. The manual compares the methods."
COVERED = (
    "For each survey, the model gives a range for the number occupied from the survey before. "
    "About 19 in 20 should fall inside. Far fewer means that its forecasts are too sure."
)
HELD_OUT = (
    "The same check on surveys that the fit was not shown, which is the harder test. A lower log "
    "loss means better predictions of single patches."
)
AIC = "A score for comparing models of the same surveys. Lower is better; alone it means nothing."
DRAWS = (
    "Whether the sampler ran long enough. It should have some hundreds of effective draws of each "
    "value, and an R-hat close to 1."
)

PATCHES = "The pieces of habitat in the model. Rows of the file that could not be used are not."
SURVEYS = (
    "The occasions on which patches were searched. Complete is the share of all patches and "
    "surveys that have a result. A gap is taken as unknown, and never as an absence."
)
LAST_SURVEY = (
    "Patches where the species was recorded, out of those visited. It may have been missed in "
    "others."
)
TURNOVER = (
    "Patches that went from empty to occupied, and the reverse, from one survey to the next. A "
    "fit learns mostly from these, so more of them make a surer forecast."
)
COUNTS = "Numbers of occupied patches by year, without saying which. They fit identical patches."
