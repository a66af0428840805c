"""`cluster()` and its result: the one place that puts the Spark stages in order."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace

from pyspark.sql import DataFrame

from corrclust_spark.core.columns import check_previous_id
from corrclust_spark.core.cost import Cost, Sizes
from corrclust_spark.core.errors import RELEASED, InputError
from corrclust_spark.core.options import Method, Reading
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.core.summary import Summary
from corrclust_spark.spark.blocks.tasks import check_executors
from corrclust_spark.spark.cost import cost_of, sizes_of
from corrclust_spark.spark.graph import Graph, Labels
from corrclust_spark.spark.lp_rounding import round_distances
from corrclust_spark.spark.mpc.rounds import r_pivot
from corrclust_spark.spark.read.graph import read_graph
from corrclust_spark.spark.read.id_type import IdType
from corrclust_spark.spark.read.table import Table, as_table
from corrclust_spark.spark.refine import passes
from corrclust_spark.spark.scratch import Scratch
from corrclust_spark.spark.stable_ids import assign_stable_ids, read_previous


@dataclass
class _Run:
    graph: Graph
    id_type: IdType
    method: Method
    labels: Labels
    scratch: Scratch
    renamed: DataFrame | None


class Clustering:
    """What `cluster()` returns. It holds stored tables until `release()` or the end of a `with`."""

    def __init__(self, run: _Run, run_log: RunLog) -> None:
        self._run: _Run | None = run
        self._run_log = run_log
        self._method = run.method
        self._sizes: Sizes | None = None
        self._cost = run_log.refined_cost

    @property
    def labels(self) -> DataFrame:
        """[id, cluster_id], a row for each vertex. Write it somewhere before `release()`."""
        run = self._held()
        own = run.graph.with_ids(run.labels.frame) if run.renamed is None else run.renamed
        return run.id_type.to_user_types(own)

    def summary(self, cost: bool = True) -> Summary:
        """The run's figures, computed once. `cost=False` spares the pass over all edges."""
        if self._sizes is None:
            with self._run_log.stage("cost"):
                self._sizes = sizes_of(self._stored_labels().frame)
        if cost and self._cost is None:
            with self._run_log.stage("cost"):
                self._cost = self._cost_of(self._held().labels, self._sizes)
        return self._run_log.summarise("spark", self._method, self._sizes, self._cost)

    def release(self) -> None:
        """Free the stored tables and scratch files. Calling it again does nothing."""
        if self._run is not None:
            self._run.scratch.release()
            self._run = None

    def __enter__(self) -> Clustering:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()

    def _held(self) -> _Run:
        if self._run is None:
            raise InputError(RELEASED)
        return self._run

    def _stored_labels(self) -> Labels:
        """The labels, stored now that they are to be read several times."""
        run = self._held()
        run.labels = replace(run.labels, frame=run.scratch.store(run.labels.frame))
        return run.labels

    def _cost_of(self, labels: Labels, sizes: Sizes) -> Cost:
        run = self._held()
        lookup = run.scratch.hint_join(labels.frame, labels.vertices, run.graph.keys.wide)
        return cost_of(run.graph.edges(run.scratch), lookup, sizes)


def cluster(
    edges: DataFrame,
    epsilon: float | None = None,
    *,
    rounds: int | None = None,
    seed: int = 0,
    refine: bool | None = None,
    effort: str | None = None,
    resolution: float | None = None,
    block_edges: int | None = None,
    vertices: DataFrame | None = None,
    previous: DataFrame | None = None,
    lp_solution: DataFrame | None = None,
    src: str | None = None,
    dst: str | None = None,
    score_col: str | None = None,
    threshold: float | None = None,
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
        edges: A row for each similar pair. Direction, repeats and loops change nothing.
        epsilon: Sets the rounds: the least r with 8/(2r-1) < ε. The default is 0.5.
        rounds: r itself, in place of `epsilon`.
        seed: Chooses the random order of the vertices.
        refine: Improve the clusters by local search, which never raises the cost. The executors
            need the extra `corrclust-spark[refine]`.
        effort: "normal" (the default) or "high": how long to search. Implies `refine`.
        resolution: λ in (0, 1), default 0.5: a cut edge costs 1-λ and a missing pair λ. Lower it
            where true pairs are missing from the table. Implies `refine`.
        block_edges: The most edges in one task of refinement; 16 million by default.
        vertices: All records, so that those in no pair come out as singletons.
        previous: The labels of an earlier run, whose cluster ids are carried over.
        lp_solution: [src, dst, x], distances that are rounded to the graph that r-Pivot sees.
        src, dst: The columns of a pair's ends, unless they have usual names.
        score_col, threshold: Only pairs with score ≥ threshold are similar.
        id_col: The column of ids in `vertices` and `previous`, unless it has a usual name.
        rank: A numeric column of `vertices` that replaces the seeded order; lowest first.
        id_type: "bigint" or "string" pins the type of the ids.
        skip_bad_rows: Count and drop bad rows, such as those with a null id.
        checkpoint_dir: A folder that all executors reach. The run then survives the loss of an
            executor, and uses neither `cache` nor `checkpoint`.

    Raises:
        InputError: The options or the data are at fault.
    """
    method = Method.of(epsilon, rounds, seed, refine, effort, resolution, block_edges)
    reading = Reading(src, dst, score_col, threshold, id_col, rank, id_type, skip_bad_rows)
    others = {"vertices": vertices, "previous": previous, "lp_solution": lp_solution}
    tables = {name: as_table(frame, name) for name, frame in others.items() if frame is not None}
    tables["input"] = as_table(edges, "edges")
    run_log = RunLog()
    return run(
        tables, reading, method, Scratch(edges.sparkSession, checkpoint_dir, run_log), run_log
    )


def run(
    tables: Mapping[str, Table],
    reading: Reading,
    method: Method,
    scratch: Scratch,
    run_log: RunLog,
) -> Clustering:
    """The stages in order. `tables` holds input, and perhaps vertices, previous and lp_solution."""
    check_previous_id(reading.id_col, {name: table.header for name, table in tables.items()})
    with scratch.released_on_failure():
        if method.search:
            with run_log.stage("refine"):
                check_executors(scratch.spark, "Refinement")
        with run_log.stage("read"):
            pairs, vertices = tables["input"], tables.get("vertices")
            checked = read_graph(pairs, vertices, reading, method.seed, scratch, run_log)
            if "previous" in tables:
                previous = read_previous(
                    tables["previous"], checked, reading.id_col, scratch, run_log
                )
        graph = pivot_graph = checked.graph
        if "lp_solution" in tables:
            with run_log.stage("lp"):
                pivot_graph = round_distances(
                    tables["lp_solution"], checked, reading, scratch, run_log
                )
        labels, renamed = r_pivot(pivot_graph, method.rounds, scratch, run_log), None
        if method.search:
            with run_log.stage("refine"):
                labels = passes.refine(graph, labels, method.search, scratch, run_log)
        if "previous" in tables:
            with run_log.stage("previous"):
                kind = checked.id_type.cluster_type
                renamed = assign_stable_ids(
                    graph.with_ids(labels.frame), previous, kind, scratch, run_log
                )
        return Clustering(_Run(graph, checked.id_type, method, labels, scratch, renamed), run_log)
