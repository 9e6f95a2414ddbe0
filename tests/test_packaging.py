"""What can be checked of the packages without building a bundle."""

import ast
import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
POSIX_MODULES = {"fcntl", "grp", "posix", "pty", "pwd", "resource", "termios", "tty"}
POSIX_CALLS = {
    "fork",
    "getuid",
    "geteuid",
    "killpg",
    "setsid",
    "sched_getaffinity",
    "uname",
    "SIGKILL",
    "SIGALRM",
}
OPEN_EXAMPLE = """
import pathlib, sys, metapop_studio
from metapop_studio import main, self_test
assert pathlib.Path(metapop_studio.__file__).is_relative_to(pathlib.Path.cwd())
main.application()
window = main.start(pathlib.Path("home"))
self_test.settle(window)
window.do("manual")
print(window.page.cards.answers[1].value, window.manual.contents.count())
window.close()
"""


def test_the_product_has_no_posix_only_calls_or_paths():
    for path in [*(ROOT / "app").rglob("*.py"), *(ROOT / "metapop").rglob("*.py")]:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            assert not (isinstance(node, ast.alias) and node.name in POSIX_MODULES), path
            assert not (isinstance(node, ast.Attribute) and node.attr in POSIX_CALLS), path
            assert not (
                isinstance(node, ast.Constant)
                and str(node.value).startswith(("/tmp", "/usr", "/proc", "/dev"))
            ), path


def test_every_dependency_is_pinned():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    pinned = {
        line.partition("==")[0]
        for line in (ROOT / "packaging" / "requirements.txt").read_text().splitlines()
    }
    assert {
        name.partition(">")[0].lower()
        for name in project["dependencies"] + project["optional-dependencies"]["dev"]
    } <= pinned


@pytest.mark.skipif(not shutil.which("makensis"), reason="NSIS is not installed")
def test_the_windows_installer_script_compiles(tmp_path):
    (tmp_path / "bundle").mkdir()
    shutil.copy(ROOT / "LICENSE", tmp_path / "bundle" / "LICENSE.txt")
    defined = [
        "-DVERSION=1",
        f"-DBUNDLE={tmp_path / 'bundle'}",
        f"-DOUTPUT={tmp_path / 'studio.exe'}",
    ]
    subprocess.run(
        ["makensis", "-V2", "-WX", *defined, ROOT / "packaging" / "windows.nsi"], check=True
    )
    assert b'level="asInvoker"' in (tmp_path / "studio.exe").read_bytes()


@pytest.mark.thorough
def test_an_installed_wheel_runs_outside_the_checkout(tmp_path):
    def run(*arguments):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        return subprocess.run(
            [sys.executable, *arguments],
            cwd=tmp_path,
            env=environment,
            check=True,
            stdout=subprocess.PIPE,
            text=True,
        ).stdout

    run("-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT)
    run(
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-index",
        "--target",
        "site",
        next(tmp_path.glob("*.whl")),
    )
    assert json.loads(run("-m", "metapop", "inspect", "example:ponds", "--json"))["patches"] == 120
    pages = len(list((ROOT / "docs").glob("*.md")))
    assert run("-c", OPEN_EXAMPLE).split() == ["13%", str(pages)]
