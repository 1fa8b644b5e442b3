"""Scoring verdicts against known defectives."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass, field

from . import _native
from ._arguments import Count, FilePath, warn
from ._items import numbers_of
from ._matrix import MatrixLike, open
from ._plan import generate
from ._verdict import Verdict


@dataclass(frozen=True)
class Comparison:
    """How one sample's answer differs from its true defectives.

    Attributes:
        exact: Whether there is an answer, and it is the true set.
        false_positives: The items in the answer that are not defective.
        false_negatives: The defectives that the answer lacks; all of them if there is no answer.
    """

    exact: bool
    false_positives: list[int]
    false_negatives: list[int]


@dataclass(frozen=True, kw_only=True)
class Score:
    """The totals of `poolsift decode --truth`.

    Attributes:
        samples: The number of samples scored.
        exact: The samples whose answer is the true set.
        unanswered: The samples without an answer, including unreadable ones.
        defectives: The true defectives of all samples.
        false_positives: The items that were wrongly called defective.
        false_negatives: The defectives that were not called, in unanswered samples too.
        comparisons: The comparison for each sample.
    """

    samples: int
    exact: int
    unanswered: int
    defectives: int
    false_positives: int
    false_negatives: int
    comparisons: list[Comparison] = field(repr=False)


def score(
    verdicts: Iterable[Verdict],
    truth: Iterable[Iterable[Count | str]] | FilePath,
    matrix: MatrixLike | None = None,
    *,
    one_based: bool = False,
) -> Score:
    """Scores a batch's answers against its true defectives.

    Args:
        verdicts: The result of `decode_batch` or `decode_table`.
        truth: Each sample's defectives in order, as numbers from 0 or names; or the path of a file
            that `poolsift decode --truth` takes.
        matrix: Needed only if the truth has names.
        one_based: Whether the numbers in the file count from 1.
    """
    opened = None if matrix is None else open(matrix)
    if isinstance(truth, str | os.PathLike):
        # Without a matrix, any number may be an item.
        sets, notes = (opened or generate(2**64, 1))._native.read_truth(truth, int(one_based))
        warn(notes)
    else:
        sets = [numbers_of(items, opened) for items in truth]
    answers = [verdict.defectives for verdict in verdicts]
    if len(sets) != len(answers):
        raise ValueError(f"expected the defectives of {len(answers)} samples, found {len(sets)}")
    totals, each = _native.score(list(zip(answers, sets, strict=True)))
    return Score(**totals, comparisons=[Comparison(*one) for one in each])
