"""What keeps a bad night from being published."""

import json
import shutil

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

from corrclust_spark import InputError, cluster, cluster_stream
from tests.nights import Lake, as_table, cliques
from tests.support import frame, stream, write_pairs, written_labels, written_summary

SCORE = "match_probability"


def contents(folder):
    return {own: own.is_file() and own.read_bytes() for own in folder.rglob("*")}


def with_scores(pairs, scores):
    return pairs.set_column(pairs.column_names.index(SCORE), SCORE, scores)


# Each fault, with what its message must name.
FAULTS = {
    "no pairs": (lambda p, r: (p[:0], r), "no similar pair at all"),
    "half the file": (lambda p, r: (p[: len(p) // 2], r), "rows of the input"),
    "a random half": (
        lambda p, r: (p.filter(np.random.default_rng(0).random(len(p)) < 0.5), r),
        "rows of the input",
    ),
    "inverted scores": (
        lambda p, r: (with_scores(p, pc.subtract(1, p[SCORE])), r),
        "typical score",
    ),
    "scores times 100": (
        lambda p, r: (with_scores(p, pc.multiply(p[SCORE], 100)), r),
        "another scale",
    ),
    "truncated records": (lambda p, r: (p, r[: len(r) * 4 // 5]), "bad rows skipped"),
}


@pytest.fixture
def customers(shared, corrclust, tmp_path):
    """Splink's pairs of 50,000 records, and a function that runs a night on such tables."""
    pairs = pq.read_table(shared / "data/er/historical_50k_predictions.parquet")
    records = pq.read_table(shared / "data/er/historical_50k_truth.parquet", columns=["unique_id"])
    out = tmp_path / "lake" / "out"

    def night(pairs, records, *flags):
        pq.write_table(pairs, tmp_path / "pairs.parquet")
        pq.write_table(records, tmp_path / "records.parquet")
        return corrclust(
            *("cluster", "--engine", "stream", "--threshold", 0.5, "--skip-bad-rows", *flags),
            *("--input", tmp_path / "pairs.parquet", "--vertices", tmp_path / "records.parquet"),
            *("--output", out, "--previous", out, "--overwrite", "--max-change", 0.05),
        )

    return pairs.select(["unique_id_l", "unique_id_r", SCORE]), records, night


WAYS = ["", pytest.param("--weighted --warm-start --opaque-ids --history", marks=pytest.mark.slow)]


@pytest.mark.parametrize("flags", WAYS)
def test_each_fault_is_refused_and_leaves_the_output_byte_for_byte(customers, tmp_path, flags):
    pairs, records, night = customers
    night(pairs, records, *flags.split()).done()
    before = contents(tmp_path / "lake")
    for spoil, phrase in FAULTS.values():
        night(*spoil(pairs, records), *flags.split()).refused(phrase, "(last night ")
        assert contents(tmp_path / "lake") == before


@pytest.mark.slow
@pytest.mark.parametrize("flags", WAYS)
def test_thirty_ordinary_nights_pass(customers, tmp_path, flags):
    """Each night, one in 300 of the records is new, one erased and one rescored."""
    pairs, records, night = customers
    rng, ids = np.random.default_rng(1), records["unique_id"].combine_chunks()
    first, second = (pc.index_in(pairs[end], ids).to_numpy() for end in (0, 1))
    turn, scores = rng.integers(300, size=len(ids)), pairs[SCORE].to_numpy().copy()
    for number in range(31):
        there = (turn >= number) & (turn < 270 + number)
        rescored = (turn[first] == 100 + number) | (turn[second] == 100 + number)
        scores[rescored] = (scores[rescored] + rng.normal(0, 0.2, rescored.sum())).clip(0, 1)
        tonight = with_scores(pairs, pa.array(scores)).filter(there[first] & there[second])
        night(tonight, records.filter(there), *flags.split()).done()
        changes = written_summary(tmp_path / "lake/out")["record_changes"]
        assert not number or 0.003 < changes["share"] < 0.02


def test_the_share_counts_the_earlier_records_that_lose_or_change_their_id():
    previous = as_table({v: v // 5 for v in range(20)})
    pairs = cliques([0, 1, 2, 3], [5, 6, 7, 8], [9], range(10, 15), [*range(15, 20), 77, 78])
    assert stream(pairs, previous=previous, max_change=0.1)[1].record_changes.share == 2 / 20
    with pytest.raises(InputError, match=r"2 of the 20 earlier records \(10.00%\)"):
        stream(pairs, previous=previous, max_change=0.099)
    assert not stream(pairs, previous=previous)[1].warnings
    [warning] = stream([own for own in pairs if 10 not in own], previous=previous)[1].warnings
    assert "(15.00%)" in warning
    with pytest.raises(InputError, match=r"renames all clusters \(10.00% would without"):
        stream(pairs, previous=previous, max_change=0.5, opaque_ids=True)


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        ({"max_change": 5, "previous": as_table({1: 1})}, "0.05 for 5%"),
        ({"max_change": 0.05}, "Give --previous"),
        ({"previous_summary": "{}", "previous": as_table({1: 1})}, "earlier result"),
        ({"previous_redirects": as_table({1: 1}), "previous": as_table({1: 1})}, "history=True"),
    ],
)
def test_an_option_that_would_guard_nothing_is_refused(options, phrase):
    with pytest.raises(InputError, match=phrase):
        stream([(1, 2)], **options)


def test_no_similar_pair_needs_max_change_1_unless_the_last_night_had_none(corrclust, tmp_path):
    out, records = tmp_path / "out", write_pairs(tmp_path / "r.csv", zip(range(50)), "id")

    def night(score, *flags):
        source = write_pairs(tmp_path / "p.csv", [(1, 2, score)], "src,dst,score")
        tables = [
            "--input",
            source,
            "--vertices",
            records,
            "--threshold",
            0.5,
            "--engine",
            "stream",
        ]
        return corrclust(
            "cluster", *tables, "--output", out, "--previous", out, "--overwrite", *flags
        )

    night(0.6).done()
    night(0.4).refused("no similar pair", "rows that pass 0 (last night 1)")
    night(0.4, "--max-change", 0.5).refused("no similar pair")
    night(0.4, "--max-change", 1).done()
    night(0.4).done()


def test_another_scale_gets_a_warning_or_a_refusal_but_a_stray_score_neither():
    lake = Lake(0, 60)
    pairs = lake.pairs.filter(pc.greater(lake.pairs["score"], 0.5))
    first = cluster_stream(pairs, threshold=0.5)
    scores = pairs["score"].to_numpy()
    assert first.summary().scores.typical == pytest.approx(np.exp(np.log(scores).mean()), abs=1e-3)

    def night(scores, **options):
        last = {"previous": first.labels, "previous_summary": first.summary()}
        result = cluster_stream(pairs.set_column(2, "score", [scores]), **last, **options)
        return sum("another scale" in text for text in result.summary().warnings)

    assert night(scores * 100, threshold=0.5) == 1
    assert night(scores * 100, threshold=50, max_change=0) == 1
    assert night(np.append(scores[1:], 999), threshold=0.5, max_change=0) == 0
    with pytest.raises(InputError, match="another scale"):
        night(scores * 100, threshold=0.5, max_change=0.05)
    percentages, alone = pairs.set_column(2, "score", [scores * 100]), {"previous": first.labels}
    with pytest.raises(InputError, match="no summary shows"):
        cluster_stream(percentages, threshold=0.5, max_change=0.05, **alone)
    assert not cluster_stream(percentages, threshold=50, max_change=0, **alone).summary().warnings


def test_a_dry_run_prints_the_figures_and_touches_nothing(corrclust, tmp_path):
    out, source = tmp_path / "lake/out", write_pairs(tmp_path / "p.csv", cliques(range(4)))
    night = ["cluster", "--engine", "stream", "--input", source, "--history"]
    assert "dry run" in corrclust(*night, "--dry-run").done().out
    night += ["--output", out, "--previous", out]
    corrclust(*night, "--dry-run").done()
    assert not out.parent.exists()
    corrclust(*night).done()
    running = out.with_name(f".out.corrclust-{'0' * 32}")
    shutil.copytree(out, running / "new")
    before = contents(out.parent)
    write_pairs(source, cliques(range(3), [3]))
    told = corrclust(*night, "--dry-run", "--max-change", 0.1, "--summary", tmp_path / "s.json")
    told.refused("--max-change 0.1")
    assert "changed    1 of the 4 earlier records (25.00%)" in told.out
    summary = json.loads((tmp_path / "s.json").read_text())
    assert (summary["dry_run"], summary["refusal"] in told.err) == (True, True)
    corrclust(*night, "--dry-run", "--overwrite").done()
    assert (contents(out.parent), len(set(written_labels(out).values()))) == (before, 1)


def test_in_python_a_refusal_raises_and_frees_the_scratch_but_a_dry_run_returns(spark, tmp_path):
    pairs, previous = cliques([1, 2], [3]), {1: 1, 2: 1, 3: 1}
    earlier = frame(spark, previous.items(), "id long, cluster_id long")
    with pytest.raises(InputError, match="1 of the 3") as refused:
        cluster(frame(spark, pairs), previous=earlier, max_change=0.2, checkpoint_dir=tmp_path)
    assert not [*tmp_path.iterdir()]
    summary = stream(pairs, previous=as_table(previous), max_change=0.2, dry_run=True)[1]
    assert summary.refusal == str(refused.value)
