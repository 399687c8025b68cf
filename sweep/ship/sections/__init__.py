"""Midship sections: their tables and their properties."""

# ruff: noqa: F403
from typing import TYPE_CHECKING

from sweep.ship.sections import properties
from sweep.ship.sections.properties import *

_TOPICS = {"girder": [properties]}

if not TYPE_CHECKING:  # type checkers follow the imports, and cannot read a computed list
    __all__ = [name for modules in _TOPICS.values() for module in modules for name in module.__all__]
