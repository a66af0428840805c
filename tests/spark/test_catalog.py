"""Replacing a table of the catalog."""

from itertools import count

import pytest

from corrclust_spark import InputError
from corrclust_spark.core.errors import RunError
from corrclust_spark.spark.write.catalog import TablePublication
from tests import reference
from tests.support import as_process, frame, write_pairs, written_labels

OLD, NEW = [(1, 2)], [(7, 8), (8, 9)]


def test_a_table_survives_a_failure_between_its_renames(spark, monkeypatch):
    spark.sql("CREATE DATABASE nightly")
    table = TablePublication(spark, "nightly.labels", "parquet")
    table.commit(frame(spark, OLD), len(OLD), "{}")
    rename, calls = table._rename, count()
    monkeypatch.setattr(
        table, "_rename", lambda *names: 1 / 0 if next(calls) == 1 else rename(*names)
    )
    with pytest.raises(ZeroDivisionError):
        table.commit(frame(spark, NEW), len(NEW), "{}")
    table.close()
    assert list(map(tuple, spark.table("nightly.labels").collect())) == OLD
    assert [each.name for each in spark.catalog.listTables("nightly") if not each.isTemporary] == [
        "labels"
    ]


def test_a_catalog_that_cannot_rename_is_refused_before_the_work(spark, monkeypatch):
    def as_glue_does(*_):
        raise RuntimeError("java.lang.UnsupportedOperationException: Table rename is not supported")

    monkeypatch.setattr(TablePublication, "_rename", as_glue_does)
    with pytest.raises(InputError, match="cannot rename tables"):
        TablePublication(spark, "on_glue", "parquet").open(overwrite=False)
    assert not [each for each in spark.catalog.listTables() if each.name.startswith("on_glue")]


def test_a_table_is_replaced_only_by_one_that_comes_back_whole(spark, faulty):
    spark.sql("CREATE DATABASE remote LOCATION 'faulty://store/remote'")
    table = TablePublication(spark, "remote.labels", "parquet")
    table.commit(frame(spark, OLD), len(OLD), "{}")
    faulty(unshared="/remote/.*")
    with pytest.raises(InputError, match="do not share the folder of the table"):
        table.open(overwrite=True)
    with pytest.raises(RunError, match="came back with 0"):
        table.commit(frame(spark, NEW), len(NEW), "{}")
    table.close()
    faulty()
    assert list(map(tuple, spark.table("remote.labels").collect())) == OLD


def test_a_table_that_another_metastore_made_is_refused_before_the_work(spark, tmp_path):
    spark.sql(f"CREATE DATABASE other LOCATION '{tmp_path}/my lake'")
    frame(spark, OLD).write.parquet(f"{tmp_path}/my lake/labels")
    with pytest.raises(InputError, match="use that run's metastore"):
        TablePublication(spark, "other.Labels", "parquet").open(overwrite=True)


@pytest.mark.slow
def test_with_no_metastore_the_first_night_warns_and_one_from_elsewhere_is_refused(tmp_path):
    command = [
        "cluster",
        "--input",
        write_pairs(tmp_path / "p.csv", OLD),
        "--no-cost",
        "--overwrite",
    ]
    command += ["--output", "table:labels", "--previous", "table:labels"]
    command += ["--spark-conf", f"spark.sql.warehouse.dir={tmp_path}/lake"]
    for night in "12":
        (tmp_path / night).mkdir()
    assert "No metastore is configured" in as_process(*command, cwd=tmp_path / "1").done().err
    as_process(*command, cwd=tmp_path / "2").refused("use that run's metastore")
    assert written_labels(tmp_path / "lake/labels") == reference.r_pivot(OLD)


def test_a_table_that_appears_during_the_run_is_left_alone(spark):
    table = TablePublication(spark, "appears", "parquet")
    table.open(overwrite=True)
    frame(spark, OLD).write.saveAsTable("appears")
    with pytest.raises(InputError, match="did not write the table"):
        table.commit(frame(spark, NEW), len(NEW), "{}")
    table.close()
    assert list(map(tuple, spark.table("appears").collect())) == OLD
    spark.sql("DROP TABLE appears")
