import pytest

from cfrwarehouse.errors import InputError
from cfrwarehouse.simulation.demo import build_demo
from tests.conftest import GOLDEN
from tests.support.ready_made import copy_project


def test_the_demo_publishes_simulated_bulletins_and_can_be_asked_for_again(demo, tmp_path):
    project = copy_project(demo, folder := tmp_path / "demo")
    vintages = project.vintages()
    assert sorted(vintages["vintage"]) == ["2021-09-20", "2021-09-27"]
    assert set(vintages["status"]) == {"published"}
    assert "simulated" in project.layout.bulletin("2021-09-27").read_text(encoding="utf-8").lower()
    assert all("simulated" in path.name for path in folder.glob("simulated-feeds/*"))

    assert build_demo(folder, weeks=2).vintages().equals(vintages)

    project.load("notifications", GOLDEN / "notifications_2021-01-27.csv")
    with pytest.raises(InputError, match="something other than the demo"):
        build_demo(folder)


@pytest.mark.parametrize("name", ["notes.txt", "cfrwarehouse.toml"])
def test_a_folder_that_holds_something_else_is_left_alone(tmp_path, name):
    (tmp_path / name).write_text("min_age = 0")
    for place in (tmp_path, tmp_path / name):
        with pytest.raises(InputError, match="something other than the demo"):
            build_demo(place)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "min_age = 0")]
