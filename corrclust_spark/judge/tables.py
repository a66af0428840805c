"""What an engine knows of the clusterings that it has evaluated, and how a few rows are fetched."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from corrclust_spark.core.names import (
    DOUBT,
    INSIDE,
    INSIDE_WEIGHT,
    LEAVING,
    LEAVING_WEIGHT,
    LISTED_WEIGHT,
)
from corrclust_spark.core.objective.worths import ModelWeights, Objective, Weights
from corrclust_spark.core.ranks import Id

Row = dict[str, Any]
# Given a function from a name to a Spark column or an Arrow field, it says which rows to keep.
Test = Callable[[Callable[[str], Any]], Any]
# Names of columns to sort by. A minus sign puts the greatest first.
Order = Sequence[str]

WEAKEST_FIRST = (INSIDE, f"-{LEAVING}", "id")
WEIGHT_SUMS = (INSIDE_WEIGHT, LISTED_WEIGHT, LEAVING_WEIGHT)
# The columns that follow `cluster_id` and `size` in the table of clusters.
CLUSTER_COLUMNS = (
    *("density", "edges_inside", "edges_leaving", "missing_pairs"),
    *("weakest_member", "weakest_member_edges", DOUBT),
)


def among(column: str, values: Sequence[Any]) -> Test:
    """Keep the rows that have one of these values, of which there must be some."""
    return lambda col: col(column).isin(list(values))


def both(one: Test, other: Test) -> Test:
    """Keep the rows that pass two tests."""
    return lambda col: one(col) & other(col)


def doubt_parts(objective: Objective, sums: Callable[[str], Any], pairs: Any) -> tuple[Any, Any]:
    """Give the worth that a cluster has right, and all that is at stake in it.

    `sums` gives its totals by name, with each pair counted once, and it has so many `pairs`.
    """
    right = objective.worth(sums(INSIDE_WEIGHT), sums(INSIDE))
    against = right - objective.worth(sums(LISTED_WEIGHT), pairs)
    return right, right + against + objective.worth(sums(LEAVING_WEIGHT), sums(LEAVING))


@dataclass(frozen=True)
class Reading:
    """How the pairs were read, and what a cluster is worth."""

    integer_ids: bool
    weights: Weights
    one_per: str | None
    fields: tuple[str, ...]

    @property
    def objective(self) -> Objective:
        """What a cluster is worth."""
        return self.weights.objective

    def worth(self, pair: Row) -> float:
        """Give the worth of a row of `pairs`."""
        return float(self.objective.worth(pair["weight"], 1))

    def score(self, pair: Row) -> float | None:
        """Give the score of a row of `pairs`, or its signed weight, if there is either."""
        if self.weights.adds_repeats:
            return self.worth(pair)
        return float(pair["score"]) if self.has_scores else None

    @property
    def strongest_first(self) -> Order:
        """Order the rows of `pairs`."""
        if self.weights.threshold is None:
            return ("-weight",)
        return "-weight", "score" if self.weights.threshold.is_distance else "-score"

    @property
    def has_scores(self) -> bool:
        """Whether the pairs have scores. To a model, the number of shared keys is one."""
        if isinstance(self.weights, ModelWeights):
            return self.weights.model.reads != "pairs"
        return self.weights.threshold is not None


class Rows(Protocol):
    """A table of any size."""

    def first(
        self, count: int, order: Order = (), where: Test | None = None, per: str | None = None
    ) -> list[Row]:
        """Fetch the first rows that pass the test: in all, or for each value of a column."""


class JudgedTables(Protocol):
    """The tables of an evaluation. `which` is the position of a clustering."""

    @property
    def reading(self) -> Reading:
        """How they were read."""

    def clusters(self, which: int) -> Rows:
        """The table of clusters."""

    def clusters_for_users(self, which: int) -> Any:
        """The table of clusters as the engine's own table, with the types of an output."""

    def all_clusters(self, names: Sequence[str]) -> Any:
        """Those of all clusterings as one, after the column [clustering] that has their names."""

    def members(self, which: int) -> Rows:
        """[id, cluster_id, inside, leaving, value], with a null value unless --one-per binds it."""

    def truth(self) -> Rows | None:
        """[id, cluster_id] for each labelled record."""

    def fields(self) -> Rows | None:
        """[id, fields] for each row of the vertex table, if a report may show them."""

    def pairs(self, which: int, ids: Sequence[Id]) -> Rows:
        """[id, other, score, weight, cluster_id, other_cluster] for each listed pair of these ids.

        With no weights, a similar pair weighs 1 and any other 0.
        """

    def ties(self, which: int, column: str, value: Id) -> Rows:
        """[other_cluster, size, weight, inside, worth] for the pairs of an id or of a cluster_id.

        A row adds up the listed pairs that lead into one cluster, of which `inside` are similar.
        Its `worth` is that for one record from outside.
        """

    def links(self, which: int) -> Rows | None:
        """[id, other, rule, cluster_id, other_cluster] for each link, in both directions."""

    def both_clusters(self, which: int) -> Rows:
        """[id, cluster_id, other_cluster]. Of the first two clusterings, `which` comes first."""

    def overlaps(self, which: int) -> Rows:
        """[cluster_id, other_cluster, overlap]: how many records have both."""

    def splits(self, which: int) -> Rows:
        """[cluster_id, size, parts, split_pairs]: how the other clustering divides each cluster."""
