"""Iceberg tables that Spark and pyiceberg hand to each other."""

import pyarrow as pa
import pytest

from corrclust_spark import InputError
from corrclust_spark.files.publish_table import TablePublication
from corrclust_spark.spark.catalog import SparkCatalog
from tests import reference
from tests.outputs import Iceberg
from tests.support import frame, written_labels

PAIRS = [(1, 2), (2, 3), (7, 8)]


def test_the_root_of_pyicebergs_table_is_read_without_its_deleted_rows(
    engine, corrclust, tmp_path, prefix
):
    lake = Iceberg(f"s3://{prefix}")
    lake.put("pairs", pa.table([*zip(*PAIRS, (3, 7), strict=True)], ["src", "dst"]))
    lake.table("pairs").delete("src = 3")
    flags = ["--input", f"s3a://{prefix}/pairs", "--output", tmp_path / "out", "--no-cost"]
    assert "its newest metadata file" in corrclust("cluster", *engine, *flags).done().err
    assert written_labels(tmp_path / "out") == reference.r_pivot(PAIRS)


@pytest.mark.parametrize("version", [2, 3], ids=["delete files", "deletion vectors"])
def test_rows_that_spark_only_marked_as_deleted_stay_deleted(
    spark, corrclust, tmp_path, prefix, version
):
    lake = Iceberg(f"s3://{prefix}")
    name = lake.at("pairs").removeprefix("table:")
    writer = frame(spark, [*PAIRS, (3, 7)], "src long, old long").coalesce(1).writeTo(name)
    writer.tableProperty("format-version", str(version)).tableProperty(
        "write.delete.mode", "merge-on-read"
    ).create()
    spark.sql(f"DELETE FROM {name} WHERE src = 3")
    spark.sql(f"ALTER TABLE {name} RENAME COLUMN old TO dst")
    assert spark.table(f"{name}.delete_files").count() == 1
    flags = ["--engine", "stream", "--input", lake.at("pairs"), "--output", tmp_path / "out"]
    corrclust("cluster", *flags).done()
    assert written_labels(tmp_path / "out") == reference.r_pivot(PAIRS)


def test_among_sparks_own_tables_one_in_iceberg_stays_so(spark):
    def publish(file_format):
        with TablePublication(SparkCatalog(spark), "mixed", file_format).claimed(True) as output:
            output.publish((spark.range(1), 1), lambda: "{}")

    publish("iceberg")
    publish(None)
    with pytest.raises(InputError, match="--output-format iceberg"):
        publish("parquet")
    assert spark.table("default.mixed.history").count() == 2


def test_a_table_that_is_not_there_yet_has_no_paths(spark, prefix):
    name = Iceberg(f"s3://{prefix}").at("out").removeprefix("table:")
    assert SparkCatalog(spark).paths_of(name) == []
