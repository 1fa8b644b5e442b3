"""Shared helpers that check numeric arguments and issue warnings."""

from __future__ import annotations

import inspect
import operator
import os
import warnings
from collections.abc import Iterable
from typing import SupportsFloat, SupportsIndex, TypeAlias

import numpy as np

from . import _native

FilePath: TypeAlias = str | os.PathLike[str]
#: A probability, which may be written "95%".
Rate: TypeAlias = SupportsFloat | str
#: A whole number, which may be written 1e6.
Count: TypeAlias = SupportsIndex | float


class ReadingWarning(UserWarning):
    """Reports an assumption about a file, or that some samples of a batch were unreadable."""


def warn(notes: Iterable[str], kind: type[Warning] = ReadingWarning) -> None:
    """Issues each note as a warning, attributed to the line that called this package."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    for note in notes:
        warnings.warn(_native.spell(note), kind, stacklevel=level)


def count(name: str, value: Count, least: int = 0, most: int = 2**64 - 1) -> int:
    """Returns `value` as an int. Raises unless it is a whole number within the bounds."""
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


def rate(name: str, value: Rate) -> float:
    """Returns `value` as a float. The Rust library checks its range."""
    if isinstance(value, str):
        return _native.parse_rate(name, value)
    if isinstance(value, (bool, np.bool_)) or not hasattr(value, "__float__"):
        raise TypeError(
            f'expected {name} to be a probability, such as 0.95 or "95%", found {value!r}'
        )
    return float(value)


def listed(names: Iterable[str] | str) -> list[str]:
    """Returns the names as a list. A single string is split at its commas."""
    return names.split(",") if isinstance(names, str) else list(names)
