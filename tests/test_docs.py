"""The manual's examples run, and its links lead somewhere."""

import doctest
import importlib
import re
from pathlib import Path

import pytest

import mendp

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SOURCES = [path for path in sorted((ROOT / "mendp").rglob("*.py")) if ">>> " in path.read_text()]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_the_python_examples_run(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    namespace = {"__name__": "manual"}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), namespace)


def test_the_problem_file_of_the_manual_solves():
    (text,) = blocks(ROOT / "docs" / "problems.md", "toml")
    assert mendp.solve(mendp.loads(text)).buy_at == 10


def test_the_readme_shows_the_real_result():
    assert str(mendp.solve(mendp.load(ROOT / "examples" / "tahara-nishida.toml"))) in PAGES[0].read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    for target in re.findall(r"\]\((?!http|#)([^)#\s]+)[^)\s]*\)", page.read_text()):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize("source", SOURCES, ids=lambda path: f"{path.parent.name}.{path.stem}")
def test_the_docstrings_examples_run(source):
    name = ".".join(source.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    outcome = doctest.testmod(importlib.import_module(name), extraglobs={"mendp": mendp})
    assert (outcome.failed, outcome.attempted > 0) == (0, True)
