"""What cfrwarehouse.toml may hold, and how it is checked."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

from cfrwarehouse.domain.outcomes import CaseOutcome
from cfrwarehouse.domain.weeks import Weekday, read_weekday
from cfrwarehouse.errors import InputError, suggest

FEEDS = ("linelist", "locations", "notifications", "series")

_IDENTIFYING = re.compile(
    r"(^|_)(id|finalid|nhs|nhsnumber|ssn|(first|fore|last|sur|full)?name|dob|birth(date|day)?|date"
    r"|(tele)?phone|mobile|email|address|street|post(al)?_?code|zip(code)?|latitude|longitude)(_|$)"
    r"|^(home|care_home|location)$"
)

Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
AgeInYears = Annotated[int, Field(ge=0, le=120)]


def snake_case(name: str) -> str:
    """The one spelling of a column's name: "Vaccination Status" is vaccination_status."""
    return re.sub(r"[\W_]+", "_", name.casefold()).strip("_")


def could_identify(column: str) -> bool:
    """Whether a column's name suggests a person or a home, neither of which may reach the results."""
    return bool(_IDENTIFYING.search(snake_case(column)))


class Section(BaseModel):
    """A table of the settings file. Unknown keys and wrong types are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        for key in given if isinstance(given, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(f'"{key}" is not a setting. {suggest(key, cls.model_fields)}')
        return given


class GivenDelay(Section):
    """A delay from test to death, in one of four forms; none means "fit it"."""

    distribution: Literal["gamma", "lognormal"] = "gamma"
    mean: Positive | None = None
    sd: Positive | None = None
    shape: Positive | None = None
    scale: Positive | None = None
    days: Annotated[int, Field(ge=0)] | None = None
    pmf: list[Annotated[float, Field(ge=0, le=1)]] | None = None

    @property
    def given(self) -> set[str]:
        """The keys that describe the delay; empty when it is to be fitted."""
        return {k for k in ("mean", "sd", "shape", "scale", "days", "pmf") if getattr(self, k) is not None}

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.distribution == "lognormal" and self.given != {"mean", "sd"}:
            raise ValueError("a lognormal delay needs mean and sd, and nothing else.")
        if self.given not in (set(), {"mean", "sd"}, {"shape", "scale"}, {"days"}, {"pmf"}):
            found = " and ".join(sorted(self.given))
            raise ValueError(f"found {found}. Give mean and sd, or shape and scale, or days, or pmf.")
        return self


class DelaySettings(GivenDelay):
    months: dict[str, GivenDelay] = {}
    notification_days: int | Literal["fit"] = 4

    @field_validator("notification_days", mode="before")
    @classmethod
    def _days_or_fit(cls, days: Any) -> Any:
        if days != "fit" and not (type(days) is int and 0 <= days <= 60):
            raise ValueError(f'found {days!r}. Give a whole number of days from 0 to 60, or "fit".')
        return days

    @model_validator(mode="after")
    def _months_have_a_default(self) -> Self:
        for month, delay in self.months.items():
            if not re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])", month) or not delay.given:
                raise ValueError(
                    f'"{month}" needs a name such as "2020-03", and a delay such as mean and sd.'
                )
        if self.months and not self.given:
            raise ValueError("delays by month also need a delay for all other months. Give mean and sd.")
        return self


class Disclosure(Section):
    hide_up_to: Annotated[int, Field(ge=0)] = 7
    round_to: Annotated[int, Field(ge=1)] = 5
    exact_totals: bool = True


UnknownOutcomes = Literal["survived", "exclude"]


class FeedSettings(Section):
    """How to read one feed."""

    columns: dict[str, list[str]] = {}
    where: dict[str, list[str]] = {}
    fallback: dict[str, list[str]] = {}
    outcomes: dict[CaseOutcome, list[str]] = {}
    age_units: dict[Literal["years", "months", "weeks", "days", "hours"], list[str]] = {}
    id_within: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal_mark: Literal[".", ","] | None = None
    cumulative: bool | None = None
    week_dates: Literal["start", "end"] | None = None
    unknown_outcomes: UnknownOutcomes = "survived"
    sum_over: list[str] = []
    max_unusable_share: Annotated[float, Field(ge=0, le=1)] = 0.05
    stale_after_days: Annotated[int, Field(ge=1)] | None = None
    url: str | None = None
    query: str | None = None

    @field_validator("columns", "where", "fallback", "outcomes", "age_units", mode="before")
    @classmethod
    def _one_or_several(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        listed = {key: value if isinstance(value, list | tuple) else [value] for key, value in given.items()}
        return {key: [str(v) if type(v) is int else v for v in values] for key, values in listed.items()}

    @field_validator("sum_over", mode="before")
    @classmethod
    def _one_or_a_list(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given

    @model_validator(mode="after")
    def _url_with_query(self) -> Self:
        if (self.url is None) != (self.query is None):
            raise ValueError("url and query go together. Give both, or neither.")
        return self


class LoadOptions(FeedSettings):
    """A feed's settings, with those of the whole project that bear on reading it."""

    dimensions: list[str] = []
    death_window_days: int | None = None
    week_ends: Weekday = "sunday"


