"""What the commands ask of a kind of problem. The kinds themselves are in `mendp.kinds`.

`load`, `solve`, `check`, `compare`, `sweep`, `stress`, `fit`, `plot` and `page` find a problem's kind here
and ask it, so none of them imports a kind, and a new kind changes none of them.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from .display import Shown
from .models.errors import InputError, choice, number, shown

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .explore.comparison import Rule
    from .report.html.account import Account
    from .validate import Report
    from .validate.checks.outcome import Confirmation

Tables = dict[str, Any]
"""The tables of a problem file."""

METHODS = ("pi", "vi", "lp")
# Below the first, rounding outweighs the tolerance. Above the second, an answer says too little.
_TIGHTEST, _LOOSEST = 1e-13, 1e-2


@dataclass(frozen=True)
class Settings:
    """How to solve: see `mendp.solve`."""

    method: str
    tolerance: float
    progress: Callable[[str], None] = lambda status: None


@dataclass(frozen=True)
class Summary:
    """What a sweep or a comparison keeps of a policy. It is small, since it may pass between processes.

    Attributes
    ----------
    form
        The policy's structure in a few words. A sweep locates where it changes.
    figures
        Further JSON keys. Those that are numbers are columns of a sweep's table too.
    thresholds
        What a sweep draws against its parameter.
    policy
        The policy itself, if it is small.
    remote
        How many thresholds lie so far out that they are on their way to never.
    details
        JSON keys that no table has room for.
    """

    form: str
    figures: dict[str, Any] = field(default_factory=dict)
    thresholds: dict[str, float] = field(default_factory=dict)
    policy: Any = None
    remote: int = 0
    details: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Breach:
    """Where a statement of structure fails, in `words`, and its `margin` as a share of a typical cost."""

    words: str
    margin: float


class Kind(ABC):
    """A kind of problem.

    A problem is a dataclass that has `units` and a `discount_rate`. Its results are `Shown`, and have
    `problem`, `cost`, `criterion`, `method` and `notes`. They say their figures in those units, and `str`
    gives their first line.
    """

    table: ClassVar[str | None]
    """The table that marks a file as one of this kind. None takes every file that is left."""
    tolerance: ClassVar[float]
    """The relative error in the cost that is allowed unless the user says otherwise."""
    rule_figures: ClassVar[tuple[str, ...]] = ()
    """The `figures` of a simpler rule that are columns of a comparison's CSV file."""
    rule_headings: ClassVar[tuple[str, str]] = ("class", "best of the class")
    """What a comparison calls the columns of the rules' names and of their policies."""
    measures: ClassVar[Mapping[str, str]] = {}
    """Patterns for the parameters and figures that are a "time", "money", a "cost rate" or a "frequency"."""
    shrinks: ClassVar[str | None] = None
    """The table whose numbers are rounded to shrink a counterexample. With None, any key may change or go."""

    @abstractmethod
    def owns(self, problem: object) -> bool:
        """Whether `problem` is of this kind."""

    # How it is read

    @abstractmethod
    def checked(self, raw: Tables) -> Tables:
        """A file's tables with their keys checked and in lower case. `[units]` is taken out meanwhile."""

    @abstractmethod
    def read(self, tables: Tables, folder: Path) -> Any:
        """The problem that checked tables state, with `units_in` them. Paths are relative to `folder`."""

    def tables(self, problem: Any) -> Tables | None:
        """The tables from which `read` gives the problem back, if it keeps them. They may hold functions."""
        return None

    # Its parameters

    @abstractmethod
    def parameters(self, problem: Any, names: Sequence[str]) -> list[str]:
        """The full names of parameters to be varied together. Raises `InputError` for a wrong one."""

    @abstractmethod
    def varied(self, problem: Any, changes: Mapping[str, Any]) -> Any:
        """`problem` with new values for some parameters."""

    # How it is solved

    def settings(self, method: str, tolerance: float | None) -> Settings:
        """Check the arguments that all ways of solving share."""
        tolerance = self.tolerance if tolerance is None else number("tolerance", tolerance)
        if not _TIGHTEST <= tolerance <= _LOOSEST:
            raise InputError(f"tolerance must lie between {_TIGHTEST:g} and {_LOOSEST:g}, not {tolerance:g}")
        return Settings("pi" if method == "auto" else choice("method", method, METHODS), tolerance)

    @abstractmethod
    def solve(self, problem: Any, settings: Settings) -> Any:
        """The best policy, as a result."""

    def solve_on_grid(self, problem: Any, settings: Settings, grid: Sequence[float]) -> Any:
        """The best policy that changes only at the user's own ages."""
        raise InputError("only a Unit takes a grid: leave it out, and give a tolerance")

    def cost(self, problem: Any, policy: Any) -> float:
        """What `solve` minimises, under a policy that may have been found for other parameters."""
        raise InputError("a policy of this kind of problem cannot be priced under other parameters")

    # Its checks and simpler rules

    @abstractmethod
    def check(self, result: Any, seed: int, tolerance: float | None, cycles: int | None) -> "Report":
        """Judge a result by every independent route that applies."""

    def confirm(self, result: Any) -> "Confirmation | None":
        """What a second route says in support of a result that breaks a claim, if it can vouch for it."""
        return None

    def finer(self, result: Any) -> Any:
        """The result on a finer grid, where a broken claim is tested again. None if a kind has `confirm`."""
        return None

    def findings(self, result: Any) -> Mapping[Any, Breach | None]:
        """Each statement of structure that says something of this result, and where it fails if it does.

        A statement is a named tuple, whose fields are its JSON keys and whose `str` is a sentence.
        """
        raise InputError(
            "only a general model, a file with [state], has statements of structure to test."
            " Use sweep to follow this problem over a parameter"
        )

    def unrestricted(self, problem: Any) -> tuple[Any, list[str]]:
        """The problem whose optimum a comparison starts from, which is often `problem` itself, and notes."""
        return problem, []

    @abstractmethod
    def rules(self, best: Any, settings: Settings) -> "list[Rule]":
        """The optimum `best` as a rule named "optimum", and then each simpler rule."""

    def near_best(self, best: Any, margin: float) -> dict[str, tuple[float, float]]:
        """For each threshold, the range in which the cost stays within `margin` of the best."""
        return {}

    # How it is drawn and put into words

    @abstractmethod
    def summary(self, result: Any) -> Summary:
        """The result's structure and thresholds."""

    def cost_heading(self, problem: Any) -> str:
        """What a table or an axis calls the cost, with its unit."""
        return problem.units.heading("cost", rate=not problem.discount_rate)

    def remarks(self, problem: Any) -> list[str]:
        """What a reader of any table about `problem` should know, such as that a life was fitted."""
        return []

    def advice(self, result: Any, state: str) -> Shown:
        """What to do in `state`, which is the text after ``--at``."""
        raise InputError("--at does not apply to this kind of problem: leave it out")

    def fit(self, tables: Tables, folder: Path, settings: Settings, family: str | None, seed: int) -> Any:
        """What ``mendp fit`` shows of a file's records: a `Shown` with a method `plot`."""
        raise InputError(
            "mendp fit takes no problem of this kind. Give it the file of records alone, or run mendp report,"
            " whose page shows each fit"
        )

    @abstractmethod
    def plot(self, result: Any) -> "Figure":
        """The picture of a result."""

    @abstractmethod
    def account(self, result: Any, seed: int) -> "Account":
        """What the page says of a result."""


KINDS: list[Kind] = []
"""Filled by `mendp.kinds`. The first that takes a problem is its kind."""


def kind_in(tables: Collection[str]) -> Kind:
    """The kind of a file that has these tables."""
    names = {None, *(name.lower().replace("-", "_") for name in tables)}
    return next(kind for kind in KINDS if kind.table in names)


def kind_of(problem: object) -> Kind:
    """The kind of a problem. Raises `InputError` for anything else."""
    for kind in KINDS:
        if kind.owns(problem):
            return kind
    raise InputError(
        f"expected a problem, such as a Unit, not {shown(problem)}. Read a problem file with mendp.load first"
    )


def kind_behind(result: object) -> Kind:
    """The kind of the problem that `result` answers. Raises `InputError` for anything but a result."""
    if not hasattr(result, "problem"):
        raise InputError(f"expected what solve returns, not {shown(result)}")
    return kind_of(result.problem)


def settings_for(problem: object, method: str, tolerance: float | None) -> Settings:
    """The checked settings with which to solve `problem`."""
    return kind_of(problem).settings(method, tolerance)
