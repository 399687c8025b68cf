"""What a study's cube holds."""

from typing import NamedTuple

from sweep.engine.solving.passage import OUTPUTS as PASSAGE
from sweep.engine.solving.systems import BOUNDS, gate_of
from sweep.reliability.methods import METHODS
from sweep.study.model import FirstPassage, Study, System

PER_STATE = ("limit_state",)
PER_VARIABLE = ("limit_state", "variable")

_FROM_DESIGN_POINT = {
    "alpha": "direction of the design point",
    "design_point": "design point",
    "delta": "sensitivity of beta to the mean, times the standard deviation",
    "eta": "sensitivity of beta to the standard deviation, times the standard deviation",
    "partial_factor": "design point over nominal value",
}


class Output(NamedTuple):
    dims: tuple[str, ...]  # after the axes
    dtype: str
    long_name: str
    units: str | None = None


def _extras(study: Study) -> dict[str, str]:
    method = METHODS[study.analysis.method]
    extras = dict(method.extras)
    for name, state in study.limit_states.items():
        if isinstance(state, FirstPassage):
            extras |= PASSAGE
        elif isinstance(state, System) and not method.samples and gate_of(study, name)[0].is_series:
            extras |= BOUNDS
    return extras


def outputs(study: Study) -> dict[str, Output]:
    result = {
        "beta": Output(PER_STATE, "float64", "reliability index"),
        "pf": Output(PER_STATE, "float64", "probability of failure"),
        "status": Output(PER_STATE, "uint8", "status of the case"),
    }
    for name, long_name in _extras(study).items():
        result[name] = Output(PER_STATE, "float64", long_name)
    solved = (study.analysis.solve_for, "partial_factor") if study.analysis.solve_for else ()
    for name in (*solved, *study.analysis.keep):
        if name not in _FROM_DESIGN_POINT:
            result[name] = Output((), "float64", name.replace("_", " "), study.parameters[name].units)
        elif study.variables:
            result[name] = Output(PER_VARIABLE, "float64", _FROM_DESIGN_POINT[name])
    return result
