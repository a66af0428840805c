"""Replacing a table of the catalog."""

from contextlib import suppress
from itertools import count

import pytest

from corrclust_spark import InputError
from corrclust_spark.core.errors import RunError
from corrclust_spark.core.names import HISTORY_TABLES
from corrclust_spark.files.publish_table import TablePublication
from corrclust_spark.spark.catalog import SparkCatalog
from tests import reference
from tests.nights import Downstream, Night
from tests.outputs import killed_at
from tests.support import as_process, frame, write_pairs, written_labels

OLD, NEW = [(1, 2)], [(7, 8), (8, 9)]


def output(spark, name):
    return TablePublication(SparkCatalog(spark), name, "parquet")


def no_summary():
    return "{}"


def publish(spark, name, pairs):
    with output(spark, name).claimed(True) as table:
        table.publish((frame(spark, pairs), len(pairs)), no_summary)


def test_a_table_survives_a_failure_between_its_renames(spark, monkeypatch):
    spark.sql("CREATE DATABASE nightly")
    table = output(spark, "nightly.labels")
    table.publish((frame(spark, OLD), len(OLD)), no_summary)
    rename, calls = table.catalog.rename, count()
    monkeypatch.setattr(
        table.catalog, "rename", lambda *names: 1 / 0 if next(calls) == 1 else rename(*names)
    )
    monkeypatch.setattr(table, "_rehearse_renames", lambda: None)
    with pytest.raises(ZeroDivisionError), table.claimed(True):
        table.publish((frame(spark, NEW), len(NEW)), no_summary)
    assert list(map(tuple, spark.table("nightly.labels").collect())) == OLD
    assert [each.name for each in spark.catalog.listTables("nightly") if not each.isTemporary] == [
        "labels"
    ]


def test_a_catalog_that_cannot_rename_is_refused_before_the_work(spark, monkeypatch):
    def as_glue_does(query, sql=spark.sql):
        if "RENAME" in query:
            raise RuntimeError("java.lang.UnsupportedOperationException: Rename is not supported")
        return sql(query)

    monkeypatch.setattr(spark, "sql", as_glue_does)
    with pytest.raises(InputError, match="cannot rename tables"):
        publish(spark, "on_glue", NEW)
    assert not [each for each in spark.catalog.listTables() if each.name.startswith("on_glue")]


def test_a_table_is_replaced_only_by_one_that_comes_back_whole(spark, faulty):
    spark.sql("CREATE DATABASE remote LOCATION 'faulty://store/remote'")
    table = output(spark, "remote.labels")
    table.publish((frame(spark, OLD), len(OLD)), no_summary)
    faulty(unshared="/remote/.*")
    with pytest.raises(InputError, match="do not share the folder of the table"):
        publish(spark, "remote.labels", NEW)
    with pytest.raises(RunError, match="came back with 0"):
        table.publish((frame(spark, NEW), len(NEW)), no_summary)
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
    table = output(spark, "appears")
    table.open(overwrite=True)
    frame(spark, OLD).write.saveAsTable("appears")
    with pytest.raises(InputError, match="did not write the table"):
        table.publish((frame(spark, NEW), len(NEW)), no_summary)
    table.close()
    assert list(map(tuple, spark.table("appears").collect())) == OLD
    spark.sql("DROP TABLE appears")


def overtake(spark, monkeypatch, step):
    """Run a second job before this call of the first to the catalog. Tells if there was one."""
    first, calls = output(spark, "raced"), count()

    def stalling(method):
        def call(*arguments):
            if next(calls) == step:
                publish(spark, "raced", NEW)
            return method(*arguments)

        return call

    for use in ("exists", "drop", "rename", "create", "starting_with"):
        monkeypatch.setattr(first.catalog, use, stalling(getattr(first.catalog, use)))
    try:
        with first.claimed(True):
            first.publish((frame(spark, [(5, 6)]), 1), no_summary)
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
    output(spark, "kept__corrclust_old").publish((frame(spark, OLD), 1), no_summary)
    table = output(spark, "kept")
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
        assert SparkCatalog(spark).properties(name)["corrclust.summary"] == summary
    assert (SparkCatalog(spark).properties("absent.worded"), spark.sql("SET").collect()) == (
        {},
        before,
    )
    spark.sql("DROP TABLE worded")


class Tables(dict):
    """A catalog that renames. It keeps each table as its properties, with its rows among them."""

    def create(self, table, rows, file_format, own):
        self[table] = {**own, "provider": file_format, "rows": rows}

    def rename(self, source, target):
        assert target not in self
        self[target] = self.pop(source)

    def drop(self, table):
        self.pop(table, None)

    def properties(self, table):
        return self.get(table, {})

    def starting_with(self, table):
        return [name for name in self if name.startswith(table)]

    exists = dict.__contains__
    format_for = staticmethod(str)
    has_database = count = lambda *_: 1
    folder_of = rehearse = lambda *_: None


def test_after_a_kill_at_each_step_tables_of_history_follow_the_labels():
    names, seen = ["labels", "labels_changes", "labels_redirects"], set()

    def claim():
        return TablePublication(tables, "labels", "parquet", with_history=True).claimed(True)

    def publish(night):
        with claim() as table:
            table.publish((night, 1), no_summary, dict.fromkeys(HISTORY_TABLES, (night, 1)))
        return True

    def nights():
        return [tables[name]["rows"] for name in names if name in tables]

    for step in count():
        tables, is_done = Tables(), False
        publish(0)
        with killed_at(step, tables, ["create", "rename", "drop"]), suppress(OSError, RunError):
            is_done = publish(1)
        assert len({*nights()}) < 2
        with claim():
            assert nights() in ([0, 0, 0], [1, 1, 1])
        assert sorted(tables) == names
        seen.add(nights()[0])
        if is_done:
            break
    assert seen == {0, 1}


def test_a_table_keeps_who_may_read_its_folder(spark, tmp_path):
    spark.sql(f"CREATE DATABASE private LOCATION '{tmp_path}'")
    publish(spark, "private.labels", OLD)
    (tmp_path / "labels").chmod(0o700)
    publish(spark, "private.labels", NEW)
    assert [(own.name, own.stat().st_mode & 0o777) for own in tmp_path.iterdir()] == [
        ("labels", 0o700)
    ]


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


def test_the_folder_behind_a_temporary_view_is_found(spark, tmp_path):
    frame(spark, OLD).write.parquet(str(tmp_path / "pairs"))
    spark.read.parquet(str(tmp_path / "pairs")).createTempView("passing")
    [url] = SparkCatalog(spark).paths_of("passing")
    spark.catalog.dropTempView("passing")
    assert url.endswith(str(tmp_path / "pairs"))
