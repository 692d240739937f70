"""The five papers: each model in its own symbols, and the recovery of what each one printed.

In go a paper's symbols, and out comes a `Unit`. Or in goes a paper's name, and out comes a `Reproduction`.

Read `rows` for one comparison of a printed figure with both routes, `running` for `reproduce`, and then any
paper's file: its model comes first, and its tables and examples follow.
"""

from .kaio_osaki_1979 import kaio_osaki
from .knopik_2006 import knopik, warranty_breakpoints
from .matsumoto_2015 import matsumoto
from .nakagawa_1979 import best_age_to_buy, nakagawa
from .rows import Reproduction
from .running import reproduce
from .tahara_nishida_1974 import tahara_nishida

__all__ = [
    "Reproduction",
    "best_age_to_buy",
    "kaio_osaki",
    "knopik",
    "matsumoto",
    "nakagawa",
    "reproduce",
    "tahara_nishida",
    "warranty_breakpoints",
]
