"""Decoding on a Dask cluster. It needs `pip install "poolsift[dask]"`.

Each task eliminates over one range of items and sends back the survivors with their columns. The
search, which needs nothing else of the matrix, runs in the calling process. The verdicts are those
of `poolsift.decode` and `poolsift.decode_batch`.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, TypeAlias

try:
    import distributed
except ImportError as error:
    raise ImportError('poolsift.dask needs Dask: pip install "poolsift[dask]"') from error

from . import _native
from ._arguments import Count, FilePath, Rate, count
from ._folders import without_folders
from ._items import Priors
from ._matrix import Matrix, Origin, origin_of
from ._method import Algorithm, Method
from ._samples import OutcomeOptions, OutcomesLike, Reading, Sample, SamplesLike
from ._verdict import Verdict, from_json

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["decode", "decode_batch"]

#: The samples that share a pass over the matrix.
_GROUP = 512
#: The most items in a range for one sample: a few seconds of one thread, which is all that a lost
#: worker costs.
_LONGEST = 1 << 32

#: What a task is to do: the samples, a line each; the start and stop of its range; and how many
#: survivors of each sample it may send.
_Task: TypeAlias = tuple[str, int, int, int]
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
    reading = Reading(options)
    opened, sample = reading.one(matrix, reading.entry(outcomes), None)
    _native.Settings.check(opened._native, sample[1])
    return from_json(next(_Job(opened, client, ranges, method).decode([sample])))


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
    time_limit: float | None = 60.0,
    threads: int | None = None,
    **options: Unpack[OutcomeOptions],
) -> list[Verdict]:
    """`poolsift.decode_batch`, with elimination spread over a cluster as by `decode`."""
    method = Method(
        d, algorithm, errors, time_limit, threads, sensitivity, specificity, prevalence, priors
    )
    samples = without_folders(samples, (matrix, priors))
    opened, batch = Reading(options).batch(matrix, samples, None)
    return batch.verdicts(_Job(opened, client, ranges, method).decode(batch.sound))


def _eliminate(
    origin: Origin, method: Method, lines: str, start: int, stop: int, room: int
) -> list[_Part]:
    """Runs on a worker. `Origin.open` refuses a file that is not the caller's matrix."""
    matrix = origin.open()
    return method.settings(matrix).eliminate(matrix._native, lines.split(), start, stop, room)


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
        self._settings.eliminate(matrix._native, ["?" * matrix.tests], 0, 0, 0)
        self._ranges = None if ranges is None else count("ranges", ranges, 1)
        self._client = client or distributed.get_client()
        if self._client.asynchronous:
            raise ValueError("expected a client that blocks, found an asynchronous one")

    def decode(self, samples: list[Sample]) -> Iterator[str]:
        native = self._matrix._native
        for first in range(0, len(samples), _GROUP):
            group = samples[first : first + _GROUP]
            parts = self._survivors([text for _, text in group])
            yield from self._settings.conclude(native, list(zip(group, parts, strict=True)))

    def _cut(self, samples: int) -> list[tuple[int, int]]:
        items, ranges = self._matrix.items, self._ranges
        if ranges is None:
            threads = max(1, sum(self._client.nthreads().values()))
            # Beyond a few dozen samples, a pass costs about the same however many share it.
            longest = _LONGEST // min(samples, 32)
            ranges = threads * max(4, math.ceil(items / threads / longest))
        ranges = min(ranges, items)
        return list(pairwise(items * at // ranges for at in range(ranges + 1)))

    def _survivors(self, texts: list[str]) -> list[list[bytes]]:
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
            return [[part] for [(_, part)] in self._run([(text, 0, stop, most) for text in texts])]
        ranges = self._cut(len(texts))
        share = most // len(ranges) + 1
        lines = "\n".join(texts)
        found = self._run([(lines, start, stop, share) for start, stop in ranges])

        again: dict[tuple[int, int], _Task] = {}
        for sample, text in enumerate(texts):
            room = most
            for at, (start, stop) in enumerate(ranges):
                needed = min(found[at][sample][0], room)
                room -= needed
                if needed > share:
                    again[at, sample] = (text, start, stop, needed)
        for (at, sample), [part] in zip(again, self._run(list(again.values())), strict=True):
            found[at][sample] = part
        return [[parts[sample][1] for parts in found] for sample in range(len(texts))]

    def _run(self, tasks: list[_Task]) -> list[list[_Part]]:
        """Dask gives the tasks of a worker that dies to the others."""
        if not tasks:
            return []
        work = partial(_eliminate, self._origin, self._method)
        arguments = zip(*tasks, strict=True)
        futures = self._client.map(work, *arguments, key="poolsift-eliminate", pure=False)
        try:
            return list(self._client.gather(futures))
        finally:
            for future in futures:
                future.release()
