"""The built designs as docs/file-format.md specifies them, sharing no code with the library.

    python scripts/gtm_built.py DESIGN N M PARAMETER SEED

It prints the CRC-32 of the columns, written as lines of 0 and 1, which the golden tests pin.
"""

import math
import sys
import zlib
from collections.abc import Iterator

from gtm_reference import mix

Column = list[int]


def spread(count: int, weight: int, tests: list[int]) -> Iterator[Column]:
    if count * weight <= len(tests):
        yield from (tests[at * weight : (at + 1) * weight] for at in range(count))
        return
    while count:
        share = -(-count * weight // len(tests))
        first, *tests = tests
        used = share * (weight - 1)
        yield from ([first, *rest] for rest in spread(share, weight - 1, tests[:used]))
        tests = tests[used % len(tests) :] + tests[: used % len(tests)]
        count -= share


def binary(n: int, m: int) -> list[Column]:
    columns: list[Column] = []
    for weight in range(1, m + 1):
        columns += spread(min(math.comb(m, weight), n - len(columns)), weight, list(range(m)))
    return columns


def reed_solomon(n: int, m: int, q: int) -> list[Column]:
    p = next(factor for factor in range(2, q + 1) if q % factor == 0)

    def add(a: int, b: int, times: int = 1) -> int:
        return (a + times * b) % p + p * add(a // p, b // p, times) if a or b else 0

    for overflow in range(1, q):
        powers = [1]
        for _ in range(q - 1):
            high, low = divmod(powers[-1], q // p)
            powers.append(add(low * p, overflow, high))
        if powers.pop() == 1 and len(set(powers)) == q - 1:
            break

    def times(a: int, b: int) -> int:
        return powers[(powers.index(a) + powers.index(b)) % (q - 1)] if a and b else 0

    k = next(k for k in range(1, 65) if q**k >= n)
    points, columns = min(q, m // q), []
    for item in range(n):
        column = []
        for point in range(points):
            value = 0
            for place in reversed(range(k)):
                value = add(times(value, point), item // q**place % q)
            column.append(point * q + value)
        columns.append(column + [points * q + item // q ** (k - 1)] * (points * q < m))
    return columns


class Stream:
    def __init__(self, state: int) -> None:
        self.state = state

    def below(self, size: int) -> int:
        drawn, self.state = mix(self.state), self.state + 0x9E3779B97F4A7C15
        return (drawn >> 32) * size >> 32

    def shuffled(self, size: int) -> list[int]:
        deck = list(range(size))
        for last in range(size - 1, 0, -1):
            other = self.below(last + 1)
            deck[last], deck[other] = deck[other], deck[last]
        return deck


def balanced(n: int, m: int, w: int, seed: int) -> list[Column]:
    stream = Stream(0)
    entries: list[int] = []
    while len(entries) < n * w:
        held = entries[len(entries) // w * w :]
        entries += sorted(stream.shuffled(m), key=held.__contains__)
    del entries[n * w :]

    words, seats = -(-m // 64), -(-n * w // (8 * m)) * 8
    tries = min(2**24 // (8 + words * seats // 4), 400 * n * w)
    masks = [sum(1 << test for test in entries[item * w : (item + 1) * w]) for item in range(n)]
    members = [{item for item in range(n) if masks[item] >> test & 1} for test in range(m)]
    floor = max(w - 14, 0)

    def rise(item: int, other: int, old: int, new: int) -> int:
        """Of the costs of the item's pairs, but for that with `other`."""
        stub = masks[item] ^ 1 << old
        before, after = (
            sum(1 << 3 * max((masks[at] & stub).bit_count() - floor, 0) for at in others)
            for others in (members[old] - {item, other}, members[new] - {item, other})
        )
        return after - before

    for _ in range(tries if w > 1 and n * w > m and seats * m * words <= 2**23 else 0):
        e, f = stream.below(n * w), stream.below(n * w)
        a, b, t, u = e // w, f // w, entries[e], entries[f]
        if a in members[u] or b in members[t] or rise(a, b, t, u) + rise(b, a, u, t) > 0:
            continue
        entries[e], entries[f] = u, t
        for item in a, b:
            masks[item] ^= 1 << t | 1 << u
        for test in t, u:
            members[test] ^= {a, b}
    return [entries[item * w : (item + 1) * w] for item in Stream(mix(seed)).shuffled(n)]


def main(design: str, n: int, m: int, parameter: int, seed: int) -> None:
    columns = {
        "binary": lambda: binary(n, m),
        "reed-solomon": lambda: reed_solomon(n, m, parameter),
        "balanced": lambda: balanced(n, m, parameter, seed),
    }[design]()
    lines = ("".join("01"[test in column] for test in range(m)) + "\n" for column in columns)
    print(f"0x{zlib.crc32(''.join(lines).encode()):08x}")


if __name__ == "__main__":
    if len(sys.argv) != 6:
        sys.exit(__doc__)
    main(sys.argv[1], *map(int, sys.argv[2:]))
