"""What an update must keep true, on seeded problems."""

import random
from collections import Counter
from dataclasses import replace

import pyarrow.compute as pc
import pytest

from corrclust_spark import evaluate_stream
from tests.entities import MODEL, Entities
from tests.nights import Downstream, as_table
from tests.pipeline.update.cases import (
    WEIGHTED,
    ids,
    lake_nights,
    two_nights,
)
from tests.problems import KINDS, SPAN
from tests.updates import Change, mates, solved, tables_of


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
