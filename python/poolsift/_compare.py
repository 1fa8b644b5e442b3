"""Comparing algorithms on a corpus of instances."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from . import _native
from ._arguments import Count, FilePath, Rate, listed, warn
from ._method import Algorithm, Method
from ._samples import OutcomeOptions

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(frozen=True, kw_only=True)
class AlgorithmSummary:
    """The totals of one algorithm: a row of `poolsift compare`.

    Attributes:
        samples, scored: The number of samples decoded, and how many of them have a known truth.
        exact, false_positives, false_negatives: As in `Score`, over the scored samples.
        unanswered, undecided: The samples without an answer, and those that reached the time limit.
        errors: The rows that have an error. No other figure includes them.
        median_seconds, p99_seconds: The median and the 99th percentile of a sample's time.
    """

    algorithm: Algorithm
    samples: int
    scored: int
    exact: int
    false_positives: int
    false_negatives: int
    unanswered: int
    undecided: int
    errors: int
    median_seconds: float | None
    p99_seconds: float | None


@dataclass(frozen=True, kw_only=True)
class CorpusRow:
    """One algorithm on one sample: a line of `poolsift compare --json`.

    Attributes:
        instance, sample: The row in the manifest and the sample's position in its file, from 1.
        matrix, outcomes: The paths, as written in the manifest.
        status: The status of the verdict, or "error".
        exact, false_positives, false_negatives: None if the truth is not known.
    """

    instance: int
    matrix: str
    outcomes: str
    sample: int
    algorithm: Algorithm
    status: str
    defectives: list[int] | None
    exact: bool | None
    false_positives: int | None
    false_negatives: int | None
    seconds: float | None
    error: str | None


@dataclass(frozen=True)
class Corpus:
    """The result of `compare`. Either list can be passed directly to `pandas.DataFrame`."""

    summaries: list[AlgorithmSummary]
    rows: list[CorpusRow] = field(repr=False)


def compare(
    manifest: FilePath,
    algorithm: Iterable[Algorithm] | str | None = None,
    *,
    d: Count | None = None,
    errors: int = 0,
    sensitivity: Rate | None = None,
    specificity: Rate | None = None,
    prevalence: Rate | None = None,
    time_limit: float | None = 60.0,
    threads: int | None = None,
    **options: Unpack[OutcomeOptions],
) -> Corpus:
    """Decodes every instance of a corpus with each algorithm, and scores the answers.

    Args:
        manifest: A table with the columns matrix, outcomes and, optionally, truth and d. Paths in
            it are relative to the manifest.
        algorithm: By default "exact", "comp", "dd" and "scomp".

    The other arguments are those of `decode`. An instance that cannot be read gets an error row.
    """
    method = Method(
        d, None, errors, time_limit, threads, sensitivity, specificity, prevalence, None
    )
    names = None if algorithm is None else listed(algorithm)
    reader, one_based = _native.Reader(dict(options)), options.get("one_based", False)
    totals, rows, notes = _native.compare(manifest, names, method.settings(None), reader, one_based)
    warn(notes)
    for row in rows:
        row["error"] = row["error"] and _native.spell(row["error"])
    return Corpus([AlgorithmSummary(**it) for it in totals], [CorpusRow(**it) for it in rows])
