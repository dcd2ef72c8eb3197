from urllib.parse import urlsplit

import pytest

from cfrwarehouse.errors import InputError
from cfrwarehouse.service.site import serving
from tests.support.service import get


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    root = tmp_path_factory.mktemp("site")
    public = {"bulletins/index.html": "editions", "bulletins/2021-02-28/data.csv": "rounded"}
    hidden = [
        "cfrwarehouse.toml",
        "private/rows",
        "bulletins-old/rows",
        "bulletins/.rows",
        "bulletins/.draft/rows",
    ]
    for name, text in (public | dict.fromkeys(hidden, "secret")).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    (root / "bulletins" / "file-link").symlink_to(root / "private" / "rows")
    (root / "bulletins" / "folder-link").symlink_to(root / "private")
    with serving(root / "bulletins", "127.0.0.1", 0) as address:
        yield address


def test_the_bulletins_are_at_the_root(site):
    assert get(site, "/") == (200, b"editions")
    assert get(site, "/2021-02-28/data.csv") == (200, b"rounded")
    assert get(site, "/healthz") == (200, b'{"status":"ok"}')


@pytest.mark.parametrize(
    "path",
    [
        "/cfrwarehouse.toml",
        "/../cfrwarehouse.toml",
        "/%2e%2e/private/rows",
        "/2021-02-28/../../private/rows",
        "/../bulletins-old/rows",
        "/file-link",
        "/folder-link/rows",
        "/.rows",
        "/.draft/rows",
        "/2021-02-28/",
        "/index.html%00",
        "/" + "long" * 200,
    ],
    ids=lambda path: path[:40],
)
def test_nothing_else_can_be_reached(site, path):
    assert get(site, path) == (404, b"Not found.")


def test_nothing_can_be_changed(site):
    assert get(site, "/index.html", "DELETE")[0] == 405


def test_a_port_in_use_is_a_clear_error(site, tmp_path):
    with (
        pytest.raises(InputError, match=r"already in use.*--port"),
        serving(tmp_path, "127.0.0.1", urlsplit(site).port),
    ):
        pass


def test_the_site_starts_before_there_is_a_bulletin(tmp_path):
    with serving(tmp_path / "bulletins", "127.0.0.1", 0) as address:
        assert get(address, "/") == (404, b"No bulletin has been published yet.")
        (tmp_path / "bulletins").mkdir()
        (tmp_path / "bulletins" / "index.html").write_text("editions")
        assert get(address, "/") == (200, b"editions")
