"""What can be checked of the packages without building a bundle."""

import ast
import json
import os
import plistlib
import shutil
import subprocess
import sys
import tomllib
from importlib import import_module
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
from metapop_studio import main
from metapop_studio.selftest import checks
assert pathlib.Path(metapop_studio.__file__).is_relative_to(pathlib.Path.cwd())
main.application()
window = main.start(pathlib.Path("home"))
checks.settle(window)
window.do("manual")
print(window.page.cards.answers[1].value, len(window.manual.sections))
window.close()
"""


@pytest.fixture
def packaging(monkeypatch):
    """Imports one of the scripts in that folder."""
    monkeypatch.syspath_prepend(ROOT / "packaging")
    return import_module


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
    pages = len(list((ROOT / "docs").rglob("*.md")))
    assert run("-c", OPEN_EXAMPLE).split() == ["13%", str(pages + 1)], "with the glossary"


def test_every_resource_is_in_the_wheel():
    tool = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    for name, folder in tool["package-dir"].items():
        for path in (ROOT / folder).rglob("*"):
            parts = path.relative_to(ROOT / folder).parts
            if path.is_file() and not any(part.startswith((".", "__pycache__")) for part in parts):
                package = ".".join([name, *parts[:-1]])
                assert any(map(path.match, ["*.py", *tool["package-data"].get(package, [])])), path


def test_the_notices_hold_the_lgpl_on_any_system(packaging):
    texts = packaging("notices").notices([])
    for title in (
        "LESSER GENERAL PUBLIC LICENSE Version 3",
        "GNU GENERAL PUBLIC LICENSE Version 3",
    ):
        assert title in " ".join(texts.split())


def test_macos_is_told_of_projects_and_of_the_system_that_the_manual_names(packaging):
    declared = plistlib.loads(plistlib.dumps(packaging("macos").PROPERTIES))
    (exported,) = declared["UTExportedTypeDeclarations"]
    assert exported["UTTypeTagSpecification"]["public.filename-extension"] == ["metapop"]
    assert (
        exported["UTTypeIdentifier"] in declared["CFBundleDocumentTypes"][0]["LSItemContentTypes"]
    )
    oldest = declared["LSMinimumSystemVersion"].removesuffix(".0")
    assert f"macOS {oldest} or later" in (ROOT / "docs" / "installing.md").read_text("utf-8")


@pytest.mark.skipif(sys.platform != "linux", reason="Wine is run from Linux")
def test_wines_libraries_are_found_in_a_bundle(packaging, tmp_path):
    files = {
        "ICUUC.dll": b"MZ",
        "ucrtbase.dll": b"MZ",
        "d3d9.dll": b"MZ".ljust(64) + b"Wine builtin DLL",
        "Qt6Core.dll": b"MZ",
    }
    (tmp_path / "_internal").mkdir()
    for name, content in files.items():
        (tmp_path / "_internal" / name).write_bytes(content)
    found = packaging("wine").Wine(tmp_path).strays(tmp_path)
    assert {path.name for path in found} == set(files) - {"Qt6Core.dll"}
