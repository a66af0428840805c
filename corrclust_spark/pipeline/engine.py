"""What an engine does for the commands. `spark/engine.py` and `stream/engine.py` implement it.

Each step takes the value that the one before it made, in the engine's own form:

    load ── weigh ──┬── solve                 cluster
      │             └── count, lower_bound    evaluate, explain --clusters
      └──── around                            tune, which restricts it to some records at a time

An update loads nothing. It asks `whole_tables` for the rows around a change.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeVar

from corrclust_spark.core.objective.answer_links import Ties
from corrclust_spark.core.objective.answers import Answer
from corrclust_spark.core.objective.contradictions import Contradictions
from corrclust_spark.core.objective.cost import Cost, Sizes
from corrclust_spark.core.objective.threshold import Band
from corrclust_spark.core.objective.worths import Weights
from corrclust_spark.core.options.clustering import ClusterOptions
from corrclust_spark.core.ranks import Id
from corrclust_spark.core.reporter import Reporter
from corrclust_spark.core.results.figures import ReadFigures, SolveFigures
from corrclust_spark.core.results.stored import StoredRun
from corrclust_spark.core.results.summary import TableRead
from corrclust_spark.core.rows.answers import AnswerRow
from corrclust_spark.core.rows.id_type import IdType
from corrclust_spark.core.rows.inputs import Inputs
from corrclust_spark.core.rows.role import Role
from corrclust_spark.core.rows.table import Table
from corrclust_spark.files.catalog import Catalog
from corrclust_spark.files.filesystem import Files
from corrclust_spark.files.inputs import Input
from corrclust_spark.files.publish import Publication
from corrclust_spark.judge.scoring import Counts
from corrclust_spark.judge.tables import JudgedTables, Reading

if TYPE_CHECKING:
    from typing_extensions import Self

    from corrclust_spark.judge.tuning.neighbourhood import Surroundings
    from corrclust_spark.pipeline.update.tables import Bounds, WholeTables


@dataclass(frozen=True)
class RuledInput(ABC):
    """What the steps on rules and answers need of an input.

    `id_type` is decided, though that of the `inputs` may still have waited for the values.
    `answers` has the last on each pair of known records, in order. They are no rules yet.
    """

    inputs: Inputs[Any]
    figures: ReadFigures
    id_type: IdType
    answers: tuple[Answer, ...] = field(default=(), kw_only=True)

    @abstractmethod
    def known(self, ids: Sequence[Id]) -> Iterable[Id]:
        """Keep those of these ids that are listed; or with no vertex table, that "edges" names."""

    @abstractmethod
    def ties(self, ids: Sequence[Id]) -> Ties:
        """Find what the rules say of these known records. It tells of no other records' groups."""

    @abstractmethod
    def with_links(self, name: str, pairs: Sequence[tuple[Id, Id]]) -> Self:
        """Add pairs of known records to a table of links."""

    @abstractmethod
    def contradictions(self) -> Contradictions:
        """Find where the links that were read contradict each other, or --one-per."""

    @abstractmethod
    def without_links(self, name: str, pairs: Sequence[tuple[Id, Id]]) -> Self:
        """Take these pairs out of a table of links, in either direction."""


Ruled = TypeVar("Ruled", bound=RuledInput)


@dataclass(frozen=True)
class LoadedInput(RuledInput):
    """The records, scored pairs, rules and labels, all checked. Each engine adds its tables."""

    @abstractmethod
    def lacking(self, table: str, source: str) -> tuple[int, Sequence[object]]:
        """Count the records of `source` that `table` lacks, and list the least few."""

    @abstractmethod
    def bands(self) -> Iterable[Band]:
        """Sum up the scores of the rows that join two records, in any order."""


class Solution(Protocol):
    """The clusters that `solve` found."""

    @property
    def figures(self) -> SolveFigures:
        """How it went."""

    @property
    def labels(self) -> Any:
        """[id, cluster_id] and any `DETAILS` in the user's types, as the engine's own table."""

    @property
    def history(self) -> Mapping[str, Any]:
        """Each of the `HISTORY_TABLES` by its name, if they were asked for."""

    def count(self, with_cost: bool) -> tuple[Sizes, Cost | None]:
        """Count the clusters by size; and if asked their cost, in a pass over all pairs."""


class Counted(NamedTuple):
    """A table in an engine's own form, with the number of rows that must come back once written."""

    table: Any
    rows: int


class Output(Protocol):
    """A folder or a table of the catalog. A run must claim it before it publishes."""

    def claimed(self, overwrite: bool) -> AbstractContextManager[object]:
        """Hold the output for the length of a block, as `files/claim.py` says."""

    def is_awaited(self, previous: Input) -> bool:
        """Tell whether --previous names this output, and it does not exist yet."""

    def publish(
        self, labels: Counted, summary: Callable[[], str], history: Mapping[str, Counted]
    ) -> None:
        """Write a table, its summary and any `HISTORY_TABLES`, and put all or none in place."""


class Engine(Protocol):
    """One run's use of an engine. Its steps run within `reporter.listening()`."""

    name: str
    reporter: Reporter

    @property
    def catalog(self) -> Catalog:
        """The tables that `table:NAME` can name."""

    def require_kernels(self, purpose: str) -> None:
        """Refuse, before the work, if the compiled kernels cannot run where the engine needs."""

    def load(self, inputs: Inputs[Any], seed: int | None) -> LoadedInput:
        """Read each table once, and check every row. No pair is weighed yet.

        With a seed, the pairs are stored in its order π, ready for the rounds. With none, all pairs
        are listed under their ids with their scores, also those of buckets.
        """

    def fetch_answers(self, role: Role[Any]) -> tuple[list[AnswerRow], TableRead]:
        """Read the good rows of a table of answers, in their order: `MAX_ANSWERS` at most."""

    def weigh(self, loaded: Any, weights: Weights) -> Any:
        """Give each pair its weight, which also decides whether it is similar."""

    def solve(
        self,
        weighed: Any,
        options: ClusterOptions,
        with_cost: bool,
        earlier: StoredRun | None = None,
    ) -> Solution:
        """Run r-Pivot, refine, and name the clusters. `with_cost`: the cost will be asked for."""

    def count(
        self, weighed: Any, reading: Reading, is_sample: bool
    ) -> tuple[JudgedTables, list[Counts]]:
        """Count how each clustering agrees with the pairs, the rules and any truth."""

    def lower_bound(self, weighed: Any, is_plain: bool, edges: int, block_edges: int) -> int:
        """Bound the optimum of so many distinct `edges`: of the cost if `is_plain`."""

    def around(self, loaded: Any) -> Surroundings:
        """Serve the rows around the labelled records."""

    def whole_tables(self, inputs: Inputs[Any], bounds: Bounds) -> WholeTables:
        """Open the large tables for an update, and check the rows of all but the pairs."""

    def files_for(self, location: str) -> tuple[Files, str]:
        """Return the file system of a location, and its absolute path there."""

    def open(self, given: Input) -> Table:
        """Open a table, without reading its rows."""

    def check_output(self, target: Publication, file_format: str) -> None:
        """Refuse, before the work, a folder or a format that the engine cannot write."""

    def write(self, table: Any, folder: str, file_format: str, spreadsheet_safe: bool) -> int:
        """Write a table to the URL of a new folder, and count the rows that come back from it."""
