"""When an update warns, refuses its input, or gives way to the whole run."""

import pyarrow as pa
import pyarrow.compute as pc
import pytest

from corrclust_spark import InputError
from tests.entities import MODEL, Entities
from tests.nights import as_table, cliques
from tests.pipeline.update.cases import GROUPS, PAIRS, RECORDS, ids, last_night, tonight
from tests.updates import solved, table_of


def test_rows_that_no_changed_record_explains_get_a_warning():
    result = tonight(first := last_night(), [(u, v) for u in (0, 1, 2) for v in (3, 4, 5)])
    assert result.labels == first.labels
    assert "Some changed records may not be in --update" in result.summary.warnings[0]
    fewer = table_of(cliques(*GROUPS[2:]), PAIRS)
    assert "may not be in --update" in tonight(first, edges=fewer).summary.warnings[0]
    with pytest.raises(InputError, match="may not be published"):
        tonight(first, edges=fewer, max_change=0.05)


def test_pairs_that_name_other_records_altogether_do_not_pass_the_gate():
    shifted = table_of([(u + 100, v + 100) for u, v in cliques(*GROUPS)], PAIRS)
    with pytest.raises(InputError, match="no similar pair at all"):
        tonight(last_night(), edges=shifted, update=[0, 3, 6, 9])


def test_many_pairs_of_erased_records_do_not_keep_up_the_whole_runs():
    pairs = table_of(
        [(u, v, 0.9) for u, v in cliques(*GROUPS, range(100, 130))], f"{PAIRS}, score double"
    )
    options = {"edges": pairs, "vertices": RECORDS, "threshold": 0.5, "update": ids(0)}
    first = solved(**options | {"previous": as_table({0: 0})})
    second = solved(**options, **first.as_previous)
    assert first.summary.update.whole_run
    assert (second.summary.update.whole_run, second.summary.warnings) == (None, ())


def test_under_a_model_other_scores_take_a_whole_run():
    pairs = Entities.of(0).pairs
    first, halved = solved(edges=pairs, model=MODEL), pc.divide(pairs["score"], 2)
    options = {"model": MODEL, "update": ids(0), **first.as_previous}
    assert solved(edges=pairs, **options).summary.update.whole_run is None
    second = solved(edges=pairs.set_column(2, "score", halved), **options)
    assert "the typical score is" in second.summary.update.whole_run


def test_every_row_is_still_checked():
    with pytest.raises(InputError, match="1 with a null or empty id"):
        tonight(last_night(), [(50, None)])
    first = last_night()
    twice = pa.concat_tables([first.tables["labels"], as_table({59: 0})])
    with pytest.raises(InputError, match="lists some ids more than once: 59"):
        tonight(first, previous=twice)


WHOLE_RUNS = {
    "resolution": {"resolution": 0.3},
    "seed": {"seed": 1},
    "effort": {"effort": "high"},
    "one_per": {"one_per": "source"},
    "--details needs all pairs": {"details": True},
    "--opaque-ids renames": {"opaque_ids": True},
    "the change reaches 33 of the 60": {"update": range(31)},
    "an update may hold": {"update": [0], "memory": 2000},
    "do not explain": {"more": [(0, 1)] * 101},
}


@pytest.mark.parametrize("reason", WHOLE_RUNS)
def test_a_whole_run_says_why(reason, monkeypatch):
    # A whole run in so little memory would be refused.
    monkeypatch.setattr("corrclust_spark.arrays.scratch.MemoryBudget.require", lambda *_: None)
    summary = tonight(last_night(), **WHOLE_RUNS[reason]).summary
    assert reason in summary.update.whole_run
    assert f"because {summary.update.whole_run}." in summary.warnings[0]
    assert (summary.update.searched_records, summary.warm_start) == (60, True)
    assert summary.cost is not None


def test_other_reasons_for_a_whole_run():
    def reason(first, **options):
        return tonight(first, **options).summary.update.whole_run

    pairs = table_of(cliques(*GROUPS), PAIRS)
    assert "not refined" in reason(solved(edges=pairs))
    assert "had --cannot-link" in reason(last_night(cannot_link=table_of([(0, 1)], PAIRS)))
    assert "had --vertices" in reason(last_night(), vertices=None)
    assert "only once" in reason(last_night(), edges=pairs.to_reader())
    counts = pairs.append_column("score", [[5.0 + at % 7 for at in range(len(pairs))]])
    options = {"threshold": 3, "weighted": True}
    first, higher = solved(edges=counts, **options), pc.add(counts["score"], 1)
    assert reason(first, edges=counts, **options) is None
    assert "scale" in reason(first, edges=counts.set_column(2, "score", higher), **options)


def test_with_no_summary_the_update_trusts_the_settings_and_says_so():
    summary = tonight(last_night(), previous_summary=None, update=[0]).summary
    assert summary.update.whole_run is None
    assert "cannot check that the settings" in summary.warnings[0]
    with pytest.raises(InputError, match="update needs an earlier output"):
        solved(edges=table_of([(0, 1)], PAIRS), update=ids(0))


def test_the_gate_knows_that_an_update_had_similar_pairs():
    second = tonight(last_night(), update=[0])
    with pytest.raises(InputError, match="no similar pair at all"):
        tonight(second, edges=table_of([], PAIRS))
