"""The verdicts of a table of samples, as NumPy columns."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._table import Table
from ._verdict import Verdict, from_record

#: With up to this many items, `by_item` also has a row for each item that is in no sample.
_MAX_ITEMS_LISTED = 1 << 24
_DEFAULT_FIELDS = [
    "status",
    "defectives",
    "names",
    "certain",
    "possible",
    "retest",
    "complete",
    "survivors",
]
#: The fields that need only a verdict's answer.
ANSWER_FIELDS = {"sample", "status", "defectives", "names", "error"}
FIELDS = ANSWER_FIELDS.union(
    _DEFAULT_FIELDS,
    ["wrong_tests", "unexplained_tests", "contradicted"],
    ["probabilities", "converged", "likeliest", "abundance"],
)


@dataclass(frozen=True, eq=False)
class Lists:
    """A list for each sample, stored end to end: `lists[row]` is an array of that sample's values.

    Attributes:
        offsets: The start of each list in `values`, followed by the end of the last list.
        values: The values of all lists.
        items: For probabilities and abundances, the item of each value.
    """

    offsets: NDArray[np.int64]
    values: NDArray[Any]
    items: NDArray[np.uint64] | None = None

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, row: int) -> NDArray[Any]:
        row = range(len(self))[row]
        return self.values[self.offsets[row] : self.offsets[row + 1]]

    def __iter__(self) -> Iterator[NDArray[Any]]:
        return (self.values[start:end] for start, end in pairwise(self.offsets.tolist()))

    def tolist(self) -> list[Any]:
        """Returns a list for each sample, or a dict for each sample if there are `items`."""
        values, spans = self.values.tolist(), pairwise(self.offsets.tolist())
        if self.items is None:
            return [values[start:end] for start, end in spans]
        pairs = list(zip(self.items.tolist(), values, strict=True))
        return [dict(pairs[start:end]) for start, end in spans]


class VerdictTable:
    """The result of `decode_table`: a column for each field of `Verdict`, and a row per sample.

    `table[row]` is the `Verdict` of one row, and iterating gives them all.

    Attributes:
        sample: The names of the samples: a DataFrame's index, or else the rows' numbers.
        status, complete, survivors, converged: Arrays.
        answered: An array that is False where a `Verdict` has None for `defectives`.
        defectives, certain, possible, retest, contradicted, likeliest, wrong_tests,
            unexplained_tests, probabilities, abundance: `Lists`.
        errors: The reason why each unreadable row could not be read, by row.
        kept: The columns that `keep` copied, by name.
        model: For read counts, the learned parameters, such as the pool depths and the noise.
    """

    answered: NDArray[np.bool_]
    complete: NDArray[np.bool_]
    converged: NDArray[np.bool_]
    survivors: NDArray[np.uint64]
    defectives: Lists
    certain: Lists
    possible: Lists
    retest: Lists
    contradicted: Lists
    likeliest: Lists
    wrong_tests: Lists
    unexplained_tests: Lists
    probabilities: Lists
    abundance: Lists

    def __init__(
        self,
        verdicts: _native.Verdicts,
        table: Table,
        fields: list[str] | None,
        further: list[str],
        model: dict[str, Any] | None = None,
    ) -> None:
        """`further` are the fields that the options add to the usual ones."""
        self._verdicts, self._matrix, self._samples = verdicts, table.matrix, table.samples
        self._is_brief = fields is not None and ANSWER_FIELDS.issuperset(fields)
        self._fields = [*_DEFAULT_FIELDS, *further, "error"] if fields is None else fields
        self.errors = {row: str(error) for row, error in sorted(table.failures.items())}
        self.kept, self.model = table.kept, model

    @cached_property
    def sample(self) -> NDArray[Any]:
        return np.arange(len(self)) if isinstance(self._samples, range) else np.array(self._samples)

    @cached_property
    def status(self) -> NDArray[np.object_]:
        names = np.array(_native.Verdicts.statuses(), object)
        status: NDArray[np.object_] = names[self._verdicts.column("status")]
        return status

    def __getattr__(self, name: str) -> Any:
        """Builds a column on first access."""
        if name not in type(self).__annotations__:
            raise AttributeError(name)
        if name not in ("answered", "defectives"):
            self._check_full(name)
        column = self._verdicts.column(name)
        if isinstance(column, tuple):
            has_items = name in ("probabilities", "abundance")
            items = self._verdicts.column(f"{name}_items")[1] if has_items else None
            column = Lists(column[0], column[1], items)
        setattr(self, name, column)
        return column

    def _check_full(self, wanted: str) -> None:
        if self._is_brief:
            raise ValueError(f"{wanted} was not worked out; call decode_table without fields")

    def __len__(self) -> int:
        return len(self._samples)

    def __getitem__(self, row: int) -> Verdict:
        if not hasattr(row, "__index__"):
            raise TypeError(
                "expected the number of one row; use to_pandas() to select by name or slice"
            )
        row = range(len(self))[row]
        name = str(self._samples[row])
        record = self._verdicts.record(row, name)
        if record is None:
            return Verdict(sample=name, status="unreadable", error=self.errors.get(row))
        if self._is_brief:
            return Verdict(sample=name, status=record["status"], defectives=record["defectives"])
        return from_record(record)

    def __iter__(self) -> Iterator[Verdict]:
        return map(self.__getitem__, range(len(self)))

    def __repr__(self) -> str:
        names, counts = _native.Verdicts.statuses(), np.bincount(self._verdicts.column("status"))
        statuses = (f", {count:,} {names[at]}" for at, count in enumerate(counts) if count)
        return f"<poolsift.VerdictTable: {len(self):,} samples{''.join(statuses)}>"

    def to_pandas(self) -> Any:
        """Returns a DataFrame indexed by sample, with a column per field and the kept columns.

        Sets are lists, and `defectives` is None where there is no answer.
        """
        import pandas

        columns = {name: self._as_objects(name) for name in self._fields if name != "sample"}
        if (
            self._matrix.item_names is None
            and self._fields[: len(_DEFAULT_FIELDS)] == _DEFAULT_FIELDS
        ):
            del columns["names"]
        return pandas.DataFrame(columns | self.kept, index=self._samples)

    def _as_objects(self, name: str) -> Any:
        if name == "error":
            return [self.errors.get(row) for row in range(len(self))]
        column = getattr(self, "defectives" if name == "names" else name)
        if name == "names":
            names = self._matrix.item_names or []
            return [[names[item] for item in items if names] for items in column.tolist()]
        if name == "defectives":
            rows = zip(column.tolist(), self.answered.tolist(), strict=True)
            return [items if is_answered else None for items, is_answered in rows]
        return column.tolist() if isinstance(column, Lists) else column

    def by_item(self) -> Any:
        """Returns the answers sorted by item: a DataFrame of what `decode --by-item` writes.

        The columns are item, name, sample, call, probability and abundance. In a matrix of up to
        2**24 items, an item that is in no sample gets a row without a sample.
        """
        import pandas

        self._check_full("by_item")
        items, rows, calls, probability, abundance = self._verdicts.by_item()
        frame = pandas.DataFrame(
            {
                "item": items,
                "sample": pandas.Series(self.sample[rows], dtype=object),
                "call": np.array(["certain", "likely", "possible"], object)[calls],
                "probability": probability,
                "abundance": abundance,
            }
        )
        if self._matrix.items <= _MAX_ITEMS_LISTED:
            every = pandas.DataFrame({"item": np.arange(self._matrix.items, dtype=np.uint64)})
            frame = every.merge(frame, how="left")
        names = self._matrix.item_names
        frame.insert(1, "name", names and np.array(names, object)[frame["item"].to_numpy()])
        return frame
