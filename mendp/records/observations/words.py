"""The words in a cell: for failed and not failed, for yes and no, and for a unit of age."""

import re
from collections.abc import Sequence
from functools import lru_cache

from mendp.records.tables import key, readings


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


FAILED = word_set(
    "failed failure failures fail fails f dead died death deaths broken event uncensored ausfall ausfalle"
    " ausgefallen defekt defaillance defaillant panne fallo falla falha guasto"
)
SURVIVED = word_set(
    "censored right_censored suspended suspension suspensions survived survivor survivors surviving running"
    " working in_service alive zensiert s c suspend susp censor ok operating active not_failed no_failure"
    " unfailed operational functioning censure censurado suspendido in_betrieb en_service en_servicio lauft"
    " in_use in_operation intact intakt run_out end_of_test suspensao"
)
# Reasons for a removal or a work order. They speak of a failure only in a column that is about outcomes.
_CORRECTIVE = FAILED - {"f", "event"} | word_set(
    "breakdown breakdowns broke breakage corrective cm unscheduled unplanned emergency reactive fault faulty"
    " defect defective malfunction seized seizure burst rupture ruptured fracture fractured cracked leak"
    " leaking leakage blowout burnt burned korrektiv ungeplant storung correctif corrective correctivo"
    " corretiva averia nok"
)
_PREVENTIVE = word_set(
    "preventive preventative planned scheduled pm precautionary proactive upgrade upgraded retired sold"
    " decommissioned withdrawn obsolete nff runout praventiv vorbeugend geplant preventif preventivo"
    " preventiva suspended suspension censored"
)
# The unit stays in place, and is only no longer observed.
_GOES_ON = word_set(
    "end end_of_study end_of_observation end_of_data test_end test_ended study_end ongoing"
    " installed serviceable inspection inspected healthy pass passed"
)
_REMOVED = _PREVENTIVE | word_set("s c susp suspend censor")
_NOT = word_set("no not non never without kein keine nicht pas sans sin")
# Beside one of these, a failure may not have happened yet, or may be another part's.
_HEDGES = word_set(
    "before prevent prevention avoid suspected potential possible imminent impending incipient predicted risk"
    " other adjacent left interval"
)
_TASKS = word_set("test check finding")  # a leak test is no leak
_FILLER = word_set("still unit is was noch")
_YES, _NO = word_set("yes y true t wahr ja oui vrai si"), word_set("no n false falsch nein non faux nee")
_TICKS = word_set("x X \u2713 \u2714 \u221a")

_UNITS = {
    "second": "second seconds sec secs",
    "minute": "minute minutes min mins minuten",
    "hour": "hour hours h hr hrs stunden betriebsstunden std heure heures hora horas ore uren",
    "day": "day days d tage jour jours dia dias giorni dagen",
    "week": "week weeks wk wks wochen semaines semanas",
    "month": "month months mo mos mth mths monat monate mois mes meses mesi maanden",
    "year": "year years y yr yrs jahr jahre ans annees ano anos anni jaar",
    "km": "km kms kilometre kilometres kilometer kilometers kilometrage",
    "mile": "mile miles mi",
    "cycle": "cycle cycles zyklen ciclos",
}
UNIT_OF = {word: unit for unit, words in _UNITS.items() for word in words.split()}


def state_of(text: str) -> bool | None:
    """Whether a word says by itself, in any column, that the unit failed. None for anything else."""
    word = "_".join(word for word in key(text).split("_") if word not in _FILLER)
    return True if word in FAILED else False if word in SURVIVED else None


@lru_cache(maxsize=4096)
def outcome_of(text: str) -> bool | None:
    """Whether a status or a reason for removal means a failure. None if it does not say, or says both.

    >>> [outcome_of(text) for text in ("Bearing failure", "Planned", "No fault found", "Not running")]
    [True, False, False, None]
    """
    if (state := state_of(text)) is not None:
        return state
    if key(text) in _GOES_ON:
        return False
    words = set(re.sub("(un|non)_?(?=scheduled|planned)", "un", key(text)).split("_"))
    corrective, preventive = bool(words & _CORRECTIVE), bool(words & _PREVENTIVE)
    if corrective == preventive or words & _HEDGES or (corrective and words & _TASKS and not words & FAILED):
        return None
    if words & _NOT:
        return False if corrective and words <= _NOT | _CORRECTIVE | {"found", "yet", "did", "has"} else None
    return corrective


def stays_in_place(text: str) -> bool:
    """Whether a survivor's word says that it was only seen, and not removed."""
    return outcome_of(text) is False and not set(key(text).split("_")) & _REMOVED


def says_sound(text: str) -> bool:
    """Whether a remark or a code, under any header, may say that the unit had not failed.

    >>> [says_sound(text) for text in ("Still running at audit", "No defect", "Running hot", "Drive end")]
    [True, True, False, False]
    """
    name = key(text)
    if name in ("serviceable", "healthy"):
        return True
    denied = bool(set(name.split("_")) & _NOT) and outcome_of(text) is False
    return denied or any(
        state_of(rest) is False for rest in re.findall("(?:^|_)still_((?:in_)?[a-z]+)", name)
    )


def flag_of(text: str) -> bool | None:
    """Whether a cell says yes. None if it says neither yes nor no."""
    if values := set(readings(text).values()):
        return True if values == {1} else False if values == {0} else None
    word = key(text)
    return True if word in _YES else False if word in _NO else None


def are_ticks(cells: Sequence[str]) -> bool:
    """Whether a column's filled cells are all crosses or ticks, as in SAP's flags. A blank is then a no."""
    return bool(cells) and _TICKS.issuperset(cells)


def is_code(text: str) -> bool:
    """Whether a cell could say that a unit failed, or that it did not."""
    return flag_of(text) is not None or state_of(text) is not None
