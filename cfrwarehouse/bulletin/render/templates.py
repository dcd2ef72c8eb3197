"""Jinja, with a project's own templates ahead of ours."""

import re
import traceback
from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from pickle import UnpicklingError
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined, TemplateSyntaxError
from jinja2 import __version__ as jinja_version
from jinja2.bccache import Bucket, FileSystemBytecodeCache

from cfrwarehouse.bulletin.data.results import Results
from cfrwarehouse.bulletin.disclosure.rules import EXACT_FROM, rules_of
from cfrwarehouse.bulletin.sections import words
from cfrwarehouse.errors import InputError


class _CompiledTemplates(FileSystemBytecodeCache):
    """Compiled templates, in Jinja's private folder among the user's temporary files. They hold no data."""

    def get_source_checksum(self, source: str) -> str:
        """A template is compiled again when it changes, or Jinja does, or the options in this file do."""
        return super().get_source_checksum(jinja_version + Path(__file__).read_text("utf-8") + source)

    def load_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError, EOFError, UnpicklingError):  # a damaged file is replaced
            super().load_bytecode(bucket)

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            super().dump_bytecode(bucket)


def _compiled_templates() -> _CompiledTemplates | None:
    """None where there is no temporary folder that this user alone can write to."""
    try:
        return _CompiledTemplates(pattern="cfrwarehouse-%s.cache")
    except (OSError, RuntimeError):
        return None


class Templates:
    def __init__(self, overrides: Path) -> None:
        self.overrides = overrides
        ours = str(files("cfrwarehouse.templates").joinpath("charts.j2")).removesuffix("charts.j2")
        self.environment = Environment(
            loader=FileSystemLoader([overrides, ours], encoding="utf-8-sig"),
            autoescape=lambda name: not (name or "").endswith((".md.j2", ".txt.j2", ".css")),
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            keep_trailing_newline=True,
            auto_reload=False,
            optimized=False,  # folding constants costs more than it saves
            bytecode_cache=_compiled_templates(),
        )
        self.environment.filters["md"] = markdown_text
        self.environment.globals["words"] = words

    def render(self, name: str, results: Results | None = None, **variables: Any) -> str:
        if results:
            settings = results.vintage.settings
            variables |= settings.model_dump(include={"title", "area", "publisher", "contact"})
            variables |= {"vintage": results.vintage.name, "results": results, "settings": settings}
            variables |= {"rules": rules_of(results), "exact_from": EXACT_FROM}
        try:
            return self.environment.get_template(name).render(variables)
        except Exception as error:
            if place := self._overridden_at(error):
                cause = error.message if isinstance(error, TemplateSyntaxError) else error
                raise InputError(
                    f"{place}: {str(cause).rstrip('.')}. Correct the template, or delete it to use the built-in one. "
                    "The vintage is stored, and its bulletin will be written by the next run."
                ) from None
            raise

    def _overridden_at(self, error: Exception) -> str | None:
        """The project's own file, and the line in it, that an error came from."""
        if isinstance(error, UnicodeDecodeError):
            unreadable = (
                p for p in self.overrides.iterdir() if p.is_file() and p.read_bytes().endswith(error.object)
            )
            return next(
                (f"{path}, line {error.object[: error.start].count(10) + 1}" for path in unreadable), None
            )
        for frame in reversed(traceback.extract_tb(error.__traceback__)):
            if Path(frame.filename).is_relative_to(self.overrides):
                return f"{frame.filename}, line {frame.lineno}"
        return None


def markdown_text(text: object) -> str:
    """Text that Markdown will show as it is, on one line. Markers such as [p] are left readable."""
    plain = re.sub(r"&(?=#?\w+;)", "&amp;", " ".join(str(text).split()))
    plain = re.sub(r"[\\`*_|$~#{}]|(?<=\])[(:\[]|!(?=\[)|^[-+=>]", r"\\\g<0>", plain)
    return re.sub(r"^(\d+)([.)])(?= |$)", r"\1\\\2", plain).replace("<", "&lt;")
