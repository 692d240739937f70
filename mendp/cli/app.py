"""Gather the commands, and turn our errors into one message and an exit status."""

import functools
import os
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer

from mendp.mdp import ConvergenceError
from mendp.models import InputError

from .check import check
from .compare import compare
from .example import example
from .fit import fit
from .fleet import fleet
from .papers import papers
from .report import report
from .solve import solve
from .stress import stress
from .sweep import sweep

COMMANDS = (solve, check, compare, sweep, fit, fleet, report, papers, stress, example)

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)


def _version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"mendp {version('mendp')}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Print the version.")] = False,
) -> None:
    """Optimal keep, repair and replace policies by dynamic programming.

    Exit status: 0 done, 1 a check failed or no convergence, 2 bad input.
    """


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def run(*args: Any, **kwargs: Any) -> None:
        try:
            command(*args, **kwargs)
            sys.stdout.flush()
        except BrokenPipeError:
            raise
        except EOFError as error:  # typer would take it for Ctrl-D at a prompt, and print only "Aborted!"
            raise RuntimeError(f"a file or a pipe ended too early: {error}") from error
        except (InputError, ConvergenceError, OSError) as error:
            _drop_unwritable_output()
            print(f"mendp: {error}", file=sys.stderr)
            raise typer.Exit(1 if isinstance(error, ConvergenceError) else 2) from None

    return run


def _drop_unwritable_output() -> None:
    """Or else Python tries it again as it exits, and adds an error and a status of its own."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


for _command in COMMANDS:
    app.command()(_guarded(_command))


def main() -> None:
    """Run the command line."""
    if sys.stdout is None:  # it was closed, by someone who wants only the files
        sys.stdout = open(os.devnull, "w")  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a user's text must not crash a terminal with few characters
            stream.reconfigure(errors="replace")
    app(prog_name="mendp")
