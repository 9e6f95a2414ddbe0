"""Which processor the kernels are compiled for.

From source it is this machine's own. An installed program carries its kernels ready compiled for a
few standard levels of processor, and takes the highest that this machine has all the features of.
"""

import os
import platform
from pathlib import Path

import llvmlite.binding as llvm
from numba.core import config
from numba.core.codegen import get_host_cpu_features

# A bundle has a folder here for each level that it carries.
SHIPPED = Path(__file__).parent / "shipped"
# The levels of the x86-64 ABI, in LLVM's words. NumPy itself needs the second.
_V2 = ("cx16", "popcnt", "sahf", "sse3", "sse4.1", "sse4.2", "ssse3")
_V3 = (*_V2, "avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave")
_V4 = (*_V3, "avx512bw", "avx512cd", "avx512dq", "avx512f", "avx512vl")
# The features that each level needs, highest level first. Every 64-bit Arm has the same vectors.
LEVELS: dict[str, tuple[str, ...]] = (
    {"x86-64-v4": _V4, "x86-64-v3": _V3, "x86-64-v2": _V2}
    if platform.machine().lower() in ("x86_64", "amd64")
    else {"generic": ()}
)


def usable_levels(offered: str) -> list[str]:
    """The levels that a processor can run, highest first.

    Args:
        offered: Its features as LLVM lists them, such as "+avx2,-avx512f".
    """
    present = {feature[1:] for feature in offered.split(",") if feature.startswith("+")}
    return [level for level, needed in LEVELS.items() if present.issuperset(needed)]


def variables_for(level: str) -> dict[str, str]:
    """The environment variables that make numba compile for `level`."""
    features = ",".join(f"+{feature}" for feature in LEVELS[level])
    return {"NUMBA_CPU_NAME": level, "NUMBA_CPU_FEATURES": features}


def _select_shipped_level() -> None:
    """Make numba compile for the best level that is bundled, unless the user has chosen one."""
    if config.CPU_NAME is not None or config.CPU_FEATURES is not None:
        return
    for level in usable_levels(get_host_cpu_features()):
        if (SHIPPED / level).is_dir():
            os.environ.update(variables_for(level))
            config.reload_config()
            return


# numba settles on its processor when the first kernel is declared, which is after this.
_select_shipped_level()
NAME: str = config.CPU_NAME or llvm.get_host_cpu_name()
FEATURES: str = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
