"""A report of checks, for a terminal."""

import math

from mendp.validate.checks import Report

from .text import figure, print_table, say

_LABELS = {"buy_at": "buy at", "repair_until": "repair until", "replace_at": "replace at"}


def print_report(report: Report) -> None:
    """The policy in words, the analytic optimum beside it, each check, and the verdict."""
    result, optimum = report.result, report.optimum
    say(str(result))
    if result.life is not None:
        say(f"fitted life: {result.unit.life}")
    if optimum is not None:
        rows = [
            (
                _LABELS.get(row.name, row.name),
                _value(row.name, row.mdp),
                _value(row.name, row.analytic),
                f"{row.relative:.1g}",
            )
            for row in report.differences
        ]
        source = optimum.source if optimum.unrestricted else f"best (t,T), {optimum.source}"
        say()
        route = f"MDP ({result.method})" if result.route == "mdp" else result.route
        print_table(["", route, source, "relative difference"], rows)
    say()
    applied = [check for check in report.checks if check.status != "not applicable"]
    print_table(None, [("FAILED" if c.status == "failed" else c.status, c.name, c.detail) for c in applied])
    if others := [check for check in report.checks if check not in applied]:
        say()
        print_table(None, [(check.name, check.detail) for check in others], "Not applicable here:")
    for note in result.notes:
        say(f"\nNote: {note}")
    say(f"\n{report.verdict}")


def _value(name: str, value: float) -> str:
    return "infinite" if value == math.inf and name not in _LABELS else figure(float(value), 12)
