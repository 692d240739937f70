"""Pieces of HTML. Every text goes through `escaped`, so a user's words stay words."""

import base64
import io
import warnings
from collections.abc import Mapping, Sequence

from matplotlib import rc_context
from matplotlib.figure import Figure

from mendp.display import escaped, html_table, paragraphs

# A decision of more letters than this is set in smaller type.
_LONG_LEAD = 170
# Nothing may run, and nothing may be fetched.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff; margin: 0 }
main { overflow-wrap: anywhere; max-width: 52rem; margin: 0 auto; padding: 1.5rem 1rem 3rem }
h1 { font-size: 1.1rem; font-weight: 600; color: #555; margin: 0 }
h2 { font-size: 1.2rem; margin: 2.2rem 0 .5rem; border-bottom: 1px solid #ccc; break-after: avoid }
.lead { font-size: 1.6rem; line-height: 1.25; font-weight: 600; margin: .6rem 0 }
.lead.long { font-size: 1.25rem }
.outcome { font-size: 1.15rem; margin: .6rem 0 1rem }
.warning, .alarm { padding: .5rem .8rem; margin: .5rem 0; border-left: 4px solid #E69F00 }
.warning { background: #fdf5e3 }
.alarm { border-color: #b3261e; background: #fdeceb; font-weight: 600 }
.aside { color: #555; font-size: .9rem; margin: .4rem 0 }
.table { overflow-x: auto; margin: .8rem 0; break-inside: avoid }
table { border-collapse: collapse; font-size: .92rem; overflow-wrap: normal }
th, td { text-align: left; vertical-align: top; padding: .25rem 1.1rem .25rem 0 }
th { vertical-align: bottom }
tr { border-bottom: 1px solid #e4e4e4 }
img { display: block; width: 100%; max-width: 46rem; margin: .8rem 0; break-inside: avoid }
@media (max-width: 32rem) {
  .lead { font-size: 1.3rem }
  .lead.long, .outcome { font-size: 1.05rem }
  table { font-size: .8rem }
  th, td { padding-right: .6rem }
  .plans td:first-child { min-width: 9rem }
}
"""


def image(figure: Figure, description: str) -> str:
    """The figure as an SVG inside the page, the same from one run to the next."""
    drawn = io.BytesIO()
    # The browser sets the text, so a name may be in a script that matplotlib's own font lacks.
    with rc_context({"svg.hashsalt": "mendp", "svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(drawn, format="svg", metadata={"Date": None})
    data = base64.b64encode(drawn.getvalue()).decode()
    return f'<img alt="{escaped(description)}" src="data:image/svg+xml;base64,{data}">\n'


def capitalised(text: str) -> str:
    """`text` with a capital first letter. Unlike `str.capitalize`, it leaves the other letters alone."""
    return text[:1].upper() + text[1:]


def lead(sentences: Sequence[str]) -> str:
    """The decision, with each sentence on a line of its own."""
    return paragraphs(sentences, "lead long" if sum(map(len, sentences)) > _LONG_LEAD else "lead")


def columns_table(columns: Mapping[str, Sequence[object]]) -> str:
    """A table, from the cells under each header."""
    return html_table([*columns], zip(*columns.values(), strict=True))


def section(heading: str, *parts: str) -> str:
    """Parts under a heading, or nothing if they are all empty."""
    return f"<section>\n<h2>{escaped(heading)}</h2>\n{''.join(parts)}</section>\n" if any(parts) else ""


def document(title: str, *parts: str) -> str:
    """The whole file."""
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escaped(title)}</title>\n<style>{_STYLE}</style>\n</head>\n"
        f"<body>\n<main>\n<h1>{escaped(title)}</h1>\n{''.join(parts)}</main>\n</body>\n</html>\n"
    )
