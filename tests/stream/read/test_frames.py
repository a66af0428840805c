"""Frames and relations of other libraries, in `cluster_stream()`."""

from datetime import date, datetime, timezone
from decimal import Decimal
from uuid import UUID

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from corrclust_spark import InputError, cluster_stream
from tests import reference
from tests.support import FOLD

PAIRS = [("p", "q"), ("q", "r"), ("x", "y")]
SRC, DST = map(list, zip(*PAIRS, strict=True))
INDEX = pd.MultiIndex.from_tuples(PAIRS)
NESTED = {"a": [{"id": u, "n": [1]} for u in SRC], "b": [{"id": v} for v in DST]}
FIELDS = {"src": "a.id", "dst": "b.id"}
POLARS = pl.DataFrame({"src": SRC, "dst": DST})


def labels(edges, **options):
    result = cluster_stream(edges, **options)
    assert not result.summary().warnings
    return dict(zip(*pa.table(result.labels).to_pydict().values(), strict=True))


FRAMES = {
    "pandas, pairs in the index": (pd.DataFrame({"name": 1, "zip": 0, "day": 1}, INDEX), {}),
    "pandas, levels of one name": (pd.DataFrame(index=INDEX.set_names(["id", "id"])), {}),
    "pandas, a series of scores": (pd.Series(1.0, INDEX, name="score"), {"threshold": 0.5}),
    "pandas, the index alone": (INDEX, {}),
    "pandas, no names": (pd.DataFrame([(*pair, 1) for pair in PAIRS]), {"threshold": 1}),
    "pandas, dicts": (pd.DataFrame(NESTED, index=[7, 3, 5]), FIELDS),
    "pandas, objects unused": (
        pd.DataFrame({"src": SRC, "dst": DST, "x": [object(), {1: 2}, 3]}),
        {},
    ),
    "polars, categorical": (POLARS.cast(pl.Categorical), {}),
    "polars, enum": (POLARS.cast(pl.Enum(list("pqrxy"))), {}),
    "polars, lazy": (POLARS.lazy(), {}),
    "polars, structs": (pl.DataFrame(NESTED), FIELDS),
    "polars, odd types unused": (
        POLARS.with_columns(
            pl.Series("o", [object()] * 3, pl.Object), pl.lit(1, pl.Int128).alias("^n.*$")
        ),
        {},
    ),
    "arrow, dictionaries of views": (
        pa.RecordBatchReader.from_stream(POLARS.cast(pl.Categorical)).read_all(),
        {},
    ),
    "arrow, runs": (pa.table({"src": pa.compute.run_end_encode(pa.array(SRC)), "dst": DST}), {}),
    "arrow, structs": (pa.table(NESTED), FIELDS),
}


@pytest.mark.parametrize("name", FRAMES)
def test_a_frame_is_read_as_its_pairs(name):
    edges, options = FRAMES[name]
    assert labels(edges, **options) == reference.r_pivot(PAIRS)


def test_relations_of_one_connection_are_each_read_in_full():
    connection = duckdb.connect()
    edges = connection.sql(
        'SELECT i AS src, INTERVAL 1 DAY AS "a b", i + 1 AS dst FROM range(0, 6000, 2) t(i)'
    )
    found = labels(
        edges,
        vertices=connection.sql("SELECT i AS id, uuid() AS run FROM range(6001) t(i)"),
        previous=connection.sql("SELECT i AS id, -(i // 2) AS cluster_id FROM range(6001) t(i)"),
    )
    assert found == {i: -(i // 2) for i in range(6001)}


def test_uuids_are_their_usual_text_in_every_library():
    one, other = UUID(int=2**127 + 5), UUID(int=10)
    expected = reference.r_pivot([(str(one), str(other))])
    sliced = pa.table({"src": [other, one], "dst": [other, other]}).slice(1)
    assert labels(sliced) == expected
    assert labels(pd.DataFrame({"src": [one], "dst": [other]})) == expected
    assert labels(duckdb.sql(f"SELECT '{one}'::UUID AS src, '{other}'::UUID AS dst")) == expected


def test_an_odd_id_among_pandas_integers_is_quoted():
    result = cluster_stream(pd.DataFrame({"src": [1, 2, 3], "dst": [2, "n/a", 4]}))
    assert '"n/a"' in result.summary().warnings[0]


def test_a_column_that_arrow_cannot_hold_is_refused_when_used():
    with pytest.raises(InputError, match='Column "src" of edges holds Int128'):
        cluster_stream(POLARS.with_columns(pl.lit(1, pl.Int128).alias("src")))


@pytest.mark.parametrize(
    "times",
    [
        [date(2000, 1, 1), datetime(2000, 1, 1, 5)],
        [[date(2000, 1, 1)], [datetime(2000, 1, 1, 5)]],
        [datetime(2000, 1, 1), datetime(2000, 1, 1, tzinfo=timezone.utc)],
        [pd.Timestamp(1), pd.Timestamp(2)],
        [pd.Timedelta(1), pd.Timedelta(2)],
    ],
)
def test_times_that_arrow_would_merge_are_refused(times):
    with pytest.raises(InputError, match="times of one dtype"):
        cluster_stream(pd.DataFrame({"k": pd.Series(times, dtype=object), "id": 1}), key_cols="k")


@pytest.mark.parametrize(
    "times",
    [
        [date(2000, 1, 1), date(2000, 1, 2)],
        FOLD,
        [FOLD[:1], FOLD[1:]],
        list(np.array([[1], [2]], "datetime64[ns]")),
    ],
)
def test_pandas_may_hold_times_as_objects(times):
    keys = pd.Series([*times, times[0], None, pd.NaT], dtype=object)
    table = pd.DataFrame({"id": range(5), "k": keys})
    assert cluster_stream(table, key_cols="k").summary().clusters == 4


def test_pandas_may_hold_lists_of_unsigned_hashes():
    keys = [[2**64 - 1], [1, np.nan, 2**64 - 1], [2**64 - 2, None]]
    table = pd.DataFrame({"id": [1, 2, 3], "k": keys})
    assert cluster_stream(table, key_cols="k").summary().clusters == 2


@pytest.mark.parametrize("fraction", [2.5, np.float32(2.5), Decimal("2.5")])
def test_a_fraction_among_unsigned_hashes_is_not_cut_to_another_key(fraction):
    table = pd.DataFrame({"id": [1, 2, 3], "k": [[2**64 - 1], [fraction], [2]]})
    with pytest.raises(InputError, match="mixed types"):
        cluster_stream(table, key_cols="k")
