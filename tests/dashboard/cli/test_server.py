import pytest

from sfh_dashboard.cli.server import serve
from sfh_lib.errors import InputError


@pytest.fixture(autouse=True)
def _never_listen(monkeypatch):
    monkeypatch.setattr("panel.serve", lambda *args, **kwargs: pytest.fail("it started"))


def test_an_open_address_needs_a_data_folder():
    with pytest.raises(InputError, match="--data-folder"):
        serve(address="0.0.0.0", show=False)


def test_a_damaged_workspace_is_refused_in_the_terminal(tmp_path):
    (tmp_path / "mine.sfhw").write_text("not a zip")
    with pytest.raises(InputError, match="mine.sfhw is damaged"):
        serve(tmp_path / "mine.sfhw", show=False)
