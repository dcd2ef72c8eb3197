"""The docs' examples run, and the docs list exactly what is offered."""

import inspect
import re
import tomllib

import pytest
import typer.main
from pydantic import BaseModel

import cfrwarehouse
from cfrwarehouse import settings
from cfrwarehouse.cli import app
from tests.conftest import ROOT
from tests.support.manual import blocks

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMANDS = (ROOT / "docs" / "commands.md").read_text()


def pages_with(language):
    # The examples in results.md need vintages; tests/vintages runs them.
    chosen = [page for page in PAGES if blocks(page, language) and page.name != "results.md"]
    return pytest.mark.parametrize("page", chosen, ids=lambda page: page.name)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pages_with("python")
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_python_examples_run(page, clone):
    names = {}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), names)
    assert set(names) > {"__builtins__"}


@pages_with("toml")
def test_example_settings_are_valid(page):
    for block in blocks(page, "toml"):
        assert settings.check_settings(tomllib.loads(block), page.name) != settings.Settings()


def test_every_command_and_flag_is_documented():
    for name, command in typer.main.get_command(app).commands.items():
        assert re.search(rf"^\| `{name}\b", COMMANDS, flags=re.MULTILINE), name
        for flag in (flag for option in command.params for flag in option.opts if flag.startswith("--")):
            assert re.search(rf"{flag}\b", COMMANDS), f"{name} {flag}"


def test_every_public_method_of_project_is_documented():
    for name, method in inspect.getmembers(cfrwarehouse.Project, inspect.isroutine):
        if not name.startswith("_") and not method.__doc__.startswith("Internal"):
            call = re.search(rf"`(Project\.)?{name}\((.*?)\)`", COMMANDS)
            assert call, name
            assert re.findall(r"\w+", call[2]) == [
                p for p in inspect.signature(method).parameters if p != "self"
            ]


def test_the_promise_lists_every_public_name():
    [row] = re.findall(
        r"^\| Python names \| (.*?) \|", (ROOT / "docs" / "development.md").read_text(), re.MULTILINE
    )
    assert sorted(re.findall(r"`(\w+)`", row)) == sorted(cfrwarehouse.__all__)


def test_every_setting_is_documented():
    page = (ROOT / "docs" / "settings.md").read_text()
    sections = [
        kind for kind in vars(settings).values() if isinstance(kind, type) and issubclass(kind, BaseModel)
    ]
    for key in {key for section in sections for key in section.model_fields}:
        assert re.search(rf"`[^`\n]*\b{key}\b[^`\n]*`", page), key


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_the_readme_lists_the_page(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"
    assert page.name == "README.md" or f"](docs/{page.name})" in (ROOT / "README.md").read_text()
