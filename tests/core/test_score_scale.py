"""How scores on any scale become worths."""

import math
import random

import numpy as np
import pyarrow as pa
import pytest
from pyspark.sql import functions as F

from corrclust_spark import InputError, cluster_stream
from corrclust_spark.core.objective.threshold import ScoreRange, Threshold
from corrclust_spark.core.objective.worths import SCORE_UNIT, ScoreWeights
from corrclust_spark.core.options.clustering import ClusterOptions
from corrclust_spark.kernels.weights import weigh_scores
from corrclust_spark.pipeline import steps
from corrclust_spark.spark import weigh as on_spark
from corrclust_spark.spark.engine import SparkEngine
from corrclust_spark.spark.read.table import as_table
from tests.problems import score_worth
from tests.support import frame, partition

PROBABILITIES = np.array([0.001, 0.1, 0.3, 0.59, 0.61, 0.7, 0.9, 0.999])


def bits(p):
    return np.log2(p / (1 - p))


def weights_for(name, scores, threshold):
    found = ScoreRange(len(scores), min(scores), max(scores))
    return ScoreWeights.of(threshold, name, found, 0.25)


def worths(name, scores, threshold):
    weights = weights_for(name, scores, threshold)
    return weigh_scores(weights, np.array(scores, float)) / SCORE_UNIT - 0.25


SAME_AS_PROBABILITIES = [
    ("score", PROBABILITIES, Threshold(0.6)),
    ("identity", 100 * PROBABILITIES, Threshold(60)),
    ("distance", 1 - PROBABILITIES, Threshold(0.4, is_distance=True)),
    ("Match_Weight", bits(PROBABILITIES), Threshold(float(bits(0.6)))),
]
OTHER_SCALES = [
    ("bit score", [10, 30, 50, 80, 200, 1e12], Threshold(50)),
    ("stars", [1, 2, 3, 4, 5], Threshold(3)),
    ("tiny", [1e-9, 2e-9, 3e-9, 5e-9], Threshold(2e-9)),
    ("logit", [-9, -1, 0, 2, 6, 300, 900, 1e300], Threshold(0)),
    ("match_weight", [-9, 0, 30, 200, 400], Threshold(0)),
    ("evalue", [0.9, 1e-3, 1e-6, 1e-60, 1e-150, 0], Threshold(1e-5, is_distance=True)),
    ("correlation", [-0.9, -0.2, 0, 0.3, 0.95], Threshold(0)),
    ("log likelihood", [-900, -700, -600, -450, -400], Threshold(-600)),
    ("verdict", [0, 1], Threshold(1)),
    ("edits", [5, 3, 2, 1, 0], Threshold(3, is_distance=True)),
    ("exact", [7, 0], Threshold(0, is_distance=True)),
    ("euclidean", [30, 21, 20, 18, 16], Threshold(20, is_distance=True)),
]


@pytest.mark.parametrize(("name", "scores", "threshold"), SAME_AS_PROBABILITIES)
def test_percentages_distances_and_match_weights_weigh_as_their_probabilities(
    name, scores, threshold
):
    expected = [score_worth(p, 0.6) for p in PROBABILITIES]
    assert worths(name, scores, threshold) == pytest.approx(expected, abs=2e-8)


@pytest.mark.parametrize(("name", "scores", "threshold"), OTHER_SCALES)
def test_on_any_scale_the_worth_rises_and_has_the_sign_of_the_threshold(name, scores, threshold):
    found = worths(name, scores, threshold)
    assert np.all(np.diff(found) > 0)
    assert list(found > 0) == list(threshold.passes(np.array(scores)))
    assert found[0] >= -0.75
    assert found[-1] == pytest.approx(0.75, abs=0.1)


def test_an_outlier_does_not_flatten_the_other_scores():
    assert worths("bit score", [200, 1e12], Threshold(50))[0] > 0.4
    assert (
        worths("identity", [60, 99, -999], Threshold(50))[0]
        == worths("p", [0.6, 0.99], Threshold(0.5))[0]
    )


