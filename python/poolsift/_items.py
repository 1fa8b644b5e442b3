"""Items and their prior probabilities, given by number, by name or in a file."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import Count, FilePath, Rate, count, rate, warn
from ._matrix import Matrix

#: Numbers from 0 or names; or the path of a file of them.
Items: TypeAlias = Iterable[Count | str] | FilePath
#: A probability for each item in order, or for some by number or name; or the path of a file.
Priors: TypeAlias = Mapping[Any, Rate] | ArrayLike | FilePath


def numbers_of(items: Items, matrix: Matrix | None) -> list[int]:
    if isinstance(items, str | os.PathLike):
        numbers, notes = needed(matrix, "a file of items")._native.read_items(items)
        warn(notes)
        return numbers
    return [
        needed(matrix, "names").item_number(item)
        if isinstance(item, str)
        else count("an item", item)
        for item in items
    ]


def priors_of(priors: Priors, matrix: Matrix) -> list[tuple[int, float]]:
    if isinstance(priors, str | os.PathLike):
        return matrix._native.read_priors(priors)
    # A pandas Series has labels too, and they take precedence over its order.
    if hasattr(priors, "items"):
        pairs = list(priors.items())
        items = numbers_of([item for item, _ in pairs], matrix)
        return list(zip(items, (rate("a prior", prior) for _, prior in pairs), strict=True))
    values = np.asarray(priors, float)
    if values.shape != (matrix.items,):
        raise ValueError(
            f"expected a prior for each of the {matrix.items} items, found the shape "
            f"{values.shape}; for some items only, give a dict"
        )
    return list(enumerate(values.tolist()))


def needed(matrix: Matrix | None, what: str) -> Matrix:
    if matrix is None:
        raise TypeError(f"expected the argument 'matrix', to read {what}")
    return matrix
