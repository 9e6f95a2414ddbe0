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
from metapop.results.registry import STUDIES
from metapop.shipped import FOLDER
from metapop_studio.dialogs.manual_text import link_target, read_pages, read_parts

ROOT = Path(__file__).parents[1]
TEXTS = {
    path: path.read_text("utf-8")
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
}


@pytest.mark.parametrize(
    "page",
    [
        "reference/data",
        "reference/commands",
        "reference/python",
        "reference/rasters",
        "developers/extending",
    ],
)
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for file in (FOLDER / "examples" / "ponds.csv", *(FOLDER / "examples").glob("valley-*")):
        shutil.copy(file, tmp_path)
    # The commands run on the scenarios of another page.
    pages = ["reference/files", page] if page == "reference/commands" else [page]
    text = "".join(TEXTS[ROOT / "docs" / f"{each}.md"] for each in pages)
    blocks = re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL)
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
    pages = read_pages()
    listed = {ROOT / "docs" / f"{page}.md" for part in read_parts().values() for page in part}
    assert {path for path in TEXTS if path.stem not in ("README", "index")} <= listed
    lost = [
        (page, link)
        for page, text in pages.items()
        for link in re.findall(r"(?<!!)\[[^]]*\]\(([^)]*#[^)]+)\)", text)
        if link_target(pages, page, link) is None
    ]
    assert not lost


def test_run_study_lists_every_study():
    assert set(re.findall(r'"(\w+)"', metapop.run_study.__doc__.split("progress:")[0])) == set(
        STUDIES
    )


def test_every_public_name_and_command_is_described():
    python, commands = (
        TEXTS[ROOT / "docs" / f"reference/{page}.md"] for page in ("python", "commands")
    )
    assert not [
        name for name in metapop.__all__ if f"`{name}" not in python and name != "__version__"
    ]
    assert not [name for name in cli.COMMANDS if not re.search(f"(`|metapop ){name}", commands)]


def test_every_cited_work_is_in_the_references():
    references = TEXTS[ROOT / "docs" / "reference" / "references.md"]
    sources = [path.read_text("utf-8") for path in (ROOT / "metapop").rglob("*.py")]
    text = " ".join(" ".join([*TEXTS.values(), *sources]).replace(references, "").split())
    year = r"((?:19|20)\d\d[ab]?)"
    cited = set(re.findall(rf"([A-Z][^\W\d]+)(?: et al\.|'s)? (?:\({year}\)|{year}\))", text))
    assert len(cited) > 20
    assert not [
        (name, first or second)
        for name, first, second in cited
        if not re.search(rf"{name},.*\({first or second}\)", references)
    ]


def test_the_notes_for_developers_name_files_that_exist():
    text = " ".join(text for path, text in TEXTS.items() if path.parent.name == "developers")
    files = [
        path.as_posix()
        for top in ("metapop", "app", "tests", "packaging")
        for path in (ROOT / top).rglob("*.py")
    ]
    named = re.findall(r"`([\w/]+\.py)`", text)
    assert len(named) > 30
    assert not [name for name in named if not any(file.endswith(f"/{name}") for file in files)]
