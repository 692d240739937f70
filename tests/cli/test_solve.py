import json
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import pytest

from tests import cases, catalogue

EXAMPLES = {path.name: path.read_text() for path in (files("mendp") / "examples").iterdir()}


def test_json_is_strict_and_never_is_null(run):
    answer = json.loads(run("solve", cases.path("age-never"), "--json").stdout, parse_constant=pytest.fail)
    assert (answer["replace_at"], answer["form"], answer["cost"]) == (
        None,
        "run-to-failure",
        pytest.approx(5),
    )


def test_the_module_runs_and_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "mendp", "solve", cases.path("age-weibull")]
    done = subprocess.run([*command, "--json"], capture_output=True, text=True, check=True)
    assert "age 4.05171 " in done.stdout
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "mendp.mdp" in imported
    assert not imported & {"cvxpy", "matplotlib", "networkx", "pandas", "scipy.stats"}
    assert "rich" not in imported or "typer.rich_utils" in imported  # An old typer imports it for itself.


@pytest.mark.parametrize(
    ("life", "named"),
    [
        ('hazard = "1 - age"', "hazard is negative"),
        ("hazard = \"open('x')\"", "open"),
        ("hazzard = 1", "hazzard"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(run, tmp_path, life, named):
    (tmp_path / "p.toml").write_text(f"[life]\n{life}\n[costs]\nreplace = 1\n")
    done = run("solve", tmp_path / "p.toml")
    assert (done.exit_code, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert named in done.stderr


@pytest.mark.parametrize(("command", "name"), [("solve", "hump"), ("check", "age-never")])
def test_the_plot_has_its_three_panels(run, tmp_path, command, name):
    assert run(command, cases.path(name), "--plot", tmp_path / "p.svg").exit_code == 0
    assert all(words in (tmp_path / "p.svg").read_text() for words in ("hazard", "cost to come", "best: "))


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_example_is_written_and_solves(run, tmp_path, name):
    assert run("example", name, "--out", tmp_path / name).exit_code == 0
    if name.removesuffix(".toml") not in catalogue.NAMES:  # those are solved against their known answers
        coarse = ["--tolerance", 1e-2] if "[condition]" in EXAMPLES[name] else []
        assert "cost" in json.loads(run("solve", tmp_path / name, "--json", *coarse).stdout)
    if (copy := Path("examples") / name).exists():
        assert copy.read_text() == run("example", name).stdout


def test_each_example_is_listed(run):
    assert {name.removesuffix(".toml") for name in EXAMPLES} <= set(run("example").stdout.split())


def test_the_bearings(run):
    assert "age 41.1428" in run("solve", "examples/bearings.toml").stdout
