"""Intervals, modes, repairs and covariates, against lifelines, closed forms and likelihoods written apart."""

import math
from functools import cache
from pathlib import Path

import lifelines
import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import mendp
from mendp import InputError, Records, Unit, fit
from mendp.records.decision import uncertainty
from mendp.records.fitting import parameter_intervals
from mendp.records.fitting.empirical import (
    expected_failures,
    kaplan_meier,
    mean_cumulative_failures,
    turnbull,
)

EXAMPLES = Path(__file__).parents[2] / "examples"
PROSCHAN = np.loadtxt(EXAMPLES / "air_conditioner.csv", delimiter=",", skiprows=1)[:, 1].tolist()


def inspected(size, seed=0):
    life = 10 * np.random.default_rng(seed).weibull(2, size)
    after = np.minimum(3 * (life // 3), 12)
    return Records(np.minimum(after + 3, 12), life < 12, after=after)


def histories(repairs, share, assets=30, seed=0):
    """Weibull(3, 1) assets, each watched to age 4."""
    random, rows = np.random.default_rng(seed), []
    for asset in range(assets):
        time = virtual = 0.0
        while (time := time + (gap := (virtual**3 + random.exponential()) ** (1 / 3) - virtual)) < 4:
            rows.append((time, 1, asset))
            virtual = virtual + share * gap if repairs == "kijima-1" else share * (virtual + gap)
        rows.append((4, 0, asset))
    return dict(zip(("time", "failed", "asset"), random.permutation(rows).T, strict=True))


@cache
def kijima_fit(repairs):
    return fit(Records(**histories(repairs, 0.4, assets=12), repairs=repairs), "weibull")


def test_the_cracks_of_nelson():
    life = mendp.load(EXAMPLES / "cracks.toml").life
    assert (life.shape, life.scale) == pytest.approx((1.485367, 71.69041), rel=1e-6)


@pytest.mark.parametrize("name", ["Weibull", "LogNormal", "LogLogistic"])
def test_intervals_agree_with_lifelines(name):
    records = inspected(80)
    model = getattr(lifelines, f"{name}Fitter")()
    ends = np.column_stack([records.after + 1e-12, np.where(records.failed, records.time, math.inf)])
    ends, counts = np.unique(ends, axis=0, return_counts=True)
    model.fit_interval_censoring(*ends.T, weights=counts)
    life = fit(records, name)
    assert life.fitted["log_likelihood"] == pytest.approx(model.log_likelihood_, abs=1e-5)
    assert life.survival([4, 11]) == pytest.approx(model.survival_function_at_times([4, 11]).values, rel=1e-3)


def test_covariates_agree_with_lifelines():
    random = np.random.default_rng(0)
    load, site = random.uniform(1000, 3000, 120), random.choice(["east", "north", "west"], 120)
    life = np.exp(4 - load / 1000 + 0.5 * (site == "west")) * random.weibull(2.5, 120)
    columns, plan_for = {"load": load, "site": site}, {"load": 1500, "site": "north"}
    ours = fit(Records(np.minimum(life, 15), life < 15, covariates=columns, plan_for=plan_for), "weibull")
    frame = pd.DataFrame({"t": np.minimum(life, 15), "e": life < 15, "load": load / 1000, "site": site})
    model = lifelines.WeibullAFTFitter().fit(frame, "t", "e", formula="load + site")
    assert ours.fitted["log_likelihood"] == pytest.approx(model.log_likelihood_, abs=1e-5)
    for at, each in [
        ((1.5, "north"), ours),
        ((2.5, "west"), ours.evidence.at({"load": 2500, "site": "west"}).life),
    ]:
        median = model.predict_median(pd.DataFrame([at], columns=["load", "site"])).item()
        assert each.scale_of_age == pytest.approx(median, rel=1e-3)
    low, high = parameter_intervals(ours.evidence)["effect of load"]
    assert 1000 * (high - low) == pytest.approx(3.92 * model.standard_errors_["lambda_", "load"], rel=0.04)
    assert "cannot confirm" in ours.evidence.at({"load": 10}).life.cautions(mendp.Policy(replace_at=1))[-1]


@pytest.mark.parametrize(
    ("values", "plan", "message"),
    [([5, 5, 5, 5], 5, "same in every record"), (["a", "a", "a", "b"], "a", "no unit with x = 'b' failed")],
)
def test_a_covariate_that_says_nothing(values, plan, message):
    with pytest.raises(InputError, match=message):
        fit(Records([1, 2, 3, 4], [1, 1, 1, 0], covariates={"x": values}, plan_for={"x": plan}), "weibull")


def two_modes(size):
    random = np.random.default_rng(1)
    shock, wear = 30 * random.weibull(0.8, size), 10 * random.weibull(4, size)
    return np.minimum(shock, wear), np.where(shock < wear, "shock", "wear")


def test_each_mode_is_fitted_with_the_others_as_survivors():
    time, mode = two_modes(60)
    life = fit(Records(time, mode=mode), "weibull")
    for each in life.fitted["modes"]:
        alone = fit(Records(time, mode == each["name"]), "weibull")
        assert (each["shape"], each["scale"]) == pytest.approx((alone.shape, alone.scale), rel=1e-7)
    joint, alone = parameter_intervals(life.evidence), parameter_intervals(alone.evidence)
    assert joint["wear: shape"] == pytest.approx(alone["shape"], rel=3e-3)
    assert Unit(life, 1).mode_names == ("shock", "wear")


def test_a_rare_mode_is_taken_as_exponential():
    life = fit(Records([1, 2, 3, 4, 10], mode=["a", "a", "b", "a", "a"]), "weibull")
    assert life.fitted["modes"][1] == {"name": "b", "family": "exponential", "scale": pytest.approx(20)}


def test_modes_between_inspections_are_fitted_together():
    time, mode = two_modes(200)
    after = 4 * (time // 4)
    life = fit(Records(after + 4, after=after, mode=mode), "weibull")
    groups = pd.Series(list(zip(after, mode == "wear", strict=True))).value_counts()

    def likelihood(numbers):
        def density(age, own):
            levels = (age / numbers[1::2]) ** numbers[::2]
            return numbers[2 * own] * levels[own] / age * math.exp(-levels.sum())

        return sum(
            n * math.log(integrate.quad(density, a, a + 4, (int(own),))[0]) for (a, own), n in groups.items()
        )

    best = np.array(list(life.evidence.candidates[0].parameters().values()))
    assert life.fitted["log_likelihood"] == pytest.approx(likelihood(best), abs=1e-5)
    assert all(
        likelihood(best + step) < likelihood(best)
        for step in 1e-3 * np.vstack([np.diag(best), -np.diag(best)])
    )


def test_minimal_and_perfect_repair_have_closed_forms():
    life = fit(Records(PROSCHAN, repairs="minimal"), "weibull")
    shape = 24 / np.log(1539 / np.array(PROSCHAN)).sum()
    assert (life.shape, life.scale) == pytest.approx((shape, 1539 / 24 ** (1 / shape)), rel=1e-8)
    assert life.fitted["trend"]["laplace"] == pytest.approx(
        (np.mean(PROSCHAN[:-1]) / 1539 - 0.5) * math.sqrt(12 * 23)
    )
    assert life.fitted["trend"]["direction"] == "none"
    gaps = fit(Records(np.diff(PROSCHAN, prepend=0)), "weibull")
    assert life.evidence.repairs["perfect"].life.shape == pytest.approx(gaps.shape, rel=1e-8)
    kijima = life.evidence.repairs["kijima-1"]
    assert list(kijima.parameters().values()) == pytest.approx([1.197632, 84.2697, 0.1344077], rel=1e-5)


@pytest.mark.parametrize("repairs", ["kijima-1", "kijima-2"])
def test_kijima_repair_is_recovered_with_its_profile_interval(repairs):
    given, life = histories(repairs, 0.4, assets=12), kijima_fit(repairs)
    rows = sorted(zip(given["asset"], given["time"], given["failed"], strict=True))

    def profile(share):
        spans, last = [], None
        for asset, time, failed in rows:
            if asset != last:
                last, before, virtual = asset, 0, 0
            spans.append((virtual, virtual + (gap := time - before), failed))
            before, virtual = (
                time,
                virtual + share * gap if repairs == "kijima-1" else share * (virtual + gap),
            )
        start, end, failed = np.array(spans).T
        n, logs = failed.sum(), failed @ np.log(end)
        return -optimize.minimize_scalar(
            lambda k: n - n * math.log(k * n / (end**k - start**k).sum()) - (k - 1) * logs, bounds=(1, 9)
        ).fun

    assert life.fitted["log_likelihood"] == pytest.approx(profile(life.fitted["share"]), abs=1e-6)
    low, high = parameter_intervals(life.evidence)["share"]
    drop = life.fitted["log_likelihood"] - np.array([profile(low), profile(high)])
    assert (low < 0.4 < high, *drop) == pytest.approx((True, *[stats.chi2(1).ppf(0.95) / 2] * 2), rel=0.04)
    assert life.fitted["supported_repairs"] == repairs


def test_the_wrong_kind_of_repair_is_named():
    life = fit(Records(**histories("kijima-2", 0), repairs="minimal"), "weibull")
    assert "perfect" in life.evidence.notes[-1]
    assert life.evidence.repairs["perfect"].aic < life.fitted["aic"] - 100


def test_a_share_of_1_is_found_beside_a_lower_peak():
    life = fit(Records(**histories("kijima-2", 1, assets=1, seed=2), repairs="kijima-2"), "weibull")
    low, high = parameter_intervals(life.evidence)["share"]
    assert (life.fitted["trend"]["direction"], 0.99 < low < high, high) == ("rising", True, 1)


def test_two_failures_at_one_age_are_no_evidence_of_perfect_repair():
    time = [*PROSCHAN, 544]
    kinds = fit(Records(time, repairs="minimal"), "weibull").evidence.repairs
    assert kinds["kijima-1"].share == pytest.approx(0.1344077, rel=1e-5)
    with pytest.raises(InputError, match="fails at age 544"):
        fit(Records(time, repairs="perfect"), "weibull")


def test_turnbulls_estimate():
    # Two units fail in (0, 2], one in (1, 3], one in (2, 4] and one outlives 4: p = 8/15, 4/15 and 1/5.
    ages, survival = turnbull(Records([2, 3, 4, 4], [1, 1, 1, 0], count=[2, 1, 1, 1], after=[0, 1, 2, 4]))
    assert np.interp([1, 2, 3, 4], ages, survival) == pytest.approx([1, 7 / 15, 1 / 5, 1 / 5], abs=1e-6)
    random = np.random.default_rng(0)
    entry = random.integers(0, 3, 60)
    exact = Records(entry + random.integers(1, 9, 60), random.random(60) < 0.7, entry)
    ages, survival = kaplan_meier(exact)
    assert np.interp(ages, *turnbull(exact)) == pytest.approx(survival, abs=1e-6)


def test_the_mean_cumulative_number_of_failures():
    records = Records([1, 3, 3, 4, 2, 2], [1, 1, 1, 0, 1, 0], asset=list("aaaabb"), repairs="minimal")
    assert np.array(mean_cumulative_failures(records)).tolist() == [[0, 1, 2, 3], [0, 0.5, 1, 3]]
    best = kijima_fit("kijima-1").evidence
    seen = mean_cumulative_failures(best.records)[1][-1]
    assert expected_failures(best.records, best.candidates[0])[1][-1] == pytest.approx(seen, rel=1e-6)


def test_a_covariate_with_no_say_leaves_the_intervals_of_the_decision(few_draws):
    time = np.tile(stats.weibull_min(3).ppf((np.arange(20) + 0.5) / 20), 2)
    plain = Records(time)
    twins = Records(time, covariates={"x": np.repeat([-1, 1], 20)}, plan_for={"x": 0})
    ring, sought = (uncertainty(Unit(fit(each, "weibull"), 1, breakdown=4)) for each in (plain, twins))
    for name, ends in ring.intervals.items():
        assert sought.intervals[name] == pytest.approx(ends, rel=3e-3)


def air_conditioner(repairs, costs="replace = 10\nbreakdown = 1\nrepair = 1"):
    life = f"records = '{EXAMPLES / 'air_conditioner.csv'}'\nfamily = 'weibull'\nrepairs = '{repairs}'"
    return f"[life]\n{life}\n[costs]\n{costs}"


@pytest.mark.parametrize(("repair", "renewal"), [(1, 1), (50, 11), ("'50 + age'", 11)])
def test_perfect_repair_is_planned_as_a_renewal(repair, renewal):
    result = mendp.solve(mendp.loads(air_conditioner("perfect", f"replace=10\nbreakdown=1\nrepair={repair}")))
    assert result.cost == pytest.approx(
        renewal / result.life["scale"] / math.gamma(1 + 1 / result.life["shape"])
    )
    assert "perfect repair is a renewal" in " ".join(result.notes)
    assert "takes repairs as minimal" in " ".join(mendp.solve(Unit(result.unit.life, 10, repair=1)).notes)
