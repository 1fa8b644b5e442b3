"""Expanding folders into their files, as on the command line."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from . import _native


def without_folders(samples: Any, others: Iterable[object]) -> Any:
    """Replaces each folder in `samples` by the files in it and its subfolders, sorted by name.

    Hidden files, links to folders and any paths among `others` are skipped.
    """
    if isinstance(samples, str | os.PathLike):
        samples = [samples]
    is_table = getattr(samples, "ndim", 1) != 1
    is_unordered = isinstance(samples, Mapping | set | frozenset)
    if is_table or is_unordered or not isinstance(samples, Iterable):
        return samples
    skipped = [path for path in others if isinstance(path, str | os.PathLike)]
    listed: list[Any] = []
    for sample in samples:
        if not _is_folder(sample):
            listed.append(sample)
        elif (files := _native.list_inputs(Path(sample), skipped)) != [Path(sample)]:
            listed += files
        else:
            raise ValueError(f"{sample}: the folder holds no outcome files; check the path")
    return listed


def _is_folder(sample: object) -> bool:
    # Skips strings of results: asking the file system would take longer than decoding them.
    is_path = sample.strip("01?") if isinstance(sample, str) else isinstance(sample, os.PathLike)
    # `Path.is_dir` would raise for a name that is too long.
    return bool(is_path) and os.path.isdir(sample)  # type: ignore[arg-type]  # noqa: PTH112
