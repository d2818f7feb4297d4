"""The calibrated rays against ITU-R P.617-5, which tests/propagation holds to the ITU's cases."""

import pytest

from analysis.smooth_earth import empirical_loss_db, rays_loss_db


@pytest.mark.parametrize(("ghz", "n0", "delta_n"), [(0.9, 320, 40), (4.7, 370, 55), (15, 300, 35)])
def test_the_reference_link_has_the_empirical_median(ghz, n0, delta_n):
    link = (200, ghz, 40, n0, delta_n)
    assert rays_loss_db(*link) == pytest.approx(empirical_loss_db(*link), abs=0.1)


@pytest.mark.parametrize("gain_dbi", [30, 40, 47])
@pytest.mark.parametrize("range_km", [150, 300, 450])
def test_other_links_stay_near_it(range_km, gain_dbi):
    link = (range_km, 4.7, gain_dbi)
    assert rays_loss_db(*link) == pytest.approx(empirical_loss_db(*link), abs=3.5)


def test_the_factor_is_held_above_15_ghz():
    # At the water line, 200 km of damp air takes some 30 dB that the formula does not know of.
    assert rays_loss_db(200, 22.2, 40) > empirical_loss_db(200, 22.2, 40) + 15


def test_no_set_tilt_beats_the_default():
    best_db = rays_loss_db(220, 4.7, 43)
    for tilt_deg in (0.0, 0.1, 0.2, 0.3, 0.4, 0.6):
        assert rays_loss_db(220, 4.7, 43, tilt_deg=tilt_deg) > best_db - 0.02
