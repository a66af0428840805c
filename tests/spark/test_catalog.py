"""Replacing a table of the catalog."""

from contextlib import suppress
from itertools import count
from unittest.mock import Mock

import pytest

from corrclust_spark import InputError
from corrclust_spark.core.errors import RunError
from corrclust_spark.core.names import HISTORY_TABLES
from corrclust_spark.pipeline.engine import Counted
from corrclust_spark.spark.runtime.catalog import summary_of
from corrclust_spark.spark.write.catalog import TablePublication
from tests import reference
from tests.nights import Downstream, Night
from tests.support import as_process, frame, write_pairs, written_labels

OLD, NEW = [(1, 2)], [(7, 8), (8, 9)]


def publish(spark, name, pairs):
    with TablePublication(spark, name, "parquet").claimed(True) as table:
        table.commit(frame(spark, pairs), len(pairs), "{}")


def test_a_table_survives_a_failure_between_its_renames(spark, monkeypatch):
    spark.sql("CREATE DATABASE nightly")
    table = TablePublication(spark, "nightly.labels", "parquet")
    table.commit(frame(spark, OLD), len(OLD), "{}")
    rename, calls = table._rename, count()
    monkeypatch.setattr(
        table, "_rename", lambda *names: 1 / 0 if next(calls) == 1 else rename(*names)
    )
    monkeypatch.setattr(table, "_rehearse", lambda: None)
    with pytest.raises(ZeroDivisionError), table.claimed(True):
        table.commit(frame(spark, NEW), len(NEW), "{}")
    assert list(map(tuple, spark.table("nightly.labels").collect())) == OLD
    assert [each.name for each in spark.catalog.listTables("nightly") if not each.isTemporary] == [
        "labels"
    ]


def test_a_catalog_that_cannot_rename_is_refused_before_the_work(spark, monkeypatch):
    def as_glue_does(*_):
        raise RuntimeError("java.lang.UnsupportedOperationException: Table rename is not supported")

    monkeypatch.setattr(TablePublication, "_rename", as_glue_does)
    with pytest.raises(InputError, match="cannot rename tables"):
        publish(spark, "on_glue", NEW)
    assert not [each for each in spark.catalog.listTables() if each.name.startswith("on_glue")]


def test_a_table_is_replaced_only_by_one_that_comes_back_whole(spark, faulty):
    spark.sql("CREATE DATABASE remote LOCATION 'faulty://store/remote'")
    table = TablePublication(spark, "remote.labels", "parquet")
    table.commit(frame(spark, OLD), len(OLD), "{}")
    faulty(unshared="/remote/.*")
    with pytest.raises(InputError, match="do not share the folder of the table"):
        publish(spark, "remote.labels", NEW)
    with pytest.raises(RunError, match="came back with 0"):
        table.commit(frame(spark, NEW), len(NEW), "{}")
    faulty()
    assert list(map(tuple, spark.table("remote.labels").collect())) == OLD


def test_a_table_that_another_metastore_made_is_refused_before_the_work(spark, tmp_path):
    spark.sql(f"CREATE DATABASE other LOCATION '{tmp_path}/my lake'")
    frame(spark, OLD).write.parquet(f"{tmp_path}/my lake/labels")
    with pytest.raises(InputError, match="use that run's metastore"):
        publish(spark, "other.Labels", NEW)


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


def overtake(spark, monkeypatch, step):
    """Run a second job before this call of the first to the catalog. Tells if there was one."""
    first, calls = TablePublication(spark, "raced", "parquet"), count()

    def stalling(method):
        def call(*arguments):
            if next(calls) == step:
                publish(spark, "raced", NEW)
            return method(*arguments)

        return call

    for use in ("_exists", "_drop", "_rename", "_create", "_other_runs"):
        monkeypatch.setattr(first, use, stalling(getattr(first, use)))
    try:
        with first.claimed(True):
            first.commit(frame(spark, [(5, 6)]), 1, "{}")
        wanted = [NEW, [(5, 6)]]
    except RunError as error:
        assert "A later run took over" in str(error)
        wanted = [NEW]
    assert sorted(map(tuple, spark.table("raced").collect())) in wanted
    assert spark.sql("SHOW TABLES LIKE 'raced*'").count() == 1
    return next(calls) > step


@pytest.mark.slow
def test_a_second_run_comes_and_goes_at_each_step_of_the_first(spark, monkeypatch):
    publish(spark, "raced", OLD)
    assert next(step for step in count() if not overtake(spark, monkeypatch, step)) > 15
    spark.sql("DROP TABLE raced")


def test_the_old_table_that_release_0_3_0_set_aside_is_put_back(spark):
    TablePublication(spark, "kept__corrclust_old", "parquet").commit(frame(spark, OLD), 1, "{}")
    table = TablePublication(spark, "kept", "parquet")
    with pytest.raises(InputError, match="exists"), table.claimed(False):
        pass
    assert list(map(tuple, spark.table("kept").collect())) == OLD
    spark.sql("DROP TABLE kept")


