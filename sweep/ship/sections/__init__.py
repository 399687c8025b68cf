"""Midship sections: their tables, their design, their properties and their collapse."""

# ruff: noqa: F403
from typing import TYPE_CHECKING

from sweep.ship.sections import properties, ultimate
from sweep.ship.sections.design import generators
from sweep.ship.sections.design.generators import *
from sweep.ship.sections.properties import *
from sweep.ship.sections.ultimate import *

_TOPICS = {"girder": [properties, ultimate, generators]}

if not TYPE_CHECKING:  # type checkers follow the imports, and cannot read a computed list
    __all__ = [name for modules in _TOPICS.values() for module in modules for name in module.__all__]
