import pytest

import mendp
from mendp import InputError, Units

PROBLEM = 'life.hazard = "age"\ncosts.replace = 6\n'


@pytest.mark.parametrize(
    ("time", "days", "span", "rate"),
    [
        ("Years", 365.25, "1,500 years", "2 EUR a year"),
        ("h", 1 / 24, "1,500 hours", "2 EUR an hour"),
        ("km", None, "1,500 km", "2 EUR per km"),
        ("cycles", None, "1,500 cycles", "2 EUR per cycle"),
    ],
)
def test_figures_are_said_in_the_units(time, days, span, rate):
    units = mendp.loads(f'{PROBLEM}[Units]\nTime = "{time}"\nmoney = "EUR"').units
    assert (units.days, units.span(1499.9, 3), units.rate(2)) == (days, span, rate)


def test_one_of_a_unit_is_singular():
    assert Units("years").age(1) == "1 year"


@pytest.mark.parametrize(
    ("table", "words"),
    [("units = 3", "must be a table"), ("units.tme = 'h'", "'time'"), ("units.time = 1", "short text")],
)
def test_bad_units_are_refused(table, words):
    with pytest.raises(InputError, match=words):
        mendp.loads(PROBLEM + table)


@pytest.mark.parametrize(
    ("time", "money", "cost", "said"),
    [
        ("mins", "$", 1.9, "$1.90 a minute"),
        ("km", "€", -3.3e-5, "-€0.000033 per km"),
        ("batches", "k€", 12_345_678.0, "12,300,000 k€ per batch"),
        ("millions of revolutions", "EUR", 2.0, "2 EUR per million revolutions"),
        ("1000 hours", None, 2.0, "2 per 1000 hours"),
    ],
)
def test_a_rate_reads_as_people_write_it(time, money, cost, said):
    assert Units(time, money).rate(cost, 3) == said
