"""The words and numbers of a .pomdp file, each with its line."""

import math
import re
from collections.abc import Mapping

from mendp.mdp.errors import ModelError

# Digits are never given back, so a long word that is no number is refused in one pass.
NUMBER = re.compile(r"[-+]?(\d++\.?\d*+|\.\d++)([eE][-+]?\d++)?", re.ASCII)
PREAMBLE = ("discount", "values", "states", "actions", "observations", "start")
TABLES = ("T", "O", "R")
END = ""
MAX_QUOTED = 40  # Letters of a word that a message repeats.


def quoted(word: str) -> str:
    """A word of the file, fit for a message."""
    return (
        "the end of the file" if word == END else repr(word[:MAX_QUOTED] + "..." * (len(word) > MAX_QUOTED))
    )


def whole(word: str) -> int | None:
    """The whole number that a word spells, if it does. One too long for any limit is cut short."""
    return int(word.lstrip("0")[:18] or 0) if word.isascii() and word.isdigit() else None


class Tokens:
    """A file's words, read from first to last. Line breaks mean nothing, except that they end a comment."""

    def __init__(self, text: str, source: str) -> None:
        self.source, self.place = source, 0
        lines = text.replace("\r\n", "\n").replace("\r", "\n")
        self._text = re.sub("#.*", "", lines).replace(":", " : ")
        self.words = self._text.split()
        self.count = len(self.words)
        self.words += [END, END, END, ":"]  # So that looking ahead, or for the next colon, needs no test.

    def error(self, message: str, place: int | None = None) -> ModelError:
        """An error that names the line of the word at `place`, or of the next word."""
        return ModelError(
            f"{self.source}, line {self.line(self.place if place is None else place)}: {message}"
        )

    def line(self, place: int) -> int:
        """The line of the word at `place`, or of the last word. It takes a pass over the file."""
        if not self.count:
            return 1
        rest = self._text.split(maxsplit=min(max(place, 0), self.count - 1))[-1]
        return self._text.count("\n", 0, len(self._text) - len(rest)) + 1

    def peek(self) -> str:
        """The next word, which stays unread."""
        return self.words[self.place]

    def skip(self, word: str) -> bool:
        """Read the next word if it is this one."""
        found = self.words[self.place] == word
        self.place += found
        return found

    def at_statement(self) -> bool:
        """Whether a statement begins here, or the file ends. Outside a statement's head, a colon tells."""
        word, following = self.words[self.place : self.place + 2]
        return word == END or following == ":" or (word == "start" and following in ("include", "exclude"))

    def until_statement(self) -> list[str]:
        """Read the words before the next statement."""
        first = self.place
        # A statement begins at most two words before its colon.
        colon = self.words.index(":", first)
        self.place = max(first, min(colon - 2, self.count))
        while not self.at_statement():
            self.place += 1
        return self.words[first : self.place]

    def index(self, kind: str, names: Mapping[str, int], count: int) -> int:
        """Read a state, action or observation, by its name or number. A wildcard gives -1."""
        word = self.words[self.place]
        number = -1 if word == "*" else names[word] if word in names else whole(word)
        if number is None or number >= count:
            known = f"a name from `{kind}s:`, " * bool(names)
            raise self.error(f"{quoted(word)} is no {kind}; give {known}a number from 0 to {count - 1}, or *")
        self.place += 1
        return number

    def numbers(self, count: int, what: str, chances: bool = False) -> list[float]:
        """Read `count` numbers."""
        values: list[float] = []
        for word in self.words[self.place : self.place + count]:
            if not NUMBER.fullmatch(word):
                advice = "; write decimals with a point, and no commas between numbers" * ("," in word)
                needs = "a number" if count == 1 else f"{count:,} numbers"
                has = f"after {len(values):,} comes" if values else "here is"
                place = self.place - (self.at_statement() and self.place > 0)
                raise self.error(f"{what} needs {needs}, but {has} {quoted(word)}{advice}", place)
            values.append(float(word))
            if not (0 <= values[-1] <= 1 if chances else math.isfinite(values[-1])):
                raise self.error(f"{quoted(word)} is {'no chance from 0 to 1' if chances else 'too large'}")
            self.place += 1
        return values
