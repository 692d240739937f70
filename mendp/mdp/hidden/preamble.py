"""The statements of a .pomdp file that come before its tables. They may be in any order."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from .tokens import NUMBER, PREAMBLE, TABLES, Tokens, quoted, whole

LIMITS = {"state": 100_000, "action": 1_000, "observation": 100_000}
MAX_PAIRS = 2_000_000  # Of a state and an action.
ROUNDED = 1.001e-4  # How far from 1 a file's chances may sum: three times 0.3333 passes.
SIGNS = {"cost": 1, "costs": 1, "reward": -1, "rewards": -1}


class Preamble(NamedTuple):
    """What a file declares. `counts` and `names` are by "state", "action" and "observation"."""

    discount: float
    sign: int  # Turns the file's values into costs.
    counts: dict[str, int]
    names: dict[str, dict[str, int]]
    start: np.ndarray

    def labels(self, kind: str) -> Sequence[Hashable]:
        """The names of the states, actions or observations, or else their numbers."""
        return tuple(self.names[kind]) or range(self.counts[kind])


def read_preamble(tokens: Tokens) -> Preamble:
    """Read up to the first T:, O: or R:."""
    found: dict[str, tuple[int, list[str]]] = {}  # The place of each statement's first word, and its words.
    form = ""
    while tokens.peek() and not (tokens.peek() in TABLES and tokens.at_statement()):
        key = tokens.peek()
        if key not in PREAMBLE:
            raise tokens.error(
                f"{quoted(key)} begins no statement; write {':, '.join(PREAMBLE + TABLES)}: "
                "or # for a comment"
            )
        if key in found:
            raise tokens.error(f"`{key}:` is given twice; keep one")
        tokens.place += 1
        if key == "start":
            form = next((word for word in ("include", "exclude") if tokens.skip(word)), "")
        if not tokens.skip(":"):
            raise tokens.error(f"`{key}` needs a colon after it", tokens.place - 1)
        found[key] = tokens.place, tokens.until_statement()
        if not found[key][1]:
            raise tokens.error(f"`{key}:` needs a value", tokens.place - 1)
    for key in PREAMBLE[:-1]:
        if key not in found:
            advice = {"values": "`values: cost` or `values: reward`"}.get(key, f"`{key}:`")
            raise tokens.error(f"{advice} is missing; it must come before any T:, O: or R:")

    tables = tokens.place
    place, words = found["values"]
    if len(words) > 1 or words[0].lower() not in SIGNS:
        raise tokens.error(f"`values:` must be cost or reward, not {quoted(' '.join(words))}", place)
    sign = SIGNS[words[0].lower()]
    place, words = found["discount"]
    if len(words) > 1 or not NUMBER.fullmatch(words[0]) or not 0 <= float(words[0]) <= 1:
        raise tokens.error(
            f"`discount:` must be a number from 0 to 1, such as 0.95, not {quoted(' '.join(words))}", place
        )
    counts, names = {}, {}
    for kind in LIMITS:
        counts[kind], names[kind] = _declared(tokens, kind, *found[f"{kind}s"])
    if counts["state"] * counts["action"] > MAX_PAIRS:
        raise tokens.error(
            f"states times actions is more than the limit of {MAX_PAIRS:,}", found["actions"][0]
        )
    start = _start(tokens, form, *found.get("start", (0, ["uniform"])), names["state"], counts["state"])
    tokens.place = tables
    return Preamble(float(words[0]), sign, counts, names, start)


def _declared(tokens: Tokens, kind: str, place: int, words: list[str]) -> tuple[int, dict[str, int]]:
    """The number of states, actions or observations, and the number of each name."""
    count = whole(words[0]) if len(words) == 1 else None
    if not 1 <= (len(words) if count is None else count) <= LIMITS[kind]:
        raise tokens.error(f"there must be at least 1 {kind}, and the limit is {LIMITS[kind]:,}", place)
    names: dict[str, int] = {}
    for number, word in enumerate(words if count is None else []):
        if word in PREAMBLE and number and tokens.line(place + number) > tokens.line(place + number - 1):
            raise tokens.error(f"`{word}` needs a colon after it", place + number)
        if word in names:
            raise tokens.error(f"the {kind} {quoted(word)} is named twice", place + number)
        # A name that is a number would be mistaken for the one in that place, unless it is that one.
        if word in ("*", ":") or "," in word or (NUMBER.fullmatch(word) and word != str(number)):
            advice = "give one count, or names that begin with a letter and have spaces between them"
            raise tokens.error(f"{quoted(word)} cannot be the name of any {kind}; {advice}", place + number)
        names[word] = number
    return count or len(names), names


def _start(
    tokens: Tokens, form: str, place: int, words: list[str], names: dict[str, int], count: int
) -> np.ndarray:
    """The chance of each state: listed, or shared equally among some or all states."""
    tokens.place = place
    if words == ["uniform"] and "uniform" not in names and not form:
        return np.full(count, 1 / count)
    one_state = len(words) == 1 and (number := whole(words[0])) is not None and (count > 1 or number == 0)
    if not form and not one_state and (NUMBER.fullmatch(words[0]) or "," in words[0]):
        chances = np.array(tokens.numbers(count, "`start:`", chances=True))
        if len(words) > count:
            raise tokens.error(f"`start:` has {len(words):,} entries, but there are {count:,} states")
        if abs(chances.sum() - 1) > ROUNDED:
            raise tokens.error(f"the chances of `start:` sum to {chances.sum():.7g}, not 1", place)
        return chances / chances.sum()
    listed = {tokens.index("state", names, count) for _ in words}
    chosen = (np.isin(np.arange(count), [*listed]) | (-1 in listed)) != (form == "exclude")
    if not chosen.any():
        raise tokens.error("`start exclude:` leaves no state to start in", place)
    return chosen / chosen.sum()
