import csv
import json
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"
BEARINGS = EXAMPLES / "bearings.toml"


def rows_of(path):
    with open(path, newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def units(tmp_path):
    path = tmp_path / "units.csv"
    path.write_text("id,age,shape,site\n007,10,,a\n=1+1,50,,b\nbad,1,-2,c\nyoung,5,0.8,d\n")
    return path


def test_the_plan_is_written_beside_a_bad_row(run, units, tmp_path):
    done = run("fleet", BEARINGS, units, "--out", tmp_path / "plan.csv")
    assert done.exit_code == 2
    assert "line 4, unit 'bad': shape must be above 0" in done.stderr.replace("[life] ", "")
    assert "not used: 'site'" in done.stderr
    first, second, third = rows_of(tmp_path / "plan.csv")
    assert [(row["id"], row["action"]) for row in (first, second)] == [("007", "keep"), ("'=1+1", "replace")]
    assert (float(first["replace_at"]), float(first["replace_in"])) == pytest.approx((41.14281, 31.14281))
    assert (third["form"], third["replace_at"], third["action"]) == ("run-to-failure", "", "keep")


def test_json_holds_units_faults_and_the_forecast(run, units):
    found = json.loads(run("fleet", BEARINGS, units, "--json", "--periods", 3, "--period", 10).stdout)
    assert [unit["id"] for unit in found["units"]] == ["007", "=1+1", "young"]
    assert (found["units"][2]["replace_at"], found["faults"][0]["line"]) == (None, 4)
    assert [row["planned_replacements"] for row in found["forecast"]] == pytest.approx([1, 0, 0])


def test_the_example(run, tmp_path):
    options = ("--periods", 4, "--period", 1, "--forecast", tmp_path / "f.csv", "--workers", 1)
    done = run("fleet", EXAMPLES / "fleet.toml", EXAMPLES / "fleet.csv", *options)
    assert (done.exit_code, done.stderr) == (0, "")
    assert "8 units planned" in done.stdout
    assert [row["end"] for row in rows_of(tmp_path / "f.csv")] == ["1.0", "2.0", "3.0", "4.0"]


def test_records_are_fitted_once_and_shown(run, tmp_path, monkeypatch):
    pytest.importorskip("lifelines")
    from mendp.records.fitting import estimate

    fits, fit = [], estimate.fit
    monkeypatch.setattr(estimate, "fit", lambda *given: fits.append(1) or fit(*given))
    (tmp_path / "r.csv").write_bytes((EXAMPLES / "bearings.csv").read_bytes())
    (tmp_path / "p.toml").write_text(
        '[life]\nrecords="r.csv"\nfamily="weibull"\n[costs]\nreplace=1\nbreakdown=4'
    )
    (tmp_path / "u.csv").write_text("id,breakdown,warranty\na,,\nb,0.1,\nc,3,5\n")
    done = run("fleet", tmp_path / "p.toml", tmp_path / "u.csv", "--out", tmp_path / "plan.csv")
    assert (done.exit_code, len(fits), done.stdout.count("from 23 failures")) == (0, 1, 1)
    first, second, _ = rows_of(tmp_path / "plan.csv")
    assert float(first["replace_at"]) == pytest.approx(41.14281)
    assert "beyond all observed lives" in second["notes"]


def test_bad_options_write_nothing(run, units, tmp_path):
    before = units.read_text()
    for options, words in [
        (("--out", units), "same file as UNITS"),
        (("--out", tmp_path / "plan.xlsx"), "writes CSV"),
        (("--forecast", tmp_path / "f.csv"), "needs --periods and --period"),
        (("--periods", 10**9, "--period", 1, "--out", tmp_path / "plan.csv"), "from 1 to 1200"),
    ]:
        done = run("fleet", BEARINGS, units, *options)
        assert (done.exit_code, words in done.stderr) == (2, True)
    assert (list(tmp_path.iterdir()), units.read_text()) == ([units], before)
