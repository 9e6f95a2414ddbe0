"""Every figure and table that the program can show, by name."""

from . import (
    dynamics,
    effects,
    fits,
    forecast,
    groups,
    horizons,
    importance,
    land,
    landscape,
    next_survey,
    plans,
    reliance,
    status,
    surveys,
    sweeps,
    trust,
)
from .view import View, on_backgrounds, with_caveats

VIEWS: dict[str, View] = {
    view.name: on_backgrounds(with_caveats(view))
    for module in (
        status,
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
        groups,
    )
    for view in module.VIEWS
}
