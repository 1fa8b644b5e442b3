"""Decoding on a Dask cluster. It needs `pip install "poolsift[dask]"`.

Each task eliminates over one range of items and sends back the survivors with their columns. The
search, which needs nothing else of the matrix, runs in the calling process. The verdicts are those
of `poolsift.decode` and `poolsift.decode_batch`. Many samples of a small matrix are instead shared
out among the tasks, which decode them whole.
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

#: The samples that share a pass over the matrix.
_GROUP = 512
#: The most items in a range for one sample: a few seconds of one thread, which is all that a lost
#: worker costs.
_LONGEST = 1 << 32
#: The most bytes of a stored matrix in a range. The pages that a task maps count against its
#: worker's memory limit, so a range is also kept to an eighth of each thread's share of that.
_MAX_BYTES = 256 << 20
#: Up to so many items, a batch is shared out by samples.
_SMALL = 1 << 16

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
            seed-only one need only be here.
        client: The cluster's client; by default the current one.
        ranges: Into how many ranges to cut the items; by default 4 or more for each thread of the
            cluster. A seed-only "tree" is never cut: each sample is one task.
        threads: How many threads search, in this process. A task uses one thread of its worker.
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
    """Runs on a worker. `Origin.open` refuses a file that is not the caller's matrix."""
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
    """One call's dealings with the cluster."""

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
        # Bad options are refused here, not by every task.
        self._settings.check(matrix._native)
        self._ranges = None if ranges is None else count("ranges", ranges, 1)
        self._client = client or distributed.get_client()
        if self._client.asynchronous:
            raise ValueError("expected a client that blocks, found an asynchronous one")

    def decode(self, samples: _Samples) -> Iterator[dict[str, Any]]:
        if self._ranges is None and self._matrix.items <= _SMALL and len(samples[0]) > _GROUP:
            size = min(max(_GROUP, len(samples[0]) // (4 * self._threads())), 1 << 16)
            for records in self._run(_decode, list(_groups(samples, size))):
                yield from records
            return
        for group in _groups(samples, _GROUP):
            parts = self._survivors(group[1])
            yield from self._settings.conclude(self._matrix._native, group, parts)

    def _threads(self) -> int:
        return max(1, sum(self._client.nthreads().values()))

    def _longest_range(self, samples: int) -> int:
        # Beyond a few dozen samples, a pass costs about the same however many share it.
        longest = _LONGEST // min(samples, 32)
        if self._matrix.seed_only:
            return longest
        workers = self._client.scheduler_info()["workers"].values()
        shares = [it["memory_limit"] // it["nthreads"] // 8 for it in workers if it["memory_limit"]]
        return max(1, min(longest, min([_MAX_BYTES, *shares]) // math.ceil(self._matrix.tests / 8)))

    def _cut(self, samples: int) -> list[tuple[int, int]]:
        items, ranges = self._matrix.items, self._ranges
        if ranges is None:
            threads = self._threads()
            ranges = threads * max(4, math.ceil(items / threads / self._longest_range(samples)))
        ranges = min(ranges, items)
        return list(pairwise(items * at // ranges for at in range(ranges + 1)))

    def _survivors(self, codes: Codes) -> list[list[bytes]]:
        """For each sample, its survivors in each range.

        The search takes only a sample's first few million survivors, but if every test is
        positive, every range has that many. So each range first gets an even share of the room,
        and the few whose survivors turn out to be needed beyond that are done again.
        """
        matrix = self._matrix
        most = _native.Settings.most_survivors(matrix._native)
        if matrix.seed_only and matrix.design == "tree":
            # Any range costs a whole walk. One that ends at 2^64 - 1 holds that item too.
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
        """Dask gives the tasks of a worker that dies to the others."""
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
