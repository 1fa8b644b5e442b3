"""Describing and converting matrices."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ._arguments import FilePath, thread_count
from ._matrix import Layout, MatrixLike, MatrixOptions, open

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(frozen=True, kw_only=True)
class Info:
    """A description of a matrix: the fields of `poolsift info --json`, or None where it has none.

    Attributes:
        items, tests: n and m.
        d, design, seed: The parameters that it was generated from.
        seed_only: Whether its entries are computed from the seed.
        item_names, test_names: Whether it has those names.
        largest_pool, most_pools_per_item: The most items in a test, and the most tests of an item,
            unless the matrix is too large to count them.
        blocks: The number of blocks, if each item is in one test of each block.
        head, tail, bend: The shape of a "tree".
        density: The probability that an entry is 1, if the entries are drawn independently.
        test_size: The items in each test, if the design fixes their number.
        version, data_offset, chunk_stride: The header fields of a .gtm file.
        verified: Whether its checksums were checked.
    """

    items: int
    tests: int
    d: int | None
    design: str | None
    seed: int | None
    seed_only: bool
    item_names: bool
    test_names: bool
    largest_pool: int | None = None
    most_pools_per_item: int | None = None
    blocks: int | None = None
    head: int | None = None
    tail: int | None = None
    bend: int | None = None
    density: float | None = None
    test_size: int | None = None
    version: int | None
    data_offset: int | None
    chunk_stride: int | None
    verified: bool


def info(
    source: MatrixLike,
    *,
    verify: bool = False,
    threads: int | None = None,
    **options: Unpack[MatrixOptions],
) -> Info:
    """Describes a matrix. The arguments are those of `open`."""
    matrix = open(source, threads=threads, **options)
    verified = verify and matrix.verify(threads=threads)
    fields = matrix._native.inspect(thread_count(threads))
    fields["verified"] = verified
    return Info(**fields)


def convert(
    source: MatrixLike,
    path: FilePath,
    *,
    to: Layout | None = None,
    one_based: bool = False,
    force: bool = False,
    bom: bool = False,
    threads: int | None = None,
    **options: Unpack[MatrixOptions],
) -> None:
    """Reads a matrix as `open` does, and writes it as `Matrix.save` does, in the layout `to`."""
    matrix = open(source, threads=threads, **options)
    matrix.save(path, layout=to, one_based=one_based, force=force, bom=bom, threads=threads)
