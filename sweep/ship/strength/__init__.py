"""Strength of plates, stiffened panels and the hull girder."""

# ruff: noqa: F403
from typing import TYPE_CHECKING

from sweep.ship.strength import damage, girder, panel_strength, panels, plate_scatter, plates
from sweep.ship.strength.damage import *
from sweep.ship.strength.girder import *
from sweep.ship.strength.panel_strength import *
from sweep.ship.strength.panels import *
from sweep.ship.strength.plate_scatter import *
from sweep.ship.strength.plates import *

_TOPICS = {"plates": [plates, plate_scatter, damage], "panels": [panels, panel_strength], "girder": [girder]}

if not TYPE_CHECKING:  # type checkers follow the imports, and cannot read a computed list
    __all__ = [name for modules in _TOPICS.values() for module in modules for name in module.__all__]
