"""Planes, partitions, footprints and DS9 files, against astropy and closed forms."""

import numpy as np
import pytest
from astropy import units
from astropy.coordinates import SkyCoord
from astropy.wcs import WCS

from sfh_lib.errors import InputError
from sfh_lib.io.ds9 import read_ds9
from sfh_lib.io.positions import Ellipses, Plane, guess_position_columns
from sfh_lib.io.region import Region
from sfh_lib.io.table import Table
from sfh_lib.observation import partition
from sfh_lib.observation.footprint import covered


def test_the_plane_is_the_tangent_projection_even_across_ra_zero():
    wcs = WCS(naxis=2)
    wcs.wcs.ctype, wcs.wcs.crval = ["RA---TAN", "DEC--TAN"], [359.99, -72.0]
    wcs.wcs.crpix, wcs.wcs.cdelt = [1, 1], [1 / 3600] * 2
    offsets = np.random.default_rng(0).uniform(-900, 900, (2000, 2))
    positions, plane = wcs.all_pix2world(offsets, 0), Plane((359.99, -72.0), True)
    np.testing.assert_allclose(plane.offsets(positions), offsets, atol=1e-6)
    np.testing.assert_allclose(plane.positions(offsets), positions, atol=1e-10)
    assert np.hypot(*plane.offsets(np.array([Plane.amid(positions, True).center]))[0]) < 60


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["X", "Y", "RAJ2000", "DEJ2000"], [("RAJ2000", "DEJ2000"), ("X", "Y")]),
        (
            ["ALPHA_J2000", "DELTA_J2000", "X_IMAGE", "Y_IMAGE"],
            [("ALPHA_J2000", "DELTA_J2000"), ("X_IMAGE", "Y_IMAGE")],
        ),
        (["ra_error", "dec_error", "y", "z"], []),
    ],
)
def test_positions_are_guessed_from_their_names(names, expected):
    table = Table("stars", "csv", names, [np.ones(1)] * 4)
    assert [one.keys for one in guess_position_columns(table)] == expected


def test_a_star_on_an_edge_is_in_one_ring_only():
    rings = partition.rings(np.array([1.0, 2.0, 4.0]), Ellipses(0.5, 90))
    points = np.array([[0.5, 0], [1, 0], [2, 0], [4, 0], [4.1, 0], [0, 1.5], [0, 2.1], [np.nan, 0]])
    assert rings.assign(points).tolist() == [-1, 0, 1, 1, -1, 1, -1, -1]


def test_empty_boxes_are_left_out():
    stars = np.array([[0.0, 0], [2, 0], [2, 2]])
    boxes = partition.boxes(np.arange(3.0), np.arange(3.0), stars)
    assert boxes.names == ("box_1_1", "box_2_1", "box_2_2")
    assert boxes.assign(np.vstack([stars, [[0.5, 1.5], [3, 3]]])).tolist() == [0, 1, 2, -1, -1]


@pytest.mark.parametrize("cells", [1, 2, 7, 40])
def test_voronoi_cells_hold_equal_numbers_of_a_steep_galaxy(cells):
    rng = np.random.default_rng(cells)
    stars = Ellipses(0.4, 30).offsets(rng.gamma(2, 1, 12_000), rng.uniform(0, 2 * np.pi, 12_000))
    counts = np.bincount(partition.voronoi(stars, cells).assign(stars), minlength=cells)
    np.testing.assert_allclose(counts, len(stars) / cells, rtol=0.1)


def test_the_footprint_leaves_out_a_missing_corner_and_a_gap():
    rng = np.random.default_rng(0)
    stars, points = rng.random((20_000, 2)), rng.uniform(-0.1, 1.1, (40_000, 2))

    def seen(at):
        return (
            (np.abs(at - 0.5) < 0.5).all(axis=1) & (at.min(axis=1) < 0.5) & (np.abs(at[:, 0] - 0.25) > 0.05)
        )

    found = covered(stars[seen(stars)], points)
    assert found.sum() == pytest.approx(seen(points).sum(), rel=0.04)
    assert np.sum(found & ~seen(points)) < 0.01 * found.sum()


def test_ds9_shapes_on_the_sky(tmp_path):
    (tmp_path / "a.reg").write_text(
        'fk5\ncircle(10:00:00,+60:00:00,30") # text={core}\npoint(150,60)\n'
        'ellipse(150.01,60.01,40",20",25)\n-circle(150,60,5")\n'
    )
    plane = Plane((150.02, 59.99), True)
    offsets = np.random.default_rng(0).uniform(-120, 120, (5000, 2))
    positions = plane.positions(offsets)
    circle, ellipse, hole = read_ds9(tmp_path / "a.reg", plane)
    apart = SkyCoord(*positions.T, unit="deg").separation(SkyCoord(150, 60, unit="deg", frame="fk5"))
    assert (circle.name, circle.excluded, hole.excluded) == ("core", False, True)
    assert np.array_equal(circle.contains(offsets), apart < 30 * units.arcsec)
    # DS9's angle runs from west through north.
    same = {
        "ra": 1,
        "dec": 2,
        "center": [150.01, 60.01],
        "radius": 40,
        "ellipticity": 0.5,
        "position_angle": 115,
    }
    assert (
        np.sum(ellipse.contains(offsets) != Region(same).contains(*positions.T))
        <= 2
        < ellipse.contains(offsets).sum()
    )
    index = partition.shapes("ab", [circle, ellipse, hole]).assign(offsets)
    assert np.array_equal(index == 0, (apart > 5 * units.arcsec) & (apart < 30 * units.arcsec))


def test_ds9_pixels_are_taken_as_written(tmp_path):
    (tmp_path / "a.reg").write_text("physical;box(100,200,2,2,0)\nannulus(0,0,1,2,3)\n")
    plane = Plane((7.0, 9.0), False)
    box, inner, outer = read_ds9(tmp_path / "a.reg", plane)
    points = plane.offsets(np.array([[100.9, 200.9], [99.1, 199.1], [98.9, 200], [1.5, 0], [0, 2.5]]))
    assert [np.flatnonzero(one.contains(points)).tolist() for one in (box, inner, outer)] == [
        [0, 1],
        [3],
        [4],
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("image\ncircle(1,2,3)\n", "in pixels, and the stars' positions are not"),
        ("fk5\npoint(1,2)\n", "holds no circle"),
        ('fk5\ncircle(1,2,3")\npanda(1,2,0,90,2,1",2",1)\n', "panda"),
        ("fk5\ncircle(1,2)\n", "a.reg"),
        ("ra,dec\n1,2\n", "a.reg"),
    ],
)
def test_a_ds9_file_that_cannot_serve_is_refused(tmp_path, text, message):
    (tmp_path / "a.reg").write_text(text)
    with pytest.raises(InputError, match=message):
        read_ds9(tmp_path / "a.reg", Plane((1.0, 2.0), True))
