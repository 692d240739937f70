"""What people call the columns of their records."""

import re
from functools import lru_cache

from mendp.records.tables import key

from .words import FAILED, SURVIVED, UNIT_OF, flag_of, state_of, word_set

_LIFE = word_set(
    "time times age ages life lives lifetime lifetimes lifespan duration durations ttf runtime hours hrs days"
    " weeks months years cycles miles mileage km kilometres kilometers distance revolutions zeit alter"
    " lebensdauer laufzeit betriebsstunden stunden duree temps heures tiempo horas tte futime usage"
)
# These name the age only where no header has one of those.
_TIME = _LIFE | word_set(
    "tbf minutes kilocycles odometer operations landings tage monate jahre kilometerstand laufleistung jours"
    " edad idade tempo durata leeftijd tsn tso tsi csn cso smu odo hourmeter uptime"
)
_NOT_A_LIFE = word_set(
    "repair down downtime lead remaining expected design warranty stamp per since labor labour man outage"
    " response mttr mtbf estimated rated cost price next due"
)
DATE = word_set("date dates datum fecha data dated timestamp einbaudatum ausbaudatum ausfalldatum")
YEAR = word_set("year yr jahr baujahr einbaujahr annee ano anno")
_NEW = word_set(
    "install installed installation commissioned commissioning fitted fit fitment mounted laid einbau"
    " einbaudatum einbaujahr eingebaut inbetriebnahme pose instalacion instalacao installazione"
)
_INTO_SERVICE = re.compile(
    "(date|year)_in_service|in_service_(date|year)|into_service|mise_en_service|(date|hours|km)_(on|in)$"
)
# A unit may have been made or bought long before it began to age.
MADE = word_set(
    "built build manufactured manufacture mfg made purchase purchased acquired acquisition baujahr"
)
_GONE = word_set(
    "removal removed remove replaced replacement retired retirement decommissioned scrapped ausbau"
    " ausbaudatum ausgebaut ausfalldatum depose retiro baja remocao rimozione"
)
METER = word_set("odometer meter reading mileage")
_ENTRY = word_set("entry entered truncation truncated trunc eintritt entree entrada t0 tl")
_START = word_set("start started tstart initial begin began beginning from von beginn debut inicio time1 t1")
_END = word_set("end ended ending stop tstop exit finish final bis ende fin time2 t2")
# What may stand beside such a word in the name of an age. An "initial cost" or a "start count" is none.
_ABOUT_AGE = word_set("left delayed late at of in t h obs observation observed study point reading interval")
_AFTER = re.compile(
    r"(last|previous|prior)_(inspect|seen|known|good|ok|work|check|pass)|^(after|l|left|lower)(_(bound|limit|time|end|endpoint|age))?$"
)
_BY = re.compile(
    r"(found|first|seen)_(seen_)?(fail|bad|crack)|^(failed_)?(by|r|right|upper)(_(bound|limit|time|end|endpoint|age))?$"
)
COUNT = word_set(
    "count counts quantity quantities qty qte frequency freq anzahl menge stuck stuckzahl pcs pieces"
    " cantidad quantite effectif quantita quantidade aantal antal ilosc"
)
NUMBER = word_set("n no nr num number numbers nb nombre")
_UNITS = word_set(
    "unit units item items part parts sample samples specimens pieces components cases obs observations"
    " state group size total"
)
_ID = word_set(
    "id ids serial sn s_n asset unit tag system machine equipment equip engine vehicle truck bus car aircraft"
    " tail ship pump motor turbine compressor device subject specimen floc anlage maschine equipo"
)
# Under these headers, 1 and yes mean a failure; under the next, a survivor; under the last, either.
_EVENT = FAILED - {"f"} | word_set("events e observed ereignis")
_CENSORED = SURVIVED - word_set(
    "s c no_failure censor ok operating active operational functioning suspend susp end_of_test"
)
_STATUS = word_set(
    "status state outcome result censor censoring cens delta type f_s pass_fail"
    " event_type zustand statut etat estado"
)
_REASON = word_set("reason reasons grund ausbaugrund auftragsart motif raison motivo why disposition")
_WORK = word_set("work wo order maintenance notification notifictn")
_MODE = word_set("mode modes cause causes mechanism ursache ausfallursache ausfallart causa modo")
# Words that leave the meaning of a header as it is.
_IDLE = word_set("flag indicator is has did was still occurred")
# Databases such as Maximo's write INSTALLDATE and ASSETNUM.
_RUN_TOGETHER = re.compile(
    r"^(install|fail|failure|removal|start|end|run|asset|serial|work)(date|hours|num|type)$"
)
_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]")
_LEGEND = re.compile(r"\b([01]|yes|no|true|false)\s*(?:=|:|if|for)\s*([^\W\d]+(?: [^\W\d]+)?)", re.IGNORECASE)


