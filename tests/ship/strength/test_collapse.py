"""The IACS load-end shortening curves, against the figures of an independent program."""

import numpy as np
import pytest
from pytest import approx

from sweep.ship.strength.collapse.curves import (
    Element,
    buckling_forces,
    buckling_mode,
    curve_of,
    force,
    torsional_stress,
)

E, STRAINS = 206000, np.array([0.5, 1, 2])


def element(kind, *scantlings, span=4450, breadth=1, steel=353):
    return Element(*np.array([kind, 0, *scantlings, span, breadth, steel, steel], float)).changed(0, 1)


def stresses(curve, forces):
    return np.minimum(STRAINS, 1) * forces / (curve.plate_area + curve.stiffener_area)


def test_a_tee():
    tee = element(0, 1055, 27, 700, 15, 150, 20)
    curve = curve_of(tee, E)
    assert torsional_stress(tee, E) == approx(340.77, abs=0.005)
    expected = [[175.20, 327.18, 283.18], [169.15, 302.83, 233.14], [175.50, 317.20, 261.50]]
    assert stresses(curve, np.array(buckling_forces(curve, STRAINS)[:3])) == approx(
        np.array(expected), abs=0.005
    )
    assert buckling_mode(tee, E, 1) == "torsional buckling"


def test_a_flat_bar():
    bar = element(0, 950, 20, 350, 25, 0, 0)
    curve = curve_of(bar, E)
    assert torsional_stress(bar, E) == approx(649.62, abs=0.005)
    expected = [[165.64, 283.47, 223.92], [169.29, 294.61, 237.56]]
    assert stresses(curve, np.array(buckling_forces(curve, STRAINS)[:2])) == approx(
        np.array(expected), abs=0.005
    )
    web = curve._replace(twisting=160000 * (25 / 350) ** 2 / 353)
    assert stresses(web, buckling_forces(web, STRAINS)[1]) == approx([170.07, 297.70, 243.73], abs=0.005)


def test_a_transversely_framed_plate():
    curve = curve_of(element(2, 4000, 18, 0, 0, 0, 0, span=800, breadth=4000, steel=315), E)
    assert force(curve, STRAINS) / (4000 * 18) == approx([66.31, 100.14, 78.87], abs=0.005)


def test_a_long_plate_has_its_effective_breadth():
    curve = curve_of(element(2, 500, 10, 0, 0, 0, 0, breadth=800), E)
    beta = 80 * np.sqrt(353 / E)
    assert force(curve, 1.0) / 5000 == approx(353 * (2.25 / beta - 1.25 / beta**2))


@pytest.mark.parametrize("kind", [0, 1, 2])
def test_tension_and_hard_corners_are_elastic_and_then_plastic(kind):
    web = (0, 0) if kind == 2 else (200, 4)
    curve = curve_of(element(kind, 900, 6, *web, 0, 0, breadth=900), E)
    area = 5400 + web[0] * web[1]
    assert force(curve, -STRAINS) == approx(-353 * area * np.array([0.5, 1, 1]))
    assert (force(curve, STRAINS) == approx(-force(curve, -STRAINS))) == (kind == 1)


def test_a_flange_stiffens_nothing_once_its_web_is_gone():
    curve = curve_of(element(0, 1055, 27, 700, 15, 150, 20).changed(15, 1), E)
    bare_plate = np.pi**2 * E * (1055 * 12**3 / 12) / 4450**2
    assert force(curve, 1.0) == approx(bare_plate, rel=1e-5)