class Feeds(Section):
    linelist: FeedSettings = Field(default_factory=FeedSettings)
    locations: FeedSettings = Field(default_factory=FeedSettings)
    notifications: FeedSettings = Field(default_factory=FeedSettings)
    series: FeedSettings = Field(default_factory=FeedSettings)

    def of(self, feed: str) -> FeedSettings:
        if feed not in FEEDS:
            raise InputError(f'"{feed}" is not a feed. {suggest(feed, FEEDS)}')
        options: FeedSettings = getattr(self, feed)
        return options


class JobSettings(Section):
    schedule: str | None = None
    timezone: str = "UTC"

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f'"{name}" is not a time zone. Use a name such as "Europe/London".') from None
        return name


class Notify(Section):
    urls: list[str] = []


class Backup(Section):
    folder: str = "private/backups"
    keep: Annotated[int, Field(ge=1)] = 4


class VintageSettings(Section):
    """The settings that shape a vintage or its bulletin. Each vintage stores them; none is secret."""

    title: Annotated[str, Field(min_length=1)] = "Case fatality risk"
    area: str = ""
    publisher: str = ""
    contact: str = ""
    simulated: bool = False
    min_age: AgeInYears = 65
    age_bands: list[AgeInYears] = [65, 75, 85]
    death_window_days: int | Literal["none"] = 28
    reporting_lag_days: Annotated[int, Field(ge=0, le=60)] = 4
    week_ends: Weekday = "sunday"
    reinfection_days: Annotated[int, Field(ge=1)] | None = None
    linked_only: bool = False
    unknown_outcomes: UnknownOutcomes = "survived"
    dimensions: list[str] = ["region", "age_band", "care_type"]
    delay: DelaySettings = Field(default_factory=DelaySettings)
    background_risk: float | dict[str, float] | None = None
    disclosure: Disclosure = Field(default_factory=Disclosure)

    @property
    def window(self) -> int | None:
        """Days after a test within which a death counts; None when any later death does."""
        return None if self.death_window_days == "none" else self.death_window_days

    @field_validator("death_window_days", mode="before")
    @classmethod
    def _days_or_none(cls, days: Any) -> Any:
        if days != "none" and not (type(days) is int and 1 <= days <= 365):
            raise ValueError(f'found {days!r}. Give a whole number of days from 1 to 365, or "none".')
        return days

    @field_validator("background_risk", mode="before")
    @classmethod
    def _yearly_risks(cls, given: Any) -> Any:
        by_band = isinstance(given, dict) and given and all(re.fullmatch(r"\d+(-\d+|\+)", b) for b in given)
        risks = given.values() if by_band else [given]
        if given is not None and not all(type(risk) is float and 0 < risk < 1 for risk in risks):
            raise ValueError(
                f"found {given!r}. Give a yearly risk between 0 and 1, such as 0.3, or one for each age band, "
                'such as { "65-74" = 0.2, "75-84" = 0.27, "85+" = 0.36 }.'
            )
        return given

    @field_validator("week_ends", mode="before")
    @classmethod
    def _a_weekday(cls, name: Any) -> Weekday:
        return read_weekday(name)

    @field_validator("age_bands")
    @classmethod
    def _rising(cls, ages: list[int]) -> list[int]:
        if not ages or ages != sorted(set(ages)):
            raise ValueError("give the first age of each band in rising order, such as [65, 75, 85].")
        return ages

    @field_validator("dimensions")
    @classmethod
    def _groups_not_people(cls, names: list[str]) -> list[str]:
        for name in names:
            if snake_case(name) in ("", "all", "cases", "deaths"):
                raise ValueError(f'"{name}" cannot be a dimension. Name a column of groups, such as "sex".')
            if could_identify(name):
                raise ValueError(
                    f'"{name}" could put a person or a home into the results. Name a column of groups, such '
                    'as "sex"; if this is one, give it another name under columns in [feeds.linelist].'
                )
        return list(dict.fromkeys(map(snake_case, names)))


