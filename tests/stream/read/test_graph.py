"""The stream engine reads each input case as the right graph, or refuses it in the right words."""

import pyarrow.parquet as pq

from tests import reference
from tests.input_cases import as_one_id, check_warnings, flags_of
from tests.support import written_summary


def test_each_case_is_read_as_its_graph_or_refused(case, corrclust):
    told = corrclust("cluster", "--engine", "stream", *flags_of(case))
    if case.error:
        return told.refused(*case.error)
    told.done()
    rows = [tuple(row.values()) for row in pq.read_table("out").to_pylist()]
    records = {row[:-1] if len(row) > 2 else row[0]: str(row[-1]) for row in rows}
    assert set(records) == {record for pair in case.pairs for record in pair}
    pairs = [tuple(map(as_one_id, pair)) for pair in case.pairs]
    assert {as_one_id(record): name for record, name in records.items()} == reference.r_pivot(pairs)
    summary = written_summary("out")
    assert summary["edges"] == len({frozenset(pair) for pair in pairs if pair[0] != pair[1]})
    return check_warnings(case, summary["warnings"], summary["skipped_rows"])
