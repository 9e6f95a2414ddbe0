"""Every example in the manual runs, and every link in it leads somewhere."""

import doctest
import inspect
import re
import shlex
import shutil
from pathlib import Path

import pytest

import metapop
from metapop import cli
from metapop.shipped import FOLDER
from metapop_studio.dialogs.manual_text import PAGES

ROOT = Path(__file__).parents[1]
TEXTS = {
    path: path.read_text("utf-8")
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
}


@pytest.mark.parametrize("page", ["data", "files", "python", "architecture", "rasters"])
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for file in (FOLDER / "examples" / "ponds.csv", *(FOLDER / "examples").glob("valley-*")):
        shutil.copy(file, tmp_path)
    blocks = re.findall(r"```(\w+)\n(.*?)```", TEXTS[ROOT / "docs" / f"{page}.md"], re.DOTALL)
    assert blocks
    for language, block in blocks:
        if language == "toml":
            Path(block.split()[1]).write_text(block, "utf-8")
        elif language == "python":
            exec(block, {})
        else:
            assert [cli.main(shlex.split(line)[1:]) for line in block.splitlines()] == [
                0
            ] * block.count("\n")


@pytest.mark.parametrize(
    "name", [name for name in metapop.__all__ if inspect.isfunction(getattr(metapop, name))]
)
def test_a_docstring_gives_each_argument_and_its_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    function = getattr(metapop, name)
    for argument in inspect.signature(function).parameters:
        assert re.search(rf"^ +\*?{argument}: ", function.__doc__, re.MULTILINE)
    examples = doctest.DocTestParser().get_examples(function.__doc__)
    exec("".join(example.source for example in examples), {"metapop": metapop})


def test_links_and_contents():
    links = [
        path.parent / link
        for path, text in TEXTS.items()
        for link in re.findall(r"\]\(([^)#]+)", text)
    ]
    assert not [link for link in links if not link.exists()]
    assert {path.stem for path in TEXTS} == {*PAGES, "README"}


def test_every_public_name_and_command_is_described():
    python, files = (TEXTS[ROOT / "docs" / f"{page}.md"] for page in ("python", "files"))
    assert not [
        name for name in metapop.__all__ if f"`{name}" not in python and name != "__version__"
    ]
    assert not [
        name
        for name in (*cli.STUDY_COMMANDS, *cli.OTHER_COMMANDS)
        if not re.search(f"(`|metapop ){name}", files)
    ]
