"""Results that name their tests, as a dict or pandas has them. Names beat positions."""

from __future__ import annotations

from collections.abc import Mapping

from ._matrix import Matrix


class _Labelled(str):
    """Text of 0, 1 and ?, with a label for each result."""

    labels: list[str]
    #: Whether their order may stand for that of tests without names. A dict's may not.
    is_ordered: bool


def labels_of(outcomes: object) -> list[str] | None:
    """The keys of a dict, a Series' index or a DataFrame's columns, if they are all text."""
    if not hasattr(outcomes, "keys"):
        return None
    labels = list(outcomes if isinstance(outcomes, Mapping) else outcomes.keys())
    is_column = len(labels) == 1 and getattr(outcomes, "ndim", 1) == 2
    if is_column:
        labels = list(getattr(outcomes, "index", []))
    return labels if all(isinstance(label, str) for label in labels) else None


def labelled(
    results: str | Exception, labels: list[str] | None, is_ordered: bool = True
) -> str | Exception:
    if isinstance(results, Exception) or labels is None or len(labels) != len(results):
        return results
    text = _Labelled(results)
    text.labels, text.is_ordered = labels, is_ordered
    return text


def in_order(results: str, matrix: Matrix) -> str:
    """The results in the order of the matrix's names. A test without a label is missing."""
    if not isinstance(results, _Labelled):
        return results
    names = matrix.test_names
    if names is None:
        if not results.is_ordered:
            raise ValueError(
                "the matrix does not name its tests, so a dict cannot be matched to them; "
                "give a list of the results in its order"
            )
        return str.__str__(results)
    by_name = dict(zip(results.labels, results, strict=True))
    if len(by_name) < len(results):
        raise ValueError("a test is named twice among the results; keep one result for each")
    for label in sorted(by_name.keys() - names):
        raise ValueError(
            f"expected the name of a test, such as {names[0]!r}, found {label!r}; name the results "
            "as the matrix does, or give bare values in its order"
        )
    return "".join(by_name.get(name, "?") for name in names)
