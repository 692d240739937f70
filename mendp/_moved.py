"""Import paths of earlier releases. Each gives the very module that now does its job."""

import importlib
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "mendp.explore.fleet": "mendp.fleet.planning",
    "mendp.io.fitting": "mendp.records.fitting",
    "mendp.io.fleet": "mendp.fleet.register",
    "mendp.io.records": "mendp.records.observations",
    "mendp.io.tables": "mendp.records.tables",
    "mendp.validate.bound": "mendp.validate.unit.bound",
    "mendp.validate.simulation": "mendp.validate.unit.simulation",
    "mendp.validate.structure": "mendp.validate.unit.structure",
}


class _Importer:
    """A finder and loader, as `importlib` describes them, for the paths in `MOVED`."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])


def moved_from(package: str) -> Callable[[str], ModuleType]:
    """A `__getattr__` for `package`, so that its moved modules are still its attributes."""

    def attribute(name: str) -> ModuleType:
        if f"{package}.{name}" not in MOVED:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return importlib.import_module(f"{package}.{name}")

    return attribute


# First, since a checkout may keep a moved package's folder for its bytecode, which would pass for a package.
sys.meta_path.insert(0, _Importer())
