"""The hull girder's ultimate moments, by Smith's method."""

import functools
from collections.abc import Callable

import numpy as np

from sweep.formula.graph import Array, require
from sweep.ship.arrays import Columns, as_array, checked, within
from sweep.ship.sections.rows import ELASTIC_MODULI, SPANS, YIELDS, Rows, collapse
from sweep.ship.sections.section import Section, as_section

__all__ = ["ultimate_hogging", "ultimate_sagging"]

_RANGES = {
    "yield_stress": (*YIELDS, "MPa"),
    "span": (*SPANS, "m"),
    "elastic_modulus": (*ELASTIC_MODULI, "MPa"),
}


@functools.cache
def _solver(hogging: bool) -> Callable[..., np.ndarray]:
    def solve(rows: Rows, wastage: np.ndarray, *steel: np.ndarray, slopes: bool = False) -> np.ndarray:
        # A search may stray to a stress or a span of nothing.
        return collapse(rows, hogging, *np.maximum(steel, 1e-6), slopes=slopes, wastage=wastage)

    return solve


def steel_arguments(section: Section, **given: Array | None) -> tuple[list[Array], Array]:
    """The yield stress, span and elastic modulus, and whether they are possible."""
    values, valid = [], True
    for name, (low, high, unit) in _RANGES.items():
        value = as_array(given[name])
        if value is None:
            section.members.require_own(name)
        if value is not None:
            valid = valid & checked(name, value, within(value, low, high), f"from {low:g} to {high:g} {unit}")
        values.append(low if value is None else value)
    return values, valid


def _ultimate(name: str, section: Section, factor: Array, **given: Array | None) -> Array:
    factor = as_array(factor)
    values, valid = steel_arguments(section, **given)
    valid = valid & checked("yield_factor", factor, (factor > 0) & (factor <= 10), "above zero, and near 1")
    measure = section.measure(name, _solver(name == "ultimate_hogging"), *values, factor)
    by_wastage = [tuple(2 + row for row in rows) for rows in measure.work.groups]
    exact = (*[()] * len(section.members.arguments), *by_wastage, (), (), (), (1,))
    return require(valid, measure.output(0, exact))


def ultimate_sagging(
    section: Section | Columns,
    yield_stress: Array | None = None,
    span: Array | None = None,
    *,
    elastic_modulus: Array = 206000,
    yield_factor: Array = 1,
) -> Array:
    """The hull girder's ultimate moment in sagging, by Smith's method with the IACS curves.

    It is the peak of the moment over curvature, as stiffeners, plates and hard corners buckle and yield in
    one frame space. `yield_stress` and `span` serve the rows that have none of their own, and may be left out
    if all have. `yield_factor` multiplies every yield stress. Any argument may be random, as may the wastage.
    It is vertical bending alone, with no lateral pressure or shear.

    Units: MPa and m; gives MN·m.
    Range: yield 60 to 2,000; span 0.02 to 50; a generated section must be able to reach the moments or the
    modulus asked of it.
    Source: IACS Common Structural Rules (2014); UR S11A, Annex 3; UR S35.
    """
    given = {"yield_stress": yield_stress, "span": span, "elastic_modulus": elastic_modulus}
    solve = functools.partial(_ultimate, "ultimate_sagging", **given)
    return as_section(section).strength(solve, as_array(yield_factor))


def ultimate_hogging(
    section: Section | Columns,
    yield_stress: Array | None = None,
    span: Array | None = None,
    *,
    elastic_modulus: Array = 206000,
    yield_factor: Array = 1,
) -> Array:
    """The hull girder's ultimate moment in hogging, as for `ultimate_sagging`.

    The double bottom's own bending is left out. The rules allow for it with a partial factor.

    Units: MPa and m; gives MN·m.
    Range: as for `ultimate_sagging`.
    Source: IACS Common Structural Rules (2014); UR S11A, Annex 3; UR S35.
    """
    given = {"yield_stress": yield_stress, "span": span, "elastic_modulus": elastic_modulus}
    solve = functools.partial(_ultimate, "ultimate_hogging", **given)
    return as_section(section).strength(solve, as_array(yield_factor))
