"""Ship engineering as plain functions, for study formulas and for direct calls on numbers and arrays.

Every name in a module's `__all__` is a formula function. Its docstring opens with a summary and ends with
lines that start `Units:`, `Range:` and `Source:`, which `sweep functions` shows.
"""

# ruff: noqa: F403
from sweep.formula.graph import require as require
from sweep.ship import (
    corrosion,
    corrosion_statistics,
    damage,
    fatigue,
    girder,
    loads,
    long_term,
    maintenance,
    maintenance_results,
    panel_strength,
    panels,
    plate_scatter,
    plates,
    section,
)
from sweep.ship.corrosion import *
from sweep.ship.corrosion_statistics import *
from sweep.ship.damage import *
from sweep.ship.fatigue import *
from sweep.ship.girder import *
from sweep.ship.loads import *
from sweep.ship.long_term import *
from sweep.ship.maintenance import *
from sweep.ship.maintenance_results import *
from sweep.ship.panel_strength import *
from sweep.ship.panels import *
from sweep.ship.plate_scatter import *
from sweep.ship.plates import *
from sweep.ship.section import *

_TOPICS = {
    "loads": (loads, long_term),
    "plates": (plates, plate_scatter, damage),
    "panels": (panels, panel_strength),
    "girder": (girder, section),
    "corrosion": (corrosion, corrosion_statistics),
    "fatigue": (fatigue,),
    "maintenance": (maintenance, maintenance_results),
}

__all__ = [
    "require",
    *(name for modules in _TOPICS.values() for module in modules for name in module.__all__),
]
