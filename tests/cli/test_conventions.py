"""What all commands have in common: their flags, their JSON, and their care for the user's files."""

import csv
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mendp
from mendp.io import export
from tests import cases

EXAMPLES = Path(__file__).parents[2] / "examples"
PROBLEM = cases.path("age-weibull")
SOLVING = {
    "solve": ["solve", PROBLEM],
    "check": ["check", PROBLEM],
    "compare": ["compare", PROBLEM],
    "sweep": ["sweep", PROBLEM, "--vary", "shape=2,3"],
    "fleet": ["fleet", PROBLEM, "units.csv"],
    "report": ["report", PROBLEM],
    "fit": ["fit", "bearings-records.toml"],
}
WRITING = [
    ["solve", "bearings-records.toml", "--plot"],
    ["fit", "bearings-records.toml", "--plot"],
    ["compare", "bearings-records.toml", "--out"],
    ["report", "bearings-records.toml", "--out"],
    ["sweep", "bearings-records.toml", "--vary", "replace=1,2", "--out"],
    ["fleet", "bearings-records.toml", "units.csv", "--out"],
    ["fleet", "bearings-records.toml", "units.csv", "--periods", 1, "--period", 1, "--forecast"],
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    for name in ("bearings.csv", "bearings-records.toml"):
        shutil.copy(EXAMPLES / name, tmp_path)
    (tmp_path / "units.csv").write_text("id,age\nA,1\n")
    monkeypatch.chdir(tmp_path)


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize("name", SOLVING)
def test_the_method_and_the_tolerance_reach_the_solver(run, monkeypatch, name):
    def stop(unit, method, tolerance):
        raise mendp.InputError(f"reached with {method} and {tolerance}")

    monkeypatch.setattr("mendp.discretize.unit.policy.best_policy", stop)
    done = run(*SOLVING[name], "--method", "VI", "--tolerance", "1e-5")
    assert (done.exit_code, "reached with vi and 1e-05" in done.stderr) == (2, True)
    done = run(*SOLVING[name], "--tolerance", "5")
    assert (done.exit_code, done.stderr.count("tolerance must lie")) == (2, 1)


def test_stress_takes_the_method(run, monkeypatch):
    monkeypatch.setattr(
        "mendp.discretize.unit.policy.best_policy", lambda unit, method, tolerance: {}[method]
    )
    done = run("stress", "knopik", "--cases", 1, "--method", "lp", "--time-limit", "inf")  # in this process
    assert "KeyError: 'lp'" in done.stdout


@pytest.mark.parametrize(
    "words",
    [
        *(SOLVING[name] for name in ("solve", "compare", "sweep", "fleet")),
        ["solve", PROBLEM, "--max-failure-rate", 9],
        ["fit", "bearings.csv", "--family", "gamma"],
        ["stress"],
        ["stress", "knopik", "--cases", 1, "--time-limit", "inf"],
        ["papers", "tahara-nishida"],
    ],
    ids=lambda words: words[0],
)
def test_json_is_strict_and_names_its_format(run, words):
    assert json.loads(run(*words, "--json").stdout, parse_constant=pytest.fail)["format"] == 1


@pytest.mark.parametrize("words", WRITING, ids=lambda words: words[0] + words[-1])
def test_an_output_that_would_do_harm_or_be_lost_is_refused_before_any_work(run, monkeypatch, words):
    monkeypatch.setattr("mendp.io.unit.reading.read_life", pytest.fail)
    os.link("bearings.csv", "alias.png")
    before, suffix = contents(), ".png" if words[-1] == "--plot" else ""
    for name, message in [
        ("bearings-records.toml", "same file as FILE"),
        ("alias.png", "same file as the records"),
        (f"nowhere/a{suffix}", "no folder"),
        ("a.xlsx", "end its name with"),
    ]:
        done = run(*words, name)
        assert (done.exit_code, done.stdout, message in done.stderr) == (2, "", True)
    assert contents() == before


@pytest.mark.parametrize(
    "text",
    [
        'state.age = "clock"\nlives.unit.Records = "bearings.csv"',
        f'state.age = "clock"\nlives{".a" * 1500}.records = "bearings.csv"',
    ],
    ids=["in any case", "at any depth"],
)
def test_a_general_models_records_are_not_overwritten(run, text):
    Path("model.toml").write_text(text)
    before = contents()
    assert run("compare", "model.toml", "--out", "bearings.csv").exit_code == 2
    assert contents() == before


def test_a_read_only_file_is_not_replaced(run, monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, mode: False)  # the superuser may write anywhere
    before = contents()
    assert "read-only" in run("example", "age", "--out", "units.csv").stderr
    assert contents() == before


@pytest.mark.parametrize(("error", "status"), [(KeyboardInterrupt(), 130), (OSError(28, "No space"), 2)])
def test_a_write_that_is_cut_short_leaves_the_old_file(run, monkeypatch, error, status):
    def half(file):
        file.write("id,")
        raise error

    Path("plan.csv").write_text("last year's")
    before = contents()
    monkeypatch.setattr(export.csv, "writer", half)
    assert run(*SOLVING["fleet"], "--out", "plan.csv").exit_code == status
    assert contents() == before


def test_a_comparison_as_csv_has_no_excess_within_the_tolerance(run):
    assert run("compare", cases.path("tT-average"), "--tolerance", 1e-4, "--out", "rules.csv").exit_code == 0
    rules = {row["name"]: row for row in csv.DictReader(Path("rules.csv").read_text().splitlines())}
    assert float(rules["(t,T)"]["excess"]) == 0
    assert float(rules["periodic"]["cost"]) == pytest.approx(60**0.5, rel=1e-4)


@pytest.mark.parametrize(
    ("module", "words", "extra"),
    [
        ("lifelines.utils", ["fit", "bearings.csv", "--plot", "fit.png"], "records"),
        ("distributed", [*SOLVING["sweep"], "--scheduler", "unused"], "cluster"),
    ],
)
def test_a_missing_extra_gets_its_install_line(run, monkeypatch, module, words, extra):
    monkeypatch.setitem(sys.modules, module, None)
    done = run(*words)
    assert (done.exit_code, f'pip install ".[{extra}]"' in done.stderr) == (2, True)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_closed_or_abandoned_standard_output_gives_no_traceback():
    # One import serves all three: each runs in a copy of this fresh process.
    script = """
import os, sys
from mendp.cli import main

for case in ("full", "abandoned", "closed"):
    if not (child := os.fork()):
        unread, pipe = os.pipe()
        os.close(unread)
        os.dup2(os.open("/dev/full", os.O_WRONLY) if case == "full" else pipe, 1)
        sys.stdout, sys.argv[1:] = None if case == "closed" else sys.stdout, ["example"]
        main()
    print(case, os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), file=sys.stderr)
"""
    buffered = os.environ | {"PYTHONUNBUFFERED": "", "PYTHONPATH": str(Path(mendp.__file__).parents[1])}
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, env=buffered)
    message, *statuses = done.stderr.splitlines()
    assert (message.startswith("mendp: "), statuses) == (True, ["full 2", "abandoned 1", "closed 0"])


def test_a_file_that_ends_early_is_not_taken_for_the_user_giving_up(run, monkeypatch):
    def stop(*args, **kwargs):
        raise EOFError("Ran out of input")

    monkeypatch.setattr("mendp.kinds.unit.solve_unit", stop)
    with pytest.raises(RuntimeError, match="Ran out of input"):
        run("solve", PROBLEM)
