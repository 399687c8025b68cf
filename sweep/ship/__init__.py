"""Ship engineering as plain functions, for study formulas and for direct calls on numbers and arrays.

Every name in a module's `__all__` is a formula function. Its docstring opens with a summary and ends with
lines that start `Units:`, `Range:` and `Source:`, which `sweep functions` shows.
"""

# ruff: noqa: F403
from typing import TYPE_CHECKING

from sweep.formula.graph import require as require
from sweep.ship import ageing, loads, maintenance, sections, strength
from sweep.ship.ageing import *
from sweep.ship.loads import *
from sweep.ship.maintenance import *
from sweep.ship.sections import *
from sweep.ship.strength import *

_FAMILIES = (loads, strength, sections, ageing, maintenance)

if not TYPE_CHECKING:  # type checkers follow the imports, and cannot read a computed list
    __all__ = ["require", *(name for family in _FAMILIES for name in family.__all__)]
