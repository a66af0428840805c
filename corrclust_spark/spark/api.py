"""The public functions of the Spark engine, and their results."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING

from pyspark.sql import DataFrame

from corrclust_spark.core.errors import KERNEL_MODULES, require
from corrclust_spark.core.names import CHANGES_TABLE, REDIRECTS_TABLE
from corrclust_spark.core.options.clustering import ClusterOptions
from corrclust_spark.core.options.declarations import check_switch
from corrclust_spark.core.options.judging import EvaluateOptions, tune_options
from corrclust_spark.core.options.keywords import (
    ClusterKeywords,
    EvaluateKeywords,
    TuneKeywords,
    with_keywords,
)
from corrclust_spark.core.options.tables import tables_in
from corrclust_spark.core.results.history import history_table
from corrclust_spark.core.results.stored import StoredRun
from corrclust_spark.core.results.summary import Summary
from corrclust_spark.judge.result import JudgedResult
from corrclust_spark.judge.tuning.result import Tuning
from corrclust_spark.pipeline.cluster import Run, run_cluster
from corrclust_spark.pipeline.evaluate import Judgement, run_evaluate
from corrclust_spark.spark.engine import SparkEngine
from corrclust_spark.spark.read.table import as_table

if TYPE_CHECKING:
    from typing_extensions import Self, Unpack


class _StoredResult:
    """Holds the stored tables of a run until `release()` or the end of a `with`."""

    _engine: SparkEngine

    def release(self) -> None:
        """Free the stored tables and scratch files. Calling it again does nothing."""
        self._engine.release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()


class Clustering(_StoredResult):
    """What `cluster()` returns. It holds stored tables until `release()` or the end of a `with`."""

    def __init__(self, run: Run, engine: SparkEngine) -> None:
        self._run, self._engine = run, engine

    @property
    def labels(self) -> DataFrame:
        """[id, cluster_id] and any details, a row for each vertex. Write it before `release()`."""
        labels: DataFrame = self._run.labels
        return labels

    @property
    def changes(self) -> DataFrame:
        """With `history`: [old_cluster_id, cluster_id, change, records], this run's changes."""
        changes: DataFrame = history_table(self._run.history, CHANGES_TABLE)
        return changes

    @property
    def redirects(self) -> DataFrame:
        """With `history`: [old_cluster_id, cluster_id], where each retired id leads."""
        redirects: DataFrame = history_table(self._run.history, REDIRECTS_TABLE)
        return redirects

    def summary(self, cost: bool = True) -> Summary:
        """Return the run's figures, computed once. `cost=False` spares the pass over all edges."""
        return self._run.summary(check_switch("cost", cost))

    def release(self) -> None:
        super().release()
        self._run.solution = None  # Spark Connect frees a checkpoint once nothing refers to it.


class Evaluation(_StoredResult, JudgedResult):
    """What `evaluate()` returns. It holds stored tables until `release()` or the end of a `with`.

    Its methods take the name of a clustering, and by default mean the first.
    """

    def __init__(self, judged: Judgement, engine: SparkEngine) -> None:
        super().__init__(judged.tables, judged.scores)
        self._engine = engine

    def clusters(self, name: str | None = None) -> DataFrame:
        """Return a row for each cluster, with its size, density, edges and weakest member."""
        clusters: DataFrame = self._clusters(name)
        return clusters

    def release(self) -> None:
        super().release()
        self._tables = None


