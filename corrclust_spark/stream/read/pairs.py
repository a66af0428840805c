"""Parses the table of pairs on Arrow, and tallies its rows as they pass."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.core.objective.threshold import ScoreTally, Threshold
from corrclust_spark.core.options.reading import ReadOptions
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.core.schema.columns import PairColumns
from corrclust_spark.kernels.types import Ints
from corrclust_spark.stream.read.cells import Checked, parse_record, parse_score
from corrclust_spark.stream.read.checks import read_good_rows
from corrclust_spark.stream.read.table import BadRows, Batch, Table


class Pairs:
    """A table of pairs, how to read it, and what has been seen of it so far.

    Scores that serve `as_weights` must be finite.
    """

    def __init__(
        self, table: Table, columns: PairColumns, options: ReadOptions, as_weights: bool = False
    ) -> None:
        if table.declared:
            table.declared.check_ends(table.name, columns.has_datasets)
        self.table = replace(table, floats=columns.floats(table.names, table.floats))
        self.columns, self.options, self.bad = columns, options, BadRows()
        self.as_weights = as_weights
        self._good, self._scores = 0, ScoreTally()
        self._at_end = np.zeros((2, 0), np.bool_)

    @property
    def has_floats(self) -> bool:
        """Whether the scores have 32 bits."""
        score = self.columns.score
        return score is not None and self.table.type_of(score) == pa.float32()

    @property
    def threshold(self) -> Threshold | None:
        """The threshold, as it applies to the type of the scores."""
        threshold = self.options.similar
        return threshold.for_floats() if threshold and self.has_floats else threshold

    @property
    def id_columns(self) -> list[tuple[Table, int]]:
        """The columns that hold ids, each with its table."""
        return [(self.table, end.id) for end in (self.columns.src, self.columns.dst)]

    def rows(self, integer: bool) -> Iterator[list[pa.Array]]:
        """Yield the good rows in batches of [src, dst], and any [score]."""
        table, columns = self.table, self.columns

        def convert(batch: Batch) -> list[Checked]:
            values = [
                parse_record(table, end, batch, integer) for end in (columns.src, columns.dst)
            ]
            if columns.score is not None:
                scores = parse_score(table, columns.score, batch)
                check = bad_rows.BAD_SCORE, scores.is_null()
                if self.as_weights:
                    check = bad_rows.BAD_WEIGHT, pc.invert(pc.is_finite(scores)).fill_null(True)
                values.append((scores, [check]))
            return values

        return read_good_rows(table, columns.used, convert, self.bad)

    def similar(
        self, first: Ints, second: Ints, rest: Sequence[pa.Array], vertices: int
    ) -> tuple[Ints, Ints]:
        """Tally some rows, whose ends are now numbered, and keep those that pass the threshold."""
        self._good += len(first)
        if self.columns.two_tables is not None:
            self._at_end = np.pad(self._at_end, ((0, 0), (0, vertices - self._at_end.shape[1])))
            self._at_end[0, first] = self._at_end[1, second] = True
        threshold = self.threshold
        if threshold is None or not len(first):
            return first, second
        scores = rest[0].to_numpy()
        kept = threshold.passes(scores)
        self._scores += ScoreTally(
            len(kept), int(kept.sum()), float(scores.min()), float(scores.max())
        )
        return first[kept], second[kept]

    def report(self, has_edges: bool, run_log: RunLog) -> None:
        """Once all is read, refuse or count the bad rows, and report on the rest."""
        name, skip, bad = self.table.name, self.options.skip_bad_rows, self.bad
        total = self._good + bad.counts.total()
        if self.columns.two_tables is not None and self._at_end.all(axis=0).any():
            run_log.warn(self.columns.two_tables)
        bad_rows.report_bad_rows(name, bad.counts, bad.examples, run_log, skip, total)
        if self.table.declared:
            self.table.declared.check_rows(name, total, run_log, skip)
        if self.options.similar is not None:
            run_log.scores_read(self.options.similar, self._scores, has_edges)
