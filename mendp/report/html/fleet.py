"""A fleet's plan as one page: what is due, the totals, and the forecast as a chart."""

import math
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from mendp.display import as_html, html_table, paragraphs, rounded_to
from mendp.fleet.forecasts import Forecast
from mendp.fleet.plan import Advice, Plan
from mendp.models import Units
from mendp.report.figures import COLOURS, new_figure, plain

from .parts import PAGE_DIGITS, document, image, section

# A longer list belongs in the plan's CSV file.
_MAX_LISTED = 200


@rounded_to(PAGE_DIGITS)
def fleet_page(plan: Plan, title: str) -> str:
    """The page's HTML. The plan must have a unit with no fault."""
    units = plan.advice[0].asset.unit.units
    planned = sorted((each for each in plan.advice if each.replace_in < math.inf), key=_urgency)
    due, later = (
        [each for each in planned if not each.replace_in],
        [each for each in planned if each.replace_in],
    )
    notes = dict.fromkeys([*plan.notes, *(note for each in plan.advice for note in each.notes)])
    faults = [f"Left out for a fault: {len(plan.faults):,} of the rows. They are listed below."] * bool(
        plan.faults
    )
    forecast = plan.forecast
    return document(
        f"Fleet plan: {title}",
        paragraphs([_decision(plan, due, later, units)], "lead"),
        paragraphs([_totals(forecast, units)] if forecast else [], "saving"),
        paragraphs(faults, "alarm"),
        paragraphs([*notes][:_MAX_LISTED], "warning"),
        _listed("Due now", due, units),
        _forecast(forecast, units) if forecast else "",
        _listed("Due later", later, units),
        _policies(plan),
        section("Rows with a fault", paragraphs(map(str, plan.faults[:_MAX_LISTED]))) if plan.faults else "",
    )


def _urgency(advice: Advice) -> tuple[float, float]:
    return advice.replace_in, -advice.age


def _count(advice: list[Advice] | tuple[Advice, ...]) -> int:
    return sum(each.asset.quantity for each in advice)


def _decision(plan: Plan, due: list[Advice], later: list[Advice], units: Units) -> str:
    total = _count(plan.advice)
    fleet = f"the {total:,} units" if total > 1 else "the one unit"
    now = (
        f"Replace {_count(due):,} of {fleet} now." if due else f"Keep {'all ' * (total > 1)}{fleet} for now."
    )
    if not later:
        return now
    day = later[0].due
    when = f"on {day.day} {day:%B %Y}" if day else f"in {units.span(later[0].replace_in, 2)}"
    return f"{now} The {'next' if due else 'first'} is due {when}."


def _totals(forecast: Forecast, units: Units) -> str:
    span = units.span(forecast.period * len(forecast.spending), 4) + " units of time" * (not units.time)
    failures, replacements = (
        units.number(each.sum(), 3) for each in (forecast.failures, forecast.replacements)
    )
    return (
        f"Over the next {span}, expect to spend {units.amount(forecast.spending.sum(), 3)},"
        f" with {failures} failures and {replacements} replacements."
    )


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
    rest = f"And {len(advice) - len(shown):,} more rows, which --out writes." * (len(advice) > len(shown))
    return (
        section(heading, as_html([([*columns], [*zip(*columns.values(), strict=True)]), rest]))
        if shown
        else ""
    )


def _policies(plan: Plan) -> str:
    """Each distinct policy, with the units that follow it."""
    followers: dict[str, list[Advice]] = {}
    for each in plan.advice:
        unit = each.asset.unit
        words = each.policy.describe(unit.mode_names, partial(unit.units.age, digits=3))
        followers.setdefault(words, []).append(each)
    rows = [(f"{_count(group):,}", group[0].asset.id, words) for words, group in followers.items()]
    rest = f"And {len(rows) - _MAX_LISTED:,} more policies." * (len(rows) > _MAX_LISTED)
    lives = "\n".join(f"The fitted life is {life}." for life in plan.fitted_lives[:_MAX_LISTED])
    return section(
        "The policies", as_html([(("units", "such as", "policy"), rows[:_MAX_LISTED]), rest, lives])
    )


def _forecast(forecast: Forecast, units: Units) -> str:
    chart = image(
        _chart(forecast, units), "Expected spending and replacements in each period, as in the table"
    )
    aside = "These are expected values. Money is as it is paid, and is not discounted."
    return section("The forecast", chart, html_table(*forecast.table()), paragraphs([aside], "aside"))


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
