import json
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

from mendp import InputError, Units, fit_wear

EXAMPLES = Path(__file__).parents[2] / "examples"


def table(path, seed=0, power=1.0, noise=0.0, assets=12, origin=0.0):
    """Gamma wear of shape 2 and scale 0.5 at uneven times, with its rows shuffled."""
    random, rows = np.random.default_rng(seed), []
    for asset in range(assets):
        times = np.r_[0, np.cumsum(random.uniform(0.3, 2, 10))]
        wear = np.r_[0, np.cumsum(random.gamma(2 * np.diff(10 * (times / 10) ** power), 0.5))]
        wear += random.normal(0, noise, len(wear))
        rows += [(asset, time + origin, level) for time, level in zip(times, wear, strict=True)]
    lines = [",".join(map(str, rows[place])) for place in random.permutation(len(rows))]
    path.write_text("\n".join(["asset,time,wear", *lines]))
    return path


def test_it_is_the_maximum_of_the_likelihood(tmp_path):
    wear = fit_wear(table(tmp_path / "w.csv"), 20)
    spans, gains = np.hstack([np.diff(path) for path in wear.fit.paths.values()])
    best = optimize.minimize(
        lambda logs: -stats.gamma.logpdf(gains, np.exp(logs[0]) * spans, scale=np.exp(logs[1])).sum(),
        [0, 0],
        method="Nelder-Mead",
        options={"xatol": 1e-8},
    )
    assert [wear.shape, wear.scale] == pytest.approx(np.exp(best.x), rel=1e-6)
    assert (wear.fit.gains, wear.fit.falls, wear.fit.notes) == (120, 0, ())
    assert wear.fit.alike > 0.01


def test_the_intervals_cover_and_steady_wear_seldom_warns(tmp_path):
    fits = [fit_wear(table(tmp_path / "w.csv", seed, assets=5), 20).fit for seed in range(40)]
    for name, true in {"shape": 2, "scale": 0.5, "rate": 1}.items():
        assert sum(fit.intervals[name][0] < true < fit.intervals[name][1] for fit in fits) >= 34
    assert sum(bool(fit.notes) for fit in fits) <= 2


@pytest.mark.parametrize("origin", [0, 2015])
@pytest.mark.parametrize("power, words", [(1.6, "speeds up"), (0.6, "slows down")])
def test_a_trend_is_noted(tmp_path, power, words, origin):
    fit = fit_wear(table(tmp_path / "w.csv", power=power, origin=origin), 20).fit
    assert words in fit.notes[0] and fit.power == pytest.approx(power, rel=0.15)


def test_falls_are_counted_and_pooled(tmp_path):
    (tmp_path / "fell.csv").write_text("time,wear\n0,0\n1,1.2\n2,1.0\n3,3\n4,3\n5,4.1\n7,7\n")
    (tmp_path / "pooled.csv").write_text("time,wear\n0,0\n1.5,1.1\n3.5,3\n5,4.1\n7,7\n")
    fell, pooled = (fit_wear(tmp_path / name, 10) for name in ("fell.csv", "pooled.csv"))
    assert (fell.shape, fell.scale) == pytest.approx((pooled.shape, pooled.scale))
    assert (fell.fit.falls, fell.fit.ties) == (1, 1) and fell.fit.notes[0].startswith("1 of 6 readings fell")


def test_errors_of_measurement_leave_the_rate(tmp_path):
    clean, noisy = (fit_wear(table(tmp_path / "w.csv", noise=noise), 20) for noise in (1e-9, 0.2))
    assert noisy.fit.falls > 3 and noisy.rate == pytest.approx(clean.rate, rel=0.03)


def test_a_renewal_is_not_taken_quietly(tmp_path):
    (tmp_path / "w.csv").write_text("time,wear\n0,0\n1,1\n2,2.5\n3,3\n4,7\n5,1\n6,9\n7,9.5\n")
    assert "was renewed" in fit_wear(tmp_path / "w.csv", 10).fit.notes[-1]


def test_a_table_as_a_spreadsheet_saves_it(tmp_path):
    text = (EXAMPLES / "liners.csv").read_text().replace(",", ";").replace(".", ",")
    (tmp_path / "w.csv").write_text(f"Liner survey\n\n{text}L1;99;\n".replace("asset", "Zylinder"), "utf-16")
    wear = fit_wear(tmp_path / "w.csv", 4, asset="zylinder")
    assert wear == fit_wear(EXAMPLES / "liners.csv", 4) and "no reading" in wear.fit.notes[0]


def test_dates_are_converted(tmp_path):
    rows = {"2020-01-01": 0, "2020-01-15": 1.1, "2020-02-05": 2.9, "2020-02-12": 3.1, "2020-03-11": 5.6}
    (tmp_path / "w.csv").write_text("date,wear\n" + "".join(f"{day},{wear}\n" for day, wear in rows.items()))
    assert fit_wear(tmp_path / "w.csv", 10, units=Units("weeks")).rate == pytest.approx(0.56)
    with pytest.raises(InputError, match="units"):
        fit_wear(tmp_path / "w.csv", 10)


@pytest.mark.parametrize(
    "text, message",
    [
        ("asset,time,wear\na,0,0\na,1,x\n", "line 3: 'wear' must be a number"),
        ("asset,time,wear\na,0,0\n,1,1\n", "line 3: the asset is empty"),
        ("asset,time,depth\na,0,0\n", 'wear = "..."'),
        ("asset,time,wear\na,0,9\na,1,8\na,2,6\na,3,5\n", "count up from 0"),
        ("asset,time,wear\na,0,0\na,1,2\na,2,4\na,4,8\n", "no scatter"),
        ("asset,time,wear\n", "no records"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, text, message):
    (tmp_path / "w.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        fit_wear(tmp_path / "w.csv", 10)


def test_the_commands_show_the_fit(run, tmp_path, monkeypatch):
    table(tmp_path / "w.csv", noise=0.2, power=1.6)
    (tmp_path / "p.toml").write_text(
        'condition = { process = "gamma", records = "w.csv", fails_at = 12 }\n'
        "inspection = { cost = 0.1, every = 2 }\ncosts = { replace = 1, replace_failed = 9 }"
    )
    answer = json.loads(run("fit", tmp_path / "p.toml", "--json", "--plot", tmp_path / "f.svg").stdout)
    assert answer["condition"]["falls"] > 0 and "speeds up" in answer["notes"][-1]
    assert "a reading that fell" in (tmp_path / "f.svg").read_text()
    # The simpler rules take long, and are tested on their own.
    monkeypatch.setattr("mendp.report.html.content._other_rules", lambda *_: ((), []))
    monkeypatch.setattr("mendp.validate.inspected.simulation._CYCLES", 2000)
    assert run("report", tmp_path / "p.toml", "--out", tmp_path / "p.html").exit_code == 0
    assert all(
        words in (tmp_path / "p.html").read_text() for words in ("speeds up", "less steady", "95% from")
    )
