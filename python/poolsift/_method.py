"""The arguments that determine a verdict."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from . import _native
from ._arguments import Count, Rate, count, error_count, rate, thread_count
from ._items import Priors, priors_of
from ._matrix import Matrix

Algorithm: TypeAlias = Literal["exact", "enumerate", "comp", "dd", "scomp", "posterior"]


@dataclass(frozen=True)
class Method:
    """Can be pickled, so that a cluster's workers eliminate with the caller's settings."""

    d: Count | None
    algorithm: Algorithm | None
    errors: Count
    time_limit: float | None
    threads: Count | None
    sensitivity: Rate | None
    specificity: Rate | None
    prevalence: Rate | None
    priors: Priors | None

    @property
    def wants_probabilities(self) -> bool:
        """Whether the arguments ask for probabilities."""
        beliefs = (self.sensitivity, self.specificity, self.prevalence, self.priors)
        return self.algorithm == "posterior" or any(it is not None for it in beliefs)

    def for_workers(self, matrix: Matrix) -> Method:
        """Returns a copy that uses one thread, with any file of priors already read."""
        priors = None if self.priors is None else dict(priors_of(self.priors, matrix))
        return replace(self, threads=1, priors=priors)

    def settings(self, matrix: Matrix | None) -> _native.Settings:
        """Converts to the extension's settings. Without a matrix, the priors are left out."""
        names = ("sensitivity", "specificity", "prevalence")
        given = (self.sensitivity, self.specificity, self.prevalence)
        return _native.Settings(
            None if self.d is None else math.inf if self.d == math.inf else count("d", self.d),
            self.algorithm,
            error_count(self.errors),
            math.inf if self.time_limit is None else self.time_limit,
            thread_count(self.threads),
            [None if it is None else rate(name, it) for name, it in zip(names, given, strict=True)],
            None if self.priors is None or matrix is None else priors_of(self.priors, matrix),
        )
