"""Compiled kernels are found again wherever the program lies, and never when they are stale."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from numba.core.codegen import get_host_cpu_features

import metapop
from metapop.compiled import processor

KERNEL = """
import numpy as np
from metapop.compiled import processor
from metapop.compiled.jit import kernel

@kernel
def doubled(count):
    return 2 * np.ones(count)

print(doubled(3).sum(), "compiled" if doubled.stats.cache_misses else "loaded", processor.NAME)
"""
X86 = pytest.mark.skipif("x86-64-v2" not in processor.LEVELS, reason="It is about x86-64")


@pytest.fixture
def program(tmp_path):
    """A copy of the engine, with one small kernel of its own."""
    folder = tmp_path / "program"
    shutil.copytree(
        Path(metapop.__file__).parent,
        folder / "metapop",
        ignore=shutil.ignore_patterns("__pycache__", "data", "fit", "report"),
    )
    (folder / "trial.py").write_text(KERNEL)
    return folder


def run(program, cache, **variables):
    """The answer, how the kernel was had, and the processor that it is for."""
    inherited = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    return subprocess.run(
        [sys.executable, "trial.py"],
        cwd=program,
        env=inherited | variables | {"METAPOP_CACHE": str(cache)},
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    ).stdout.split()


def test_a_kernel_is_compiled_again_only_when_its_sources_change_or_it_is_damaged(
    program, tmp_path
):
    cache = tmp_path / "cache"
    assert run(program, cache)[:2] == ["6.0", "compiled"]
    program = program.rename(tmp_path / "moved")
    assert run(program, cache)[:2] == ["6.0", "loaded"]
    (kept,) = cache.rglob("*.kernel")
    damaged = bytearray(kept.read_bytes())
    damaged[len(damaged) // 2] ^= 1
    kept.write_bytes(damaged)
    assert run(program, cache)[:2] == ["6.0", "compiled"]
    (program / "trial.py").write_text(KERNEL.replace("2 *", "3 *"))
    assert run(program, cache)[:2] == ["9.0", "compiled"]
    with (program / "metapop" / "compiled" / "kernels" / "extended_range.py").open("a") as shared:
        shared.write("# changed\n")
    assert run(program, cache)[:2] == ["9.0", "compiled"]


def test_a_cache_that_cannot_be_written_to_is_done_without(program, tmp_path):
    (tmp_path / "a file").touch()
    assert run(program, tmp_path / "a file")[:2] == ["6.0", "compiled"]


def test_shipped_kernels_are_used_with_an_empty_cache(program, tmp_path):
    usable = processor.usable_levels(get_host_cpu_features())
    shipped, level = program / "metapop" / "compiled" / "shipped", usable[-1]
    run(program, tmp_path / "build", **processor.variables_for(level))
    shutil.copytree(tmp_path / "build" / "kernels", shipped / level)
    for beyond in set(processor.LEVELS) - set(usable):
        (shipped / beyond).mkdir()
    assert run(program, tmp_path / "new") == ["6.0", "loaded", level]
    assert not (tmp_path / "new").exists()


@X86
def test_code_for_one_processor_is_not_given_to_another(program, tmp_path):
    run(program, tmp_path)
    older = processor.variables_for("x86-64-v2")
    assert run(program, tmp_path, **older) == ["6.0", "compiled", "x86-64-v2"]


@X86
@pytest.mark.parametrize(
    ("lacking", "levels"),
    [("", [4, 3, 2]), ("avx512vl", [3, 2]), ("fma", [2]), ("avx", [2]), ("popcnt", [])],
)
def test_a_level_needs_every_one_of_its_features(lacking, levels):
    offered = ",".join(
        f"{'-' if feature == lacking else '+'}{feature}"
        for feature in processor.LEVELS["x86-64-v4"]
    )
    assert processor.usable_levels(offered) == [f"x86-64-v{level}" for level in levels]


@X86
def test_every_feature_is_spelt_as_llvm_spells_it():
    known = {feature[1:] for feature in get_host_cpu_features().split(",")}
    assert known.issuperset(processor.LEVELS["x86-64-v4"])
