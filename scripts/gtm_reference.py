"""A reader of .gtm files that follows docs/file-format.md and shares no code with the library.

    python scripts/gtm_reference.py MATRIX.gtm ITEM...

It prints each item's column. It is slow, and meant for checking the specification.
"""

import struct
import sys
import zlib
from pathlib import Path

RRSD, CONSTANT_WEIGHT, TREE = 4, 6, 7


def mix(x: int) -> int:
    x = (x + 0x9E3779B97F4A7C15) % 2**64
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    x = (x ^ x >> 27) * 0x94D049BB133111EB % 2**64
    return x ^ x >> 31


def draw(seed: int, row: int, group: int, x: int) -> int:
    high, low = divmod(mix(mix(mix(seed) ^ row) ^ group), 2**32)
    x = (x ^ low) * 0xED5AD4BB % 2**32
    x = ((x ^ x >> 16) + high) * 0xAC4C1B51 % 2**32
    return (x ^ x >> 15) * 0x31848BAB % 2**32


def place(seed: int, test: int, n: int, item: int) -> int:
    bits = min(max((n - 1).bit_length() // 2, 1), 16)
    size = ((n - 1) >> bits) + 1
    while True:
        high, low = divmod(item, 1 << bits)
        for step in range(8 if n < 2**16 else 2):
            high = (high + (draw(seed, test, 2 * step, low) * size >> 32)) % size
            low ^= draw(seed, test, 2 * step + 1, high) >> (32 - bits)
        item = high << bits | low
        if item < n:
            return item


def tree_draws(seed: int, n: int, parameter: int, item: int) -> list[int]:
    blocks, head, tail, bend = (parameter >> shift & 0xFFFF for shift in (0, 16, 32, 48))
    bits, ramp = max((n - 1).bit_length(), 1), blocks - tail
    path = item
    while True:
        for step in range(4):
            path = (path + mix(mix(seed) ^ (2**64 - 1 - step))) * 0xBF58476D1CE4E5B9 % 2**bits
            path ^= path >> (bits + 1) // 2
        if path < n:
            break
    draws = []
    for block in range(blocks):
        length = bits
        if block < ramp:
            grown = (bits - head) * block * ((16 - bend) * ramp + bend * block)
            length = head + grown // (16 * ramp * ramp)
        high, low = divmod(path >> (bits - length), 2**32)
        fold = draw(seed, block, 1, 0) | 1
        draws.append(draw(seed, block, 0, (high * fold + low) % 2**32))
    return draws


def column(data: bytes, item: int) -> list[bool]:
    if data[:12] != b"\x89GTM\r\n\x1a\n\x01\0\0\0":
        sys.exit("not a .gtm file of version 1")
    if zlib.crc32(data[:124]) != int.from_bytes(data[124:128], "little"):
        sys.exit("the header is damaged")
    flags, n, m, _, design, parameter, seed, offset, stride = struct.unpack_from("<I8Q", data, 12)
    group, x = divmod(item, 2**16)
    if flags == 0:
        return [data[offset + test // 8 * stride + item] >> test % 8 & 1 == 1 for test in range(m)]
    if design == RRSD:
        return [place(seed, test, n, item) < parameter for test in range(m)]
    if design == TREE:
        draws = tree_draws(seed, n or 2**64, parameter, item)
    elif design == CONSTANT_WEIGHT:
        draws = [draw(seed, block, group, x) for block in range(parameter)]
    else:
        return [draw(seed, test, group, x) < parameter for test in range(m)]
    entries = []
    for block, drawn in enumerate(draws):
        size = m // len(draws) + (block < m % len(draws))
        chosen = drawn * size >> 32
        entries += [test == chosen for test in range(size)]
    return entries


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    contents = Path(sys.argv[1]).read_bytes()
    for number in sys.argv[2:]:
        entries = "".join("01"[entry] for entry in column(contents, int(number)))
        print(sys.argv[1], number, entries)
