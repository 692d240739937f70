"""A fleet's plan as one page: what is due, the totals, and the forecast as a chart."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from matplotlib.figure import Figure

from mendp.display import html_table, paragraphs, rounded_to
from mendp.fleet.forecasts import Forecast
from mendp.fleet.plan import Advice, Plan
from mendp.models import Units
from mendp.report.figures import COLOURS, new_figure, plain
from mendp.report.unit.ages import policy_in_words

from .account import DIGITS, duration
from .parts import capitalised, columns_table, document, image, lead, section

# A longer list belongs in the plan's CSV file, and more warnings would bury the list.
_MAX_LISTED, _MAX_WARNINGS = 200, 10


@rounded_to(DIGITS)
def fleet_page(plan: Plan, title: str) -> str:
    """The page's HTML. The plan must have a unit with no fault."""
    units, forecast = plan.advice[0].asset.unit.units, plan.forecast
    planned = sorted((each for each in plan.advice if each.replace_in < math.inf), key=_urgency)
    due = [each for each in planned if not each.replace_in]
    later = planned[len(due) :]
    faults = f"Left out for a fault: {len(plan.faults):,} of the rows. They are listed below."
    return document(
        f"Fleet plan: {title}",
        lead(_decision(plan, due, later, units)),
        paragraphs([_totals(forecast, units)] if forecast else [], "outcome"),
        paragraphs([faults] if plan.faults else [], "alarm"),
        paragraphs(_warnings(plan), "warning"),
        paragraphs(plan.notes, "aside"),
        _listed("Due now", due, units),
        _forecast(forecast, units) if forecast else "",
        _listed("Due later", later, units),
        _policies(plan),
        section("Rows with a fault", paragraphs(map(str, plan.faults[:_MAX_LISTED])), _rest(plan.faults)),
    )


def _rest(rows: Sequence[object]) -> str:
    """A line on the rows that a list has no room for."""
    return paragraphs([f"And {len(rows) - _MAX_LISTED:,} more rows."] if len(rows) > _MAX_LISTED else [])


def _warnings(plan: Plan) -> list[str]:
    """Each note once, with the units that it is about unless it is about all."""
    about: dict[str, list[str]] = {}
    for each in plan.advice:
        for note in each.notes:
            about.setdefault(note, []).append(each.asset.id)
    warnings = [
        note
        if len(ids) == len(plan.advice)
        else f"{ids[0]}{f' and {len(ids) - 1:,} more' * (len(ids) > 1)}: {note}"
        for note, ids in about.items()
    ]
    if len(warnings) <= _MAX_WARNINGS:
        return warnings
    return [
        *warnings[:_MAX_WARNINGS],
        f"And {len(warnings) - _MAX_WARNINGS:,} more notes, which --out writes.",
    ]


def _urgency(advice: Advice) -> tuple[float, float]:
    return advice.replace_in, -advice.age


def _count(advice: Sequence[Advice]) -> int:
    return sum(each.asset.quantity for each in advice)


def _decision(plan: Plan, due: list[Advice], later: list[Advice], units: Units) -> list[str]:
    total = _count(plan.advice)
    fleet = f"the {total:,} units" if total > 1 else "the one unit"
    now = (
        f"Replace {_count(due):,} of {fleet} now." if due else f"Keep {'all ' * (total > 1)}{fleet} for now."
    )
    if not later:
        return [now]
    day = later[0].due
    when = f"on {day.day} {day:%B %Y}" if day else f"in {duration(units, later[0].replace_in, 2)}"
    return [now, f"The {'next' if due else 'first'} is due {when}."]


def _totals(forecast: Forecast, units: Units) -> str:
    span = duration(units, forecast.period * len(forecast.spending))
    failures, replacements = (
        _expected(each.sum(), units) for each in (forecast.failures, forecast.replacements)
    )
    return (
        f"Over the next {span}, expect to spend {units.amount(forecast.spending.sum(), 3)},"
        f" with {failures} failures and {replacements} replacements."
    )


def _expected(count: float, units: Units) -> str:
    """An expected number of events: whole from ten on, and never finer than hundredths."""
    return units.number(count if count >= 1 else round(float(count), 2), 2 if count < 100 else DIGITS)


def _listed(heading: str, advice: list[Advice], units: Units) -> str:
    """These units, in the columns that say something about them."""
    shown = advice[:_MAX_LISTED]
    columns = {
        "id": [each.asset.id for each in shown],
        "quantity": [f"{each.asset.quantity:,}" * (_count(advice) > len(advice)) for each in shown],
        units.axis("age"): [units.number(each.age, 3) for each in shown],
        units.axis("replace in"): [
            units.number(each.replace_in, 2) * bool(each.replace_in) for each in shown
        ],
        "date": [str(each.due or "") * bool(each.replace_in) for each in shown],
        "if it fails now": [each.on_failure * each.asset.unit.repairable for each in shown],
    }
    columns = {name: cells for name, cells in columns.items() if any(cells)}
    table = columns_table(columns)
    return section(heading, table, _rest(advice)) if advice else ""


def _policies(plan: Plan) -> str:
    """Each distinct policy, with the units that follow it."""
    followers: dict[str, list[Advice]] = {}
    for each in plan.advice:
        unit = each.asset.unit
        followers.setdefault(policy_in_words(each.policy, unit.units, {}, {}, unit.mode_names), []).append(
            each
        )
    rows = [
        (f"{_count(group):,}", group[0].asset.id, capitalised(words)) for words, group in followers.items()
    ]
    lives = [f"The fitted life is {life}." for life in plan.fitted_lives[:_MAX_LISTED]]
    table = html_table(("units", "such as", "policy"), rows[:_MAX_LISTED])
    return section("The policies", table, _rest(rows), paragraphs(lives, "aside"))


def _forecast(forecast: Forecast, units: Units) -> str:
    edges = [units.number(k * forecast.period) for k in range(len(forecast.spending) + 1)]
    counts = {
        "failures": forecast.failures,
        "replaced": forecast.replacements,
        "of them planned": forecast.planned_replacements,
    }
    columns = {
        units.axis("time from now"): [f"{start} to {end}" for start, end in pairwise(edges)],
        units.heading("spending", rate=False): [units.number(each, DIGITS) for each in forecast.spending],
    } | {name: [_expected(each, units) for each in values] for name, values in counts.items()}
    return section(
        "The forecast",
        image(_chart(forecast, units), "Expected spending and replacements in each period, as in the table"),
        columns_table(columns),
        paragraphs(["These are expected values. Money is as it is paid, and is not discounted."], "aside"),
    )


def _chart(forecast: Forecast, units: Units) -> Figure:
    figure = new_figure(7.5, 5)
    spending, events = figure.subplots(2, sharex=True)
    middles, width = forecast.period * (np.arange(len(forecast.spending)) + 0.5), 0.85 * forecast.period
    spending.bar(middles, forecast.spending, width, color=COLOURS["keep"])
    spending.set(ylabel=plain(units.heading("spending", rate=False)))
    spending.yaxis.set_major_formatter(lambda value, _: units.number(value, 4))
    bottom = np.zeros(len(middles))
    for label, colour, counts in (
        ("planned replacements", "replace", forecast.planned_replacements),
        ("failures", "mark", forecast.failures),
    ):
        events.bar(middles, counts, width, bottom, color=COLOURS[colour], label=label)
        bottom = bottom + counts
    events.set(xlabel=plain(units.axis("time from now")), ylabel="number")
    events.legend(frameon=False, ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1))
    for axes in (spending, events):
        axes.spines[["top", "right"]].set_visible(False)
    return figure
