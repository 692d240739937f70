"""What people call the columns of their records, and the words they use for failed and not failed."""

import re

from mendp.records.tables import key, readings


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_TIME = _words(
    "time times age ages life lives lifetime lifetimes lifespan duration durations ttf runtime hours hrs days"
    " weeks months years cycles miles mileage km kilometres kilometers distance revolutions"
    " zeit alter lebensdauer laufzeit betriebsstunden stunden duree temps heures tiempo horas"
    " tte futime usage"
)
_END = _words("t stop end exit")
_NOT_A_LIFE = _words("date repair down downtime lead remaining expected design warranty stamp per since")
_ENTRY = _words("entry entered truncation truncated trunc start initial begin began eintritt entree entrada")
_ENTRY_NAMES = _words("t0 observed_from age_in time_in")
# What may stand beside an entry word in the name of an age. An "initial cost" or a "start year" is none.
_ABOUT_ENTRY = _words("left delayed late at of in t h obs observation observed study point")
_NEW = _words("new install installed installation commissioning")
_COUNT = _words(
    "count counts quantity qty frequency freq n number_of_units no_of_units n_units unit_count"
    " number_of_items number_in_state anzahl cantidad"
)
# Under these headers, 1 and yes mean a failure; under the next, a survivor; under the last, either.
_EVENT = _words(
    "event events e observed event_observed failed failure failures fail is_failed is_failure has_failed dead"
    " death died broken uncensored ausfall ausgefallen ereignis defaillance panne fallo"
)
_CENSORED = _words(
    "censored is_censored right_censored suspended suspension is_suspended survived survivor running"
    " still_running working in_service alive zensiert"
)
# Words that leave the meaning of those headers as it is.
_IDLE = _words("flag indicator is has did was still occurred")
_STATUS = _words("status state outcome result censor censoring cens delta type f_s event_type zustand")

_FAILED = _words("failed failure fail f dead died death broken event uncensored ausfall ausgefallen defekt")
_SURVIVED = (_CENSORED - {"is_censored", "is_suspended"}) | _words(
    "s c suspend susp censor ok operating active not_failed no_failure unfailed still_working"
    " still_in_service still_operating operational functioning"
)
_YES, _NO = _words("yes y true t wahr ja oui vrai si"), _words("no n false falsch nein non faux")
_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]")
_LEGEND = re.compile(r"\b([01]|yes|no|true|false)\s*(?:=|:|if|for)\s*([^\W\d]+(?: [^\W\d]+)?)", re.IGNORECASE)


def role_of(header: str) -> str | None:
    """One of "time", "entry", "count", "event", "censored" and "status", or None for another column."""
    header = header[:200]
    name = key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _BRACKETS.sub(" ", header)))
    words = set(name.split("_"))
    for role, names in (("event", _EVENT), ("censored", _CENSORED), ("status", _STATUS), ("count", _COUNT)):
        if name in names:
            return role
    telling = [word for word in name.split("_") if word not in _IDLE]
    if "_".join(telling) in _CENSORED:
        return "censored"
    if words & _FAILED & _EVENT and set(telling) <= _EVENT | {"status"}:
        return "event"
    if words & _NOT_A_LIFE and not ("since" in words and words & _NEW):
        return None
    if words & _ENTRY or name in _ENTRY_NAMES:
        return "entry" if name in _ENTRY_NAMES or words & _TIME or words <= _ENTRY | _ABOUT_ENTRY else None
    return "time" if words & _TIME or name in _END else None


def state_of(text: str) -> bool | None:
    """Whether a word says by itself that the unit failed. None for a yes, a no or anything else."""
    word = key(text)
    return True if word in _FAILED else False if word in _SURVIVED else None


def flag_of(text: str) -> bool | None:
    """Whether a cell says yes. None if it says neither yes nor no."""
    if values := set(readings(text).values()):
        return True if values == {1} else False if values == {0} else None
    word = key(text)
    return True if word in _YES else False if word in _NO else None


def is_code(text: str) -> bool:
    """Whether a cell could say that a unit failed, or that it did not."""
    return flag_of(text) is not None or state_of(text) is not None


def yes_means_failed(header: str) -> bool | None:
    """What a yes or 1 means under this header, by its name and any legend. None where that is unclear."""
    meanings = {{"event": True, "censored": False}.get(role_of(header) or "")} - {None}
    legend = [(flag_of(flag), state_of(word)) for flag, word in _LEGEND.findall(header[:200])]
    meanings |= {flag == state for flag, state in legend if state is not None}
    if not any(state is not None for _, state in legend):
        aside = key(" ".join(_BRACKETS.findall(header[:200]))).split("_")
        if any(len(word) > 2 and state_of(word) is not None for word in aside):
            return None
    return meanings.pop() if len(meanings) == 1 else None
