"""What the page and a batch need to know of the records and the model."""

from collections.abc import Sequence
from typing import Protocol

from corrclust_spark.core.objective.answers import Answer
from corrclust_spark.core.ranks import Id

Pair = tuple[Id, Id]


class Interview(Protocol):
    """Chooses the pairs to ask about, and describes their records. One thread calls at a time."""

    @property
    def fields(self) -> tuple[str, ...]:
        """The names of the records' fields. With none, only ids can be shown."""

    @property
    def has_datasets(self) -> bool:
        """Whether each id is DATASET-__-ID."""

    def record(self, record: Id, /) -> Sequence[str]:
        """Give a text for each field of a record that is in a question or an answer."""

    def questions(self, answers: Sequence[Answer], count: int, /) -> Sequence[Pair]:
        """Choose the next pairs, from the answers alone. There are fewer if few are left."""

    def change(self, answers: Sequence[Answer], /) -> float | None:
        """Give the share of matches that the last 20 answers changed; None if it is too early."""
