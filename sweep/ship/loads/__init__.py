"""Still-water and wave loads."""

# ruff: noqa: F403
from typing import TYPE_CHECKING

from sweep.ship.loads import bending_moments, climates, long_term, response, transfer, voyages
from sweep.ship.loads.bending_moments import *
from sweep.ship.loads.climates import *
from sweep.ship.loads.long_term import *
from sweep.ship.loads.response import *
from sweep.ship.loads.transfer import *
from sweep.ship.loads.voyages import *

_TOPICS = {"loads": [bending_moments, long_term, voyages], "waves": [climates, transfer, response]}

if not TYPE_CHECKING:  # type checkers follow the imports, and cannot read a computed list
    __all__ = [name for modules in _TOPICS.values() for module in modules for name in module.__all__]
