"""The few things that the job does to a catalog of tables. Each engine has an implementation."""

from collections.abc import Mapping
from typing import Any, Protocol

from corrclust_spark.files.filesystem import Files

SUMMARY_PROPERTY = "corrclust.summary"
# Labels and tables of history that have one value here belong to the same night.
RUN_PROPERTY = "corrclust.run"


class Catalog(Protocol):
    """Names are [catalog.][database.]table, and rows are tables in the engine's own form."""

    def format_for(self, given: str | None) -> str:
        """Return the format of a new table, given the user's if any. Refuse one that it lacks."""

    def whole_name(self, table: str) -> list[str]:
        """Return all parts of a name, spelt so that those of one table are equal."""

    def has_database(self, table: str) -> bool:
        """Tell whether the database of a table exists."""

    def exists(self, table: str) -> bool:
        """Tell whether there is such a table."""

    def starting_with(self, table: str) -> list[str]:
        """List the bare names, in its database, that start as this name does."""

    def properties(self, table: str) -> Mapping[str, str]:
        """Read a table's properties, with its format as `provider`; none if it does not exist."""

    def folder_of(self, table: str) -> tuple[Files, str] | None:
        """Return the file system and the path of a table's folder, if those are in reach."""

    def paths_of(self, table: str) -> list[str]:
        """List the URLs of the folders and files behind a table or view, if there is one."""

    def rows(self, table: str) -> Any:
        """Open a table."""

    def count(self, table: str) -> int:
        """Count the rows that a reader finds."""

    def create(self, table: str, rows: Any, file_format: str, own: Mapping[str, str]) -> None:
        """Make a table with these properties. With None for its rows, it is one for `rehearse`."""

    def replace(self, table: str, rows: Any, file_format: str, own: Mapping[str, str]) -> None:
        """Set a table's rows and these properties in one commit, which makes it if it is absent."""

    def rename(self, source: str, target: str) -> None:
        """Rename a table within its database."""

    def drop(self, table: str) -> None:
        """Drop a table with its files, if it exists."""

    def rehearse(self, table: str, output: str) -> None:
        """Try on an empty table whether rows that are written come back, and the catalog lasts."""


def run_of(catalog: Catalog, table: str) -> str | None:
    """Read which run of ours wrote a table, if it exists and says so."""
    return catalog.properties(table).get(RUN_PROPERTY)
