"""Still water and waves over voyages, against an independent calculation, quadrature and closed forms."""

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

from sweep import ship


def test_a_year_and_a_life_of_twenty_day_voyages():
    response = ship.wave_response(200, 200 / 6, 200 / 18, 0.8, "rec34-rev1", as_published=1)
    waves = ship.long_term_scale(response), ship.long_term_shape(response)
    loads = 887, 253.5, *waves, 20 * 86400 * ship.long_term_rate(response), np.array([1, 25]) * 365.25 / 20
    # These come from the sum over sea states, of which the Weibull is a fit.
    still, wave, total = np.array([[1296, 1610], [1591, 1955], [2694, 3117]])
    assert ship.voyage_moment(*loads) == approx(total, rel=1e-3)
    assert ship.combination_factor(*loads) == approx((total - still) / wave, abs=2e-3)
    assert ship.combination_factor(*loads, on_still_water=1) == approx((total - wave) / still, abs=3e-3)


@pytest.mark.parametrize("std", [5, 100, 130, 3000])
@pytest.mark.parametrize("probability", [0.5, 1e-3, 1e-9])
def test_against_quadrature(std, probability):
    loads = 900, std, 100, 0.95, 1.7e5, 18.25
    level = ship.voyage_moment(*loads, probability=probability)

    def density(z):
        return -np.expm1(-1.7e5 * np.exp(-((max(level - 900 - std * z, 0) / 100) ** 0.95))) * stats.norm.pdf(
            z
        )

    one = integrate.quad(density, -9, 12, points=np.arange(-8, 12), epsabs=0, epsrel=1e-8)[0]
    assert -np.expm1(18.25 * np.log1p(-one)) == approx(probability, rel=1e-5, abs=0)
    assert ship.voyage_exceedance(level, *loads) == approx(probability, rel=1e-8, abs=0)


def test_steady_still_water_adds_to_the_largest_wave():
    loads = 900, 0, 100, 0.95, 1e5, 20
    assert ship.voyage_moment(*loads) == approx(900 + ship.weibull_level(1 / 2e6, 100, 0.95))
    assert ship.combination_factor(*loads) == approx(1)
