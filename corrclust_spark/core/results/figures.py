"""What each step of a run finds out, and returns beside its tables."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from corrclust_spark.core.objective.cost import Cost
from corrclust_spark.core.objective.threshold import ScoreRange
from corrclust_spark.core.options.tables import LINK_TABLES, REDIRECTS
from corrclust_spark.core.reporter import tell
from corrclust_spark.core.results.summary import (
    AnswerCounts,
    HistoryRows,
    IdChanges,
    RecordChanges,
    Round,
    ScoreSpan,
    TableRead,
    UpdateCounts,
)
from corrclust_spark.core.rows.buckets import BucketFigures


@dataclass(frozen=True)
class ReadFigures:
    """What `load()` found: the `rows` of each table by its name, and the `listed` vertices."""

    rows: Mapping[str, TableRead]
    scores: ScoreRange
    buckets: BucketFigures | None
    listed: int
    answers: AnswerCounts | None = None
    skipped_rules: int | None = None

    @property
    def skipped_rows(self) -> int:
        """The bad rows of all tables."""
        return sum(each.bad for each in self.rows.values())

    @property
    def retired(self) -> int:
        """The ids that the earlier history has retired."""
        return self.rows[REDIRECTS].used if REDIRECTS in self.rows else 0

    @property
    def span(self) -> ScoreSpan | None:
        """The span of the scores, if there are any and all are finite."""
        found = self.scores
        if not math.isfinite(found.least + found.most):
            return None
        typical = math.exp(found.log_sum / found.nonzero) if found.nonzero else 0
        return ScoreSpan(found.least, found.most, float(f"{typical:.3g}"))

    def stored(self, **more: TableRead | None) -> dict[str, TableRead]:
        """Give the `rows`, and those of any more tables, under the names of their flags."""
        rows = {"input" if name == "edges" else name: own for name, own in self.rows.items()}
        return dict(sorted((rows | {name: own for name, own in more.items() if own}).items()))

    @property
    def links(self) -> dict[str, int]:
        """The good rows of each table of links."""
        return {name: self.rows[name].used for name in LINK_TABLES if name in self.rows}

    @property
    def held_answers(self) -> int:
        """The answers that hold as links."""
        return self.answers.yes + self.answers.no - self.answers.overruled if self.answers else 0


class Rounds(list[Round]):
    """The rounds of r-Pivot so far."""

    def add(self, live_edges: int, pivots: int, unsettled: int, start: float) -> None:
        """Add and log the next round, which began at `start` on `time.perf_counter`'s clock."""
        seconds = round(time.perf_counter() - start, 3)
        self.append(Round(len(self) + 1, live_edges, pivots, unsettled, seconds))
        tell(
            f"round {len(self)}: {live_edges:,} live edges, {pivots:,} pivots, "
            f"{unsettled:,} vertices left unsettled, {seconds:.1f} s"
        )


@dataclass(frozen=True)
class Refinement:
    """The cost `before` and `after` so many passes, which a `warm_start` began at old clusters."""

    before: Cost
    after: Cost
    passes: int
    warm_start: bool

    def then(self, after: Cost) -> Refinement:
        """Add and log a pass that ended at this cost."""
        tell(
            f"refine pass {self.passes + 1}: {after.cut_edges:,} edges cut, "
            f"{after.missing_pairs:,} pairs missing"
        )
        return replace(self, after=after, passes=self.passes + 1)

    @classmethod
    def start(cls, before: Cost, warm_start: bool) -> Refinement:
        """Begin with no pass made."""
        return cls(before, before, 0, warm_start)


@dataclass(frozen=True)
class IdFigures:
    """What naming the clusters found. So many ids are still those `of_removed_records`."""

    clusters: IdChanges
    old_clusters: int
    records: RecordChanges
    of_removed_records: int
    next_opaque_id: int | None
    history: HistoryRows | None = None


@dataclass(frozen=True)
class SolveFigures:
    """What `solve()` found. `distances` are the rows of an LP solution; `passes` read files."""

    progress: Sequence[Round]
    refinement: Refinement | None
    ids: IdFigures | None
    distances: TableRead | None
    passes: int | None = None
    update: UpdateCounts | None = None
