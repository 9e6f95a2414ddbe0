"""Every example in the manual runs, and every link in it leads somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import metapop
from metapop import cli
from metapop.shipped import FOLDER
from metapop_studio.dialogs.manual import PAGES

ROOT = Path(__file__).parents[1]
TEXTS = {
    path: path.read_text("utf-8")
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
}


@pytest.mark.parametrize("page", ["data", "files", "python", "architecture"])
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(FOLDER / "examples" / "ponds.csv", tmp_path)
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
