"""Every figure and table that the program can show, by name."""

from . import (
    dynamics,
    effects,
    fits,
    forecast,
    horizons,
    importance,
    land,
    landscape,
    next_survey,
    plans,
    reliance,
    surveys,
    sweeps,
    trust,
)
from .view import View, on_backgrounds, with_caveats

VIEWS: dict[str, View] = {
    view.name: on_backgrounds(with_caveats(view))
    for module in (
        surveys,
        forecast,
        horizons,
        landscape,
        dynamics,
        trust,
        sweeps,
        reliance,
        effects,
        fits,
        plans,
        importance,
        land,
        next_survey,
    )
    for view in module.VIEWS
}
