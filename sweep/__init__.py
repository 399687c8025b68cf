"""Parameter sweeps for the reliability of ship structures. Only what `__all__` lists is public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sweep.errors import InputError, RunError, SweepError

__version__ = "1.0.0"

# Imported on first use, so that the command starts quickly.
_HOMES = {
    "Study": "sweep.study.model",
    "load": "sweep.study.loading",
    "studies": "sweep.study.bundled",
    "check": "sweep.engine.check",
    "run": "sweep.engine.run",
    "open": "sweep.cube.opening",
    "status": "sweep.cube.status",
    "query": "sweep.analysis.query",
    "calibrate": "sweep.analysis.calibration",
    "sensitivity": "sweep.analysis.sensitivity",
    "crosscheck": "sweep.analysis.crosscheck",
    "schedule": "sweep.analysis.schedule",
    "fit": "sweep.analysis.fit",
    "plot": "sweep.views.plot",
    "report": "sweep.views.report",
}

__all__ = ["InputError", "RunError", "SweepError", "ship", *_HOMES]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "ship":
            return import_module("sweep.ship")
        if name not in _HOMES:
            raise AttributeError(f"module 'sweep' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)
