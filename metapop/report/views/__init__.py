"""Every figure and table that the program can show, by name."""

from . import dynamics, forecast, landscape, surveys, sweeps, trust
from .view import View

VIEWS: dict[str, View] = {
    view.name: view
    for module in (surveys, forecast, landscape, dynamics, trust, sweeps)
    for view in module.VIEWS
}
