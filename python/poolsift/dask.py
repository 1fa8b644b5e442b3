"""Decoding on a Dask cluster. It needs `pip install "poolsift[dask]"`.

Each task eliminates over one range of items and sends back the survivors with their columns. The
search, which needs nothing else of the matrix, runs in the calling process. The verdicts are those
of `poolsift.decode` and `poolsift.decode_batch`. Many samples of a small matrix are instead divided
among the tasks, which then also run the search.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any, TypeAlias

try:
    import distributed
except ImportError as error:
    raise ImportError('poolsift.dask needs Dask: pip install "poolsift[dask]"') from error

from . import _native
from ._arguments import Count, FilePath, Rate, count, thread_count
from ._cells import Codes
from ._folders import without_folders
from ._items import Priors
from ._matrix import Matrix, Origin, origin_of
from ._method import Algorithm, Method
from ._retests import Retest, Retests, retests_of, with_retests
from ._samples import OutcomeOptions, OutcomesLike, Reading, SamplesLike
from ._verdict import Verdict, from_record

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["decode", "decode_batch"]

#: The number of samples that share a pass over the matrix.
_SAMPLES_PER_PASS = 512
#: The most items in a range for one sample. That takes one thread a few seconds, so little work is
#: lost if a worker dies.
_MAX_RANGE_ITEMS = 1 << 32
#: The most bytes of a stored matrix in a range. The pages that a task maps count against its
#: worker's memory limit, so a range is also kept to an eighth of each thread's share of that.
_MAX_RANGE_BYTES = 256 << 20
#: With up to this many items, a batch is split by samples instead of by ranges of items.
_MAX_ITEMS_TO_SPLIT_BY_SAMPLES = 1 << 16

#: The names of samples, their results and their retests.
_Samples: TypeAlias = tuple[list[str], Codes, list[Retest]]
#: What a task is to do: the samples; the start and stop of its range; and how many
#: survivors of each sample it may send.
_Task: TypeAlias = tuple[Codes, int, int, int]
#: How many items of a range survive one sample, and the first of them with their columns.
_Part: TypeAlias = tuple[int, bytes]


def decode(
    matrix: Matrix | FilePath,
    outcomes: OutcomesLike,
    d: Count | None = None,
    *,
    client: distributed.Client | None = None,
    ranges: int | None = None,
    algorithm: Algorithm | None = None,
    errors: int = 0,
    sensitivity: Rate | None = None,
    specificity: Rate | None = None,
    prevalence: Rate | None = None,
    priors: Priors | None = None,
    retests: Retests | None = None,
    time_limit: float | None = 60.0,
    threads: int | None = None,
    **options: Unpack[OutcomeOptions],
) -> Verdict:
    """`poolsift.decode`, with elimination spread over a cluster.

    Args:
        matrix: A path or a `Matrix`. A stored matrix must be at the same path on every worker. A
            seed-only matrix is needed only in this process.
        client: The cluster's client; by default the current one.
        ranges: The number of ranges to split the items into; by default 4 or more for each thread
            of the cluster. A seed-only "tree" is never split: each sample is one task.
        threads: The number of search threads in this process. A task uses one thread of its worker.
    """
    method = Method(
        d, algorithm, errors, time_limit, threads, sensitivity, specificity, prevalence, priors
    )
    reading = Reading(options, thread_count(threads))
    opened, rows = reading.one(matrix, reading.entry(outcomes))
    samples = with_retests(rows, retests_of(retests, reading.reader, opened, rows.names))
    return from_record(next(_Job(opened, client, ranges, method).decode(samples)))


def decode_batch(
    matrix: Matrix | FilePath,
    samples: SamplesLike,
    d: Count | None = None,
    *,
    client: distributed.Client | None = None,
    ranges: int | None = None,
    algorithm: Algorithm | None = None,
    errors: int = 0,
    sensitivity: Rate | None = None,
    specificity: Rate | None = None,
    prevalence: Rate | None = None,
    priors: Priors | None = None,
    retests: Retests | None = None,
    time_limit: float | None = 60.0,
    threads: int | None = None,
    **options: Unpack[OutcomeOptions],
) -> list[Verdict]:
    """`poolsift.decode_batch`, with elimination spread over a cluster as by `decode`."""
    method = Method(
        d, algorithm, errors, time_limit, threads, sensitivity, specificity, prevalence, priors
    )
    reading = Reading(options, thread_count(threads))
    opened, rows = reading.batch(matrix, without_folders(samples, (matrix, priors, retests)))
    readable = with_retests(rows, retests_of(retests, reading.reader, opened, rows.names))
    return rows.verdicts(map(from_record, _Job(opened, client, ranges, method).decode(readable)))


def _eliminate(
    origin: Origin, method: Method, codes: Codes, start: int, stop: int, room: int
) -> list[_Part]:
    """Runs on a worker. `Origin.open` rejects a file that is not the caller's matrix."""
    matrix = origin.open()
    return method.settings(matrix).eliminate(matrix._native, codes, start, stop, room)


