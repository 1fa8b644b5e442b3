"""A data-parallel decoding engine for non-adaptive group testing.

>>> import poolsift
>>> matrix = poolsift.generate(1_000_000, 3)
>>> verdict = poolsift.decode(matrix, poolsift.encode(matrix, [17, 40_000]))
>>> verdict.status, verdict.defectives
('unique', [17, 40000])

A matrix has a row for each test and a column for each item, and both count from 0.
"""

from ._arguments import ReadingWarning
from ._compare import AlgorithmSummary, Corpus, CorpusRow, compare
from ._decode import decode, decode_batch, decode_table
from ._encode import Planted, encode, encode_counts, merge, plant
from ._files import Summary, decode_files
from ._info import Info, convert, info
from ._matrix import Matrix, open
from ._native import __version__
from ._plan import Plan, generate, plan
from ._score import Comparison, Score, score
from ._sheet import Sheet, sheet
from ._simulate import Point, simulate
from ._verdict import Verdict
from ._verdict_table import Lists, VerdictTable

__all__ = [
    "AlgorithmSummary",
    "Comparison",
    "Corpus",
    "CorpusRow",
    "Info",
    "Lists",
    "Matrix",
    "Plan",
    "Planted",
    "Point",
    "ReadingWarning",
    "Score",
    "Sheet",
    "Summary",
    "Verdict",
    "VerdictTable",
    "__version__",
    "compare",
    "convert",
    "decode",
    "decode_batch",
    "decode_files",
    "decode_table",
    "encode",
    "encode_counts",
    "generate",
    "info",
    "merge",
    "open",
    "plan",
    "plant",
    "score",
    "sheet",
    "simulate",
]

# Pickles and tracebacks then do not name the private modules, so those can be renamed.
for _class in map(globals().get, __all__):
    if isinstance(_class, type):
        _class.__module__ = __name__
