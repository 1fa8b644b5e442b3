"""What several functions share: checking numbers, and telling the user what was assumed."""

from __future__ import annotations

import inspect
import math
import operator
import os
import warnings
from collections.abc import Iterable
from typing import Literal, SupportsIndex, TypeAlias

import numpy as np

from . import _native

FilePath: TypeAlias = str | os.PathLike[str]
Algorithm: TypeAlias = Literal["exact", "enumerate", "comp", "dd", "scomp"]
#: A whole number, which may be written 1e6.
Count: TypeAlias = SupportsIndex | float


class ReadingWarning(UserWarning):
    """Says what was assumed about a file, or that some samples of a batch were unreadable."""


def warn(notes: Iterable[str]) -> None:
    """Issues each note against the line that called into this package."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    for note in notes:
        warnings.warn(note, ReadingWarning, stacklevel=level)


def count(name: str, value: Count, least: int = 0, most: int = 2**64 - 1) -> int:
    """`value` as an int, if it is whole and within the bounds."""
    if isinstance(value, float):
        if not value.is_integer():
            raise ValueError(f"expected {name} to be a whole number, found {value}")
        number = int(value)
    elif isinstance(value, (bool, np.bool_)) or not hasattr(value, "__index__"):
        raise TypeError(f"expected {name} to be a whole number, found {value!r}")
    else:
        number = operator.index(value)
    if number < least:
        raise ValueError(f"expected {name} to be {least} or more, found {number}")
    if number > most:
        raise ValueError(f"expected {name} to be {most} or less, found {number}")
    return number


def error_count(errors: Count) -> int:
    return count("errors", errors, most=2**32 - 1)


def thread_count(threads: Count | None) -> int | None:
    return None if threads is None else count("threads", threads, 1, 4096)


def settings_of(
    d: Count | None, algorithm: str, errors: Count, time_limit: float | None, threads: Count | None
) -> _native.Settings:
    return _native.Settings(
        None if d is None else math.inf if d == math.inf else count("d", d),
        algorithm,
        error_count(errors),
        math.inf if time_limit is None else time_limit,
        thread_count(threads),
    )
