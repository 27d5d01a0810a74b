"""The table behind the Stars tab: what it selects, and what a fit says of each star."""

import numpy as np
import pytest
from astropy.table import Table

from benchmarks.validation._placed import placed_galaxy
from sfh_lib.pipeline.pipeline import Pipeline
from sfh_lib.pipeline.star_table import StarTable

PIPELINE = Pipeline()


def test_it_selects_the_stars_that_are_fitted(crowded):
    control = {"x": "x", "y": "y", "center": [0, 0], "inner_radius": 200, "radius": 300}
    changes = {
        "photometry.cuts": ["mh < -1.3", "primary_mass > 0.7"],
        "photometry.region.radius": 150,
        "background": {"model": "field", "file": crowded.photometry.file, "region": control},
    }
    config, file = crowded.updated(changes), Table.read(crowded.photometry.file)
    stars = StarTable.read(config, 0, PIPELINE)
    selection = stars.select(config, 0, PIPELINE)
    assert list(selection.failing.values()) == [
        np.sum(file["mh"] >= -1.3),
        np.sum(file["primary_mass"] <= 0.7),
    ]
    assert np.array_equal(stars.magnitudes[selection.kept], PIPELINE.catalog(config).magnitudes)
    assert np.array_equal(stars.magnitudes[selection.control], PIPELINE.field(config).magnitudes)
    assert np.hypot(file["x"], file["y"])[selection.control].min() >= 200
    ring = config.updated({"regions.selected": "ring_2"})
    assert np.array_equal(stars.rows[stars.select(ring, 0, PIPELINE).kept], PIPELINE.catalog(ring).rows)


def test_the_chances_of_age_and_background_come_true():
    field = {"stars": 3000, "color": [-0.3, 1.1], "magnitude": [20.0, 27.4]}
    config = placed_galaxy({"simulate.field": field, "background.model": "flat"})
    stars, result = StarTable.read(config, 0, PIPELINE), PIPELINE.fit(config)
    kept = np.arange(stars.rows.size) > 0
    table = stars.annotated(kept, stars.origins(result, 0, kept))
    assert table["row"][0] == 1 and np.isnan(table["p_background"][0]) and not table["selected"][0]
    table = table[np.isfinite(table["p_background"])]
    assert abs(len(table) - result.summary["n_stars"]) <= 1
    stranger = np.isnan(table["log_age"])
    for likely in (table["p_background"] > 0.5, table["p_background"] <= 0.5):
        assert stranger[likely].mean() == pytest.approx(table["p_background"][likely].mean(), abs=0.01)
    members = table[~stranger & np.isfinite(table["p_age"])]
    right = np.isclose(10 ** (members["log_age"] - 9), members["age_gyr"], rtol=1e-4)
    for sure in (members["p_age"] > 0.4, members["p_age"] <= 0.4):
        assert right[sure].mean() == pytest.approx(members["p_age"][sure].mean(), abs=0.05)


def test_an_identifier_that_would_be_rounded_is_not_exported(crowded, tmp_path):
    columns = {"source_id": 5853498713190525697 + np.arange(3), "row": [7, 8, 9]}
    Table(columns | {name: [24.0, 99.999, 25.0] for name in crowded.filters}).write(tmp_path / "gaia.fits")
    stars = StarTable.read(crowded.updated({"photometry.file": str(tmp_path / "gaia.fits")}), 0, PIPELINE)
    table = stars.annotated(np.ones(2, bool), {})
    assert table.colnames == ["sfh_row", "row", *crowded.filters, "selected"]
    assert table["sfh_row"].tolist() == [1, 3]
