"""What someone said of pairs of records."""

from typing import NamedTuple

from corrclust_spark.core.ranks import Id


class Answer(NamedTuple):
    """Whether two records are the same: yes, no, or None for unsure.

    Inside a run, a record of a dataset is the one id DATASET-__-ID.
    """

    src: Id
    dst: Id
    answer: bool | None
