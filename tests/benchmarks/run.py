"""Run the benchmarks that are named, or all of them. METAPOP_FIELD_DATA adds the public data."""

import importlib
import os
import sys
from pathlib import Path

# This folder's own names, such as `coverage`, must not hide libraries.
sys.path[0] = str(Path(__file__).parents[1])
NAMES = (
    "identical",
    "landscapes",
    "rasters",
    "loading",
    "fitting",
    "recommended",
    "status",
    "plans",
    "sites",
    "window",
    "maps",
    "reopening",
    "first_launch",
    "endurance",
    "coverage",
)

if __name__ == "__main__":
    import numpy as np
    import threadpoolctl

    blas = threadpoolctl.threadpool_info()[0]
    print(
        f"NumPy {np.__version__}, BLAS kernel {blas.get('architecture')}, "
        f"{blas['num_threads']} threads"
    )
    folder = os.environ.get("METAPOP_FIELD_DATA")
    for name in sys.argv[1:] or NAMES:
        print(f"\n{name}", flush=True)
        importlib.import_module(f"benchmarks.{name}").main(folder and Path(folder).absolute())
