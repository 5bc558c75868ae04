"""Certified cycles, manifolds and connections of piecewise-linear maps.

The names below are the public API; every submodule is private. They are imported on first use,
so that the command starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from exactman._api import connect as connect
    from exactman._api import grow as grow
    from exactman._errors import ExactmanError as ExactmanError
    from exactman._errors import InputError as InputError
    from exactman._errors import Refuted as Refuted
    from exactman._errors import Undecided as Undecided
    from exactman.arithmetic.reals import Real as Real
    from exactman.certify.files import check_certificate as check_certificate
    from exactman.certify.files import write_certificate as write_certificate
    from exactman.certify.ranges import RangeProof as RangeProof
    from exactman.certify.ranges import connect_in_range as connect_in_range
    from exactman.certify.ranges import cycles_in_range as cycles_in_range
    from exactman.certify.traps import RuledOut as RuledOut
    from exactman.certify.traps import Trap as Trap
    from exactman.certify.traps import rule_out as rule_out
    from exactman.certify.traps import trap as trap
    from exactman.checker import Theorem as Theorem
    from exactman.dynamics.census import Cycles as Cycles
    from exactman.dynamics.census import Degenerate as Degenerate
    from exactman.dynamics.census import cycles as cycles
    from exactman.dynamics.connections import NoConnection as NoConnection
    from exactman.dynamics.cycle import Cycle as Cycle
    from exactman.dynamics.intersections import Connection as Connection
    from exactman.dynamics.manifold import Manifold as Manifold
    from exactman.dynamics.manifold import Piece as Piece
    from exactman.dynamics.maps import Map as Map
    from exactman.dynamics.seeds import Seed as Seed
    from exactman.dynamics.separation import Absence as Absence
    from exactman.dynamics.solving import Solution as Solution
    from exactman.dynamics.solving import solve_connection as solve_connection
    from exactman.formats.export import export as export
    from exactman.formats.map_files import load_map as load_map
    from exactman.formats.table_options import TableOptions as TableOptions
    from exactman.plotting.api import plot as plot
    from exactman.validation.api import Report as Report
    from exactman.validation.api import assert_agrees as assert_agrees
    from exactman.validation.api import validate as validate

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
