"""Nightly outputs of each kind, which the tests read back with other libraries than ours."""

import json
from contextlib import contextmanager
from itertools import count

import pyarrow.parquet as pq
import pytest
from deltalake import DeltaTable, write_deltalake
from pyarrow.fs import FileSelector, FileSystem
from pyiceberg.catalog import load_catalog
from pyiceberg.utils.config import Config

from tests.nights import Lake, Night

HISTORY = "_changes", "_redirects"


class Folder:
    """Parquet files at a path or a URL."""

    flags = ()

    def __init__(self, place):
        self.place = str(place)
        self.system, self.key = FileSystem.from_uri(self.place.replace("s3a:", "s3:"))

    def at(self, name):
        return f"{self.place}/{name}"

    def put(self, name, rows):
        self.system.create_dir(f"{self.key}/{name}")
        pq.write_table(rows, f"{self.key}/{name}/part-0.parquet", filesystem=self.system)
        return self.at(name)

    def rows(self, name):
        return pq.read_table(f"{self.key}/{name}", filesystem=self.system)

    def summary(self, name="out"):
        return json.loads(self.system.open_input_file(f"{self.key}/{name}/_summary.json").read())

    def night(self, name="out"):
        history = [Folder.rows(self, f"{name}/{part}") for part in HISTORY]
        assert [*self.summary(name)["history"].values()] == [*map(len, history)]
        return Night.of(self.rows(name), *history)

    def leftovers(self):
        found = self.system.get_file_info(FileSelector(self.key, True, True))
        is_store = self.system.type_name != "local"  # Where a folder is only a part of a name.
        paths = [own.path[len(self.key) :] for own in found if own.is_file or not is_store]
        return [path for path in paths if "corrclust" in path]


class Delta(Folder):
    flags = "--output-format", "delta"

    def table(self, name, version=None):
        return DeltaTable(self.at(name), version, storage_options={"allow_http": "true"})

    def put(self, name, rows, **options):
        own = {"mode": "overwrite", "storage_options": {"allow_http": "true"}}
        write_deltalake(self.at(name), rows, **own | options)
        return self.at(name)

    def rows(self, name, version=None):
        return self.table(name, version).to_pyarrow_dataset().to_table()

    def versions(self, name="out"):
        return [self.rows(name, own) for own in range(self.table(name).version() + 1)]


class Iceberg(Folder):
    """A database of the catalog `lake`, called after its folder, as Spark would have it."""

    def __init__(self, place):
        super().__init__(place)
        self.catalog = load_catalog("lake", **Config().get_catalog_config("lake"))
        self.database = self.place.rpartition("/")[2]
        self.catalog.create_namespace(self.database, {"location": self.place})

    def at(self, name):
        return f"table:lake.{self.database}.{name}"

    def table(self, name):
        return self.catalog.load_table((self.database, name))

    def put(self, name, rows):
        table = self.catalog.create_table_if_not_exists((self.database, name), rows.schema)
        table.overwrite(rows) if table.current_snapshot() else table.append(rows)
        return self.at(name)

    def rows(self, name, snapshot=None):
        return self.table(name).scan(snapshot_id=snapshot).to_arrow()

    def versions(self, name="out"):
        return [self.rows(name, own.snapshot_id) for own in self.table(name).history()]

    def summary(self, name="out"):
        return json.loads(self.table(name).properties["corrclust.summary"])

    def night(self, name="out"):
        return Night.of(*(self.rows(name + part) for part in ("", *HISTORY)))

    def leftovers(self):
        tables = [own for _, own in self.catalog.list_tables(self.database) if "corrclust" in own]
        return tables + super().leftovers()


def catalog_variables(folder):
    """Describe the catalog `lake`, in a SQLite file, to pyiceberg."""
    return {
        "PYICEBERG_HOME": str(folder),
        "PYICEBERG_CATALOG__LAKE__URI": f"sqlite:///{folder}/catalog.db",
    }


def nightly(lake, name="out"):
    """The flags of a job that replaces its own last output."""
    out = lake.at(name)
    return ["--output", out, "--previous", out, "--overwrite", "--history", *lake.flags]


def local_nights(corrclust, folder, nights, *flags):
    """Yield the pairs of each night, and what a run on a local disk makes of them."""
    records, local = Lake(seed=5, text=False), Folder(folder)
    for _ in range(nights):
        given = ["--input", local.put("pairs", records.pairs), "--threshold", 0.5, *flags]
        corrclust("cluster", "--engine", "stream", *given, *nightly(local)).done()
        yield records.pairs, local.night()
        records.change(most=8)


@contextmanager
def killed_at(step, owner, methods):
    """Let these methods work `step` times in all. From then on nothing changes, as after a kill."""
    calls = count()

    def failing(method):
        def call(*arguments):
            if next(calls) >= step:
                raise OSError("killed")
            return method(*arguments)

        return call

    with pytest.MonkeyPatch.context() as patch:
        for name in methods:
            patch.setattr(owner, name, failing(getattr(owner, name)))
        yield patch
