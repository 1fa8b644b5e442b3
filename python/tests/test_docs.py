"""The examples in the manual and in the package's own help give what they show."""

import doctest
from pathlib import Path

import poolsift


def test_the_manual():
    page = Path(__file__).parents[2] / "docs" / "python.md"
    results = doctest.testfile(str(page), module_relative=False, optionflags=doctest.ELLIPSIS)
    assert results.attempted > 0
    assert results.failed == 0


def test_the_help():
    results = doctest.testmod(poolsift)
    assert results.attempted > 0
    assert results.failed == 0
