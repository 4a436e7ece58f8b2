import numpy as np
import pytest
from scipy import stats
from support import IMAGING, started

from satenv.geometry.geodesy import normals
from satenv.tasks.imaging import clouds, requests

COUNT = 20_000
NAMES = ("",) * COUNT


def fits(sample, law):
    return stats.kstest(sample, law.cdf).pvalue > 0.001


def chances(mean, period=0):
    out = np.empty(COUNT)
    clouds.fill_chances(7, mean, np.arange(COUNT), np.full(COUNT, period), out)
    return out


def test_values_are_log_normal():
    assert fits(np.log(requests.draw_targets(7, NAMES).weights), stats.norm())


def test_places_are_clustered_as_numpy_would_draw_them():
    rng = np.random.default_rng(0)

    def ours(key):
        targets = requests.draw_targets(key, NAMES[:200])
        return normals(targets.latitude_deg, targets.longitude_deg)

    def numpys(_):
        latitude = np.degrees(np.arcsin(rng.uniform(-0.8, 0.9, 40)))
        centres, weights = normals(latitude, rng.uniform(0, 360, 40)), rng.pareto(1.5, 40) + 1
        places = rng.choice(centres, 200, p=weights / weights.sum()) + rng.normal(0, 0.12, (200, 3))
        return places / np.linalg.norm(places, axis=1, keepdims=True)

    def figures(places):
        nearness = places @ places.T
        return (
            *places.mean(axis=0),
            places[:, 2].std(),
            *((nearness > c).mean() for c in (0.9, 0.998)),
        )

    one, other = ([figures(draw(key)) for key in range(400)] for draw in (ours, numpys))
    assert stats.ks_2samp(one, other).pvalue.min() > 0.001


def test_half_arrive_at_uniform_steps_and_all_stay_120_to_720():
    release, deadline = np.divide(requests.draw_windows(7, COUNT, 720, 60.0), 60).astype(int)
    assert not release[::2].any()
    for draws, least, most in ((release[1::2], 0, 719), (deadline - release, 120, 720)):
        assert (draws.min(), draws.max()) == (least, most)
        assert stats.chisquare(np.bincount(draws - least)).pvalue > 0.001


def test_chances_are_beta_and_independent_between_periods():
    assert fits(chances(clouds.USUAL_CLEAR_SKY), stats.beta(0.8, 0.9))
    assert fits(chances(0.2), stats.beta(0.34, 1.36))
    assert abs(np.corrcoef(chances(0.5), chances(0.5, period=1))[0, 1]) < 0.03


@pytest.mark.parametrize("mean", [1e-9, 0.01, 0.7, 0.99, 1 - 1e-9, 1.0])
def test_clear_sky_is_the_mean(mean):
    assert chances(mean).mean() == pytest.approx(mean, abs=0.008)


def test_each_steps_sky_is_drawn_afresh_from_its_chance():
    chance, skies = chances(0.5), np.empty((2, COUNT), bool)
    for step, out in enumerate(skies):
        clouds.fill_skies(7, np.arange(COUNT), np.full(COUNT, step), chance, out)
    for part in (chance < 0.3, chance > 0.7):
        assert skies[:, part].mean() == pytest.approx(chance[part].mean(), abs=0.01)
    assert abs(np.corrcoef(skies - chance)[0, 1]) < 0.03


def test_starts_spread_over_the_day_and_costs_from_one_to_two():
    mission = started(IMAGING).simulation.mission
    assert fits([mission.first_tick(key) + 0.5 for key in range(999)], stats.uniform(0, 1440))
    assert fits(np.concatenate([mission.costs(key) for key in range(99)]), stats.uniform(1, 1))
