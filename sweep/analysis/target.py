"""A target as a user gives it: a beta or a probability of failure, for all limit states or for each."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from statistics import NormalDist
from typing import Any, TypeAlias

from sweep.errors import InputError, suggest
from sweep.formula.evaluate import evaluate
from sweep.formula.graph import Node
from sweep.study.model import Study

Target: TypeAlias = float | str | Mapping[str, float] | None
"""A number, its text, a number for each limit state, or that as the text "sagging=3.1,hogging=3.3"."""

# Nobody aims at a beta this low, where nearly half of all ships fail, and many aim at such a pf.
LIKE_A_PROBABILITY = 0.1
HAIR = 5e-5  # a beta this near its target prints as the target, and is not counted below it


def one_target(target: float | str | None, target_pf: float | str | None) -> float | None:
    """The beta that either stands for."""
    _only_one(target, target_pf)
    if target_pf is not None:
        pf = _number(target_pf)
        if not 0 < pf < 1:
            raise InputError(
                f"{target_pf!r} is no probability of failure. Give one between 0 and 1, such as 1e-4.",
                key="--target-pf",
            )
        return -NormalDist().inv_cdf(pf) + 0.0
    if target is None:
        return None
    beta = _number(target)
    if not math.isfinite(beta):
        raise InputError(f"{target!r} is no target. Give a reliability index, such as 3.2.", key="--target")
    refuse_probability(beta, "--target")
    return beta


def targets(target: Target, target_pf: Target, states: Iterable[str]) -> float | dict[str, float] | None:
    """One beta, or one for each of the `states` that is named."""
    _only_one(target, target_pf)
    given: Any = target if target_pf is None else target_pf
    if isinstance(given, str) and "=" in given:
        given = {name.strip(): text for name, _, text in (part.partition("=") for part in given.split(","))}

    def read(value: Any) -> Any:
        return one_target(value, None) if target_pf is None else one_target(None, value)

    if not isinstance(given, Mapping):
        return read(given)
    key, states = "--target" if target_pf is None else "--target-pf", list(states)
    if not given or None in given.values():
        raise InputError("give a number for each limit state that is to count.", key=key)
    for name in given:
        if name not in states:
            raise InputError(f"there is no limit state {name!r}.{suggest(str(name), states)}", key=key)
    return {name: read(value) for name, value in given.items()}


def is_mean(target: Target, target_pf: Target) -> bool:
    """Whether a calibration is to aim at the present rule's own mean."""
    return isinstance(target, str) and target.strip() == "mean" and target_pf is None


def stated_targets(study: Study) -> dict[str, float]:
    """The study's own beta for each limit state that has one number as its target."""
    aim = study.calibration.target_beta if study.calibration else study.analysis.target_beta
    each = aim if isinstance(aim, Mapping) else dict.fromkeys(study.limit_states, aim)
    return {
        name: float(evaluate([node], {})[0])
        for name, node in each.items()
        if isinstance(node, Node) and not node.symbols
    }


def refuse_probability(beta: float, key: str) -> None:
    if 0 < beta <= LIKE_A_PROBABILITY:
        raise _ProbabilityError(
            f"{beta:g} looks like a probability of failure, but this target is a reliability index. Give it "
            f"as target_pf, or give its beta, {-NormalDist().inv_cdf(beta):.4g}.",
            key=key,
        )


class _ProbabilityError(InputError):
    """Only its whole text names the flag, since the web page shows the `message`."""

    def __str__(self) -> str:
        return super().__str__() + " The option is --target-pf." * (self.key == "--target")


def _only_one(target: object, target_pf: object) -> None:
    if target is not None and target_pf is not None:
        raise InputError("give the target as a beta or as a probability, not both.", key="--target-pf")


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan
