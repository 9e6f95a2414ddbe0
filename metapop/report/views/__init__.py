"""Every figure and table that the program can show, by name."""

from . import dynamics, fits, forecast, importance, landscape, plans, surveys, sweeps, trust
from .view import View

VIEWS: dict[str, View] = {
    view.name: view
    for module in (surveys, forecast, landscape, dynamics, trust, sweeps, fits, plans, importance)
    for view in module.VIEWS
}
