"""What a study's cube holds."""

from typing import NamedTuple

from sweep.reliability.methods import METHODS
from sweep.study.model import Study

PER_STATE = ("limit_state",)
PER_VARIABLE = ("limit_state", "variable")

_FROM_DESIGN_POINT = {
    "alpha": "direction of the design point",
    "design_point": "design point",
    "delta": "sensitivity of beta to the mean, times the standard deviation",
    "eta": "sensitivity of beta to the standard deviation, times the standard deviation",
}


class Output(NamedTuple):
    dims: tuple[str, ...]  # after the axes
    dtype: str
    long_name: str
    units: str | None = None


def outputs(study: Study) -> dict[str, Output]:
    result = {
        "beta": Output(PER_STATE, "float64", "reliability index"),
        "pf": Output(PER_STATE, "float64", "probability of failure"),
        "status": Output(PER_STATE, "uint8", "status of the case"),
    }
    for name, long_name in METHODS[study.analysis.method].extras.items():
        result[name] = Output(PER_STATE, "float64", long_name)
    for name in study.analysis.keep:
        if name not in _FROM_DESIGN_POINT:
            result[name] = Output((), "float64", name.replace("_", " "), study.parameters[name].units)
        elif study.variables:
            result[name] = Output(PER_VARIABLE, "float64", _FROM_DESIGN_POINT[name])
    return result
