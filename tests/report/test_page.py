import base64
import dataclasses
import json
import math
import os
import re
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import pytest

import mendp
from mendp.explore.comparison import Rule
from mendp.kinds.unit import UnitKind
from mendp.records.fitting import region
from mendp.report import page
from mendp.report.figures import new_figure

EXAMPLES = Path(__file__).parents[2] / "examples"
CASES = Path(__file__).parents[1] / "reference" / "cases"
NAME = "<script>document.title=1</script><img src=x> $a_$ & é 泵"


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def bearings():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(region, "_DRAWS", 8)
        patch.setattr(region, "_RAYS", 4)
        return page(mendp.load(EXAMPLES / "bearings-records.toml"), title=NAME)


@pytest.fixture
def undrawn(monkeypatch):
    """Leaves a unit's picture blank, for a test of the words alone."""
    monkeypatch.setattr(UnitKind, "plot", lambda *_: new_figure())


def test_the_page_has_every_part_and_fetches_nothing(bearings):
    parsed = Parsed(bearings.html)
    assert bearings.passed
    assert [link[:19] for link in parsed.links] == ["data:image/svg+xml;"] * 2
    # Running to failure costs 5 / 72.515, the mean life.
    for words in (
        "Replace at age 41 (",
        "(30%) better than running to failure",
        "23 failures and 0 survivors",
    ):
        assert words in parsed.text
    for words in ("Alternatives", "95% interval", "Expected regret", "Checks", "Inputs", NAME):
        assert words in parsed.text


def test_names_from_a_file_stay_text(run, tmp_path):
    problem = tmp_path / "pump & <b>.toml" if os.name == "posix" else tmp_path / "pump.toml"
    modes = f'[[modes]]\nname="{NAME}"\nhazard="age"\nrepair=1\n[[modes]]\nhazard="0.2"\n'
    modes += '[units]\ntime="<b>\\u0001$x^$"\nmoney="<i>"\n'
    problem.write_text(f"{modes}[costs]\nreplace=6\nbreakdown=4", encoding="utf-8")
    assert run("report", problem, "--out", tmp_path / "page.html").exit_code == 0
    parsed = Parsed((tmp_path / "page.html").read_text(encoding="utf-8"))
    assert f"at a failure by {NAME}" in parsed.text.replace("At a", "at a")
    assert not {"script", "b", "i"} & set(parsed.tags)
    (picture,) = parsed.links
    assert "age (<b> $x^$)" in ElementTree.fromstring(base64.b64decode(picture.split(",")[1])).itertext()


PUMPS = """
units = { time = "years", money = "EUR" }
life = { family = "weibull", shape = 3, scale = 60 }
costs = { replace = 40_000, breakdown = 90_000 }
"""


def test_the_decision_is_rounded_and_in_the_users_units_with_no_jargon_above_it(monkeypatch, undrawn):
    result, solves = mendp.solve(mendp.loads(PUMPS)), []
    solve = UnitKind.solve
    monkeypatch.setattr(UnitKind, "solve", lambda *given: solves.append(given[1].within) or solve(*given))
    made = page(result.unit)
    assert solves.count(None) == 1
    top, rest = Parsed(made.html).text.split("Maintenance plan")[-1].split("The policy")
    assert f"Replace at {result.replace_at:.0f} years, or at a failure" in top
    assert f"That costs {round(result.cost, -1):,.0f} EUR a year." in top
    assert not re.search(r"\d\.\d\d|unit time|q\(T\)", top)
    assert "in service" not in rest and "(t,T)" not in rest.split("Checks")[0]
    # Running to failure, the time between failures is the mean life.
    assert re.search(rf"never before2,430\+\d+%{60 * math.gamma(4 / 3):.1f}", rest)
    ages = map(float, re.search(r"from (\S+) to (\S+) years", top).groups())
    for age in ages:
        assert 1.005 < mendp.evaluate(result.unit, mendp.Policy(replace_at=age)).cost / result.cost <= 1.01


def test_a_fleets_page_has_what_is_due_the_totals_and_a_chart(run, tmp_path):
    (tmp_path / "pumps.toml").write_text(PUMPS)
    (tmp_path / "site.csv").write_text("id,age,quantity\n<b>old,50,2\nyoung,30,1\nbad,-1,1\n")
    files = (tmp_path / name for name in ("pumps.toml", "site.csv"))
    done = run("fleet", *files, "--report", tmp_path / "page.html", "--today", "2030-01-01", "--json")
    spending = sum(row["spending"] for row in json.loads(done.stdout)["forecast"])
    parsed = Parsed((tmp_path / "page.html").read_text(encoding="utf-8"))
    assert (done.exit_code, parsed.tags.count("img"), "b" in parsed.tags) == (2, 1, False)
    assert re.search(r"Replace 2 of the 3 units now.\sThe next is due on \d+ \w+ 2036", parsed.text)
    assert f"expect to spend {round(spending, -3):,.0f} EUR" in parsed.text
    assert parsed.text.index("<b>old") < parsed.text.index("The forecast") < parsed.text.index("young")
    assert "Rows with a fault" in parsed.text


def test_one_cycle_has_a_page():
    made = page(mendp.load(CASES / "one-cycle-capped.toml"))
    assert made.passed
    assert "give or take" in made.html
    assert Parsed(made._repr_html_()).tags == ["iframe"]


def test_a_failed_check_is_the_first_thing_said(run, tmp_path, monkeypatch, undrawn):
    solve, wrong = UnitKind.solve, mendp.Policy(replace_at=1.0)
    monkeypatch.setattr(UnitKind, "solve", lambda *given: dataclasses.replace(solve(*given), policy=wrong))
    monkeypatch.setattr(UnitKind, "rules", lambda *_: [Rule("optimum", "")])
    assert run("report", CASES / "age-weibull.toml", "--out", tmp_path / "page.html").exit_code == 1
    text = Parsed((tmp_path / "page.html").read_text(encoding="utf-8")).text
    assert text.index("Do not act") < text.index("Replace at")


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium on the PATH")
def test_chromium_shows_the_page_on_a_narrow_screen(bearings, tmp_path):
    # The page allows no script of its own, so a parent frame measures it.
    (tmp_path / "page.html").write_text(bearings.html, encoding="utf-8")
    (tmp_path / "frame.html").write_text(
        """<iframe src="page.html" width="400" onload="const page = this.contentDocument;
        document.title = [[...page.images].filter(image => image.naturalWidth > 0).length,
        page.scripts.length, page.documentElement.scrollWidth <= 400, page.title.length].join()"></iframe>"""
    )
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-sync"
    flags += " disable-component-update allow-file-access-from-files dump-dom"
    flags += " no-sandbox" if hasattr(os, "geteuid") and os.geteuid() == 0 else ""
    command = [
        "chromium",
        *(f"--{flag}" for flag in flags.split()),
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    shown = subprocess.run(
        [*command, (tmp_path / "frame.html").as_uri()], capture_output=True, text=True, timeout=90
    )
    assert re.findall("<title>(.*)</title>", shown.stdout) == [f"2,0,true,{len(f'Maintenance plan: {NAME}')}"]
