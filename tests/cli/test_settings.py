import stat
import tomllib

import pytest

from cfrwarehouse import InputError
from cfrwarehouse.settings import Settings, check_settings, expand_secrets, new_settings


def test_the_commented_file_shows_the_defaults():
    settings, text = new_settings({})
    assert settings == Settings(delay={"notification_days": "fit"})
    assert tomllib.loads(text)["min_age"] == 65


def test_init_sets_toml_values_bare_words_and_dotted_keys(cli, tmp_path):
    changes = ["min_age=0", "title=Risk in Ynys Môn", "death_window_days=none", "age_bands=[0, 50]"]
    changes += ["delay.mean=12", "delay.sd=8.5", 'feeds.series.where={ areaName = "England" }']
    assert cli("init", tmp_path / "p", *(f"--set={change}" for change in changes)).returncode == 0
    text = (tmp_path / "p" / "cfrwarehouse.toml").read_text(encoding="utf-8")
    written = tomllib.loads(text)
    assert [written[key] for key in ("min_age", "title", "death_window_days", "age_bands")] == [
        0,
        "Risk in Ynys Môn",
        "none",
        [0, 50],
    ]
    assert written["delay"] == {"mean": 12, "sd": 8.5, "notification_days": "fit"}
    assert written["feeds"] == {"series": {"where": {"areaName": "England"}}}
    assert "# People younger than this" in text
    for private in ("private", "inbox", "inbox/linelist"):
        assert stat.S_IMODE((tmp_path / "p" / private).stat().st_mode) == 0o700


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ("min_ag=3", 'Did you mean "min_age"?'),
        ("feeds.linelst.sheet=a", 'Did you mean "linelist"?'),
        ("disclosure.round=5", 'Did you mean "round_to"?'),
        ("min_age=old", "min_age: it should be a valid integer, but is 'old'"),
        ("min_age=true", "min_age: it should be a valid integer"),
        ("min_age.x=1", "min_age.x cannot be set"),
        ("delay=12", "delay: it should be a table"),
        ("delay.mean=12", "Give mean and sd"),
        ("death_window_days=0", "from 1 to 365"),
        ("age_bands=[85, 65]", "rising order"),
        ('dimensions=["Postcode"]', "could put a person or a home"),
        ('dimensions=["person_id"]', "could put a person or a home"),
        ("memory_limit=lots", 'such as "4GB"'),
        ("jobs.weekly_bulletin.timezone=Europe/Lundon", "not a time zone"),
        ("jobs.weekly_bulletin.schedule=thursdays", "weekly_bulletin.schedule"),
        ("feeds.series.url=sqlite://", "url and query go together"),
    ],
)
def test_a_bad_setting_is_explained_and_makes_no_project(cli, tmp_path, change, said):
    done = cli("init", tmp_path / "p", "--set", change)
    assert done.returncode == 3
    assert said in done.stderr
    assert not (tmp_path / "p").exists()


def test_a_mistyped_url_setting_is_not_echoed():
    with pytest.raises(InputError) as refusal:
        check_settings({"notify": {"urls": "mailto://me:hunter2@host"}}, "here")
    assert "notify.urls" in str(refusal.value)
    assert "hunter2" not in str(refusal.value)


def test_secrets_are_escaped_inside_a_url_but_not_as_a_whole_one(monkeypatch):
    monkeypatch.setenv("SECRET", "a@b/c")
    assert expand_secrets("db://me:${SECRET}@host", "url") == "db://me:a%40b%2Fc@host"
    assert expand_secrets("${SECRET}", "url") == "a@b/c"
    with pytest.raises(InputError, match="ABSENT"):
        expand_secrets("${ABSENT}", "url")
