"""A column's name may serve only some of a run's tables, but it must serve one."""

import pytest

from corrclust_spark import InputError
from corrclust_spark.core.options.clustering import ClusterOptions
from corrclust_spark.core.options.judging import EvaluateOptions
from corrclust_spark.core.options.tables import clustering
from corrclust_spark.core.rows.inputs import find_columns
from corrclust_spark.core.schema.header import Header

PAIRS = Header("pairs", ["src", "dst"])
OURS = Header("ours", ["id", "cluster_id"])
THEIRS = Header("theirs", ["id", "key", "cluster_id", "team"])
RECORDS = Header("records", ["name", "number"])


def previous_in(tables, id_col):
    options = ClusterOptions.of({"id_col": id_col})
    return find_columns({"edges": PAIRS} | tables, options).previous


def positions(columns):
    return columns.record.id, columns.cluster


@pytest.mark.parametrize(
    ("tables", "id_col", "expected"),
    [
        ({"previous": THEIRS}, "key", (1, 2)),
        ({"previous": OURS}, "key", (0, 1)),
        ({"previous": THEIRS, "vertices": RECORDS}, "number", (0, 2)),
    ],
)
def test_previous_falls_back_on_usual_names_if_the_name_is_not_for_it(tables, id_col, expected):
    found = previous_in(tables, id_col)
    assert positions(found) == expected


@pytest.mark.parametrize("tables", [{"previous": THEIRS}, {"previous": OURS, "vertices": RECORDS}])
def test_an_id_column_that_no_table_has_is_refused(tables):
    with pytest.raises(InputError, match='no column "typo"'):
        previous_in(tables, "typo")


def test_each_flag_of_evaluate_serves_its_own_tables():
    def columns(clusterings, truth, **names):
        headers = {"edges": PAIRS, "truth": truth} | dict(
            zip(map(clustering, (0, 1)), clusterings, strict=False)
        )
        return list(
            map(positions, find_columns(headers, EvaluateOptions.of(names)).labels.values())
        )

    found = columns([OURS, THEIRS], THEIRS, id_col="key", cluster_col="team")
    assert found == [(0, 1), (1, 3), (1, 2)]
    with pytest.raises(InputError, match="Check the name in --cluster-col"):
        columns([OURS], THEIRS, cluster_col="team")
