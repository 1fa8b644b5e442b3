"""Pipetting instructions for a matrix."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Literal

from . import _native
from ._arguments import FilePath, warn
from ._matrix import MatrixLike, open


@dataclass(frozen=True, kw_only=True)
class Sheet:
    """The plates, transfers and volumes that a sheet needs: the fields of `poolsift sheet --json`.

    Attributes:
        samples, pools: The numbers of items and of tests.
        plate: The number of wells on a plate.
        sample_plates, pool_plates: The numbers of plates of samples and of pools.
        transfers: The total number of transfers from a sample to a pool.
        volume: The volume of one transfer, in microlitres.
        sample_volume, pool_volume: The largest volume taken from a sample, and added to a pool.
    """

    samples: int
    pools: int
    plate: int
    sample_plates: int
    pool_plates: int
    transfers: int
    volume: float
    sample_volume: float
    pool_volume: float


def sheet(
    matrix: MatrixLike,
    *outputs: FilePath,
    results_template: FilePath | None = None,
    plate: Literal[96, 384] | None = None,
    by_column: bool = False,
    volume: float = 5.0,
    table: Literal["picklist", "samples", "pools"] = "picklist",
    robot: Literal["echo", "opentrons", "tecan"] | None = None,
    labware: tuple[str, str] | None = None,
    bom: bool = False,
    one_based: bool = False,
    force: bool = False,
) -> Sheet:
    """Writes pipetting instructions. No file appears until all of them are complete.

    Args:
        matrix: Anything that `open` takes.
        *outputs: Each a .csv table, an .xlsx workbook or an .html page to print.
        results_template: A .csv or .xlsx file with a row for each pool, which `decode` reads once
            it is filled in.
        plate: The wells per plate; by default 96, unless the matrix names wells of a larger plate.
        by_column: Fill plates A1, B1, C1 instead of A1, A2, A3.
        volume: The volume of one transfer, in microlitres.
        table: The table to write to a .csv output.
        robot: Write a .csv picklist with this robot's headings and unit; for Tecan, also .gwl.
        labware: The robot's names for the type of the sample plates and of the pool plates.
        bom: Start CSV with a byte-order mark, so that Excel shows non-ASCII names correctly.
        one_based: Number samples and pools without names from 1.
        force: Replace files that exist.
    """
    if isinstance(volume, str):
        raise TypeError(f"expected volume to be a number of microlitres, found {volume!r}")
    layout = {
        "outputs": [os.fspath(output) for output in outputs],
        "results_template": results_template,
        "plate": None if plate is None else str(plate),
        "by_column": by_column,
        "volume": volume,
        "table": table,
        "robot": robot,
        "labware": labware,
        "bom": bom,
        "one_based": one_based,
        "force": force,
    }
    summary, notes = _native.sheet(open(matrix)._native, layout)
    warn(notes)
    return Sheet(**summary)
