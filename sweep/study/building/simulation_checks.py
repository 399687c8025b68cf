"""Refuse the uses of a simulated history that would give a wrong number in silence."""

from collections.abc import Collection

from sweep.errors import InputError
from sweep.formula.graph import Node, ordered

_FOR_JUMPS = ("monte_carlo", "subset")


def check_simulations(formula: Node, random: Collection[str], method: str) -> None:
    """A called function may say that it `jumps`, or is `fixed` or `scattered` and takes no variable."""
    for node in ordered([formula]):
        if node.op != "call" or node.symbols.isdisjoint(random):
            continue
        if hasattr(node.value, "fixed"):
            raise InputError(
                f"{node.value.fixed}() draws its own random numbers, so neither its arguments nor the age "
                f"can read the variable {min(node.symbols.intersection(random))!r}. Give it a parameter."
            )
        if hasattr(node.value, "scattered"):
            raise InputError(
                "aged_section() and expected_renewals() sum over the scatter of corrosion themselves, so "
                f"only the severity can read the variable {min(node.symbols.intersection(random))!r}. "
                "Elsewhere, give a parameter."
            )
        if hasattr(node.value, "jumps") and method not in _FOR_JUMPS:
            raise InputError(
                f"{node.value.jumps}() jumps at each renewal, which the method {method!r} cannot follow. "
                'Set method = "monte_carlo" or "subset" under [analysis].'
            )
