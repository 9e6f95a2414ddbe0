"""Every figure and table that the program can show, by name."""

from . import (
    budget,
    dynamics,
    effects,
    fits,
    forecast,
    futures,
    groups,
    horizons,
    importance,
    land,
    landscape,
    next_survey,
    plan_maps,
    plans,
    reliance,
    sensitivity,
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
        plan_maps,
        plans,
        budget,
        futures,
        importance,
        land,
        next_survey,
        sensitivity,
        groups,
    )
    for view in module.VIEWS
}
