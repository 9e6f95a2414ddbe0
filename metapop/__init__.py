"""Stochastic patch-occupancy models. The names in `__all__` are the public interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import Declined, InputError
from .version import VERSION as __version__

if TYPE_CHECKING:
    from .api import *  # noqa: F403

__all__ = [  # noqa: F405
    "Declined",
    "InputError",
    "__version__",
    "add_surveys",
    "compare_plans",
    "export_patches",
    "export_view",
    "fit_model",
    "inspect_data",
    "list_views",
    "load_scenario",
    "make_scenario",
    "run_analysis",
    "run_simulation",
    "run_study",
    "run_sweep",
    "save_scenario",
    "write_report",
    "write_template",
]


def __getattr__(name: str) -> Any:
    # On first use, so that the window and `metapop --help` start without the compiler.
    if name in __all__:
        return getattr(import_module(".api", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
