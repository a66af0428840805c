"""What a PACE or Matrix Market file says of its own size."""

from dataclasses import dataclass

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.reporter import warn
from corrclust_spark.core.schema.datasets import NAME_BOTH


@dataclass(frozen=True)
class DeclaredSize:
    """What a PACE or Matrix Market file says of itself: vertices 1 to `vertices`, and its rows.

    A matrix that is not square has `second_vertices` columns.
    """

    vertices: int
    rows: int
    second_vertices: int | None = None

    def check_ends(self, table: str, has_datasets: bool) -> None:
        """Refuse a matrix whose rows and columns are not the same vertices, unless told so."""
        if self.second_vertices is not None and not has_datasets:
            raise InputError(
                f"{table} is not a square matrix: it has {self.vertices:,} rows and "
                f"{self.second_vertices:,} columns.\nIf they number two tables, add {NAME_BOTH}."
            )

    def check_vertices(self, table: str, room: int | None = None) -> None:
        """Refuse to list more vertices than there is `room` for, or than can be meant."""
        if room is not None and self.vertices > room:
            problem = f"and this machine's memory holds at most {room:,}"
        elif self.vertices > 2**31 + 1000 * self.rows:
            problem = f"for just {self.rows:,} pairs"
        else:
            return
        raise InputError(
            f"{table} declares {self.vertices:,} vertices, {problem}.\nCheck that number. To "
            "cluster fewer, list them in --vertices; for that many, use --engine spark."
        )

    def check_rows(self, table: str, rows: int, skip: bool) -> None:
        """Refuse a file that was cut short or run together with another."""
        if rows == self.rows:
            return
        problem = f"{table} declares {self.rows:,} pairs but holds {rows:,}."
        if not skip:
            raise InputError(
                f"{problem}\nCheck that the file is whole, or accept it with --skip-bad-rows."
            )
        warn(problem)
