"""The methods, by the names that studies use."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module

from sweep.reliability.problem import Problem
from sweep.reliability.result import Options, Result

PF_COV = {"pf_cov": "coefficient of variation of the estimate of pf"}


@dataclass(frozen=True)
class Method:
    home: str  # "module.function", imported on first use so that FORM does not wait for SciPy
    cost: float = 1  # of one case, relative to FORM
    samples: bool = False
    moments_only: bool = False  # it sees every variable as normal
    hard: float = 1  # how many times more a study of hard cases may cost

    @property
    def worst_cost(self) -> float:
        return self.cost * self.hard

    @property
    def solve(self) -> Callable[[Problem, Options], Result]:
        module, function = self.home.rsplit(".", 1)
        return getattr(import_module(f"sweep.reliability.{module}"), function)

    @property
    def extras(self) -> Mapping[str, str]:
        """Further outputs, with their long names."""
        return PF_COV if self.samples else {}


METHODS: dict[str, Method] = {
    "form": Method("form.first_order.form"),
    "mvfosm": Method("mvfosm.mvfosm", moments_only=True),
    "sorm": Method("form.second_order.sorm", 3, hard=5),
    "monte_carlo": Method("sampling.monte_carlo.monte_carlo", 1000, samples=True, hard=4),
    "importance": Method("sampling.importance.importance", 15, samples=True, hard=16),
    "directional": Method("sampling.directional.directional", 4000, samples=True),
    "subset": Method("sampling.subset.subset", 8000, samples=True),
    "auto": Method("sampling.importance.auto", 30, samples=True, hard=50),
}
