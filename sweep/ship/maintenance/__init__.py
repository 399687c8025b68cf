"""Care, surveys and repair."""

# ruff: noqa: F403
from typing import TYPE_CHECKING

from sweep.ship.maintenance import aged_hull, care, member_history, results
from sweep.ship.maintenance.aged_hull import *
from sweep.ship.maintenance.care import *
from sweep.ship.maintenance.member_history import *
from sweep.ship.maintenance.results import *

_TOPICS = {"maintenance": [care, member_history, aged_hull, results]}

if not TYPE_CHECKING:  # type checkers follow the imports, and cannot read a computed list
    __all__ = [name for modules in _TOPICS.values() for module in modules for name in module.__all__]
