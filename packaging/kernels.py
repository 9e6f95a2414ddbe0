"""Compile the kernels that a bundle carries, so that no user waits for the compiler.

The self-test and rehearse.py run with an empty cache, for this machine's level of processor. What
they compiled is then compiled for the other levels, which this machine need not be able to run.
"""

import os
import pkgutil
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from pathlib import Path

from numba.core.codegen import get_host_cpu_features

import metapop
from metapop.compiled import processor
from metapop.compiled.cache import SUFFIX, Store, read_entry

HERE = Path(__file__).resolve().parent


def _python(stage: Path, work: Path, level: str, *arguments: object) -> None:
    variables = processor.variables_for(level) | {
        "PYTHONPATH": str(stage),
        "METAPOP_CACHE": str(work / level),
    }
    if sys.platform == "linux":
        variables["QT_QPA_PLATFORM"] = "offscreen"
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, cwd=stage, env=os.environ | variables, capture_output=True)
    if done.returncode:
        said = (done.stdout + done.stderr).decode("utf-8", "replace")
        sys.exit(f"Compiling the kernels for {level} failed.\n{said}")


def compile_as_in(folder: Path) -> None:
    """Compile each kernel that `folder` holds, for the same types of arguments."""
    for path in sorted(folder.glob(f"*{SUFFIX}")):
        entry = read_entry(path)
        getattr(import_module(entry.module), entry.name).compile(entry.argument_types)


def unreached(folder: Path) -> list[str]:
    """The engine's kernels of which `folder` holds no compiled form."""
    declared = set()
    for module in pkgutil.walk_packages(metapop.__path__, "metapop."):
        if module.name != "metapop.__main__":
            for value in vars(import_module(module.name)).values():
                if isinstance(store := getattr(value, "_cache", None), Store):
                    declared.add(f"{store.module}.{store.name}")
    entries = map(read_entry, folder.glob(f"*{SUFFIX}"))
    return sorted(declared - {f"{entry.module}.{entry.name}" for entry in entries})


def ship_kernels(stage: Path, work: Path, every_processor: bool) -> None:
    """Put compiled kernels into the unpacked wheel.

    Args:
        stage: The unpacked wheel.
        work: A folder to compile into, which does not exist yet.
        every_processor: If false, they are for this machine's level of processor alone.
    """
    own = processor.usable_levels(get_host_cpu_features())[0]
    others = [level for level in processor.LEVELS if every_processor and level != own]
    rehearsals = [("-m", "metapop_studio", "--self-test"), (HERE / "rehearse.py",)]
    compiled = work / own / "kernels"
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda arguments: _python(stage, work, own, *arguments), rehearsals))
        list(pool.map(lambda level: _python(stage, work, level, __file__, compiled), others))
    for level in (own, *others):
        shutil.copytree(work / level / "kernels", stage / "metapop/compiled/shipped" / level)
    print(f"Kernels: {len(list(compiled.iterdir()))} for each of {', '.join([own, *others])}")
    for name in unreached(compiled):
        print(f"No example reaches {name}, so its first user will wait for it to compile.")


if __name__ == "__main__":
    compile_as_in(Path(sys.argv[1]))
