import dataclasses
import math

import pytest

import mendp
from mendp import Gamma, Weibull
from mendp.validate import papers
from mendp.validate.papers import nakagawa_1979, rows
from mendp.validate.papers.rows import Row

# From Knopik's formulas in 25 digits: age and cost by eq. 1, by eq. 8 as printed and by eq. 8 exactly.
KNOPIK = {
    10: (12.97454457, 0.7948924952, 5.797333917, 1.056648548, 5.791450372, 1.054279387),
    9: (12.51717912, 0.8832696221, 5.125387793, 1.183947712, 5.105902114, 1.175083449),
    8: (12.19079267, 0.9892292692, 4.467579339, 1.337007522, 4.408949934, 1.306625244),
    7: (12.01697375, 1.113235518, 3.827278039, 1.516347174, 3.667483992, 1.420681707),
    6: (11.93261316, 1.249055078, 3.209260482, 1.712119851, 3, 1.434262270),
}
MATSUMOTO = (
    3.466806372,
    3.432647394,
    3.061528464,
    1.831709498,
    1.322173521,
    0.5970592747,
    0.4224385463,
    0.2987725227,
)


@pytest.fixture(scope="module")
def found():
    return {paper.name: paper for paper in papers.reproduce()}


def test_all_five_agree_but_for_the_known_misprints(found):
    assert [row for paper in found.values() for row in paper.rows if row.status == "mismatch"] == []
    misprints = {row.item: row.mdp for paper in found.values() for row in paper.rows if row.misprint}
    assert len(misprints) == 7
    assert misprints["T = 40: x"] == pytest.approx(50 * math.log(12.5), rel=1e-8)
    assert misprints["1/theta = 120: T"] == pytest.approx(math.sqrt(5e4), rel=1e-8)


@pytest.mark.parametrize("route", ["analytic", "mdp"])
def test_the_exact_tables(found, route):
    parts = [*found["knopik"].parts.values()][:3]
    for place, exact in enumerate(KNOPIK.values()):
        values = [getattr(row, route) for part in parts for row in part[2 * place : 2 * place + 2]]
        assert values == pytest.approx(exact, rel=1e-9)
    weighting = found["matsumoto-szidarovszky"].parts["Table 1: weighting"][:8]
    assert [getattr(row, route) for row in weighting] == pytest.approx(MATSUMOTO, rel=1e-9)


@pytest.mark.parametrize(("name", "method"), [("Tahara 1974", "lp"), ("szidarovszky", "vi")])
def test_other_methods_and_names(name, method):
    (paper,) = papers.reproduce(name, method)
    assert paper.passed
    assert "<table>" in paper._repr_html_()


@pytest.mark.parametrize(
    ("row", "status"),
    [
        (Row("", 7.4255, 7.4255, 1e-9, "7.425"), "ok"),
        (Row("", 7.4255, 7.4255, 1e-9, "7.426"), "ok"),
        (Row("", 7.4254, 7.4254, 1e-9, "7.426"), "mismatch"),
        (Row("", 7.4261, 7.4261, 1e-9, "7.425"), "mismatch"),
        (Row("", 126.3, 126.3, 1e-9, "116", "known"), "misprint"),
        (Row("", 116.3, 116.3, 1e-9, "116", "known"), "mismatch"),
        (Row("", 126.3, 126.4, 1e-9, "116", "known"), "mismatch"),
        (Row("", math.inf, 1e9, 1e-6), "mismatch"),
        (Row("", 1.0, math.nan, 1e-6), "mismatch"),
        (Row("", "holds", "it fails"), "mismatch"),
    ],
)
def test_status(row, status):
    assert row.status == status


def test_a_solver_that_is_slightly_wrong_or_stuck_is_caught(monkeypatch):
    def off(unit, method):
        if unit.discount_rate:
            raise mendp.ConvergenceError("stuck")
        result = mendp.solve(unit, method)
        return dataclasses.replace(result, cost=result.cost * (1 + 1e-8))

    monkeypatch.setattr(rows, "solve", off)
    (paper,) = papers.reproduce("tahara-nishida")
    wrong = [row for row in paper.rows if row.status == "mismatch"]
    assert {"eq. 23: cost", "the rest of this part"} <= {row.item for row in wrong}


def test_warranty_breakpoints_from_the_mdp():
    unit = papers.knopik(Weibull(3, 5e6), cp=2, cd=8, w=1)
    assert papers.warranty_breakpoints(unit) == pytest.approx((2.418649859266e6, 2.770766082946e6), rel=1e-6)
    assert papers.warranty_breakpoints(unit.changed(breakdown=1))[1] == math.inf
    with pytest.raises(mendp.InputError, match="rising-hazard"):
        papers.warranty_breakpoints(unit.changed(life=mendp.Lognormal(0, 1)))


def test_best_age_to_buy_at_an_end_and_at_a_kink():
    assert papers.best_age_to_buy(nakagawa_1979.example((0, 400)), 600) == 0
    assert papers.best_age_to_buy(nakagawa_1979.example((0, 90)), 40) == 90
    assert papers.best_age_to_buy(nakagawa_1979.example(30), 40) == 30
    linear = papers.nakagawa(Weibull(2, 100), c0="max(5 - bought_age / 26, 0)", c2=1, x=(0, 400))
    assert papers.best_age_to_buy(linear, 40) == pytest.approx(130, rel=1e-12)


@pytest.mark.parametrize(
    ("call", "word"),
    [
        (lambda: papers.kaio_osaki("age", "age", a1=1.2, c0=1, c1=2, c2=2, alpha=1), "a1"),
        (lambda: papers.kaio_osaki("age", "age", a1=0.5, c0=3, c1=2, c2=4, alpha=1), "c1"),
        (lambda: papers.knopik(Gamma(8, 1), cp=6, cd=2, w=3, printed=True), "ET"),
        (lambda: papers.knopik(Gamma(8, 1), cp=6, cd=2, w=3, ET=(1, 1)), "ET"),
        (lambda: papers.nakagawa("age", c0=1), "c1"),
        (lambda: papers.matsumoto(eta=5, beta=-3, cp=1, cf=2), "beta"),
        (lambda: papers.reproduce("1979"), "no one paper"),
    ],
)
def test_bad_symbols_are_named(call, word):
    with pytest.raises(mendp.InputError, match=word):
        call()


def test_each_row_says_how_it_was_found(found):
    routes = {row.item: row.route for paper in found.values() for row in paper.rows}
    assert routes["x = 40: T"] == routes["1/theta = 50: x"] == "mdp within periodic"
    assert routes["T = 40: x"] == "search and fit"
    assert routes["50, below E(inf): replace_at"] == "forward pass"
    assert (
        routes["alpha = 0.05: replace_at"] == routes["table 1, x = 40: 18.3% below 0.037978: cost"] == "mdp"
    )
    assert "`within`" in found["nakagawa"].to_dict()["remark"]
