import json
from pathlib import Path

import lifelines
import numpy as np
import pytest

from mendp.models.lives.records import Records
from mendp.records.fitting import region
from mendp.records.fitting.empirical import kaplan_meier

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_kaplan_meier_agrees_with_lifelines():
    random = np.random.default_rng(0)
    entry = random.integers(0, 3, 80)
    time, failed, count = (
        entry + random.integers(1, 9, 80),
        random.random(80) < 0.7,
        random.integers(1, 4, 80),
    )
    ages, survival = kaplan_meier(Records(time, failed, entry, count))
    model = lifelines.KaplanMeierFitter().fit(time, failed, entry=entry, weights=count)
    assert survival == pytest.approx(model.survival_function_at_times(ages).values, abs=1e-12)


def test_fit_of_a_records_file(run, tmp_path):
    done = run("fit", EXAMPLES / "bearings.csv", "--plot", tmp_path / "fit.svg")
    assert done.exit_code == 0
    assert "23 failures and 0 survivors" in done.stdout
    assert "do not tell gamma from lognormal" in done.stdout
    assert "Kaplan-Meier" in (tmp_path / "fit.svg").read_text()
    fitted = json.loads(run("fit", EXAMPLES / "bearings.csv", "--family", "Weibull", "--json").stdout)
    assert fitted["life"]["shape"] == pytest.approx(2.101847, rel=2e-7)


def test_fit_of_a_problem_gives_the_decision(run, monkeypatch):
    monkeypatch.setattr(region, "_DRAWS", 8)
    monkeypatch.setattr(region, "_RAYS", 4)
    fitted = json.loads(run("fit", EXAMPLES / "bearings-records.toml", "--json").stdout)
    low, high = fitted["intervals"]["replace_at"]
    assert low < fitted["replace_at"] == pytest.approx(41.14281, rel=2e-7)
    assert (high > 41.2, fitted["pays"], fitted["regret"] > 0) == (True, True, True)
    text = run("fit", EXAMPLES / "bearings-records.toml", "--family", "lognormal").stdout
    assert "lognormal with mu 4.150383" in text
    assert "Expected regret" in text


def test_solve_says_what_was_read_and_what_lies_beyond_it(run, tmp_path):
    (tmp_path / "a.csv").write_text(
        "time,status,count\n3,failed,1\n4,failed,2\n4.5,failed,1\n5,suspended,200\n"
    )
    (tmp_path / "a.toml").write_text(
        '[life]\nrecords="a.csv"\nfamily="weibull"\n[costs]\nreplace=1\nbreakdown=2'
    )
    text = run("solve", tmp_path / "a.toml").stdout
    assert "4 failures and 200 survivors" in text
    assert "beyond all observed lives" in text


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('[life]\nhazard="age"\n[costs]\nreplace=1', "nothing to fit"),
        ('state.age="clock"', "run mendp report"),
    ],
)
def test_a_problem_without_records_has_nothing_to_fit(run, tmp_path, text, said):
    (tmp_path / "a.toml").write_text(text)
    done = run("fit", tmp_path / "a.toml")
    assert (done.exit_code, said in done.stderr) == (2, True)


@pytest.mark.parametrize(
    ("table", "keys", "drawn", "said"),
    [
        ("cracks.csv", "", "Turnbull", "94 between inspections"),
        ("air_conditioner.csv", "repairs='minimal'", "mean cumulative", "No trend is shown"),
    ],
)
def test_each_kind_of_records_has_its_plot_and_plan(run, tmp_path, monkeypatch, table, keys, drawn, said):
    monkeypatch.setattr(region, "_DRAWS", 8)
    monkeypatch.setattr(region, "_RAYS", 4)
    life = f"[life]\nrecords='{EXAMPLES / table}'\nfamily='weibull'\n{keys}"
    (tmp_path / "a.toml").write_text(
        f"{life}\n[costs]\nreplace=1\nbreakdown=4\n[units]\nmoney='EUR'\ntime='hours'"
    )
    text = run("fit", tmp_path / "a.toml", "--plot", tmp_path / "fit.svg").stdout
    assert all(words in text for words in (said, "The table was read with", "Expected regret", "EUR"))
    assert all(words in (tmp_path / "fit.svg").read_text() for words in (drawn, "age (hours)"))
