"""Parameter sweeps for the reliability of ship structures. Only what `__all__` lists is public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sweep.errors import InputError, RunError, SweepError

__version__ = "1.0.0"

# Imported on first use, so that the command starts quickly.
_HOMES = {
    "Study": "sweep.study.model",
    "load": "sweep.study.loading",
    "studies": "sweep.study.reading.bundled",
    "check": "sweep.engine.check",
    "run": "sweep.engine.run",
    "open": "sweep.cube.opening",
    "status": "sweep.cube.status",
    "query": "sweep.analysis.query",
    "calibrate": "sweep.analysis.calibration.calibrate",
    "factors": "sweep.analysis.calibration.design_point_factors",
    "compare": "sweep.views.compare",
    "sensitivity": "sweep.analysis.sensitivity.drivers",
    "crosscheck": "sweep.analysis.crosscheck",
    "schedule": "sweep.analysis.schedule",
    "rank": "sweep.analysis.ranking.rank",
    "fit": "sweep.analysis.gaugings.fit",
    "section": "sweep.views.midship",
    "plot": "sweep.views.plot",
    "report": "sweep.views.report",
}

__all__ = [
    "InputError",
    "RunError",
    "Study",
    "SweepError",
    "calibrate",
    "check",
    "compare",
    "crosscheck",
    "factors",
    "fit",
    "load",
    "open",
    "plot",
    "query",
    "rank",
    "report",
    "run",
    "schedule",
    "section",
    "sensitivity",
    "ship",
    "status",
    "studies",
]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if TYPE_CHECKING:
    from sweep import ship
    from sweep.analysis.calibration.calibrate import calibrate
    from sweep.analysis.calibration.design_point_factors import factors
    from sweep.analysis.crosscheck import crosscheck
    from sweep.analysis.gaugings.fit import fit
    from sweep.analysis.query import query
    from sweep.analysis.ranking.rank import rank
    from sweep.analysis.schedule import schedule
    from sweep.analysis.sensitivity.drivers import sensitivity
    from sweep.cube.opening import open
    from sweep.cube.status import status
    from sweep.engine.check import check
    from sweep.engine.run import run
    from sweep.study.loading import load
    from sweep.study.model import Study
    from sweep.study.reading.bundled import studies
    from sweep.views.compare import compare
    from sweep.views.midship import section
    from sweep.views.plot import plot
    from sweep.views.report import report
else:

    def __getattr__(name: str) -> Any:
        if name == "ship":
            return import_module("sweep.ship")
        if name not in _HOMES:
            raise AttributeError(f"module 'sweep' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)
