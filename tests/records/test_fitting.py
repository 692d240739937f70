import dataclasses
import math
import pickle
from pathlib import Path

import lifelines
import numpy as np
import pytest
from scipy import optimize, special, stats

import mendp
from mendp import InputError, Unit
from mendp.models.lives.records import Records
from mendp.records.fitting import fit
from mendp.records.observations import read_records

EXAMPLES = Path(__file__).parents[2] / "examples"
BEARINGS = read_records(EXAMPLES / "bearings.csv")
SCIPY = {
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=math.exp(mu)),
    "loglogistic": lambda shape, scale: stats.fisk(shape, scale=scale),
    "gompertz": lambda shape, rate: stats.gompertz(shape, scale=1 / rate),
    "exponential": lambda scale: stats.expon(scale=scale),
}


def watched(size, seed=0):
    """Weibull(3.5, 80) units that were still working when a 25-year watch began."""
    random = np.random.default_rng(seed)
    life, entry = 80 * random.weibull(3.5, size), random.uniform(0, 90, size)
    life, entry = life[life > entry], entry[life > entry]
    return Records(np.minimum(life, entry + 25), life <= entry + 25, entry)


def test_the_bearings_of_lieblein_and_zelen():
    result = mendp.solve(mendp.load(EXAMPLES / "bearings-records.toml"))
    life = result.to_dict()["life"]
    assert (life["family"], life["failures"], life["survivors"]) == ("weibull", 23, 0)
    assert [life["shape"], life["scale"], result.replace_at] == pytest.approx(
        [2.101847, 81.87456, 41.14281], 2e-7
    )


def test_closed_forms_for_complete_lives():
    time, logs = BEARINGS.time, np.log(BEARINGS.time)
    shape = optimize.brentq(
        lambda k: np.log(k / time.mean()) - special.digamma(k) + logs.mean(), 1, 9, xtol=1e-14
    )
    expected = {
        "gamma": (shape, time.mean() / shape),
        "lognormal": (logs.mean(), logs.std()),
        "exponential": (time.mean(),),
    }
    candidates = fit(BEARINGS).evidence.candidates
    assert [c.family for c in candidates][:2] == ["gamma", "lognormal"]
    for family, parameters in expected.items():
        life = next(c.life for c in candidates if c.family == family)
        assert dataclasses.astuple(life) == pytest.approx(parameters, rel=1e-9)


@pytest.mark.parametrize("family", SCIPY)
def test_every_family_reaches_its_maximum_in_any_unit_of_time(family):
    records = watched(150)
    life = fit(records, family)

    def likelihood(parameters):
        model, time = SCIPY[family](*parameters), records.time
        return np.sum(
            np.where(records.failed, model.logpdf(time), model.logsf(time)) - model.logsf(records.entry)
        )

    best = np.array(dataclasses.astuple(life))
    assert life.fitted["log_likelihood"] == pytest.approx(likelihood(best), rel=1e-12)
    for step in 1e-5 * np.diag(best):
        below, here, above = (likelihood(best + k * step) for k in (-1, 0, 1))
        assert abs(1e-5 * (above - below) / (2 * (2 * here - above - below))) < 1e-8  # Newton's step
        assert here > max(below, above)
    for factor in (1e-9, 3e12):
        scaled = fit(Records(records.time * factor, records.failed, records.entry * factor), family)
        assert scaled.age_at([0.1, 2]) / factor == pytest.approx(life.age_at([0.1, 2]), rel=1e-8)


def test_entry_ages_remove_the_bias_of_watching_only_survivors():
    records = watched(6000)
    assert fit(records, "weibull").shape == pytest.approx(3.5, abs=0.2)
    assert fit(Records(records.time, records.failed), "weibull").shape > 4


def test_a_count_is_so_many_rows():
    time, failed, count = [0, 3, 5, 8, 9, 50], [0, 1, 1, 1, 0, 1], [2, 2, 1, 3, 40, 0]
    grouped = fit(Records(time, failed, count=count), "weibull")
    single = fit(Records(np.repeat(time, count), np.repeat(failed, count)), "weibull")
    for name in ("shape", "scale", "aic", "failures", "survivors", "oldest"):
        assert grouped.fitted[name] == pytest.approx(single.fitted[name], rel=1e-8)


def test_a_plateau_of_the_likelihood_is_not_taken_for_its_peak():
    time = [0.983479294920632, 0.9908933076255941, 1.0039615320364828, 0.9899503897329617]
    entry = [0.9827865955290649, 0.9807698930504908, 1.0034394497983898, 0.9597823221048182]
    assert fit(Records(time, entry=entry), "loglogistic").scale == pytest.approx(0.99, abs=0.01)


