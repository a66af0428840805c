"""An update on Spark gives what it gives on the stream engine."""

import random
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc
import pytest

from tests.entities import MODEL
from tests.nights import rows_of
from tests.pipeline.update.cases import (
    KEY_MODEL,
    KEYS,
    WEIGHTED,
    crawls,
    lake_nights,
    two_nights,
)
from tests.updates import Change, solved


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
