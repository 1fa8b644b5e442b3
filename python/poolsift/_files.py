"""Decoding from files to a file, as the command does."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from . import _native
from ._arguments import Count, FilePath, Rate, listed, thread_count, warn
from ._folders import without_folders
from ._items import Priors
from ._matrix import MatrixLike
from ._method import Algorithm, Method
from ._samples import OutcomeOptions, Reading
from ._score import Score

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(frozen=True, kw_only=True)
class Summary:
    """The result of `decode_files`.

    Attributes:
        statuses: How many samples had each status.
        score: The totals, if a truth was given. Its `comparisons` are empty: see the records.
    """

    statuses: dict[str, int]
    score: Score | None


def decode_files(
    matrix: MatrixLike,
    inputs: FilePath | Iterable[FilePath],
    output: FilePath,
    d: Count | None = None,
    *,
    fields: Iterable[str] | str = (),
    keep: Iterable[str] | str = (),
    by_item: FilePath | None = None,
    counts: bool = False,
    exclusive: bool = False,
    truth: FilePath | None = None,
    retests: FilePath | None = None,
    retest_template: FilePath | None = None,
    force: bool = False,
    algorithm: Algorithm | None = None,
    errors: int = 0,
    sensitivity: Rate | None = None,
    specificity: Rate | None = None,
    prevalence: Rate | None = None,
    priors: Priors | None = None,
    time_limit: float | None = 60.0,
    threads: int | None = None,
    **options: Unpack[OutcomeOptions],
) -> Summary:
    """Decodes files and folders, and writes a record for each sample, as `poolsift decode` does.

    Memory does not grow with the number of samples. The output is JSON lines if its name ends in
    .json or .jsonl, and otherwise CSV. Each keyword is the command's option of that name.
    """
    method = Method(
        d, algorithm, errors, time_limit, threads, sensitivity, specificity, prevalence, priors
    )
    outputs = [Path(it).resolve() for it in (output, by_item, retest_template) if it is not None]
    others = [it for it in (matrix, priors, truth, retests) if isinstance(it, str | os.PathLike)]
    paths = [os.fsdecode(path) for path in without_folders(inputs, [*others, *outputs])]
    for path in [*paths, *others]:
        if Path(path).resolve() in outputs:
            raise ValueError(f"{path}: an output would replace this input; give it another name")
    further = {"keep": listed(keep), "counts": counts}
    reading = Reading({**options, **further}, thread_count(threads))
    opened = reading.matrix(matrix, paths[0] if paths else None)
    job = {
        "inputs": paths,
        "output": output,
        "is_json": Path(output).suffix.lower() in (".json", ".jsonl"),
        "fields": listed(fields),
        "truth": truth,
        "retests": [] if retests is None else [retests],
        "exclusive": exclusive,
        "by_item": by_item,
        "retest_template": retest_template,
        "force": force,
    }
    settings = method.settings(opened)
    statuses, totals, notes = _native.decode_files(settings, opened._native, reading.reader, job)
    warn(notes)
    score = None if totals is None else Score(**totals, comparisons=[])
    return Summary(statuses=dict(statuses), score=score)
