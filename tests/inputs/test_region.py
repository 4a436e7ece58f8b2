import numpy as np
import pytest
from inputs.samples import box_ring, collection, feature

from satenv.errors import InputError, InputWarning
from satenv.inputs.ground.region import load_region

LATITUDES, LONGITUDES = np.arange(-89.0, 90, 2), np.arange(-179.0, 180, 2)
LAT, LON = np.meshgrid(LATITUDES, LONGITUDES, indexing="ij")
PACIFIC = (np.abs(LON) > 170) & (np.abs(LAT) < 10)


def polygon(*rings):
    return {"type": "Polygon", "coordinates": list(rings)}


def mask(spec):
    return load_region(spec).mask(LATITUDES, LONGITUDES)


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ((-10, 30, 40, 60), (LON > -10) & (LON < 40) & (LAT > 30) & (LAT < 60)),
        ((170, -10, -170, 10), PACIFIC),
        (np.array([170, -10, 190, 10]), PACIFIC),
        ((350, -90, 10, 90), np.abs(LON) < 10),
        ((-180, 60, 180, 90), LAT > 60),
        (polygon(box_ring(170, -10, 190, 10)[::-1]), PACIFIC),
        (
            polygon([[170, -10], [180, -10], [-180, -10], [-170, -10], [-170, 10], [170, 10]]),
            PACIFIC,
        ),
        (
            feature(
                "MultiPolygon", [[box_ring(170, -10, 180, 10)], [box_ring(-180, -10, -170, 10)]]
            ),
            PACIFIC,
        ),
        (polygon(box_ring(-180, -10, 180, 10)), np.abs(LAT) < 10),
        (polygon(box_ring(-180, -90, 180, -60)), LAT < -60),
        (polygon(box_ring(-180, -90, 60, 90)), LON < 60),
        (polygon(box_ring(-180.0000001, 60, 180.0000001, 90.0000001)), LAT > 60),
        (polygon([[0, 70], [120, 70], [-120, 70]]), LAT > 70),
        (polygon([[x, 70] for x in range(-180, 181, 30)]), LAT > 70),
        (polygon([[x, -70] for x in range(330, -1, -30)]), LAT < -70),
    ],
)
def test_boxes_and_polygons_across_the_antimeridian_and_the_poles(spec, expected):
    np.testing.assert_array_equal(mask(spec), expected)


def test_polygons_add_up_and_may_fill_a_hole(save):
    ring = feature("Polygon", [box_ring(0, 0, 30, 30), box_ring(10, 10, 20, 20)])
    patch = feature("Polygon", [box_ring(4, 4, 26, 26)])
    np.testing.assert_array_equal(mask(save(collection(ring, patch))), mask((0, 0, 30, 30)))


@pytest.mark.parametrize("seed", range(5))
def test_the_fill_equals_a_plain_ray_test(seed):
    corners = np.random.default_rng(seed).uniform(-80, 80, (12, 2))
    inside = np.zeros(LAT.shape, dtype=bool)
    for (x0, y0), (x1, y1) in zip(corners, np.roll(corners, 1, axis=0), strict=True):
        crossing = x0 + (LAT - y0) / (y1 - y0) * (x1 - x0)
        inside ^= ((y0 > LAT) != (y1 > LAT)) & (crossing > LON)
    np.testing.assert_array_equal(mask(polygon(corners.tolist())), inside)


def test_axes_come_in_any_order_and_a_box_holds_its_edges():
    found = load_region((170, 80, 180, 90)).mask([90, 0, 80], [-180, 0, 170, 180])
    assert found.astype(int).tolist() == [[1, 0, 1, 1], [0, 0, 0, 0], [1, 0, 1, 1]]


@pytest.mark.parametrize(
    ("rings", "taken", "expected"),
    [
        ([box_ring(-100, 0, 100, 10)], "not to", (np.abs(LON) < 100) & (np.abs(LAT - 5) < 5)),
        ([box_ring(100, 0, -100, 10)], "to", (np.abs(LON) > 100) & (np.abs(LAT - 5) < 5)),
        ([box_ring(-170, -10, 170, 10)], "not to", (np.abs(LAT) < 10) & ~PACIFIC),
        ([box_ring(170, -10, -170, 10)], "to", PACIFIC),
        (
            [box_ring(160, -20, -160, 20), box_ring(-170, -10, 170, 10)],
            "to",
            (np.abs(LON) > 160) & (np.abs(LAT) < 20) & ~PACIFIC,
        ),
    ],
)
def test_the_winding_decides_an_edge_that_could_go_either_way(rings, taken, expected):
    with pytest.warns(InputWarning, match=f"taken {taken} cross the antimeridian"):
        np.testing.assert_array_equal(mask(polygon(*rings)), expected)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ((0, 0, 10), "bounding box"),
        (7, "bounding box"),
        ((0, 0, np.nan, 10), "bounding box"),
        ((0, 10, 10, 0), "no area"),
        ((30, 120, 40, 130), "swapped"),
        (polygon(box_ring(30, 120, 40, 130)), "longitude first"),
        (polygon([[0, 0], [1, 1], [0, 0]]), "three corners"),
        (polygon(*box_ring(0, 0, 1, 1)), "not a position"),
        (polygon(box_ring(-1e308, 0, 1e308, 1)), "out of range"),
        (feature("Point", [0, 0]), "point"),
        (collection(), "no polygons"),
    ],
)
def test_bad_regions_are_named(spec, message):
    with pytest.raises(InputError, match=message):
        load_region(spec)
