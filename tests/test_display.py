import math

import pytest

from mendp.display import Tabular, figure, html_table, text_table

NAME = "[bold]<b>\x1b[2J"


class Long(Tabular):
    def table(self):
        return (NAME, "age"), [(place, math.inf) for place in range(1000)]

    def _json(self):
        return {}

    def remarks(self):
        return [NAME]


@pytest.mark.parametrize(
    ("value", "digits", "shown"),
    [(1234567.8, 4, "1235000"), (1e-9 / 3, 3, "3.33e-10"), (math.pi, 12, "3.14159265359"), ([], 7, "none")],
)
def test_figures(value, digits, shown):
    assert figure(value, digits) == shown


def test_words_stay_words():
    assert text_table(None, [[NAME]]).strip() == "[bold]<b> [2J"
    assert "<td>[bold]&lt;b&gt; [2J</td>" in html_table(None, [[NAME]])


@pytest.mark.parametrize("show", [repr, Long._repr_html_])
def test_a_long_result_shows_both_its_ends(show):
    shown = show(Long())
    assert ("999" in shown, "500" in shown, shown.count("never"), "\x1b" in shown) == (True, False, 60, False)
