"""Decoding on this machine."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _table
from ._arguments import Count, FilePath, Rate, listed, thread_count, warn
from ._arrays import as_table
from ._folders import without_folders
from ._items import Priors
from ._matrix import MatrixLike
from ._method import Algorithm, Method
from ._retests import Retests, retests_of, with_retests
from ._samples import OutcomeOptions, OutcomesLike, Reading, Rows, SamplesLike, warn_of
from ._verdict import Verdict, from_json, from_record
from ._verdict_table import ANSWER_FIELDS, FIELDS, VerdictTable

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
    retests: Retests | None = None,
    time_limit: float | None = 60.0,
    threads: int | None = None,
    **options: Unpack[OutcomeOptions],
) -> Verdict:
    """Finds the defectives of one sample.

    Args:
        matrix: A path, a `Matrix`, or an array or sparse matrix of 0 and 1 with a row for each
            test. If the file needs options, read it with `open` first.
        outcomes: A result for each test, as an array, a list or a string such as "01?1"; or the
            path of a file of one sample. None, NaN, "?" and masked cells are missing results.
        d: The maximum number of defectives, or `math.inf` for no bound. The default is the matrix's
            own d, if it has one.
        algorithm: "exact" (the default, and the only one that proves its verdict), "posterior",
            "enumerate", "comp", "dd" or "scomp".
        errors: How many tests may be wrong.
        sensitivity: The probability that a test with a defective reads positive, such as 0.95 or
            "95%". This argument and the next three select "posterior", which gives probabilities
            instead of a proof.
        specificity: The probability that a test without a defective reads negative.
        prevalence: The probability that an item is defective. The default is d/n, or an estimate if
            there is no d.
        priors: The probability that each item is defective: an array for all items, a dict by
            number or name for some of them, or the path of a file.
        retests: The results of items that were then tested individually: a dict from item to
            result, or a file of `item,result`. The verdict covers both rounds.
        time_limit: The time limit of the search in seconds, after which the verdict is "undecided".
            None means no limit.
        threads: The number of threads; by default one per core.
        **options: As on the command line. `positive_below`, `positive_above`, `blank` and
            `decimal`. For a file, also `target`, `replicates`, `positive_list`, `one_based` (of
            that list only), `samples_in`, `test_order`, `name_column`, `run_column`,
            `result_column`, `cells`, `outcome_sheet`, `outcome_encoding` and `explain`.

    Raises:
        ValueError: If an argument or the content of a file is invalid.
        OSError: If a file cannot be read or is damaged.
    """
    method = Method(
        d, algorithm, errors, time_limit, threads, sensitivity, specificity, prevalence, priors
    )
    reading = Reading(options, thread_count(threads))
    entry = reading.entry(outcomes)
    is_unpacked = isinstance(matrix, np.ndarray) and matrix.dtype == bool and retests is None
    is_plain = isinstance(entry, Rows) and not entry.failures and entry.labels is None
    if is_unpacked and is_plain and isinstance(entry, Rows) and not method.wants_probabilities:
        cells = as_table(matrix).view(np.uint8)
        record = method.settings(None).decode_unpacked(cells, (entry.names, entry.codes, []))
        if record is not None:
            return from_record(record)
    opened, rows = reading.one(matrix, entry)
    samples = rows.names, rows.codes, retests_of(retests, reading.reader, opened, rows.names)
    return from_record(method.settings(opened).decode(opened._native, samples, None)[1][0])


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
    retests: Retests | None = None,
    time_limit: float | None = 60.0,
    threads: int | None = None,
    resume: FilePath | None = None,
    **options: Unpack[OutcomeOptions],
) -> list[Verdict]:
    """Decodes many samples, hundreds per pass over the matrix. Returns the verdicts in order.

    `samples` is an array with a row for each sample, a file of many samples, a folder of files, or
    an iterable of files, folders and anything that `decode` accepts. The other arguments are those
    of `decode`, and the time limit applies to each sample. `retests` must name their samples: pass
    a dict from each sample to its dict of retests, or rows of `sample,item,result`.

    With `resume`, each verdict is appended to that file as a line of JSON. Repeating the same call
    then continues where a killed or interrupted one stopped. A different call is rejected.

    A sample that cannot be read does not stop the rest. Its verdict has the status "unreadable" and
    the reason in `error`, and a `ReadingWarning` is issued.
    """
    method = Method(
        d, algorithm, errors, time_limit, threads, sensitivity, specificity, prevalence, priors
    )
    kept = () if resume is None else (resume, f"{resume}.resume")
    samples = without_folders(samples, (matrix, priors, retests, *kept))
    reading = Reading(options, thread_count(threads))
    opened, rows = reading.batch(matrix, samples)
    readable = with_retests(rows, retests_of(retests, reading.reader, opened, rows.names))
    lines, records = method.settings(opened).decode(opened._native, readable, resume)
    return rows.verdicts([*map(from_json, lines), *map(from_record, records)])


def decode_table(
    matrix: MatrixLike,
    table: Any,
    d: Count | None = None,
    *,
    fields: Iterable[str] | str | None = None,
    keep: Iterable[str] | str = (),
    counts: bool = False,
    exclusive: bool = False,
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
) -> VerdictTable:
    """Decodes a table with a row for each sample, at millions of small samples a second.

    Args:
        table: An array, a DataFrame or the path of a file. A DataFrame is read like the same table
            in a file: its columns are matched to the tests by name. The samples are named by its
            index, or else by the first column that is not a test.
        fields: The columns that `to_pandas` returns. If they are only "sample", "status",
            "defectives" and "names", the other lists are not computed, which is faster.
        keep: Columns of the DataFrame or the file to copy into the result.
        counts: Whether the cells are read counts. Their noise is then learned from the table, and
            the verdicts have probabilities, `likeliest` and `abundance`.
        exclusive: With `counts`, whether each item belongs to about one sample, such as when each
            well contains one clone.

    The other arguments are those of `decode_batch`. A row that cannot be read gets the status
    "unreadable", and a `ReadingWarning` is issued.
    """
    method = Method(
        d, algorithm, errors, time_limit, threads, sensitivity, specificity, prevalence, priors
    )
    chosen, kept = None if fields is None else listed(fields), listed(keep)
    for name in set(chosen or ()) - FIELDS:
        raise ValueError(f"there is no field {name!r}; choose from {', '.join(sorted(FIELDS))}")
    for name in set(kept) & set(chosen or FIELDS) - {"sample"}:
        raise ValueError(f"cannot keep the column {name!r}: the result has a field of that name")
    if exclusive and not counts:
        raise ValueError("exclusive applies only to read counts; add counts=True")
    if counts and (method.wants_probabilities or algorithm or errors or retests is not None):
        raise ValueError("counts takes no algorithm, errors, rates, priors or retests")

    reading = Reading(options, thread_count(threads))
    read = _table.read(matrix, table, reading, kept, counts)
    warn_of(read.failures, len(read.cells))
    settings, native = method.settings(read.matrix), read.matrix._native
    if counts:
        verdicts, model, notes = settings.decode_counts(native, read.cells, exclusive)
        # The result already has the learned model, so warn about it only if defaults were used.
        warn(notes[model["is_learned"] :])
        further = ["probabilities", "converged", "likeliest", "abundance"]
        return VerdictTable(verdicts, read, chosen, further, model)
    second_round = retests_of(retests, reading.reader, read.matrix, read.samples)
    is_brief = chosen is not None and ANSWER_FIELDS.issuperset(chosen)
    unreadable = sorted(read.failures)
    verdicts = settings.decode_table(native, read.cells, unreadable, second_round, is_brief)
    further = ["probabilities", "converged"] * method.wants_probabilities + ["contradicted"] * bool(
        second_round
    )
    further += ["wrong_tests"] * bool(errors or method.wants_probabilities)
    return VerdictTable(verdicts, read, chosen, further)
