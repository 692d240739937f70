"""The language of general models: a statement in, a checked `Model` out. Its manual is docs/extending.md.

A model is a piecewise deterministic process with decisions (Davis, 1993). Read `model`, then `parts` (what
a variable, an event and a choice do), `draws`, `hazards` and `quantity` (a number that may depend on the
state). `declarations`, `reading` and `tables` make those parts from the tables of a file or of a script.

Everything here works on many states at once. `Values` maps each name to an array of floats.
"""

from mendp.models.formulas.several import Values

from .draws import Draw
from .model import Model
from .parts import TIME, WAIT, Choice, Event, Outcome, Variable
from .quantity import Quantity

__all__ = ["TIME", "WAIT", "Choice", "Draw", "Event", "Model", "Outcome", "Quantity", "Values", "Variable"]
