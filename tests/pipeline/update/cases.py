"""The nights that the tests of updates share."""

import random

import pyarrow as pa

from tests.entities import MODEL
from tests.nights import Lake, cliques
from tests.updates import solved, table_of, tables_of

PAIRS = "src long, dst long"


def ids(*records):
    return pa.table({"id": pa.array(records, None if records else pa.int64())})


def two_nights(change, spark=None, text=False, **options):
    first = solved(**tables_of(change.before, text=text), **options)
    keywords = tables_of(change.appended, change.named, text) | first.as_previous | options
    second = solved(spark, **keywords)
    assert second.summary.update.whole_run is None
    return first, second


GROUPS = [range(at, at + 3) for at in range(0, 60, 3)]
RECORDS = pa.table({"id": range(60), "source": [f"s{v % 3}" for v in range(60)]})


def last_night(**options):
    return solved(edges=table_of(cliques(*GROUPS), PAIRS), vertices=RECORDS, refine=True, **options)


def tonight(first, more=(), update=(), **options):
    tables = {"edges": table_of([*cliques(*GROUPS), *more], PAIRS), "vertices": RECORDS}
    return solved(**tables | first.as_previous | options, update=ids(*update))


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