@lru_cache(maxsize=4096)
def name_of(header: str) -> str:
    """A header's words in the spelling of `key`, without what stands in brackets."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _BRACKETS.sub(" ", header[:200]))
    name = key(re.sub(r"#|\b[Nn][Oo]\.|\b[Nn][º°]", " num ", spaced))
    return _RUN_TOGETHER.sub(r"\1_\2", name).replace("hour_meter", "hourmeter")


def words_of(header: str) -> set[str]:
    return set(name_of(header).split("_"))


@lru_cache(maxsize=4096)
def role_of(header: str) -> str | None:
    """What a column is for, by its header alone. Its cells may yet say otherwise.

    It is a key of `read_records`, or else "status" or "reason" for words about a failure, "start" or "end"
    for one of two ages, "number" for a count or a row's number, or None.
    """
    name, words = name_of(header), words_of(header)
    timed = bool(words & (_TIME | DATE | YEAR))
    return _of_outcomes(header, timed) or _of_counts(name, words) or _of_ages(header, timed)


def _of_outcomes(header: str, timed: bool) -> str | None:
    name, words = name_of(header), words_of(header)
    telling = "_".join(word for word in name.split("_") if word not in _IDLE)
    if telling in _CENSORED:
        return "censored"
    if name in _EVENT or (words & FAILED and set(telling.split("_")) <= _EVENT | {"status"}):
        return "event"
    if timed:
        return None
    if name in _STATUS or words & {"status", "outcome"} or re.search("f_(or_)?s$", name):
        return "status"
    if _about_censoring(header):
        return "status"
    if words & _REASON and words & FAILED - {"event"}:
        return "mode"
    if words & _REASON or ("type" in words and words & (_GONE | _WORK)):
        return "reason"
    if words & _MODE and words <= _MODE | _EVENT | word_set("of de root code id name primary"):
        return "mode"
    return None


def _of_counts(name: str, words: set[str]) -> str | None:
    counting = words - word_set("of in de per row")
    if not counting or not counting <= COUNT | NUMBER | _UNITS:
        return None
    number_of = words & NUMBER and name.split("_")[-1] not in NUMBER  # "No. units", but not "Unit no."
    if words & COUNT or number_of or name in ("units", "sample_size"):
        return "count"
    return "number" if counting <= NUMBER else None


def _of_ages(header: str, timed: bool) -> str | None:
    name, words = name_of(header), words_of(header)
    if _AFTER.search(name) or words - _LIFE == {"lower"}:
        return "after"
    if (_BY.search(name) and "to" not in words) or words - _LIFE == {"upper"}:
        return "by"
    if words & _TIME and words & {"since", "from", "after"} and words & (_NEW | {"new"}):
        return "time"
    if words & _TIME and re.search("since_(the_)?(last|previous)_(failure|repair)", name):
        return "time"
    if words & _NOT_A_LIFE:
        return None
    if words & _ENTRY or name in ("observed_from", "age_in", "time_in"):
        return "entry" if timed or words <= _ENTRY | _ABOUT_AGE | {"from", "time"} else None
    if words & _NEW or _INTO_SERVICE.search(name):
        return "time" if re.fullmatch("(hours|days|months|years|time)_installed", name) else "installed"
    if re.search("(previous|prior)_(change|replacement|renewal)(_|$)", name) and (timed or unit_of(header)):
        return "installed"
    if words & MADE and (words & (DATE | YEAR) or words <= MADE):
        return "installed"
    if words & _START:
        return "start" if timed or words <= _START | _ABOUT_AGE else None
    if words & _END and (timed or words <= _END | _ABOUT_AGE):
        return "end"
    if name == "to" or (timed and name.startswith("to_")):
        return "end"
    if (words & _GONE and not words & _TIME) or re.search("(date|hours|km)_(off|out)$|out_of_service", name):
        return "removed"
    if words & (DATE | YEAR) and not words & _TIME:
        return "removed" if side_of(header) is not None else None
    return "time" if words & _TIME or name == "t" else None


def is_plain_age(header: str) -> bool:
    """Whether a header has one of the usual words for an age, and is no interval of service."""
    return (
        bool(words_of(header) & _LIFE) and not words_of(header) & {"interval", "since"}
    ) or "since_install" in name_of(header)


def is_status(header: str) -> bool:
    """Whether a header can only be about the outcome, whatever words stand below it."""
    return (
        name_of(header) in _STATUS - {"type"} or bool(words_of(header) & _REASON) or _about_censoring(header)
    )


def _about_censoring(header: str) -> bool:
    """Whether a header is like "Censoring code", or Minitab's "Cens80"."""
    return bool(
        re.fullmatch(r"cens(or|oring)?(_?\d+|_(code|value|type|flag|indicator|column))", name_of(header))
    )


