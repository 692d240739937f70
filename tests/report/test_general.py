"""The picture and the page of a general model."""

import json
from importlib.resources import files

import pytest
from matplotlib.colors import to_hex

import mendp
from mendp.report import plot


def drawn(model, tolerance=1e-3):
    if isinstance(model, str):
        model = mendp.load(files("mendp") / "examples" / f"{model}.toml")
    figure = plot(mendp.solve(model, tolerance=tolerance))
    legend = figure.legends[0]
    names = {
        to_hex(patch.get_facecolor()): text.get_text()
        for patch, text in zip(legend.get_patches(), legend.get_texts(), strict=True)
    }
    return figure, names


def bands(axes, names):
    return [(names[to_hex(bar.get_facecolor())], bar.get_x()) for bar in axes.patches]


def test_bands_begin_at_the_known_limits():
    figure, names = drawn("minimal-repair", 1e-4)
    exact = mendp.solve(mendp.Unit("age", replace=6, breakdown=4, repair=5))
    actions, failure, _ = figure.axes
    assert bands(actions, names) == [("wait", 0), ("replace", pytest.approx(exact.replace_at, abs=0.01))]
    assert bands(failure, names) == [("repair", 0), ("replace", pytest.approx(exact.repair_until, abs=0.01))]


def test_counts_give_rows_and_a_variable_that_does_not_matter_gives_none():
    labels = [text.get_text() for text in drawn("spare", 1e-2)[0].axes[0].get_yticklabels()]
    assert labels == [f"down = {down}, spare = {spare}" for down in range(2) for spare in range(3)]


def test_regions_lie_where_the_choices_are_taken():
    figure, names = drawn("repair-limit")
    axes = figure.axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("age", "quote")
    filled = {
        names[to_hex(each.get_facecolor()[0])]: each.get_paths()[0]
        for each in axes.collections
        if each.filled
    }
    assert filled["repair"].contains_point((0.1, 11))
    assert filled["replace"].contains_point((8, 4))
    assert not filled["repair"].contains_point((8, 4))


def test_an_action_that_is_taken_for_an_instant_can_be_seen():
    model = mendp.Model(
        {"age": "clock", "week": {"kind": "clock", "period": 1}},
        {"failure": {"rate": "age", "cost": 5, "set": {"age": 0}}},
        {
            "replace $5 $6": {
                "cost": "1 + 9 * (week >= 0.5) + 9 * (0.5 - week) * (week < 0.5)",
                "set": {"age": 0},
            }
        },
        units={"time": "weeks"},
    )
    figure, names = drawn(model, 1e-2)
    assert {names[to_hex(line.get_color())] for line in figure.axes[0].lines} == {r"replace \$5 \$6"}
    assert figure.axes[0].get_xlabel() == "week (weeks)"
    figure.draw_without_rendering()


def test_the_page_has_the_policy_its_checks_and_the_price_of_each_choice(run, tmp_path):
    page = tmp_path / "page.html"
    problem = files("mendp") / "examples" / "covariate.toml"
    done = run("report", problem, "--out", page, "--json", "--tolerance", 1e-3)
    outcome = json.loads(done.stdout, parse_constant=pytest.fail)
    assert (outcome["format"], outcome["passed"]) == (1, True)
    assert outcome["recommendation"].startswith("Replace when age exceeds a limit")
    assert [row["with"] for row in outcome["orders"]] == [f"vibration = {each}" for each in range(3)]
    for words in (
        "Without the action “replace”",
        "<td>vibration = 1</td><td>age is above 0.7",
        "rival policy",
        "replace stays best as vibration grows",
        "158 in all from now on, discounted at 5%",
    ):
        assert words in page.read_text(encoding="utf-8")
