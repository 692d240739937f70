"""The keys that a kind of problem file may hold, and what to say about one that it may not."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from mendp.kind import Tables
from mendp.models.errors import InputError, shown, suggestion

_OF_GENERAL_MODELS = ("parameters", "lives", "events", "actions")


@dataclass(frozen=True)
class Keys:
    """A file's top `settings`, the keys of its `tables`, and our names for keys that are used `elsewhere`."""

    settings: Collection[str]
    tables: Mapping[str, Collection[str]]
    elsewhere: Mapping[str, str]

    def checked(self, raw: Tables, *others: str) -> Tables:
        """The file with its keys checked and in lower case. The `others` are allowed, and not looked into."""
        problem = self.table("", raw, [*self.settings, *self.tables, *others])
        for name in self.tables.keys() & problem.keys():
            problem[name] = self.table(name, problem[name], self.tables[name])
        return problem

    def table(self, name: str, raw: object, known: Collection[str]) -> Tables:
        """One table with its keys checked and in lower case."""
        if not isinstance(raw, dict):
            raise InputError(f"{name} must be a table: write [{name}] on a line, and its keys below it")
        table: Tables = {}
        for written, value in raw.items():
            key = written.lower().replace("-", "_")
            if key in table:
                raise InputError(f"{key} is given twice: remove one")
            if key not in known:
                place = f" in [{name}]" if name else ""
                raise InputError(f"unknown key {shown(written)}{place}. {self._advice(key, known)}")
            table[key] = value
        return table

    def _advice(self, key: str, known: Collection[str]) -> str:
        ours = self.elsewhere.get(key, key)
        named = f"Here it is called {ours!r}. " if ours != key else ""
        if ours in known:
            return named.strip()
        if ours in self.settings:
            return f"{named}Move it to the top of the file, above the first [table]."
        if homes := [name for name, keys in self.tables.items() if ours in keys]:
            return f"{named}It belongs under [{homes[0]}]."
        if key in _OF_GENERAL_MODELS:
            return f"Only a general model, which has a [state] table, takes [{key}]. Add that, or remove it."
        return suggestion(key, known)


def requiring(name: str, table: Tables, *required: str) -> Tables:
    """The table `name`, which must hold these keys."""
    for key in required:
        if key not in table:
            raise InputError(f"{key} is missing: add it under [{name}]")
    return table


def spelled(name: object) -> str:
    """The name of a parameter in lower case, with "_" for each dot, hyphen or space."""
    return "_".join(str(name).lower().replace(".", " ").replace("-", " ").split())
