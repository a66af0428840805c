"""Updates of records that share keys."""

import pyarrow as pa
import pyarrow.compute as pc
import pytest

from corrclust_spark import evaluate_stream
from tests.pipeline.update.cases import KEY_MODEL, KEYS, crawls, ids
from tests.updates import mates, solved, table_of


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
