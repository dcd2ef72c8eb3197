"""Failures that a user can act on. A message names the place, the cause and the cure, and no person."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class CfrError(Exception):
    """An expected failure: the command line prints its message without a traceback."""

    exit_code = 1


class InputError(CfrError, ValueError):
    """A file, setting, argument or disk that cannot be used as it stands."""

    exit_code = 3


class QueryError(InputError):
    """A user's query failed. The message may quote a row, so it is for that user, and never stored or sent."""


class HeldError(CfrError):
    """A vintage failed a check, so it was stored but not published."""

    exit_code = 4


class BusyError(CfrError):
    """Another process is using the project."""

    exit_code = 5


class NoRoomError(CfrError):
    """The disk or the memory ran out. It is no InputError, so that no handler of bad data swallows it."""

    exit_code = InputError.exit_code


@contextmanager
def public_errors() -> Iterator[None]:
    """Wraps Project's work, whose callers are promised an InputError when the machine fails."""
    try:
        yield
    except NoRoomError as error:
        raise InputError(str(error)) from None


def causes(error: BaseException | None) -> Iterator[BaseException]:
    """An error, then each one that was being handled when it was raised, even behind `from None`."""
    while error is not None:
        yield error
        error = error.__context__


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or else lists them all."""
    from difflib import get_close_matches

    known = list(choices)
    near = get_close_matches(word, known, n=1)
    return f'Did you mean "{near[0]}"?' if near else f"Choose from: {', '.join(known)}."
