"""A data-parallel decoding engine for non-adaptive group testing.

>>> import poolsift
>>> matrix = poolsift.generate(1_000_000, 3)
>>> verdict = poolsift.decode(matrix, poolsift.encode(matrix, [17, 40_000]))
>>> verdict.status, verdict.defectives
('unique', [17, 40000])

A matrix has a row for each test and a column for each item, and both count from 0.
"""

from ._arguments import ReadingWarning
from ._decode import decode, decode_batch
from ._encode import Planted, encode, plant
from ._info import Info, convert, info
from ._matrix import Matrix, open
from ._native import __version__
from ._plan import Plan, generate, plan
from ._score import Comparison, Score, score
from ._sheet import Sheet, sheet
from ._simulate import Point, simulate
from ._verdict import Verdict

__all__ = [
    "Comparison",
    "Info",
    "Matrix",
    "Plan",
    "Planted",
    "Point",
    "ReadingWarning",
    "Score",
    "Sheet",
    "Verdict",
    "__version__",
    "convert",
    "decode",
    "decode_batch",
    "encode",
    "generate",
    "info",
    "open",
    "plan",
    "plant",
    "score",
    "sheet",
    "simulate",
]

# Pickles and tracebacks then name no private module, which leaves those free to move.
for _class in map(globals().get, __all__):
    if isinstance(_class, type):
        _class.__module__ = __name__
