"""Which records an update counts as changed, named or not."""

import random

import pyarrow as pa
import pytest

from corrclust_spark import InputError
from tests.nights import cliques
from tests.pipeline.update.cases import (
    GROUPS,
    PAIRS,
    RECORDS,
    ids,
    last_night,
    tonight,
    two_nights,
)
from tests.support import partition
from tests.updates import Change, mates, solved, table_of, tables_of


@pytest.mark.parametrize("text", [False, True])
def test_gained_and_lost_records_count_as_changed_though_nobody_names_them(text):
    change = Change.random(random.Random(1), "scores", rules=True)
    first, named = two_nights(change, text=text)
    unnamed = solved(**tables_of(change.appended, change.rescored, text), **first.as_previous)
    assert unnamed.labels == named.labels
    assert unnamed.summary.update == named.summary.update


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
