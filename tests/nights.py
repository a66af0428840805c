"""A table of records that changes from night to night, and what its outputs must then show."""

import random
from collections import Counter
from dataclasses import dataclass
from itertools import combinations, count

import pyarrow as pa
import pyarrow.parquet as pq

from tests.support import written_labels, written_summary


class Lake:
    """Records of some entities, with noisy scores. An erased record may come back."""

    def __init__(self, seed, entities=12, text=True):
        self.rng, self.entities, self.text = random.Random(seed), entities, text
        self.entity, self.scores, self.erased, self._numbers = {}, {}, set(), count(1)
        self.add(3 * entities)

    def add(self, records):
        for _ in range(records):
            record = f"person-{next(self._numbers):04}" if self.text else next(self._numbers)
            if self.erased and self.rng.random() < 0.3:
                record = self.rng.choice(sorted(self.erased))
                self.erased.remove(record)
            self.entity[record] = self.rng.randrange(self.entities)
            self.rescore(record)

    def rescore(self, record):
        for other in sorted(self.entity.keys() - {record}):
            pair, same = (
                (min(record, other), max(record, other)),
                self.entity[record] == self.entity[other],
            )
            self.scores.pop(pair, None)
            if same or self.rng.random() < 1 / len(self.entity):
                self.scores[pair] = round(self.rng.betavariate(*(4, 2) if same else (3, 3)), 2)

    def erase(self, records):
        for record in self.rng.sample(sorted(self.entity), records):
            self.erased.add(record)
            del self.entity[record]
        self.scores = {p: s for p, s in self.scores.items() if self.erased.isdisjoint(p)}

    def change(self, most=4):
        self.erase(min(self.rng.randint(0, most), len(self.entity) - 9))
        self.add(self.rng.randint(0, most))
        for record in self.rng.sample(sorted(self.entity), self.rng.randint(0, most)):
            self.rescore(record)

    @property
    def pairs(self):
        ends = dict(zip(("src", "dst"), map(list, zip(*self.scores, strict=True)), strict=True))
        return pa.table(ends | {"score": [*self.scores.values()]})

    @property
    def records(self):
        return pa.table({"id": [*self.entity]})

    def flags(self, folder):
        """Write tonight's tables, and return the flags that read them."""
        pq.write_table(self.pairs, folder / "pairs.parquet")
        pq.write_table(self.records, folder / "records.parquet")
        tables = ["--input", folder / "pairs.parquet", "--vertices", folder / "records.parquet"]
        return [*tables, "--threshold", 0.5]


def rows_of(table):
    return sorted((tuple(row.values()) for row in table.to_pylist()), key=repr)


@dataclass(frozen=True)
class Night:
    labels: dict
    changes: list
    redirects: list

    @classmethod
    def of(cls, labels, changes, redirects):
        own = dict(zip(labels["id"].to_pylist(), labels["cluster_id"].to_pylist(), strict=True))
        return cls(own, rows_of(changes), rows_of(redirects))

    @classmethod
    def at(cls, out):
        history = [rows_of(pq.read_table(out / name)) for name in ("_changes", "_redirects")]
        assert [*written_summary(out)["history"].values()] == [*map(len, history)]
        return cls(written_labels(out), *history)


def text(cluster):
    return None if cluster is None else str(cluster)


class Downstream:
    """Follows the nights as a reader would, and checks each against those before it."""

    def __init__(self, labels=()):
        self.labels = {record: text(own) for record, own in dict(labels).items()}
        self.issued, self.redirects, self.kinds = {*self.labels.values()}, {}, set()

    def follow(self, night):
        before, after = self.labels, {record: text(own) for record, own in night.labels.items()}
        was_live, live = {*before.values()}, {*after.values()}
        assert self.issued.isdisjoint(live - was_live)
        self.issued |= live

        moves = Counter((before.get(own), after.get(own)) for own in {*before, *after})
        listed = {(text(old), text(new)): records for old, new, _, records in night.changes}
        assert len(listed) == len(night.changes)
        assert listed == {pair: records for pair, records in moves.items() if pair[0] != pair[1]}

        redirects = {text(old): text(new) for old, new in night.redirects}
        assert len(redirects) == len(night.redirects)
        assert redirects.keys() == self.issued - live
        for old in was_live - live:
            shares = {new: n for (own, new), n in moves.items() if own == old and new is not None}
            assert shares.get(redirects[old]) == max(shares.values(), default=None)
        for old, then in self.redirects.items():
            assert redirects[old] == (then if then in live else redirects.get(then))

        for old, new, kind, _ in night.changes:
            old, new = text(old), text(new)
            if old is None:
                assert kind in ("added", "new")
                assert kind == "added" or new not in was_live
            elif old not in live and redirects[old] == new:
                assert kind in (("gone",) if new is None else ("merged", "renamed"))
            else:
                assert kind == ("removed" if new is None else "split")
            self.kinds.add(kind)
        self.labels, self.redirects = after, redirects


def cliques(*groups):
    return [pair for group in groups for pair in [*combinations(group, 2), (group[0], group[0])]]


def as_table(labels):
    return pa.table({"id": list(labels), "cluster_id": list(labels.values())})
