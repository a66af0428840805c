"""`cluster()` and its result: the Spark engine's public interface."""

from __future__ import annotations

import os
from collections.abc import Sequence

from pyspark.sql import DataFrame

from corrclust_spark.core.objective.cost import Sizes
from corrclust_spark.core.options.clustering import ClusterOptions
from corrclust_spark.core.options.tables import tables_in
from corrclust_spark.core.results.summary import Summary
from corrclust_spark.core.rows.buckets import can_count_cost
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.spark import engine
from corrclust_spark.spark.buckets import with_pairs
from corrclust_spark.spark.cost import sizes_and_cost, sizes_of
from corrclust_spark.spark.read.table import as_table
from corrclust_spark.spark.result import StoredResult
from corrclust_spark.spark.runtime.progress import run_log_for
from corrclust_spark.spark.runtime.scratch import Scratch


class Clustering(StoredResult[engine.ClusteredGraph]):
    """What `cluster()` returns. It holds stored tables until `release()` or the end of a `with`."""

    def __init__(
        self,
        clustered: engine.ClusteredGraph,
        options: ClusterOptions,
        scratch: Scratch,
        run_log: RunLog,
    ) -> None:
        super().__init__(clustered, scratch)
        self._options, self._run_log = options, run_log
        self._sizes: Sizes | None = None
        self._cost = run_log.refined_cost

    @property
    def labels(self) -> DataFrame:
        """[id, cluster_id], a row for each vertex. Write it somewhere before `release()`."""
        clustered = self._tables()
        labels = clustered.stable_labels
        if labels is None:
            labels = clustered.graph.with_ids(clustered.labels.frame)
        return clustered.id_type.to_user_types(labels)

    def summary(self, cost: bool = True) -> Summary:
        """Return the run's figures, computed once. `cost=False` spares the pass over all edges."""
        if cost and self._cost is None and can_count_cost(self._options.read, self._run_log):
            with self._run_log.stage("cost"):
                graph, labels = self._tables().graph, self._tables().labels
                graph = with_pairs(graph, self._scratch, self._run_log, for_cost=True)
                self._sizes, self._cost = sizes_and_cost(graph, labels, self._scratch)
        if self._sizes is None:
            with self._run_log.stage("cost"):
                self._sizes = sizes_of(self._tables().labels.frame)
        return self._run_log.summarise("spark", self._options, self._sizes, self._cost)


def cluster(
    edges: DataFrame,
    epsilon: float | None = None,
    *,
    rounds: int | None = None,
    seed: int = 0,
    refine: bool | None = None,
    effort: str | None = None,
    resolution: float | None = None,
    weighted: bool = False,
    weight_col: str | None = None,
    one_per: str | None = None,
    duplicate_free: str | Sequence[str | int] | None = None,
    warm_start: bool = False,
    block_edges: int | None = None,
    vertices: DataFrame | None = None,
    previous: DataFrame | None = None,
    lp_solution: DataFrame | None = None,
    must_link: DataFrame | None = None,
    cannot_link: DataFrame | None = None,
    src: str | None = None,
    dst: str | None = None,
    key_cols: str | Sequence[str | Sequence[str]] | None = None,
    max_bucket: int | None = None,
    max_pairs: int | None = None,
    score_col: str | None = None,
    threshold: float | None = None,
    max_distance: float | None = None,
    dataset_col: str | None = None,
    src_dataset: str | None = None,
    dst_dataset: str | None = None,
    id_col: str | None = None,
    rank: str | None = None,
    id_type: str = "auto",
    skip_bad_rows: bool = False,
    checkpoint_dir: str | os.PathLike[str] | None = None,
) -> Clustering:
    """Group records from their "similar" pairs, by r-Pivot (Behnezhad, Charikar, Ma, Tan).

    The expected cost, edges cut plus non-adjacent pairs inside clusters, is within 3+ε of the least
    possible. The clusters depend on the graph and the options alone. Each DataFrame is evaluated
    once, and the session's settings are not touched.

    >>> rows = [("a", "b"), ("b", "c"), ("a", "c"), ("x", "y")]
    >>> pairs = spark.createDataFrame(rows, "src string, dst string")
    >>> with cluster(pairs, epsilon=0.5) as result:
    ...     result.labels.count(), result.summary().clusters, result.summary().cost
    (5, 2, 0)

    Args:
        edges: A row for each similar pair. Direction, repeats and loops change nothing. With
            `key_cols`, rows of records and their keys.
        epsilon: Sets the rounds: the least r with 8/(2r-1) < ε. The default is 0.5.
        rounds: r itself, in place of `epsilon`.
        seed: Chooses the random order of the vertices.
        refine: Improve the clusters by local search, which never raises the cost. The executors
            need the extra `corrclust-spark[refine]`.
        effort: "normal" (the default) or "high": how long to search. Implies `refine`.
        resolution: λ in (0, 1), default 0.5: a cut edge costs 1-λ and a missing pair λ. Lower it
            where true pairs are missing from the table. Implies `refine`.
        weighted: A pair counts by how far its score lies above or below the threshold. Of repeats,
            the best score counts. Implies `refine`.
        weight_col: A column of signed weights, taken as they are. Repeats add up, and an unlisted
            pair weighs 0. Implies `refine`.
        one_per: No two records of a cluster share a value of this column of `vertices`, or their
            dataset. Null binds nothing. Implies `refine`, and a default resolution of 0.01.
        duplicate_free: The values to which `one_per` is limited, as a list or as "A,B".
        warm_start: A cluster of `previous` stays unless a change is strictly better. Implies
            `refine`.
        block_edges: The most edges in one task of refinement; 16 million by default.
        vertices: All records, so that those in no pair come out as singletons.
        previous: The labels of an earlier run, whose cluster ids are carried over.
        lp_solution: [src, dst, x], distances that are rounded to the graph that r-Pivot sees.
        must_link, cannot_link: Pairs that end up together, or apart, whatever their scores. Each
            implies `refine`.
        src, dst: The columns of a pair's ends, unless they have usual names. A field of a struct
            is "column.field".
        key_cols: Records that share a key are similar. "band,hash" is one key of two columns, and
            [["email"], ["phone"]] is two kinds of key. An array holds several keys.
        max_bucket: Ignore the keys that more records share.
        max_pairs: The most pairs to list from keys, for the cost and refinement; 50 million by
            default. r-Pivot itself lists none.
        score_col, threshold: Only pairs with score ≥ threshold are similar.
        max_distance: In place of `threshold`: scores are distances, and this one is still similar.
        dataset_col: NAME, if the columns NAME_l and NAME_r hold the dataset of each end.
        src_dataset, dst_dataset: Names for two tables whose ids stand at one end each.
        id_col: The column of ids in `vertices`, `previous` and a table of keys, unless it has a
            usual name.
        rank: A numeric column of `vertices` that replaces the seeded order; lowest first.
        id_type: "bigint" or "string" pins the type of the ids.
        skip_bad_rows: Count and drop bad rows, such as those with a null id.
        checkpoint_dir: A folder that all executors reach. The run then survives the loss of an
            executor, and uses neither `cache` nor `checkpoint`.

    Raises:
        InputError: The options or the data are at fault, or the rules contradict each other.
    """
    arguments = dict(locals())
    options, tables = ClusterOptions.of(arguments), tables_in(arguments, as_table)
    run_log = run_log_for(edges.sparkSession)
    scratch = Scratch(edges.sparkSession, options.scratch.checkpoint_dir, run_log)
    return Clustering(engine.run(tables, options, scratch, run_log), options, scratch, run_log)
