"""The manual's examples run, and its links lead somewhere."""

import doctest
import importlib
import pkgutil
import re
import tomllib
from pathlib import Path

import pytest

import mendp

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SOURCES = [path for path in sorted((ROOT / "mendp").rglob("*.py")) if ">>> " in path.read_text("utf-8")]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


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
    assert str(mendp.solve(mendp.load(ROOT / "examples" / "tahara-nishida.toml"))) in PAGES[0].read_text(
        "utf-8"
    )


def anchors(page):
    headings = re.findall(
        r"^#+ (.*)", re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL), re.MULTILINE
    )
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists() and (not anchor or anchor in anchors(target)), (name, anchor)


def test_the_architecture_names_every_folder():
    table = re.findall(
        r"^\| (`.*?`) \|", (ROOT / "docs" / "architecture.md").read_text("utf-8"), re.MULTILINE
    )
    folders = {path.parent.name for kind in ("py", "toml") for path in ROOT.glob(f"mendp/*/*.{kind}")}
    assert set(re.findall(r"\w+", " ".join(table))) == folders


def test_the_reference_names_what_exists():
    for name in re.findall(r"^::: (\S+)", (ROOT / "docs" / "reference.md").read_text("utf-8"), re.MULTILINE):
        assert pkgutil.resolve_name(name).__doc__, name


def test_the_citation_has_the_version_of_the_package():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


@pytest.mark.parametrize("source", SOURCES, ids=lambda path: f"{path.parent.name}.{path.stem}")
def test_the_docstrings_examples_run(source):
    name = ".".join(source.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    outcome = doctest.testmod(importlib.import_module(name), extraglobs={"mendp": mendp})
    assert (outcome.failed, outcome.attempted > 0) == (0, True)
