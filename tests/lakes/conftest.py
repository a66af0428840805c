"""Real lakes on 127.0.0.1, and clients that know of no other host and no other login."""

import os
import re
import sqlite3
from contextlib import closing
from itertools import count

import pytest
from pyiceberg.catalog.sql import SqlCatalog

from tests.lakes.servers import FETCHED, KEY, REGION, S3, SECRET, Hdfs
from tests.outputs import catalog_variables

_FOREIGN = r"(?i)(AWS|AZURE|GOOGLE|PYICEBERG|HADOOP|YARN)_.*|SPARK_CONF_DIR|.*_PROXY"
_folders = count()


@pytest.fixture(scope="session")
def servers(tmp_path_factory):
    both = S3(tmp_path_factory.mktemp("s3")), Hdfs(tmp_path_factory.mktemp("hdfs"))
    try:
        for server in both:
            server.start()
        yield both
    finally:
        for server in both:
            server.kill()


@pytest.fixture(scope="session")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("home")
    # Spark's JDBC catalog never ends a read that finds these tables, or the column that only their
    # later version has. That would lock out pyiceberg.
    SqlCatalog("lake", uri=f"sqlite:///{folder}/catalog.db")
    with closing(sqlite3.connect(folder / "catalog.db")) as catalog:
        catalog.execute("ALTER TABLE iceberg_tables DROP COLUMN iceberg_type")
    return folder


@pytest.fixture(scope="session", autouse=True)
def s3(servers, home):
    server = servers[0]
    variables = catalog_variables(home) | {
        "HOME": str(home),
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_ENDPOINT_URL": server.endpoint,
        "AWS_REGION": REGION,
        "AWS_ACCESS_KEY_ID": KEY,
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "PYICEBERG_CATALOG__LAKE__S3__ENDPOINT": server.endpoint,
        "PYICEBERG_CATALOG__LAKE__S3__REGION": REGION,
    }
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if re.fullmatch(_FOREIGN, name)]:
            patch.delenv(name)
        for name, value in variables.items():
            patch.setenv(name, value)
        server.wait()
        yield server


@pytest.fixture(scope="session")
def hdfs(servers):
    servers[1].wait()
    return servers[1]


@pytest.fixture
def prefix():
    """A new folder of the bucket, with no scheme."""
    return f"lake/test_{next(_folders)}"


@pytest.fixture(scope="session")
def more_settings(s3, home):
    hadoop = {
        "fs.s3.impl": "org.apache.hadoop.fs.s3a.S3AFileSystem",
        "fs.s3a.endpoint": s3.endpoint,
        "fs.s3a.endpoint.region": REGION,
        "fs.s3a.path.style.access": "true",
        "fs.s3a.aws.credentials.provider": "org.apache.hadoop.fs.s3a.SimpleAWSCredentialsProvider",
        "fs.s3a.access.key": KEY,
        "fs.s3a.secret.key": SECRET,
        # A server that is down would otherwise be waited for, for many minutes.
        "fs.s3a.attempts.maximum": "1",
        "fs.s3a.retry.limit": "1",
        "fs.s3a.retry.interval": "10ms",
        "ipc.client.connect.max.retries": "0",
        "dfs.replication": "1",
    }
    settings = {f"spark.hadoop.{name}": value for name, value in hadoop.items()}
    for name, kind in (("lake", "SparkCatalog"), ("spark_catalog", "SparkSessionCatalog")):
        own = f"spark.sql.catalog.{name}"
        settings |= {
            own: f"org.apache.iceberg.spark.{kind}",
            f"{own}.type": "jdbc",
            f"{own}.uri": f"jdbc:sqlite:{home}/catalog.db?busy_timeout=500",
            f"{own}.jdbc.init-catalog-tables": "false",
            f"{own}.warehouse": "s3://lake",
            f"{own}.cache-enabled": "false",  # The stream engine commits behind its back.
        }
    return settings | {
        "spark.driver.extraClassPath": f"{FETCHED}/jars/*",
        "spark.sql.extensions": "org.apache.iceberg.spark.extensions.IcebergSparkSessionExtensions",
    }