class Settings(VintageSettings):
    """Everything in cfrwarehouse.toml."""

    unknown_outcomes: UnknownOutcomes = Field(default="survived", exclude=True)  # copied from feeds.linelist
    memory_limit: str = "2GB"
    feeds: Feeds = Field(default_factory=Feeds)
    jobs: dict[str, JobSettings] = {}
    notify: Notify = Field(default_factory=Notify)
    backup: Backup = Field(default_factory=Backup)

    @field_validator("memory_limit")
    @classmethod
    def _a_size(cls, size: str) -> str:
        if not re.fullmatch(r"[1-9]\d*(\.\d+)? ?[MG]i?B", size, re.IGNORECASE):
            raise ValueError(f'found "{size}". Give a size such as "4GB" or "500MB".')
        return size

    @model_validator(mode="after")
    def _takes_unknown_outcomes_from_the_line_list(self) -> Self:
        if "unknown_outcomes" in self.model_fields_set:
            raise ValueError("unknown_outcomes goes under [feeds.linelist].")
        # The model is frozen.
        object.__setattr__(self, "unknown_outcomes", self.feeds.linelist.unknown_outcomes)
        return self

    def for_vintage(self) -> VintageSettings:
        return VintageSettings(**{key: getattr(self, key) for key in VintageSettings.model_fields})

    def reading(self, feed: str, **changes: Any) -> LoadOptions:
        """A feed's settings with one load's own on top. Columns and filters merge key by key."""
        options = self.feeds.of(feed).model_dump()
        for key, value in changes.items():
            if value is not None:
                options[key] = options[key] | dict(value) if isinstance(value, Mapping) else value
        checked = check_settings({"feeds": {feed: options}}, "This load").feeds.of(feed)
        return LoadOptions(
            **dict(checked),
            dimensions=self.dimensions,
            death_window_days=self.window,
            week_ends=self.week_ends,
        )

    def stale_after(self, feed: str) -> int:
        """Days before a feed counts as stale. The register is monthly; the others are weekly."""
        return self.feeds.of(feed).stale_after_days or (45 if feed == "locations" else 10)


def check_settings(given: Mapping[str, Any], place: str) -> Settings:
    """Validate settings, naming `place` and the key in any error."""
    try:
        return Settings.model_validate(given)
    except ValidationError as error:
        problems = []
        for problem in error.errors():
            key = ".".join(part for part in problem["loc"] if isinstance(part, str))
            cause = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
            if problem["type"] == "model_type":
                cause = f"it should be a table, such as [{key}]."
            elif problem["type"] != "value_error":
                cause += "." if key.endswith(("url", "urls")) else f", but is {problem['input']!r}."
            problems.append(f"{place}: {key + ': ' if key else ''}{cause}")
        raise InputError("\n".join(problems)) from None


def read_settings(path: Path) -> Settings:
    try:
        given = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it again as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Correct that line; text needs quotes."
        ) from None
    return check_settings(given, str(path))


def expand_secrets(text: str, place: str) -> str:
    """Replace each ${NAME} in a URL with that environment variable."""
    from urllib.parse import quote

    def value(match: re.Match[str]) -> str:
        if match[1] not in os.environ:
            raise InputError(f"{place} needs the environment variable {match[1]}, which is not set. Set it.")
        # A variable that stands for part of a URL is escaped, since passwords hold @ and /.
        return os.environ[match[1]] if match[0] == text else quote(os.environ[match[1]], safe="")

    return re.sub(r"\$\{(\w+)\}", value, text)


def new_settings(changes: Mapping[str, Any]) -> tuple[Settings, str]:
    """The defaults with each dotted key in `changes` set, and the commented file that holds them."""
    from importlib.resources import files

    import tomlkit
    from tomlkit.exceptions import TOMLKitError

    document = tomlkit.parse((files("cfrwarehouse.templates") / "settings.toml").read_text(encoding="utf-8"))
    for dotted, value in changes.items():
        *tables, key = (part.strip().strip('"') for part in dotted.split("."))
        table: Any = document
        try:
            for name in tables:
                table = table.setdefault(name, {})
            table[key] = value
        except (TOMLKitError, TypeError, AttributeError):
            raise InputError(
                f"Settings: {dotted} cannot be set to that. Check the key and its value."
            ) from None
    text = tomlkit.dumps(document)
    return check_settings(tomllib.loads(text), "Settings"), text
