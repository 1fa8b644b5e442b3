"""The examples in the manual and in the package's own help give what they show."""

import doctest
from pathlib import Path

import pytest

import poolsift


@pytest.mark.parametrize("name", ["docs/python.md", "README.md"])
def test_the_manual(name):
    page = Path(__file__).parents[2] / name
    results = doctest.testfile(str(page), module_relative=False, optionflags=doctest.ELLIPSIS)
    assert results.attempted > 0
    assert results.failed == 0


def test_the_help():
    results = doctest.testmod(poolsift)
    assert results.attempted > 0
    assert results.failed == 0
