"""Corrosion and fatigue."""

# ruff: noqa: F403
from typing import TYPE_CHECKING

from sweep.ship.ageing import corrosion, corrosion_statistics, fatigue, sn_curves
from sweep.ship.ageing.corrosion import *
from sweep.ship.ageing.corrosion_statistics import *
from sweep.ship.ageing.fatigue import *
from sweep.ship.ageing.sn_curves import *

_TOPICS = {"corrosion": [corrosion, corrosion_statistics], "fatigue": [fatigue, sn_curves]}

if not TYPE_CHECKING:  # type checkers follow the imports, and cannot read a computed list
    __all__ = [name for modules in _TOPICS.values() for module in modules for name in module.__all__]
