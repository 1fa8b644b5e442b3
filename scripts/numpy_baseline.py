"""The NumPy baseline: OR the packed negative rows of a mapped row-major matrix.

    python scripts/numpy_baseline.py ROWS.bin OUTCOMES.txt

ROWS.bin is `numpy.packbits(M, axis=1, bitorder="little")` for an n that is a multiple of 64, and
OUTCOMES.txt is one line of 0 and 1. It prints the survivors.
"""

import sys
from pathlib import Path

import numpy as np

# The running OR of this many words stays in the second-level cache.
TILE_WORDS = 32_768


def survivors(path: Path, outcomes: str, tile_words: int | None = TILE_WORDS) -> list[int]:
    """The items in no negative test. Without `tile_words`, whole rows are ORed at once."""
    rows = np.memmap(path, dtype="<u8", mode="r").view(np.ndarray).reshape(len(outcomes), -1)
    negative = [rows[test] for test, result in enumerate(outcomes) if result == "0"]
    gone = np.zeros(rows.shape[1], dtype="<u8")
    step = tile_words or len(gone)
    for start in range(0, len(gone), step):
        tile = gone[start : start + step]
        for row in negative:
            np.bitwise_or(tile, row[start : start + step], out=tile)
    words = np.flatnonzero(gone != np.iinfo(np.uint64).max)
    bits = np.flatnonzero(np.unpackbits((~gone[words]).view(np.uint8), bitorder="little"))
    return [int(item) for item in words[bits // 64] * 64 + bits % 64]


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    print(*survivors(Path(sys.argv[1]), Path(sys.argv[2]).read_text().strip()))