STRAYS = [
    ({"threshold": 0.5}, [0.9, 0.7, 0.6, 0.55, 0.3], [1.2, 87, 3e38, -1, -999]),
    ({"threshold": 60}, [95, 80, 70, 61, 20], [101, 9999, -1]),
    ({"threshold": 50}, [310, 220, 150, 120, 20], [1e5, 1e300, -1]),
    ({"threshold": 2e-9}, [5e-9, 4e-9, 3e-9, 2.5e-9, 1e-9], [1, 0.7, 1e9]),
    ({"threshold": -600}, [-500, -520, -560, -590, -700], [0, 1, -1e30]),
    ({"max_distance": 0.1}, [0.02, 0.04, 0.05, 0.09, 0.3], [1.5, 999, 3.4e38, -1]),
    ({"max_distance": 0.9}, [0.5, 0.6, 0.8, 1.1, 1.2, 1.3], [999, 3.4e38, -1]),
    ({"threshold": -20}, [-3, -3, -19, -19, -21], [1, 0.7]),
    ({"max_distance": 1}, [0, 0.3, 0.89], [3.4e38]),
    ({"max_distance": 0}, [-0.9, -0.9, -0.5, -0.01, 0.3], [0]),
    ({"max_distance": 20}, [17, 18, 18.5, 19, 22], [0, -1, 1e9]),
    ({"max_distance": 2.5}, [0, 1, 1, 2, 3], [-1, 99]),
]


def scale_with(scores, options):
    rows = [(2 * n, 2 * n + 1, float(score)) for n, score in enumerate(scores)]
    return clustered(rows, weighted=True, **options)[1].settings.scale


@pytest.mark.parametrize(("options", "scores", "strays"), STRAYS)
def test_a_stray_score_leaves_the_scale_as_it_was(options, scores, strays):
    scale = scale_with(scores, options)
    for stray in strays:
        assert scale_with([*scores, stray, stray], options) == scale, stray
    padding = 3.4e38 if "max_distance" in options else -3.4e38
    assert scale_with([*scores, *[padding] * 50], options) == scale


def test_many_high_scores_are_no_strays():
    assert scale_with([51, 52, 53] * 9 + [400] * 9, {"threshold": 50}).best == 400


def test_spark_leaves_out_the_same_strays(spark):
    rows = [(n, n + 9, score) for n, score in enumerate([17.0, 18, 19, 0, -1, 3e38, 25.5])]
    pairs = frame(
        spark,
        [(u, v, float(s)) for u, v, s in [*rows, (1, 1, 16)]],
        "src long, dst long, score double",
    )
    options = ClusterOptions.of({"max_distance": 20, "weighted": True})
    with SparkEngine(spark, options.scratch).running() as engine:
        loaded = steps.load(engine, {"edges": as_table(pairs, "edges")}, options, seed=0)
        assert steps.weights_for(loaded, None, True).description == "distances from 17 to 23"


def test_many_pairs_on_the_threshold_get_a_warning():
    rows = [(u, u + 1, 1) for u in range(6)] + [(7, 8, 0), (8, 9, 2)]
    _, summary = clustered(rows, weighted=True, max_distance=1)
    assert "6 of the 7 rows that pass lie exactly on --max-distance 1" in summary.warnings[0]


def test_probabilities_next_to_1_keep_their_order():
    assert np.all(np.diff(worths("p", [1 - 10.0**-k for k in range(6, 17)], Threshold(0.5))) > 0)


@pytest.mark.core
def test_spark_gives_the_same_weights_on_every_scale(spark):
    cases = SAME_AS_PROBABILITIES + OTHER_SCALES
    rows = [(i, float(score)) for i, (_, scores, _) in enumerate(cases) for score in scores]
    weight = F.coalesce(
        *(
            F.when(F.col("case") == i, weights_for(*case).weigh(F.col("score"), on_spark.FUNCTIONS))
            for i, case in enumerate(cases)
        )
    )
    found = spark.createDataFrame(rows, "case long, score double").select(weight).collect()
    expected = np.concatenate([worths(*case) for case in cases])
    assert [row[0] / SCORE_UNIT - 0.25 for row in found] == list(expected)


