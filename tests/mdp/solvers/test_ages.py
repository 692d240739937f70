"""Badly scaled age chains: every state's value by every method."""

import numpy as np
import pytest

from mendp import mdp
from tests.mdp.ages import age_model, true_answer

# The later seeds repair for ever, at a rate of 1e-9 or behind a rare survival.
SEEDS = [*range(24), 40, 62, 84, 228, 1161, 1315, 1373]


@pytest.mark.parametrize("seed", SEEDS)
def test_every_state_by_every_method(seed):
    model = age_model(seed)
    gain, relative = true_answer(model)
    failure = model.cost[-1] * 2
    for method in "pi", "vi", "lp":
        solution = mdp.solve(model, method=method, reference=0)
        assert solution.bias[0] == 0
        assert solution.gain[0] == pytest.approx(gain, rel=1e-14, abs=1e-300 if method == "pi" else 1e-20)
        np.testing.assert_allclose(solution.bias, relative, rtol=1e-11, atol=1e-12 * failure)


def test_tiny_values_keep_their_digits():
    model = age_model(1373)
    np.testing.assert_allclose(
        mdp.solve(model, reference=0).bias[:20], true_answer(model)[1][:20], rtol=1e-13
    )
