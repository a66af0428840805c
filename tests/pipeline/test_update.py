"""What an update must keep true, on seeded problems. Spark must then give the same."""

import random
from collections import Counter
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc
import pytest

from corrclust_spark import InputError, evaluate_stream
from tests.entities import MODEL, Entities
from tests.nights import Downstream, Lake, as_table, cliques, rows_of
from tests.problems import KINDS, SPAN
from tests.support import partition
from tests.updates import Change, mates, solved, table_of, tables_of

PAIRS = "src long, dst long"


def ids(*records):
    return pa.table({"id": pa.array(records, None if records else pa.int64())})


def two_nights(change, spark=None, text=False, **options):
    first = solved(**tables_of(change.before, text=text), **options)
    keywords = tables_of(change.appended, change.named, text) | first.as_previous | options
    second = solved(spark, **keywords)
    assert second.summary.update.whole_run is None
    return first, second


@pytest.mark.parametrize("rules", [False, True])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(4))
def test_an_update_obeys_the_rules_gains_and_leaves_the_rest_alone(seed, kind, rules):
    change = Change.random(random.Random(seed), kind, rules)
    first, second = two_nights(change)
    old, new, after = first.labels, second.labels, change.after
    assert new.keys() == after.sources.keys()
    assert after.is_obeyed_by(new)

    alone = {v: old.get(v, ("new", v)) for v in new}
    linked = {v for own in after.must if alone[own[0]] != alone[own[1]] for v in own}
    for at in {v // SPAN for v in new} - {v // SPAN for v in linked}:
        mixed = {v: new[v] if v // SPAN == at else alone[v] for v in new}
        assert after.objective(mixed) <= after.objective(alone) + 1e-6

    reached = replace(change, rescored=change.rescored | linked).reached(old)
    rest = old.keys() - reached
    assert len(rest) > len(old) / 2
    assert {v: new[v] for v in rest} == {v: old[v] for v in rest}
    assert mates(new, rest) == rest

    summary, sizes = second.summary, Counter(new.values())
    assert (summary.clusters, summary.largest_cluster) == (len(sizes), max(sizes.values()))
    assert (summary.cost, summary.edges, summary.objective) == (None, None, None)
    searched = reached - change.erased
    assert (summary.update.searched_records, summary.update.erased) == (
        len(searched),
        len(change.erased),
    )
    listed = after.similar() if kind == "plain" else after.worths()
    assert summary.update.searched_pairs == sum(searched >= {*own} for own in listed)
    assert summary.record_changes.changed == sum(new.get(v) != old[v] for v in old)


@pytest.mark.parametrize("kind", KINDS)
def test_an_empty_update_changes_nothing_even_where_a_search_would(kind):
    problem = Change.random(random.Random(0), kind, rules=False).after
    alone = {v: v for v in problem.sources}
    summary = solved(**tables_of(problem)).summary
    keywords = tables_of(problem, set()) | {"previous": as_table(alone), "history": True}
    result = solved(**keywords, previous_summary=summary)
    assert result.labels == alone
    assert (result.night.changes, result.night.redirects) == ([], [])
    assert (result.summary.update.searched_records, result.summary.update.changed) == (0, 0)


@pytest.mark.parametrize("text", [False, True])
def test_gained_and_lost_records_count_as_changed_though_nobody_names_them(text):
    change = Change.random(random.Random(1), "scores", rules=True)
    first, named = two_nights(change, text=text)
    unnamed = solved(**tables_of(change.appended, change.rescored, text), **first.as_previous)
    assert unnamed.labels == named.labels
    assert unnamed.summary.update == named.summary.update


GROUPS = [range(at, at + 3) for at in range(0, 60, 3)]
RECORDS = pa.table({"id": range(60), "source": [f"s{v % 3}" for v in range(60)]})


def last_night(**options):
    return solved(edges=table_of(cliques(*GROUPS), PAIRS), vertices=RECORDS, refine=True, **options)


def tonight(first, more=(), update=(), spark=None, **options):
    tables = {"edges": table_of([*cliques(*GROUPS), *more], PAIRS), "vertices": RECORDS}
    return solved(spark, **tables | first.as_previous | options, update=ids(*update))


@pytest.mark.parametrize(
    ("rule", "together", "apart"),
    [
        ({"must_link": table_of([(0, 3), (6, 7)], PAIRS)}, [(0, 3)], []),
        ({"cannot_link": table_of([(0, 1), (6, 9)], PAIRS)}, [], [(0, 1)]),
        (
            {"answers": [(0, 3, True), (4, 5, False), (6, 7, True), (8, 99, True)]},
            [(0, 3)],
            [(4, 5)],
        ),
    ],
)
def test_the_ends_of_a_broken_rule_count_as_changed(rule, together, apart):
    result = tonight(last_night(), **rule)
    labels = result.labels
    assert all(labels[u] == labels[v] for u, v in together)
    assert all(labels[u] != labels[v] for u, v in apart)
    assert result.summary.update.changed == 2 * len(together + apart)


@pytest.mark.parametrize("kind", [pa.int64(), pa.string()])
def test_one_record_in_place_of_another_is_noticed(kind):
    def records(*more):
        return pa.table({"id": pa.array([*range(60), *more]).cast(kind)})

    pairs = table_of(cliques(*GROUPS), PAIRS)
    first = solved(edges=pairs, vertices=records(78), refine=True)
    second = tonight(first, vertices=records(87))
    assert {*map(int, second.labels)} == {*range(60), 87}
    assert (second.summary.update.changed, second.summary.update.erased) == (2, 1)


def test_a_value_that_changed_unnamed_cannot_break_one_per():
    sources = RECORDS.set_column(1, "source", [["s1", *RECORDS["source"].to_pylist()[1:]]])
    result = tonight(last_night(one_per="source"), vertices=sources, one_per="source")
    assert result.labels[0] != result.labels[1]
    assert result.summary.update.changed == 2


def test_rules_are_checked_as_in_a_whole_run():
    first, links = last_night(), table_of([(30, 33), (33, 36), (5, 77)], PAIRS)
    with pytest.raises(InputError, match="1 with a vertex that the vertex table lacks"):
        tonight(first, must_link=links)
    rules = {"must_link": links[:2], "cannot_link": table_of([(30, 36)], PAIRS)}
    with pytest.raises(InputError, match="contradict"):
        tonight(first, **rules)
    rules |= {"must_link": links, "skip_bad_rules": True}
    update, whole = tonight(first, **rules).summary, last_night(**rules).summary
    assert (update.skipped_rules, update.must_links) == (whole.skipped_rules, whole.must_links)
    assert update.read["must_link"] == whole.read["must_link"]


def test_a_cluster_falls_apart_with_the_record_that_held_it():
    pairs = table_of([*cliques(*GROUPS[1:]), (0, 1), (0, 2)], PAIRS)
    options = {"edges": pairs, "resolution": 0.2}
    first = solved(vertices=RECORDS, **options)
    assert len(mates(first.labels, [0])) == 3
    second = solved(vertices=RECORDS[1:], update=ids(0), **options, **first.as_previous)
    assert second.labels[1] != second.labels[2]
    assert (second.summary.skipped_rows, second.summary.update.erased) == (0, 1)
    assert not [own for own in second.summary.warnings if "Left out" in own]

    # Its pairs are still there on later nights, also for a whole run.
    for more in ({}, {"seed": 1}):
        third = solved(vertices=RECORDS[1:], update=ids(1), **options | more, **second.as_previous)
        assert third.labels == second.labels
        assert [own for own in third.summary.warnings if own.startswith("Left out")]
    with pytest.raises(InputError, match="2 bad rows"):
        solved(vertices=RECORDS[1:], **options, **second.as_previous)


def test_with_no_vertex_table_the_records_are_those_that_the_pairs_name():
    first = solved(edges=table_of([*cliques(*GROUPS), (70, 71)], PAIRS), refine=True)
    pairs = table_of([*cliques(*GROUPS[1:]), *cliques([1, 2]), (80, 81), (3, 82), (4, 82)], PAIRS)
    second = solved(edges=pairs, update=ids(0, 70, 80, 82, 99), **first.as_previous)
    assert second.summary.update.whole_run is None
    assert partition(second.labels) == partition(solved(edges=pairs, refine=True).labels)
    assert "update names 1 record that neither" in " ".join(second.summary.warnings)
    third = solved(
        edges=pairs, update=ids(), must_link=table_of([(1, 90)], PAIRS), **second.as_previous
    )
    assert third.labels[90] == third.labels[1]
    assert "must_link names 1 record that no pair has" in third.summary.warnings[0]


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


@pytest.mark.parametrize("seed", range(2))
def test_under_a_model_the_objective_stays_that_of_a_fresh_run(seed):
    data, last = Entities.of(seed, count=400), None
    order = random.Random(seed).sample(sorted(data.entity), len(data.entity))
    for night in range(8):
        erased, new, unborn = order[:night], order[-8 + night], order[len(order) - 7 + night :]
        pairs = data.pairs.filter(
            ~(pc.field("src").isin([*unborn, -1]) | pc.field("dst").isin([*unborn, -1]))
        )
        tables = {"edges": pairs, "vertices": ids(*{*order} - {*erased, *unborn}), "model": MODEL}
        update = {"update": ids(new), **last.as_previous} if last else {}
        last = solved(**tables, **update)
    assert last.summary.update.searched_records < len(order) / 4
    fresh = solved(**tables, skip_bad_rows=True)
    judged = evaluate_stream(clusters=last.tables["labels"], **tables, skip_bad_rows=True)
    assert judged.summary().objective <= 1.01 * fresh.summary.objective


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
    monkeypatch.setattr("corrclust_spark.stream.scratch.MemoryBudget.require", lambda *_: None)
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


def lake_nights(seed, count, spark=None, **options):
    """Yield the lake and its result, night by night. Spark runs only the last."""
    lake, last = Lake(seed, entities=40, text=seed % 2 == 0), None
    for number in range(count):
        before, update = dict(lake.scores), {}
        if last:
            lake.change(most=3)
            differing = {*before.items()} ^ {*lake.scores.items()}
            named = {own[0] for own, _ in differing if lake.erased.isdisjoint(own)}
            named = sorted(named)[: len(lake.entity) // 3]
            update = last.as_previous | {"update": pa.table({"id": named}, lake.records.schema)}
        tables = {"edges": lake.pairs, "vertices": lake.records, "history": True}
        last = solved(spark if number == count - 1 else None, **tables, **update, **options)
        yield lake, last


WEIGHTED = {"threshold": 0.5, "weighted": True}


@pytest.mark.parametrize("seed", range(4))
def test_the_history_holds_night_after_night(seed):
    reader, updates, is_opaque = Downstream(), 0, seed > 1
    for lake, result in lake_nights(seed, 15, opaque_ids=is_opaque, **WEIGHTED):
        reader.follow(result.night)
        summary, live = result.summary, {*result.labels.values()}
        assert result.labels.keys() == lake.entity.keys()
        assert (summary.history.changes, summary.history.redirects) == (
            len(result.night.changes),
            len(result.night.redirects),
        )
        if lake.text:
            stale = [own for own in live if str(own).split("~")[0] in lake.erased]
            assert summary.ids_of_removed_records == len(stale)
        updates += bool(summary.update and not summary.update.whole_run)
    assert updates >= 12


def crawls(seed):
    """Records with keys: the corpus, and it with a new crawl and less two records."""
    rng = random.Random(seed)
    rows = [
        (v, band, v // 4 if rng.random() < 0.6 else rng.randrange(400))
        for v in range(200)
        for band in range(3)
    ]
    rows += [(v, 3, 0) for v in range(0, 200, 10)] + [(300, 0, None)]
    new, erased = {300, *rng.sample(range(200), 8)}, {1, 150}
    tables = (
        table_of([r for r in rows if r[0] not in gone], "id long, band long, hash long")
        for gone in (new, erased)
    )
    return *tables, ids(*sorted(new | erased))


KEYS = {"key_cols": "band,hash", "max_bucket": 10}
KEY_MODEL = MODEL | {
    "reads": "keys",
    "column": "",
    "keys": ["band,hash"],
    "scores": [1, 3],
    "levels": [0.4, 1],
}


@pytest.mark.parametrize("options", [{"refine": True}, {"model": KEY_MODEL}])
@pytest.mark.parametrize("seed", range(3))
def test_a_new_crawl_joins_the_corpus_as_in_a_whole_run(seed, options):
    corpus, grown, named = crawls(seed)
    first, tables = solved(edges=corpus, **KEYS, **options), {"edges": grown}
    if "model" in options:  # It needs the keys of the erased records, to find their neighbours.
        tables = {
            "edges": pa.concat_tables([grown, corpus.filter(pc.field("id").isin([1, 150]))]),
            "vertices": ids(*{*grown["id"].to_pylist()}),
        }
    second = solved(**tables, update=named, **KEYS, **options, **first.as_previous)
    whole = solved(edges=grown, warm_start=True, **KEYS, **options, **first.as_previous)
    assert second.labels.keys() == whole.labels.keys()
    assert second.summary.update.searched_records < 170
    own, best = (
        evaluate_stream(grown, each.tables["labels"], **KEYS, model=options.get("model")).summary()
        for each in (second, whole)
    )
    assert (own.objective or own.cost) <= 1.01 * (best.objective or best.cost)


def test_a_bucket_that_grows_past_the_limit_no_longer_holds_its_records():
    def keys(count):
        rows = [(v, 0) for v in range(count)] + [(v, v // 2) for v in range(100, 140)]
        return {"edges": table_of(rows, "id long, hash long"), "key_cols": "hash", "max_bucket": 4}

    first = solved(**keys(4), refine=True)
    second = solved(**keys(5), update=ids(4), **first.as_previous)
    assert (len(mates(first.labels, [0])), len(mates(second.labels, [0, 1, 2]))) == (4, 3)
    assert second.summary.update.searched_records == 5


def check_alike(one, other):
    for name, table in one.tables.items():
        assert rows_of(table) == rows_of(other.tables[name])
        assert table.schema.types == other.tables[name].schema.types
    same = {"engine": "", "seconds": {}, "warnings": ()}
    assert replace(one.summary, **same) == replace(other.summary, **same)
    assert one.summary.update.whole_run is None


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        pytest.param("scores", True, marks=[pytest.mark.core, pytest.mark.slow]),
        pytest.param("signed", False, marks=pytest.mark.slow),
    ],
)
def test_the_engines_agree_under_all_rules(spark, kind, text):
    change = Change.random(random.Random(7), kind, rules=True)
    answers = [(u, v, at % 2 == 0) for at, (u, v, _) in enumerate(change.after.rows[:90:15])]
    options = {"text": text, "answers": answers, "history": True}
    check_alike(two_nights(change, spark, **options)[1], two_nights(change, **options)[1])


@pytest.mark.parametrize(
    ("seed", "options"),
    [(0, WEIGHTED), pytest.param(1, {"model": MODEL, "opaque_ids": True}, marks=pytest.mark.slow)],
)
def test_the_engines_agree_on_the_history(spark, seed, options):
    ones, others = ([*lake_nights(seed, 6, own, **options)] for own in (spark, None))
    check_alike(ones[-1][1], others[-1][1])
    assert ones[-1][1].night.redirects


@pytest.mark.slow
@pytest.mark.parametrize("listed", [False, True])
def test_the_engines_agree_on_keys(spark, listed):
    corpus, grown, named = crawls(0)
    options = {"key_cols": "band,hash", "refine": True} if listed else KEYS | {"model": KEY_MODEL}
    first = solved(edges=corpus, **options)
    if listed:
        ranked = pa.table({"id": grown["id"].unique()})
        options["vertices"] = ranked.append_column("age", pc.negate(ranked["id"]))
        first = replace(first, summary=None)
        options |= {"rank": "age", "previous": first.tables["labels"]}
    else:
        options |= first.as_previous
    check_alike(*(solved(own, edges=grown, update=named, **options) for own in (spark, None)))
