"""Decoding on this machine."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ._arguments import Count, FilePath, Rate, thread_count
from ._arrays import as_table
from ._folders import without_folders
from ._items import Priors
from ._matrix import MatrixLike
from ._method import Algorithm, Method
from ._samples import OutcomeOptions, OutcomesLike, Reading, SamplesLike
from ._verdict import Verdict, from_json

if TYPE_CHECKING:
    from typing_extensions import Unpack


def decode(
    matrix: MatrixLike,
    outcomes: OutcomesLike,
    d: Count | None = None,
    *,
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
    """Finds the defectives of one sample.

    Args:
        matrix: A path, a `Matrix`, or an array or sparse matrix of 0 and 1 with a row for each
            test. A file that needs options goes through `open` first.
        outcomes: A result for each test, as an array, a list or a string such as "01?1"; or the
            path of a file of one sample. None, NaN, "?" and masked cells are missing results.
        d: The most defectives; by default the matrix's own, if it has one. `math.inf` for no bound.
        algorithm: "exact", the default, which alone proves its verdict; "posterior", "enumerate",
            "comp", "dd" or "scomp".
        errors: How many tests may be wrong.
        sensitivity: The chance that a test holding a defective reads positive, such as 0.95 or
            "95%". Like the next three, it selects "posterior": probabilities instead of a proof.
        specificity: The chance that a test holding none reads negative.
        prevalence: The chance that an item is defective; by default d/n, else estimated.
        priors: That chance for every item, as an array; for some, as a dict by number or name; or
            the path of a file of them.
        time_limit: The longest search in seconds, after which the verdict is "undecided". None for
            no limit.
        threads: How many threads work; by default one a core.
        **options: As on the command line. `positive_below`, `positive_above`, `blank` and
            `decimal`. For a file, also `target`, `replicates`, `positive_list`, `one_based` (of
            that list only), `samples_in`, `test_order`, `name_column`, `run_column`,
            `result_column`, `outcome_sheet`, `outcome_encoding` and `explain`.

    Raises:
        ValueError: If an argument, or what a file holds, makes no sense.
        OSError: If a file cannot be read or is damaged.
    """
    method = Method(
        d, algorithm, errors, time_limit, threads, sensitivity, specificity, prevalence, priors
    )
    reading = Reading(options)
    name, results = entry = reading.entry(outcomes)
    is_unpacked = isinstance(matrix, np.ndarray) and matrix.dtype == bool
    if is_unpacked and isinstance(results, str) and not method.weighs:
        cells = as_table(matrix).view(np.uint8)
        verdict = method.settings(None).decode_unpacked(cells, (name, results))
        if verdict is not None:
            return from_json(verdict)
    opened, sample = reading.one(matrix, entry, thread_count(threads))
    return from_json(method.settings(opened).decode(opened._native, sample))


def decode_batch(
    matrix: MatrixLike,
    samples: SamplesLike,
    d: Count | None = None,
    *,
    algorithm: Algorithm | None = None,
    errors: int = 0,
    sensitivity: Rate | None = None,
    specificity: Rate | None = None,
    prevalence: Rate | None = None,
    priors: Priors | None = None,
    time_limit: float | None = 60.0,
    threads: int | None = None,
    resume: FilePath | None = None,
    **options: Unpack[OutcomeOptions],
) -> list[Verdict]:
    """Decodes many samples, hundreds to a pass over the matrix, and gives the verdicts in order.

    `samples` is an array with a row for each sample, a file of many samples, a folder of files, or
    an iterable of files, folders and whatever `decode` takes. The other arguments are those of
    `decode`, and the time limit is each sample's.

    With `resume`, each verdict is kept in that file as it comes, a line of JSON each. The same call
    then goes on where a killed or interrupted one stopped, and any other call is refused.

    A sample that cannot be read does not stop the rest. Its verdict has the status "unreadable"
    and the reason in `error`, and there is a `ReadingWarning`.
    """
    method = Method(
        d, algorithm, errors, time_limit, threads, sensitivity, specificity, prevalence, priors
    )
    kept = () if resume is None else (resume, f"{resume}.resume")
    samples = without_folders(samples, (matrix, priors, *kept))
    opened, batch = Reading(options).batch(matrix, samples, thread_count(threads))
    decoded = method.settings(opened).decode_batch(opened._native, batch.sound, resume)
    return batch.verdicts(decoded)
