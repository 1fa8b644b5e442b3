"""What the outcomes prove."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from typing import Any, Literal


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """The result of decoding one sample: the fields of `poolsift decode --json`.

    A set of items fits when the OR of its columns equals the outcomes, missing results and the
    allowed wrong tests aside. Lists are ascending. Equality ignores `sample` and `seconds`.

    Attributes:
        sample: The sample's file and place in it, or else its position in the batch.
        status: "unique": exactly one set fits. "smallest": one set ranks first, but others fit
            too. "ambiguous": several tie for first. "inconsistent": positive tests hold no
            survivor. "too-many": no set of at most d items fits. "undecided": the time limit came
            first. "estimate": the algorithm proves nothing. "unreadable": see `error`.
        defectives: The answer under "unique", "smallest" and "estimate"; otherwise None.
        solutions: The first ten sets that tie for first.
        certain: The items proven to be in every fitting set.
        possible: The items in some fitting sets but not all: the ones to retest.
        complete: False if these lists are cut short, or the algorithm does not work them out.
        survivors: How many items elimination left.
        names: The names of the items listed, if the matrix has names.
        wrong_tests: The tests whose results differ from what `defectives` gives.
        unexplained_tests: The positive tests that hold no survivor.
        seconds: The time taken to "eliminate" and to "search".
        error: Why this sample of a batch could not be read; otherwise None.
    """

    sample: str = field(compare=False)
    status: Literal[
        "unique",
        "smallest",
        "ambiguous",
        "inconsistent",
        "too-many",
        "undecided",
        "estimate",
        "unreadable",
    ]
    defectives: list[int] | None = None
    solutions: list[list[int]] = field(default_factory=list)
    certain: list[int] = field(default_factory=list)
    possible: list[int] = field(default_factory=list)
    complete: bool = False
    survivors: int = 0
    names: dict[int, str] = field(default_factory=dict)
    wrong_tests: list[int] = field(default_factory=list)
    unexplained_tests: list[int] = field(default_factory=list)
    seconds: dict[str, float] = field(
        default_factory=lambda: {"eliminate": 0.0, "search": 0.0}, compare=False
    )
    error: str | None = None


_parse = json.JSONDecoder().raw_decode


def from_json(text: str) -> Verdict:
    fields: dict[str, Any] = _parse(text)[0]
    names = fields.get("names")
    fields["names"] = {int(item): name for item, name in names.items()} if names else {}
    fields["error"] = None
    # A frozen dataclass's `__init__` takes as long as decoding a small sample.
    verdict = Verdict.__new__(Verdict)
    object.__setattr__(verdict, "__dict__", fields)
    return verdict