@with_keywords(ClusterKeywords)
def cluster(
    edges: DataFrame,
    epsilon: float | None = None,
    *,
    block_edges: int | None = None,
    checkpoint_dir: str | os.PathLike[str] | None = None,
    **keywords: Unpack[ClusterKeywords],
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
        model: The model in the `settings` that `tune()` fitted to answers. It says what each pair
            is worth, with no threshold. Implies `refine`.
        one_per: No two records of a cluster share a value of this column of `vertices`, or their
            dataset. Null binds nothing. Implies `refine`, and a default resolution of 0.01.
        duplicate_free: The values to which `one_per` is limited, as a list or as "A,B".
        warm_start: A cluster of `previous` stays unless a change is strictly better. Implies
            `refine`.
        block_edges: The most edges in one task of refinement; 16 million by default.
        vertices: All records, so that those in no pair come out as singletons.
        previous: The labels of an earlier run, whose cluster ids are carried over.
        previous_summary: That run's `summary()`, or its JSON. The gate compares with it, opaque
            ids count on from it, a warm start keeps its scale, and an update checks its settings.
        previous_redirects: That run's `redirects`, which `history` carries on.
        update: The records that are new, changed or erased since `previous`. Only their
            surroundings are searched, on the driver, and `edges` is evaluated more than once.
            Implies `warm_start`.
        max_change: Raise if more than this share of the records of `previous` would lose or change
            their cluster id. 1 also lets an input with no similar pair through.
        dry_run: Where the gate would raise, return the result, with `summary().refusal` set.
        opaque_ids: Cluster ids are BIGINTs that name no record, and are not issued twice.
        history: The result also has `changes` and `redirects`, and no retired id comes back.
        details: Add to the labels `cluster_size`, `is_representative`, `inside_score`,
            `rival_cluster_id` and `rival_score`.
        lp_solution: [src, dst, x], distances that are rounded to the graph that r-Pivot sees.
        must_link, cannot_link: Pairs that end up together, or apart, whatever their scores. Each
            implies `refine`.
        answers: [src, dst, answer], or a list of such tuples. Each yes holds as a must-link and
            each no as a cannot-link, unless a rule or later answers contradict it. Implies
            `refine`.
        src, dst: The columns of a pair's ends, unless they have usual names. A field of a struct
            is "column.field".
        key_cols: Records that share a key are similar. "band,hash" is one key of two columns, and
            [["email"], ["phone"]] is two kinds of key. An array holds several keys.
        list_keys: "items" (the default), "positions" or "whole": whether each item of an array is
            a key, or each item at its position, or the array is one key.
        max_bucket: Ignore the keys that more records share.
        max_pairs: The most pairs to list from keys, for the cost and refinement; 50 million by
            default. r-Pivot itself lists none.
        score_col, threshold: Only pairs with score ≥ threshold are similar.
        max_distance: In place of `threshold`: scores are distances, and this one is still similar.
        dataset_col: NAME, if the columns NAME_l and NAME_r hold the dataset of each end.
        src_dataset, dst_dataset: Names for two tables whose ids stand at one end each.
        id_col: The column of ids in `vertices`, `previous` and a table of keys, unless it has a
            usual name.
        cluster_col: The column of clusters in `previous`, unless it has a usual name.
        rank: A column of numbers or dates in `vertices` that replaces the seeded order.
        rank_descending: The greatest rank comes first, and not the least.
        id_type: "bigint" or "string" pins the type of the ids.
        skip_bad_rows: Count and drop bad rows, such as those with a null id.
        skip_bad_rules: Count and drop the links that name no record, and the must-links that
            contradict a cannot-link, `one_per` or later must-links. Bad pairs still raise.
        checkpoint_dir: A folder that all executors reach. The run then survives the loss of an
            executor, and uses neither `cache` nor `checkpoint`.

    Raises:
        InputError: The options or the data are at fault, the rules contradict each other, or the
            gate refuses the result.
    """
    arguments = dict(locals(), **keywords)
    options, tables = ClusterOptions.of(arguments), tables_in(arguments, as_table)
    with SparkEngine(edges.sparkSession, options.scratch).running(keeps_tables=True) as engine:
        earlier = StoredRun.given(arguments.get("previous_summary"))
        return Clustering(
            run_cluster(engine, tables, options, with_cost=False, earlier=earlier), engine
        )


@with_keywords(EvaluateKeywords)
def evaluate(
    edges: DataFrame,
    clusters: DataFrame | Mapping[str, DataFrame],
    *,
    block_edges: int | None = None,
    checkpoint_dir: str | os.PathLike[str] | None = None,
    **keywords: Unpack[EvaluateKeywords],
) -> Evaluation:
    """Judge one clustering of these pairs, or several side by side. They may be anyone's.

    >>> pairs = spark.createDataFrame([(1, 2), (2, 3)], "src long, dst long")
    >>> welded = spark.createDataFrame([(1, 0), (2, 0), (3, 0)], "id long, component long")
    >>> with evaluate(pairs, welded, lower_bound=True) as result:
    ...     result.summary().cost, result.summary().certificate()
    (1, 'The cost is the optimum.')

    Args:
        edges: The similar pairs. The arguments that say how to read them are those of `cluster()`.
        clusters: A row for each record with its cluster; or several such tables, by name.
        truth: The true cluster of each record, for precision, recall and the like.
        sampled_truth: The truth is a random sample of whole entities. Estimate the scores over all
            records, with intervals.
        partial_truth: The truth has only some of the records; score those alone. That hides any
            wrong merge with another record.
        lower_bound: Prove a bound on the optimum. The executors need `corrclust-spark[refine]`.
        block_edges: The most edges in one task of the bound; 16 million by default.
        resolution, weighted, weight_col, model: The objective to judge by, as in `cluster()`.
        one_per, duplicate_free, must_link, cannot_link, answers: Rules, whose breaches are counted.
        vertices: The records. The report shows their fields, and `one_per` names one of them.
        cluster_col, truth_col: The column of clusters, unless it has a usual name.

    Raises:
        InputError: The options or the data are at fault.
    """
    arguments = dict(locals(), **keywords)
    options, tables = EvaluateOptions.of(arguments), tables_in(arguments, as_table)
    with SparkEngine(edges.sparkSession, options.scratch).running(keeps_tables=True) as engine:
        return Evaluation(run_evaluate(engine, tables, options), engine)


@with_keywords(TuneKeywords)
def tune(
    edges: DataFrame,
    truth: DataFrame | None = None,
    *,
    checkpoint_dir: str | os.PathLike[str] | None = None,
    **keywords: Unpack[TuneKeywords],
) -> Tuning:
    """Fit a model to yes-or-no answers; or with `truth`, choose a threshold and a resolution.

    Pass the result on as `cluster(edges, **tuning.settings)`, with the same rules. Each DataFrame
    is evaluated once. The driver works on a bounded sample of the pairs, and needs
    `corrclust-spark[refine]`.

    Args:
        edges: The pairs, low scores too.
        answers: Judged pairs: a table [src, dst, answer], or the `answers` of an earlier result.
        judge: A function of two ids that says whether they are the same: True, False, or None
            for unsure. If it raises, the exception has the answers so far as its `answers`.
        budget: The most calls of `judge`; 200 by default.
        seed: Chooses among equally good questions.
        truth: In place of answers, the entity of each record: of all, or of random entities.
        distances: Whether the scores are distances; by default, if their column's name says so.
        truth_col: The column of entities, unless it has a usual name.

    The other arguments are those of `cluster()`.

    Raises:
        InputError: The options or the data are at fault.
    """
    arguments = dict(locals(), **keywords)
    require("tune", "refine", *KERNEL_MODULES)
    from corrclust_spark.pipeline.tune import run_tune

    (options, tuning), tables = tune_options(arguments), tables_in(arguments, as_table)
    with SparkEngine(edges.sparkSession, options.scratch).running() as engine:
        return run_tune(engine, tables, options, tuning)
