"""Results labelled with their tests, in a dict or pandas. Names take precedence over positions."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from . import _native
from ._arguments import warn
from ._matrix import Matrix


@dataclass(frozen=True)
class Labels:
    """The labels of a sample's results."""

    #: The ways to read them, as text. Only a MultiIndex has several.
    readings: list[list[str]]
    #: Whether they may be matched to the tests by position. A dict's may not.
    is_ordered: bool = True
    are_text: bool = True

    def tests(self, reader: _native.Reader, matrix: Matrix) -> list[int | None]:
        """Returns the test of each label, or None, by the same rules as for a file's header."""
        failure = ValueError("expected results with labels, found none")
        best: list[int | None] = []
        for reading in self.readings:
            try:
                best = max(best, reader.tests_of(reading, matrix._native), key=_distinct)
            except ValueError as error:
                failure = error
        if not best:
            raise failure
        seen: set[int | None] = set()
        for label, test in zip(self.readings[0], best, strict=True):
            if test is not None and test in seen:
                raise ValueError(f"the test {label!r} is named twice; keep one result for each")
            seen.add(test)
        return best

    def places(self, reader: _native.Reader, matrix: Matrix) -> list[int | None] | None:
        """Like `tests`, for `decode` and `decode_batch`. Returns None to match by position.

        Every label must be a test. A test without a label has a missing result.
        """
        labels, has_names = self.readings[0], matrix.test_names is not None
        if not self.is_ordered and not has_names:
            raise ValueError(
                "the matrix does not name its tests, so a dict cannot be matched to them; "
                "give a list of the results in its order"
            )
        needs_match = has_names and (self.are_text and not matrix._is_from_frame)
        try:
            tests = self.tests(reader, matrix)
        except ValueError as error:
            if needs_match or len(labels) != matrix.tests or not self.is_ordered:
                raise ValueError(f"{error}; or give bare values in the matrix's order") from None
            warn([f"the results are matched to the tests by position, not by label: {error}"])
            return None
        if None in tests:
            if not has_names and len(labels) == matrix.tests:
                return None
            example, label = (matrix.test_names or labels)[0], labels[tests.index(None)]
            raise ValueError(
                f"expected the name of a test, such as {example!r}, found {label!r}; name the "
                "results as the matrix does, drop this one, or use decode_table, which skips it"
            )
        if absent := absent_tests(tests, matrix):
            warn([f"there is no result for {absent}, so they are taken as missing"])
        return tests


def _distinct(tests: list[int | None]) -> int:
    return len(set(tests) - {None})


def absent_tests(tests: list[int | None], matrix: Matrix) -> str:
    """Lists the tests that are not in `tests`, for a message. Empty if there are none."""
    absent = sorted(set(range(matrix.tests)).difference(tests))
    names = [repr(matrix.test_names[it] if matrix.test_names else it) for it in absent[:8]]
    return f"the tests {', '.join(names)}{' and more' * (len(absent) > 8)}" if absent else ""


def of_axis(axis: Any) -> Labels | None:
    """Returns the labels of a pandas index, or None if they are just 0, 1, 2, ..."""
    labels = list(axis)
    if labels == list(range(len(labels))):
        return None
    if getattr(axis, "nlevels", 1) == 1:
        are_text = all(isinstance(label, str) for label in labels)
        return Labels([list(map(str, labels))], are_text=are_text)
    # `pivot` adds a level with one constant value, and a name may be split over two levels.
    parts = [[str(part) for part in label] for label in labels]
    last = [next((part for part in reversed(label) if part), "") for label in parts]
    levels = [list(level) for level in zip(*parts, strict=True) if len(set(level)) > 1]
    joined = [[sign.join(label) for label in zip(*levels, strict=True)] for sign in ("", "/")]
    readings = [it for it in (last, *levels, *joined) if len(set(it)) == len(labels)]
    return Labels(readings or [last], are_text=False)


def of_sample(outcomes: Any) -> Labels | None:
    """Returns the labels of one sample that is a dict, a Series or a DataFrame."""
    if isinstance(outcomes, Mapping):
        if not all(isinstance(key, str) for key in outcomes):
            raise TypeError("expected a dict of results to have the tests' names as its keys")
        return Labels([list(outcomes)], is_ordered=False)
    if not hasattr(outcomes, "axes"):
        return None
    is_row = outcomes.ndim == 2 and outcomes.shape[1] != 1
    labels = of_axis(outcomes.columns if is_row else outcomes.index)
    # A column taken from a table keeps its row numbers, which do not identify tests.
    is_numbered = not is_row and outcomes.index.dtype.kind in "iu" and outcomes.index.name is None
    return None if is_numbered else labels
