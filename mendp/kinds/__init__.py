"""The kinds of problem. Each file ties together one kind's parts from every stage, as `mendp.kind` asks.

A kind imports its checks and pictures only when asked for them, so that solving starts quickly.
"""

from mendp.kind import KINDS

from .general import GeneralKind
from .inspected import InspectedKind
from .one_cycle import OneCycleKind
from .unit import UnitKind

KINDS[:] = [GeneralKind(), InspectedKind(), OneCycleKind(), UnitKind()]