@pytest.mark.parametrize(
    ("records", "family", "message"),
    [
        (Records([1, 2, 3], False), None, "0 failures and 3 survivors"),
        (Records([1, 2, 3], [1, 1, 0]), "weibull", "too few to fit"),
        (Records([2, 2, 2]), None, "one age"),
        (Records([1, 2, 3], entry=[1, 2, 3]), None, "no unit was watched"),
        (Records([0.01, 0.1, 1, 10, 100]), "gompertz", "no maximum"),
        (BEARINGS, "weibul", "Did you mean 'weibull'"),
        ([1, 2, 3], None, "Records"),
    ],
)
def test_what_cannot_be_fitted(records, family, message):
    with pytest.raises(InputError, match=message):
        fit(records, family)


def test_a_mixture_is_called_a_poor_fit():
    random = np.random.default_rng(0)
    mixed = np.concatenate([random.weibull(3, 60), 20 * random.weibull(6, 60)])
    assert "poorly" in fit(Records(mixed), "weibull").evidence.notes[0]
    assert fit(watched(600), "weibull").evidence.notes == ()


def test_an_age_beyond_the_records_is_a_caution():
    life = fit(BEARINGS, "weibull")
    assert life.cautions(mendp.Policy(replace_at=170)) == ()
    assert "beyond all observed lives" in life.cautions(mendp.Policy(replace_at=175))[0]


def test_cautions_have_the_unit_of_the_records():
    life = fit(Records([2, 4, 9, 2000], [1, 1, 1, 0], count=[1, 1, 1, 9], unit="hours"), "exponential")
    assert "3,000 hours, lies" in life.cautions(mendp.Policy(replace_at=3000))[-1]
    assert "the oldest is 2,000 hours" in life.cautions(mendp.Policy())[-1]
    assert "scale 6,005 hours" in str(life)


def test_a_fitted_life_pickles_and_a_changed_one_claims_no_records():
    life = fit(BEARINGS, "weibull")
    assert isinstance(life, mendp.Weibull)
    assert pickle.loads(pickle.dumps(life)).fitted == life.fitted
    assert dataclasses.replace(life, shape=3).fitted is None


def test_a_problem_names_its_columns_and_sees_a_changed_file(tmp_path):
    problem = tmp_path / "pump.toml"
    problem.write_text(
        '[life]\nrecords="a.csv"\nfamily="exponential"\ntime="x"\ncensored="y"\n[costs]\nreplace=1'
    )
    for last, scale in ((6, 10), (8, 12)):
        (tmp_path / "a.csv").write_text(f"x,y\n4,0\n{last},1\n")
        assert mendp.load(problem).life.scale == pytest.approx(scale)


@pytest.mark.parametrize(
    ("life", "message"),
    [
        ('[life]\nrecords="a.csv"\nshape=2', "remove shape"),
        ("[life]\nrecords=[1, 2]", "in quotes"),
        ('[life]\nrecords="absent.csv"', "cannot read absent.csv"),
        ('[life]\nhazard="age"\ntime="t"', "add records"),
        ('[[modes]]\nrecords="a.csv"', "only be given under"),
    ],
)
def test_records_misplaced_in_a_problem(life, message):
    with pytest.raises(InputError, match=message):
        mendp.loads(f"{life}\n[costs]\nreplace=1")


@pytest.mark.parametrize("name", ["Weibull", "LogNormal", "LogLogistic", "Exponential"])
def test_a_lifelines_model_is_a_life(name):
    records = watched(60)
    model = getattr(lifelines, f"{name}Fitter")().fit(records.time, records.failed, entry=records.entry)
    life = Unit(model, 1).life
    assert life.survival([20, 90]) == pytest.approx(
        model.survival_function_at_times([20, 90]).values, rel=1e-12
    )
    assert life.fitted["failures"] == records.failures


def test_the_clipped_tail_of_a_lifelines_model_is_not_believed():
    model = lifelines.GeneralizedGammaFitter().fit(BEARINGS.time, initial_point=np.array([4.2, -0.7, 0.3]))
    power = model.lambda_ / math.exp(model.ln_sigma_)
    exact = stats.gengamma(model.lambda_**-2, power, scale=math.exp(model.mu_) * model.lambda_ ** (2 / power))
    ours, expected = (mendp.solve(Unit(life, 1, replace_failed=5)) for life in (model, exact))
    assert (ours.replace_at, ours.cost) == pytest.approx((expected.replace_at, expected.cost), rel=1e-6)


def test_lifelines_models_that_are_no_life():
    with pytest.raises(InputError, match="not fitted yet"):
        Unit(lifelines.WeibullFitter(), 1)
    with pytest.raises(InputError, match="parametric"):
        Unit(lifelines.KaplanMeierFitter().fit([1, 2]), 1)
