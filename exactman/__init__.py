"""Certified cycles, manifolds and connections of piecewise-linear maps.

The names below are the public API; every submodule is private. They are imported on first use,
so that the command starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from exactman._api import connect as connect
    from exactman._api import grow as grow

__version__ = "0.1.0"

_HOMES = {
    "_api": "connect grow",
    "_errors": "ExactmanError InputError Refuted Undecided",
    "arithmetic.reals": "Real",
    "certify.files": "check_certificate write_certificate",
    "certify.ranges": "RangeProof connect_in_range cycles_in_range",
    "certify.traps": "RuledOut Trap rule_out trap",
    "checker": "Theorem",
    "dynamics.census": "Cycles Degenerate cycles",
    "dynamics.connections": "NoConnection",
    "dynamics.cycle": "Cycle",
    "dynamics.intersections": "Connection",
    "dynamics.manifold": "Manifold Piece",
    "dynamics.maps": "Map",
    "dynamics.seeds": "Seed",
    "dynamics.separation": "Absence",
    "dynamics.solving": "Solution solve_connection",
    "formats.export": "export",
    "formats.map_files": "load_map",
    "formats.table_options": "TableOptions",
    "plotting.api": "plot",
    "validation.api": "Report assert_agrees validate",
}
_MODULES = {name: module for module, names in _HOMES.items() for name in names.split()}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'exactman' has no attribute {name!r}")
    return getattr(importlib.import_module(f"exactman.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
