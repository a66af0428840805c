"""Asks the catalog of a classic session about its tables."""

from contextlib import suppress
from pathlib import Path
from posixpath import basename, dirname
from typing import Any
from urllib.parse import unquote

from pyspark.errors import AnalysisException
from pyspark.sql import SparkSession

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.reporter import warn
from corrclust_spark.spark.runtime.hadoop import hadoop_settings

SUMMARY_PROPERTY = "corrclust.summary"
# Labels and tables of history that have one value here belong to the same night.
RUN_PROPERTY = "corrclust.run"
_METASTORE_SETTINGS = (
    "hive.metastore.uris",
    "hive.metastore.client.factory.class",
    "hive.imetastoreclient.factory.class",
    "javax.jdo.option.ConnectionURL",
)


def quoted_table(name: str) -> str:
    """Spell a table's name for SQL."""
    return name if "`" in name else ".".join(f"`{part}`" for part in name.split("."))


def properties_of(spark: SparkSession, name: str) -> dict[str, str]:
    """Read a table's properties, with its `provider` and `location`; none if it has none.

    SHOW TBLPROPERTIES would redact any value that holds a word such as "token" or "url".
    """
    session: Any = spark
    with suppress(AnalysisException):  # There is no such table, or it is a view.
        table = spark.catalog.getTable(quoted_table(name))
        if not table.isTemporary:
            namespace = table.namespace or []
            parts = session.sparkContext._gateway.new_array(
                session._jvm.java.lang.String, len(namespace)
            )
            for at, part in enumerate(namespace):
                parts[at] = part
            own = session._jvm.org.apache.spark.sql.connector.catalog.Identifier.of(
                parts, table.name
            )
            catalog = session._jsparkSession.sessionState().catalogManager().catalog(table.catalog)
            return dict(session._jvm.java.util.HashMap(catalog.loadTable(own).properties()))
    return {}


def summary_of(spark: SparkSession, name: str) -> str | None:
    """Read the summary that a table carries, if it is an output of ours."""
    return properties_of(spark, name).get(SUMMARY_PROPERTY)


def run_of(spark: SparkSession, name: str) -> str | None:
    """Read which run of ours wrote a table, if it exists and says so."""
    return properties_of(spark, name).get(RUN_PROPERTY)


def paths_of_table(spark: SparkSession, name: str) -> list[str]:
    """List the URLs of a table's folder and of the files that it reads, if it exists."""
    urls = {*filter(None, [properties_of(spark, name).get("location")])}
    with suppress(AnalysisException):
        # A view has no folder, but one that holds parts is a table's.
        files = spark.read.table(quoted_table(name)).inputFiles()
        urls |= {dirname(url) if basename(url).startswith("part-") else url for url in files}
    return sorted(map(unquote, urls))


def check_metastore(spark: SparkSession) -> None:
    """Warn of a catalog that lives in the working folder, and refuse one that dies with the run."""
    settings = hadoop_settings(spark)
    # With no metastore named, Hive starts a Derby database of this name when it is first asked.
    folder = Path("metastore_db").absolute()
    if not (folder / "db.lck").exists() or any(map(settings.get, _METASTORE_SETTINGS)):
        return
    problem = f"No metastore is configured, so the catalog is kept in {folder}."
    remedy = "Set spark.hadoop.hive.metastore.uris, or write to a folder."
    if spark.conf.get("spark.submit.deployMode", "client") == "cluster":
        raise InputError(f"{problem} In cluster mode that is gone after the run.\n{remedy}")
    warn(f"{problem} A run from another folder will not find this table. {remedy}")
