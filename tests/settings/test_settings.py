import numpy as np
import pytest

from sfh_lib.errors import InputError
from sfh_lib.onboarding.demo import demo_config
from sfh_lib.settings.base import grid_values
from sfh_lib.settings.run import RunConfig


def test_a_range_includes_its_stop_and_ranges_join():
    assert grid_values({"start": 6.6, "stop": 10.1, "step": 0.05}).size == 71
    joined = grid_values([{"start": 8, "stop": 9, "step": 0.5}, {"start": 9, "stop": 9.2, "step": 0.1}, 10])
    np.testing.assert_allclose(joined, [8, 8.5, 9, 9.1, 9.2, 10])


def test_a_run_file_round_trips_with_relative_paths(tmp_path):
    config = demo_config().updated(
        {
            "hess.exclude": [[[0, 20], [1, 20], [1, 21.5]]],
            "diagrams": [{"scale": "fit", "photometry": {"file": str(tmp_path / "b.csv")}}],
        }
    )
    text = config.to_toml(tmp_path / "out")
    assert '"../b.csv"' in text
    assert RunConfig.from_toml(text, tmp_path / "out").to_dict() == config.to_dict()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_run_file_saved_on_windows_loads(tmp_path, encoding):
    path = tmp_path / "run.toml"
    path.write_bytes("name = 'Boötes'\r\n[photometry]\r\nfile = 'data\\stars.csv'\r\n".encode(encoding))
    config = RunConfig.load(path)
    assert (config.name, config.photometry.file) == ("Boötes", str(tmp_path / "data" / "stars.csv"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[population]\ndistance_modulos = 1", "Did you mean 'distance_modulus'"),
        ("[populaton]", "Did you mean 'population'"),
        ("[population]\nav = -1", "population.av = -1 .* from 0 up to 20"),
        ("[population]\nav = nan", "population.av"),
        ("[population]\nav = true", "population.av"),
        ("[population]\nfit = ['age']", "any of"),
        ("[hess]\ncolor_bins = { start = 0, stop = 1, step = 1e-9 }", "larger step"),
        ("[hess]\nexclude = [[0, 1], [1, 2], [2, 2]]", "list of polygons"),
        ("population = 3", "must be a table"),
        ("format_version = 2", "Upgrade"),
        ("name = \n", "line 1"),
    ],
)
def test_mistakes_are_named(text, message):
    with pytest.raises(InputError, match=message):
        RunConfig.from_toml(text)


def test_a_mistyped_attribute_is_refused():
    with pytest.raises(InputError, match="Did you mean 'av'"):
        demo_config().population.Av = 0.3
