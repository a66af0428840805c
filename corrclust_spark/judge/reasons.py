"""Why a record is in its cluster, and why two are together or apart: the facts and their words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from corrclust_spark.core.errors import counted, printable
from corrclust_spark.core.names import ID, OTHER, RULE
from corrclust_spark.core.ranks import Id
from corrclust_spark.core.results.scores import format_objective
from corrclust_spark.judge.tables import Row


def _name(record: object) -> str:
    return printable(str(record))


@dataclass(frozen=True)
class Pair:
    """A listed pair with the record `id`. `score` is None if the pairs have none."""

    id: Id
    score: float | None
    worth: float

    def __str__(self) -> str:
        score = "" if self.score is None else f"score {self.score:.10g}, "
        return f"{score}worth {format_objective(self.worth)}"


@dataclass(frozen=True)
class Place:
    """What a cluster of `size` records is worth to a record, which is similar to so many of them.

    `pairs` are the strongest, and `rule` says what keeps the record out.
    """

    cluster_id: Id
    size: int
    similar: int
    worth: float
    pairs: tuple[Pair, ...]
    rule: str | None = None

    def lines(self) -> list[str]:
        """List the pairs."""
        more = self.similar - sum(pair.worth > 0 for pair in self.pairs)
        listed = [f"  {_name(pair.id)}: {pair}" for pair in self.pairs]
        return [*listed, *[f"  and {counted(more, 'more similar record')}"] * (more > 0)]

    def __str__(self) -> str:
        return (
            f"{_name(self.cluster_id)}, of {counted(self.size, 'record')}, "
            f"worth {format_objective(self.worth)} to it"
        )


@dataclass(frozen=True)
class Standing:
    """A record's cluster, and the best other that it is allowed and has a similar pair into.

    The runner-up lost by `margin`. The `barred` are worth as much as its own, but rules keep the
    record out of them. `must_links` are the record's partners in must-links, wherever they are.
    """

    id: Id
    cluster: Place
    runner_up: Place | None
    margin: float | None
    barred: tuple[Place, ...]
    must_links: tuple[Id, ...]
    broken: tuple[str, ...]

    def lines(self) -> Iterator[str]:
        """Put it into words."""
        own = self.cluster
        if own.size == 1:
            yield f"{_name(self.id)} is alone, in cluster {_name(own.cluster_id)}."
        else:
            yield f"{_name(self.id)} is in cluster {own}."
            held = f"It is similar to {own.similar:,} of the other {own.size - 1:,}"
            yield held + (":" if own.pairs else ".")
            yield from own.lines()
        if self.must_links:
            yield f"A must-link ties it to {', '.join(map(_name, self.must_links))}."
        elif own.worth < 0:
            yield "It would be better off alone."
        yield from (f"Its place breaks a rule: {rule}." for rule in self.broken)
        for place in self.barred:
            yield f"A rule keeps it out of cluster {place}: {place.rule}."
            yield from place.lines()
        if self.runner_up is None or self.margin is None:
            yield "No cluster that it could join has a record similar to it."
            return
        by = format_objective(abs(self.margin))
        outcome = f"lost by {by}" if self.margin > 0 else f"would be better by {by}"
        outcome += ", but for the must-link" * (self.margin < 0 < len(self.must_links))
        outcome = outcome if self.margin else "ties"
        yield f"The runner-up is cluster {self.runner_up}, which {outcome}:"
        yield from self.runner_up.lines()


@dataclass(frozen=True)
class Relation:
    """How two records relate: their own `pair`, and any link of a rule between them.

    If they are together, `through` has some records of their cluster that are similar to both. If
    not, a merge of their clusters would gain `merge_worth`, unless a `rule` forbids it.
    """

    together: bool
    pair: Pair | None
    link: str | None
    through: tuple[Id, ...] = ()
    similar_between: int | None = None
    merge_worth: float | None = None
    rule: str | None = None

    def lines(self, records: Sequence[Id]) -> Iterator[str]:
        """Put it into words."""
        yield f"{' and '.join(map(_name, records))} are {'together' if self.together else 'apart'}."
        if self.pair is None:
            yield "Their pair is not listed."
        else:
            yield f"Their pair is {'not ' * (self.pair.worth <= 0)}similar: {self.pair}."
        if self.link is not None:
            broken = self.together != (self.link == "must_link")
            yield f"They are a {self.link.replace('_', '-')}{', which is broken' * broken}."
        if self.through:
            yield f"In their cluster, both are similar to {', '.join(map(_name, self.through))}."
        elif self.together and self.link is None and not (self.pair and self.pair.worth > 0):
            yield "Nor was a record found in their cluster that is similar to both."
        if self.merge_worth is not None:
            between = counted(self.similar_between or 0, "similar pair")
            change = "gain" if self.merge_worth > 0 else "lose"
            amount = format_objective(abs(self.merge_worth))
            yield f"Merging their clusters, with {between} between them, would {change} {amount}."
        if self.rule is not None:
            yield f"A rule forbids the merge: {self.rule}."


@dataclass(frozen=True)
class Reasons:
    """The standing of one record or of two, and how two relate. As text, it is all in words."""

    records: tuple[Standing, ...]
    relation: Relation | None

    def __str__(self) -> str:
        ids = [each.id for each in self.records]
        parts = [self.relation.lines(ids)] if self.relation else []
        return "\n\n".join(map("\n".join, [*parts, *(each.lines() for each in self.records)]))


def link_rule(link: Row) -> str:
    """Word a row of `links`."""
    return f"{_name(link[ID])} and {_name(link[OTHER])} are a {link[RULE].replace('_', '-')}"


def one_per_rule(one: Id, other: Id, column: str | None, value: str) -> str:
    """Word a shared value of the --one-per column."""
    return f'{_name(one)} and {_name(other)} both have "{_name(value)[:160]}" in {_name(column)}'
