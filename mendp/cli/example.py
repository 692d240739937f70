from importlib.resources import files
from typing import Annotated

import typer

from mendp.files import write_text
from mendp.models.errors import choice

from .options import Out


def example(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Leave it out for the list.")] = None,
    out: Out = None,
) -> None:
    """Print a commented problem file to start from."""
    paths = (path for path in (files("mendp") / "examples").iterdir() if path.name.endswith(".toml"))
    texts = dict(sorted((path.name.removesuffix(".toml"), path.read_text("utf-8")) for path in paths))
    if name is None:
        from mendp.report.text import print_blocks

        print_blocks([(None, [(key, text.splitlines()[0].lstrip("# ")) for key, text in texts.items()])])
        return
    text = texts[choice("the example's name", name.removesuffix(".toml"), texts)]
    if out is None:
        print(text, end="")
    else:
        write_text(out, text)