def is_known(header: str) -> bool:
    """Whether a cell is like a header of records, and not like a title or a value."""
    return role_of(header) is not None


def is_id(header: str) -> bool:
    """Whether a header names single assets, and no kinds or batches of them."""
    words = words_of(header)
    return bool(words & _ID) and words <= _ID | NUMBER | word_set("name code ref fleet")


def is_measure(header: str) -> bool:
    """Whether a header names a unit, a cost or a length of time, so that its numbers count no units."""
    return bool(words_of(header) & (_NOT_A_LIFE | _TIME) or unit_of(header) or _BRACKETS.search(header[:200]))


def is_removal(header: str) -> bool:
    """Whether a header speaks of the end of a life, as "Odometer at removal" does."""
    words = words_of(header)
    return "to" not in words and bool(words & (_GONE | FAILED))


def side_of(header: str) -> bool | None:
    """Whether a header is about the failures (True) or the survivors (False) alone."""
    name, words = name_of(header), words_of(header) - {"f", "s", "c"}
    words = words | {"failed"} if words & {"event", "events"} and words & NUMBER else words - {"event"}
    if re.search("(not|non|without)_fail|still_|last_seen|(^|_)(current|present|censoring)(_|$)", name):
        return None if "or" in words else False
    if "no_fail" in name:  # no failure, or a number of them
        return None
    usage = word_set("running working operating active ok") if words & _TIME else set()
    failed = bool(words & (FAILED | {"failing"}))
    survived = bool(words & (SURVIVED - usage | {"withdrawn", "withdrawals"})) or name == "in_service"
    return None if failed == survived else failed


def unit_of(header: str) -> str | None:
    """The unit of age that a header names, unless it is a multiple of that unit."""
    words = key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)).split("_")
    units = {
        UNIT_OF[word]
        for word in words
        if word in UNIT_OF and (len(word) > 1 or word == words[-1] != words[0])
    }
    multiple = any(re.search(r"00|^(k|10|thousands?|millions?|hundreds?|1e\d)$", word) for word in words)
    return units.pop() if len(units) == 1 and not multiple else None


def yes_means_failed(header: str) -> bool | None:
    """What a yes or 1 means under this header, by its name and any legend. None where that is unclear."""
    meanings = {{"event": True, "censored": False}.get(role_of(header) or "")} - {None}
    pairs = _LEGEND.findall(header[:200])
    if any(
        flag_of(word.split()[0]) not in (None, flag_of(flag)) and state_of(word) is None
        for flag, word in pairs
    ):
        return None  # such as 0 = yes
    legend = [(flag_of(flag), state_of(word)) for flag, word in pairs]
    meanings |= {flag == state for flag, state in legend if state is not None}
    if not any(state is not None for _, state in legend):
        aside = key(" ".join(_BRACKETS.findall(header[:200]))).split("_")
        if any(len(word) > 2 and state_of(word) is not None for word in aside):
            return None
    return meanings.pop() if len(meanings) == 1 else None
