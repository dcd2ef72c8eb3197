"""Reusing the results of slow, pure functions. Most of a weekly run's fits have the same data as last week's."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import fields, is_dataclass
from datetime import date
from functools import wraps
from hashlib import sha256
from typing import Any, TypeVar, TypeVarTuple, cast

import numpy as np

Results = dict[str, Any]  # by a checksum of the function's name and arguments

_Arguments = TypeVarTuple("_Arguments")
_Result = TypeVar("_Result")
_earlier_and_used: ContextVar[tuple[Results, Results] | None] = ContextVar("memo", default=None)


@contextmanager
def reusing(earlier: Results) -> Iterator[Results]:
    """Within the block, memoised functions look among `earlier` first. Gives the results that the block uses."""
    used: Results = {}
    before = _earlier_and_used.set((earlier, used))
    try:
        yield used
    finally:
        _earlier_and_used.reset(before)


def memoised(function: Callable[[*_Arguments], _Result]) -> Callable[[*_Arguments], _Result]:
    """For a function that depends on its arguments alone, and returns only lists, numbers and text."""

    @wraps(function)
    def call(*arguments: *_Arguments) -> _Result:
        if (memo := _earlier_and_used.get()) is None:
            return function(*arguments)
        earlier, used = memo
        key = sha256(json.dumps([function.__qualname__, _plain(arguments)]).encode()).hexdigest()
        if key not in used:
            used[key] = earlier[key] if key in earlier else function(*arguments)
        return cast(_Result, used[key])

    return call


def _plain(value: object) -> object:
    """An argument in a form that JSON can write. Any type that is not handled here makes JSON raise."""
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return value.dtype.str, value.shape, sha256(value.tobytes()).hexdigest()
    if is_dataclass(value):
        return [_plain(getattr(value, field.name)) for field in fields(value)]
    if isinstance(value, Mapping):
        return _plain(list(value.items()))
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return value.isoformat() if isinstance(value, date) else value