@pytest.mark.core
@pytest.mark.classic
def test_a_summary_with_words_that_spark_redacts_is_read_whole(spark):
    summary = '{"score_col": "token_score", "tables": {"must_link": "/secret/urls.csv"}}'
    writer = frame(spark, OLD).limit(0).writeTo("worded").using("parquet")
    writer.tableProperty("corrclust.summary", summary).create()
    before = spark.sql("SET").collect()
    for name in ("worded", "default.WORDED", "spark_catalog.default.`worded`"):
        assert summary_of(spark, name) == summary
    assert (summary_of(spark, "absent.worded"), spark.sql("SET").collect()) == (None, before)
    spark.sql("DROP TABLE worded")


def test_a_table_with_a_history_is_not_replaced_by_one_without(spark, monkeypatch):
    as_delta = {"corrclust.summary": "{}", "provider": "delta"}
    monkeypatch.setattr("corrclust_spark.spark.write.catalog.properties_of", lambda *_: as_delta)
    monkeypatch.setattr(TablePublication, "_exists", lambda *_: True)
    with pytest.raises(InputError, match="--output-format delta"):
        TablePublication(spark, "logged", "parquet").open(overwrite=True)


class Catalog(TablePublication):
    """Keeps the tables in a dict, as their properties. From the step `kill` on, nothing changes."""

    def __init__(self, tables, file_format, kill=None):
        super().__init__(tables, "db.labels", file_format, with_history=True)
        self.tables, self.kill, self.steps = tables, kill, count()
        self._rehearse = self._check_folder_is_free = self._folder_of = lambda *_: None

    def _step(self):
        if self.kill is not None and next(self.steps) >= self.kill:
            raise OSError("killed")

    def _create(self, table, rows, summary):
        self._replace(table, rows, self.file_format, self._properties(summary))

    def _replace(self, table, rows, file_format, properties):
        self._step()
        self.tables[table] = {**properties, "provider": file_format, "rows": rows}

    def _rename(self, source, target):
        self._step()
        assert target not in self.tables
        self.tables[target] = self.tables.pop(source)

    def _drop(self, table):
        self._step()
        self.tables.pop(table, None)


class Tables(dict):
    """As much of a session as the publication asks."""

    catalog = property(lambda self: self)

    def tableExists(self, name):
        return name.replace("`", "") in self

    def table(self, name):
        return self[name.replace("`", "")]["rows"]

    def databaseExists(self, _):
        return True

    def range(self, _):
        return None

    def sql(self, _):
        return Mock(collect=lambda: [{"tableName": name.split(".")[1]} for name in self])


@pytest.mark.parametrize("file_format", ["parquet", "iceberg"])
def test_after_a_kill_at_each_step_tables_of_history_follow_the_labels(monkeypatch, file_format):
    for module in ("write", "runtime"):
        own = f"corrclust_spark.spark.{module}.catalog"
        monkeypatch.setattr(f"{own}.properties_of", lambda tables, name: tables.get(name, {}))
        monkeypatch.setattr(f"{own}.check_metastore", lambda _: None)
    names, seen = ["db.labels", "db.labels_changes", "db.labels_redirects"], set()

    def publish(night, kill=None):
        rows = Counted(Mock(night=night, count=lambda: 1), 1)
        with Catalog(tables, file_format, kill).claimed(True) as output:
            output.commit(*rows, "{}", {"_changes": rows, "_redirects": rows})
        return True

    def nights():
        return [tables[name]["rows"].night for name in names if name in tables]

    for step in count():
        tables, is_done = Tables(), False
        publish(0)
        with suppress(OSError, RunError):
            is_done = publish(1, kill=step)
        assert len({*nights()}) < 2 or file_format == "iceberg"
        with Catalog(tables, file_format).claimed(True):
            assert nights() in ([0, 0, 0], [1, 1, 1])
        assert sorted(tables) == names
        seen.add(nights()[0])
        if is_done:
            break
    assert seen == {0, 1}


@pytest.mark.slow
def test_a_table_has_its_history_beside_it(spark, corrclust, tmp_path):
    def night(pairs, *flags):
        own = ["--output", "table:people", "--previous", "table:people", "--overwrite", "--no-cost"]
        return corrclust("cluster", "--input", write_pairs(tmp_path / "p.csv", pairs), *own, *flags)

    frame(spark, OLD).write.saveAsTable("people_changes")
    night(OLD, "--history").refused("needs the name people_changes")
    spark.sql("DROP TABLE people_changes")
    reader = Downstream()
    for pairs in (OLD, NEW):
        night(pairs, "--history").done()
        rows = [
            [*map(tuple, spark.table(f"people{own}").collect())] for own in ("", *HISTORY_TABLES)
        ]
        reader.follow(Night(dict(rows[0]), *rows[1:]))
    night(NEW).refused("would drop")
    night(NEW, "--no-history").done()
    assert spark.sql("SHOW TABLES LIKE 'people*'").count() == 1
    spark.sql("DROP TABLE people")