def clustered(rows, **options):
    result = cluster_stream(
        pa.table([*zip(*rows, strict=True)], ["src", "dst", "score"]), **options
    )
    labels = dict(zip(*result.labels.to_pydict().values(), strict=True))
    return sorted(map(sorted, partition(labels))), result.summary()


def test_a_low_score_counts_for_more_against_a_pair_than_no_comparison():
    square = [(u, v, 1.0) for u, v in [(1, 2), (1, 3), (2, 3), (1, 4)]] + [(2, 4, 0.9)]
    assert clustered(square, weighted=True, threshold=0.5)[0] == [[1, 2, 3, 4]]
    assert len(clustered([*square, (3, 4, 0.1)], weighted=True, threshold=0.5)[0]) == 2


def test_of_repeated_scores_the_best_counts_and_a_loop_sets_no_scale():
    rng = random.Random(1)
    rows = [(rng.randrange(30), rng.randrange(30), rng.randint(1, 40)) for _ in range(200)]
    options = {"weighted": True, "max_distance": 20}
    groups, summary = clustered(rows, **options)
    more = [*rows, *((v, u, d + 5) for u, v, d in rows), (0, 0, 0)]
    assert clustered(more, **options)[0] == groups
    assert clustered(more, **options)[1].objective == summary.objective
    assert summary.weights == "distances from 1 to 39"


def test_signed_weights_add_up_exactly_and_no_evidence_joins_nobody():
    rows = [(1, 2, 0.1), (2, 1, 0.2), (1, 2, -0.3), (3, 4, -1.0), (4, 3, 1.5), (5, 5, 1e300)]
    groups, summary = clustered(rows, weight_col="score")
    assert (groups, summary.edges, summary.objective) == ([[1], [2], [3, 4], [5]], 1, 0)
    assert (summary.resolution, summary.warnings) == (None, ())


@pytest.mark.parametrize("size", [1e-200, 1e-7, 1, 1e15, 1e300])
def test_signed_weights_may_be_of_any_size(size):
    groups, summary = clustered(
        [(1, 2, 3 * size), (2, 3, 2 * size), (1, 3, -4 * size)], weight_col="score"
    )
    assert groups == [[1, 2], [3]]
    assert summary.objective == pytest.approx(2 * size, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("weights", "phrase"), [((1e20, 1e-3), "count as 0"), ((0.9, 0.1), "No weight is negative")]
)
def test_weights_that_cannot_be_what_was_meant_get_a_warning(weights, phrase):
    _, summary = clustered([(1, 2, weights[0]), (2, 3, weights[1])], weight_col="score")
    assert phrase in summary.warnings[-1]


@pytest.mark.parametrize(
    ("engine", "flags"),
    [
        ("stream", "--weight-col score"),
        *((each, "--weighted --threshold 0.5") for each in ("spark", "stream")),
    ],
    indirect=["engine"],
)
def test_nan_and_infinite_weights_are_bad_rows(corrclust, engine, tmp_path, flags):
    source = tmp_path / "pairs.csv"
    source.write_text("src,dst,score\n1,2,0.9\n2,3,inf\n3,4,-Infinity\n4,5,NaN\n5,6,\n6,7,1e999\n")
    command = ["cluster", *engine, "--input", source, "--output", tmp_path / "out", *flags.split()]
    corrclust(*command).refused("5 with a score or weight that is not a finite number")


def test_bad_weights_can_be_skipped_and_a_budget_too_small_for_a_block_is_refused():
    rows = [(1, 2, 1.0), (2, 3, math.inf), (3, 4, math.nan), (4, 5, -1.0)]
    groups, summary = clustered(rows, weight_col="score", skip_bad_rows=True)
    assert (groups, summary.skipped_rows) == ([[1, 2], [4], [5]], 2)
    assert clustered(rows[:1] * 200, weight_col="score", memory="10k")[0] == [[1, 2]]
    with pytest.raises(InputError, match="Raise it with --memory 1m"):
        clustered([(v, v + 1, 1.0) for v in range(200)], weight_col="score", memory="10k")
