"""The result of decoding a sample."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from typing import Any, Literal


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """The result of decoding one sample: the fields of `poolsift decode --json`.

    A set of items fits if the OR of its columns equals the outcomes, except for missing results and
    the allowed number of wrong tests. Lists are in ascending order. Equality ignores `sample`,
    `read`, `seconds` and the advice.

    Attributes:
        sample: The sample's file and place in it, or else its position in the batch.
        status: "unique": exactly one set fits. "smallest": one set ranks first, but others fit too.
            "ambiguous": several tie for first. "inconsistent": some positive tests contain no
            survivor. "too-many": no set of at most d items fits. "undecided": the time limit was
            reached. "estimate": the algorithm proves nothing. "unreadable": see `error`.
        defectives: The answer under "unique", "smallest" and "estimate"; otherwise None.
        solutions: The first ten sets that tie for first.
        certain: The items proven to be in every fitting set.
        possible: The items in some fitting sets but not all: the ones to retest.
        complete: False if these lists are truncated, or the algorithm does not compute them.
        survivors: How many items elimination left.
        names: The names of the items listed, if the matrix has names.
        walk_given_up: Whether the walk of a "tree" gave up; `survivors` is then too low.
        probabilities: Under "posterior", each item's probability of being defective, if it is at
            least 0.001. `defectives` are then the items above 0.5.
        retest: The items to test individually next. With probabilities, these are the items between
            0.01 and 0.99.
        untested: With probabilities, the items that are in no test with a result.
        converged: Whether the probabilities passed the method's own checks; None if there are none.
        prevalence: The prevalence used for the probabilities, whether given or estimated.
        wrong_tests: The tests whose results differ from those that `defectives` would produce.
        unexplained_tests: The positive tests that contain no survivor.
        read: How many tests were read as "positive", "negative" and "missing".
        seconds: The time taken to "eliminate" and to "search".
        error: Why this sample of a batch could not be read; otherwise None.
        contradicted: The items whose retests contradict the first round or each other.
        cause: What is wrong with the sample as a whole, if its results show that.
        advice: What to test or to change next, or why no retest would help.
        estimated_defectives: If there may be more than d defectives: their most likely `count`, a
            95% interval from `low` to `high`, and whether the sample `is_decodable` with a larger
            d.
        left_out: With probabilities, the probability of a defective outside the shortlist.
        likeliest: From read counts, the most probable set.
        abundance: From read counts, each item's estimated reads in a pool of average depth.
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
    read: dict[str, int] = field(default_factory=dict, compare=False)
    walk_given_up: bool = False
    probabilities: dict[int, float] = field(default_factory=dict)
    retest: list[int] = field(default_factory=list)
    untested: list[int] = field(default_factory=list)
    converged: bool | None = None
    prevalence: float | None = None
    contradicted: list[int] = field(default_factory=list)
    cause: str | None = field(default=None, compare=False)
    advice: str | None = field(default=None, compare=False)
    estimated_defectives: dict[str, Any] | None = field(default=None, compare=False)
    left_out: float | None = field(default=None, compare=False)
    likeliest: list[int] | None = None
    abundance: dict[int, float] = field(default_factory=dict)

    def __setstate__(self, fields: dict[str, Any]) -> None:
        """Fills in the fields that a pickle from an earlier release lacks."""
        vars(self).update(_optional() | fields)


def _optional() -> dict[str, Any]:
    """Returns the defaults of the fields that a record may omit."""
    return {
        "names": {},
        "error": None,
        "read": {},
        "walk_given_up": False,
        "probabilities": {},
        "retest": [],
        "untested": [],
        "converged": None,
        "prevalence": None,
        "contradicted": [],
        "cause": None,
        "advice": None,
        "estimated_defectives": None,
        "left_out": None,
        "likeliest": None,
        "abundance": {},
    }


def from_record(record: dict[str, Any]) -> Verdict:
    # Bypasses the frozen dataclass's `__init__`, which is as slow as decoding a small sample.
    verdict = Verdict.__new__(Verdict)
    object.__setattr__(verdict, "__dict__", _optional() | record)
    return verdict


def from_json(line: str) -> Verdict:
    """Parses a verdict from a line of a `resume` file."""
    record = json.loads(line)
    for name in record.keys() & {"names", "probabilities"}:
        record[name] = {int(item): value for item, value in record[name].items()}
    return from_record(record)
