"""What the page says of a unit that was fitted under Kijima repair, and so is a general model."""

import dataclasses
import math

from mendp.discretize.general.result import GeneralResult
from mendp.display import figure
from mendp.models import Policy
from mendp.models.lives.fitted import evidence_of
from mendp.records.decision import Uncertainty, uncertainty
from mendp.records.kijima.model import KijimaModel
from mendp.report.html.account import Account
from mendp.report.html.records import with_records
from mendp.report.unit.ages import policy_in_words

from .page import policy_account
from .panels import open_choices


def account(result: GeneralResult, model: KijimaModel, seed: int) -> Account:
    """The words for a result, with the ages and ranges of a unit's page where the policy has that form."""
    evidence, doubt = evidence_of(model.unit.life), uncertainty(result, seed=seed)
    assert evidence is not None
    general = with_records(policy_account(result, open_choices(result)), evidence, doubt)
    share = f"{figure(100 * model.parameters['share'], 2)}%"
    if "virtual_age" in model.variables:
        scope = ["these are virtual ages"]
        meaning = f"A unit's virtual age grows with time, and each repair sets it to {share} of what it was."
    else:
        scope = ["once a unit has been repaired, go by the table"] if general.orders else []
        meaning = (
            f"A repair leaves {share} of the age that a unit gained since the repair before. All that the"
            " repairs have left is age_after_repair, and time_since is the time since the last one."
        )
    return dataclasses.replace(
        general,
        decision=_decision(result, doubt, scope) or general.decision,
        legend=[meaning, *general.legend],
        baseline=("without replace", "never replacing a working unit"),
    )


def _decision(result: GeneralResult, doubt: Uncertainty, scope: list[str]) -> list[str]:
    """The policy of a unit that has not failed before. Empty if a choice is taken in bands of age."""
    replacing = [each for each in result.thresholds if each.choice.endswith("replace")]
    if any(high < math.inf for each in replacing for _, high in each.bands):
        return []
    policy = Policy(repair_until=doubt.estimates["repair_until"], replace_at=doubt.estimates["replace_at"])
    words = policy_in_words(policy, result.problem.units, {}, doubt.intervals)
    return [words, *scope] if policy.repair_until else [words]