def _decode(origin: Origin, method: Method, *samples: Any) -> list[dict[str, Any]]:
    """Runs on a worker."""
    matrix, (names, codes, retests) = origin.open(), samples
    return method.settings(matrix).decode(matrix._native, (names, codes, retests), None)[1]


def _groups(samples: _Samples, size: int) -> Iterator[_Samples]:
    names, codes, retests = samples
    for first in range(0, len(names), size):
        own = [(row - first, item, it) for row, item, it in retests if first <= row < first + size]
        yield names[first : first + size], codes[first : first + size], own


class _Job:
    """Runs the tasks of one call on the cluster."""

    def __init__(
        self, matrix: Matrix, client: distributed.Client | None, ranges: int | None, method: Method
    ) -> None:
        origin = origin_of(matrix)
        if origin is None:
            raise ValueError(
                "the workers cannot see a matrix that is only in this process's memory; "
                "save it as a .gtm file that they can read"
            )
        self._matrix, self._origin = matrix, origin
        self._settings, self._method = method.settings(matrix), method.for_workers(matrix)
        # Reject invalid options once here, instead of in every task.
        self._settings.check(matrix._native)
        self._ranges = None if ranges is None else count("ranges", ranges, 1)
        self._client = client or distributed.get_client()
        if self._client.asynchronous:
            raise ValueError("expected a client that blocks, found an asynchronous one")

    def decode(self, samples: _Samples) -> Iterator[dict[str, Any]]:
        if (
            self._ranges is None
            and self._matrix.items <= _MAX_ITEMS_TO_SPLIT_BY_SAMPLES
            and len(samples[0]) > _SAMPLES_PER_PASS
        ):
            size = min(max(_SAMPLES_PER_PASS, len(samples[0]) // (4 * self._threads())), 1 << 16)
            for records in self._run(_decode, list(_groups(samples, size))):
                yield from records
            return
        for group in _groups(samples, _SAMPLES_PER_PASS):
            parts = self._survivors(group[1])
            yield from self._settings.conclude(self._matrix._native, group, parts)

    def _threads(self) -> int:
        return max(1, sum(self._client.nthreads().values()))

    def _longest_range(self, samples: int) -> int:
        # Beyond a few dozen samples, the cost of a pass hardly depends on their number.
        longest = _MAX_RANGE_ITEMS // min(samples, 32)
        if self._matrix.seed_only:
            return longest
        workers = self._client.scheduler_info()["workers"].values()
        shares = [it["memory_limit"] // it["nthreads"] // 8 for it in workers if it["memory_limit"]]
        return max(
            1, min(longest, min([_MAX_RANGE_BYTES, *shares]) // math.ceil(self._matrix.tests / 8))
        )

    def _cut(self, samples: int) -> list[tuple[int, int]]:
        items, ranges = self._matrix.items, self._ranges
        if ranges is None:
            threads = self._threads()
            ranges = threads * max(4, math.ceil(items / threads / self._longest_range(samples)))
        ranges = min(ranges, items)
        return list(pairwise(items * at // ranges for at in range(ranges + 1)))

    def _survivors(self, codes: Codes) -> list[list[bytes]]:
        """Returns the survivors of each sample in each range.

        The search uses only the first few million survivors of a sample, but if every test is
        positive, every range has that many. So each range first gets an equal share of that limit,
        and the few ranges from which more survivors are needed are run again.
        """
        matrix = self._matrix
        most = _native.Settings.most_survivors(matrix._native)
        if matrix.seed_only and matrix.design == "tree":
            # Every range would need a full walk of the tree, so use one range. A range that ends at
            # 2^64 - 1 includes that item too.
            stop = min(matrix.items, 2**64 - 1)
            walks = [(row[None], 0, stop, most) for row in codes]
            return [[part] for [(_, part)] in self._run(_eliminate, walks)]
        ranges = self._cut(len(codes))
        share = most // len(ranges) + 1
        found = self._run(_eliminate, [(codes, start, stop, share) for start, stop in ranges])

        again: dict[tuple[int, int], _Task] = {}
        for sample, row in enumerate(codes):
            room = most
            for at, (start, stop) in enumerate(ranges):
                needed = min(found[at][sample][0], room)
                room -= needed
                if needed > share:
                    again[at, sample] = (row[None], start, stop, needed)
        redone = self._run(_eliminate, list(again.values()))
        for (at, sample), [part] in zip(again, redone, strict=True):
            found[at][sample] = part
        return [[parts[sample][1] for parts in found] for sample in range(len(codes))]

    def _run(self, function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]]) -> list[Any]:
        """Runs the tasks. If a worker dies, Dask reassigns its tasks to the other workers."""
        if not tasks:
            return []
        work = partial(function, self._origin, self._method)
        arguments = zip(*tasks, strict=True)
        key = f"poolsift-{function.__name__.lstrip('_')}"
        futures = self._client.map(work, *arguments, key=key, pure=False)
        try:
            return list(self._client.gather(futures))
        finally:
            for future in futures:
                future.release()
