"""What a study's cube holds."""

import functools
from typing import NamedTuple

import numpy as np

from sweep.engine.fingerprint import SOFTWARE, software_of
from sweep.engine.solving.fallback import NO_METHOD, fallback_name
from sweep.engine.solving.passage import OUTPUTS as PASSAGE
from sweep.engine.solving.systems import BOUNDS, gate_of
from sweep.reliability.methods import METHODS
from sweep.reliability.result import Status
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
    flags: tuple[str, ...] = ()  # the meanings of the codes 0, 1, …


def blank(array: np.ndarray) -> float:
    """What an output other than `status` holds where there is no answer."""
    return np.nan if array.dtype.kind == "f" else NO_METHOD


def method_array(study: Study) -> str | None:
    """The output that says which method gave each result. It gives way to the study's own names."""
    if fallback_name(study) is None:
        return None
    name, taken = "method", {*(axis.name for axis in study.axes), *study.analysis.keep}
    while name in taken or name == study.analysis.solve_for:
        name += "_"
    return name


def _calls(study: Study) -> bool:
    """Whether it calls a function that is not ours, and so may fail."""
    return software_of(study) != SOFTWARE


def _extras(study: Study) -> dict[str, str]:
    methods = [METHODS[name] for name in (study.analysis.method, fallback_name(study)) if name]
    extras = {name: text for method in methods for name, text in method.extras.items()}
    linearised = not all(method.samples for method in methods)
    for name, state in study.limit_states.items():
        if isinstance(state, FirstPassage):
            extras |= PASSAGE
        elif isinstance(state, System) and linearised and gate_of(study, name)[0].is_series:
            extras |= BOUNDS
    return extras


@functools.lru_cache(maxsize=8)
def outputs(study: Study) -> dict[str, Output]:
    statuses = tuple(code.name.lower() for code in Status if code != Status.CALL_FAILED or _calls(study))
    result = {
        "beta": Output(PER_STATE, "float64", "reliability index"),
        "pf": Output(PER_STATE, "float64", "probability of failure"),
        "status": Output(PER_STATE, "uint8", "status of the case", flags=statuses),
    }
    if method := method_array(study):
        flags = ("none", study.analysis.method, str(fallback_name(study)))
        result[method] = Output(PER_STATE, "uint8", "method that gave the result", flags=flags)
    for name, long_name in _extras(study).items():
        result[name] = Output(PER_STATE, "float64", long_name)
    solved = (study.analysis.solve_for, "partial_factor") if study.analysis.solve_for else ()
    for name in (*solved, *study.analysis.keep):
        if name not in _FROM_DESIGN_POINT:
            result[name] = Output((), "float64", name.replace("_", " "), study.parameters[name].units)
        elif study.variables:
            result[name] = Output(PER_VARIABLE, "float64", _FROM_DESIGN_POINT[name])
    return result
