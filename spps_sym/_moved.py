"""A pickle names the modules of its classes, so the released names of those modules must import."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

_NEW_NAMES = {
    "spps_sym.model.callbacks": "spps_sym.analysis.evaluation.callbacks",
    "spps_sym.model.zeros": "spps_sym.analysis.real_zeros",
    "spps_sym.powers.function": "spps_sym.powers.formal_power",
    "spps_sym.powers.report": "spps_sym.powers.verify.report",
    "spps_sym.powers.seed": "spps_sym.powers.u0",
}


class MovedModules(MetaPathFinder, Loader):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _NEW_NAMES else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_NEW_NAMES[module.__name__])
