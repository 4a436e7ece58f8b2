import numpy as np
import pytest
from support import sees, started

GEOMETRIES = [
    (2000, 60, 0), (2000, 30, 0), (2000, 49.5, 0), (500, 90, 25), (150, 5, 0), (35_786, 8.6, 0),
    (35_786, 90, 5), (800, 80, 89.9),
]  # fmt: skip


@pytest.mark.parametrize(("altitude_km", "half_angle_deg", "min_elevation_deg"), GEOMETRIES)
def test_targets_in_view_match_plain_angles(altitude_km, half_angle_deg, min_elevation_deg):
    cone = {"half_angle_deg": half_angle_deg, "min_elevation_deg": min_elevation_deg}
    env = started(steps=3, constellation="87:70/7/2", altitude_km=altitude_km, targets=3000, **cone)
    expected = sees(env.positions_km, env.targets.latitude_deg, env.targets.longitude_deg, **cone)
    np.testing.assert_array_equal(env.problem.objective.visible, expected)


@pytest.mark.parametrize(("altitude_km", "half_angle_deg", "min_elevation_deg"), GEOMETRIES[:-1])
@pytest.mark.parametrize("grid_deg", [2, 4.5])
def test_coverage_matches_plain_angles(altitude_km, half_angle_deg, min_elevation_deg, grid_deg):
    cone = {"half_angle_deg": half_angle_deg, "min_elevation_deg": min_elevation_deg}
    env = started(
        "SatSelectCoverage-v0",
        steps=2,
        constellation="89:30/5/1",
        altitude_km=altitude_km,
        grid_deg=grid_deg,
        **cone,
    )
    latitude, longitude = centres(grid_deg)
    seen, area = sees(env.positions_km, latitude, longitude, **cone), np.cos(np.radians(latitude))
    f = env.problem.objective
    for subset in [*([j] for j in range(30)), list(range(0, 30, 3)), list(range(30))]:
        assert f(subset) == pytest.approx(
            area[seen[subset].any(axis=0)].sum() / area.sum(), abs=1e-10
        )


@pytest.mark.parametrize("box", [(170, -25, -150, 10), (-180, 66, 180, 90)])
def test_a_region_limits_coverage(box):
    env = started("SatSelectCoverage-v0", region=box, constellation="80:60/6/1")
    latitude, longitude = centres(2)
    inside = (box[1] <= latitude) & (latitude <= box[3])
    inside &= (longitude - box[0]) % 360 <= ((box[2] - box[0]) % 360 or 360)
    seen = sees(env.positions_km, latitude[inside], longitude[inside], 30).any(axis=0)
    expected = np.average(seen, weights=np.cos(np.radians(latitude[inside])))
    assert 0 < expected < 1
    assert env.problem.objective(range(60)) == pytest.approx(expected)


def centres(grid_deg):
    axes = np.arange(grid_deg / 2 - 90, 90, grid_deg), np.arange(grid_deg / 2 - 180, 180, grid_deg)
    return [axis.ravel() for axis in np.meshgrid(*axes)]
