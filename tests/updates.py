"""Two nights of a seeded problem, and runs on either engine whose results can be compared."""

from dataclasses import dataclass, replace

import pyarrow as pa

from corrclust_spark import cluster, cluster_stream
from tests.nights import Night
from tests.problems import SPAN, Problem

TYPES = {"long": pa.int64(), "string": pa.string(), "double": pa.float64()}


def without(problem, gone, rows=None):
    """Take records out of a problem, and out of its rules."""
    rows, must, cannot = (
        [row for row in own if gone.isdisjoint(row[:2])]
        for own in (rows or problem.rows, problem.must, problem.cannot)
    )
    sources = {v: own for v, own in problem.sources.items() if v not in gone}
    return Problem(problem.kind, rows, sources, must, cannot)


@dataclass
class Change:
    """Many small problems, in some of which a record is new, erased or rescored."""

    before: Problem
    after: Problem
    new: set
    erased: set
    rescored: set
    stale: list

    @classmethod
    def random(cls, rng, kind, rules, problems=24):
        sizes = [rng.randint(4, 16) for _ in range(problems)]
        whole = Problem.packed([Problem.random(rng, kind, n, 3 / n, rules) for n in sizes])
        drawn = [v for v in whole.sources if v // SPAN % 2 and rng.random() < 0.2]
        new, erased, rescored = ({*drawn[at::3]} for at in range(3))
        others = [own[2] for own in whole.rows]
        rows = [
            (u, v, score if rescored.isdisjoint((u, v)) else rng.choice(others))
            for u, v, score in whole.rows
        ]
        stale = [row for row in whole.rows if not erased.isdisjoint(row[:2])]
        return cls(without(whole, new, rows), without(whole, erased), new, erased, rescored, stale)

    @property
    def named(self):
        return self.new | self.erased | self.rescored

    @property
    def appended(self):
        """Tonight's problem, with the pairs of the erased records still in its table."""
        return replace(self.after, rows=self.after.rows + self.stale)

    def reached(self, labels):
        """The clusters of the changed records, and of those similar to one of their members."""
        near = mates(labels, self.named)
        return mates(labels, near.union(*(own for own in self.appended.similar() if near & {*own})))


def mates(labels, records):
    clusters = {labels[v] for v in records if v in labels}
    return {*records, *(v for v, own in labels.items() if own in clusters)}


def table_of(rows, schema):
    fields = [own.split() for own in schema.split(", ")]
    schema = pa.schema([(name, TYPES[kind]) for name, kind in fields])
    return pa.Table.from_pylist([dict(zip(schema.names, row, strict=True)) for row in rows], schema)


def tables_of(problem, update=None, text=False):
    """The keywords that give a problem, with any records of an update."""
    tables = problem.tables()
    if update is not None:
        tables["update"] = [(v,) for v in sorted(update)], "id long"
    found = {name: table_of(*own) for name, own in tables.items()}
    for name, own in found.items() if text else ():
        kinds = [(f.name, pa.string() if f.type == pa.int64() else f.type) for f in own.schema]
        found[name] = own.cast(pa.schema(kinds))
    return found | problem.all_options()


@dataclass
class Result:
    tables: dict
    summary: object

    @property
    def labels(self):
        ids, clusters = (self.tables["labels"][name].to_pylist() for name in ("id", "cluster_id"))
        if "source_dataset" in self.tables["labels"].column_names:
            ids = list(zip(self.tables["labels"]["source_dataset"].to_pylist(), ids, strict=True))
        assert len({*ids}) == len(ids) == self.summary.vertices
        return dict(zip(ids, clusters, strict=True))

    @property
    def night(self):
        return Night.of(*self.tables.values())

    @property
    def as_previous(self):
        own = {"previous": self.tables["labels"], "previous_summary": self.summary}
        return own | (
            {"previous_redirects": self.tables["redirects"]} if self.summary.history else {}
        )


def to_spark(spark, table):
    names = {pa.int64(): "long", pa.int32(): "int", pa.float64(): "double"}
    schema = ", ".join(f"{own.name} {names.get(own.type, 'string')}" for own in table.schema)
    return spark.createDataFrame([tuple(row.values()) for row in table.to_pylist()], schema)


def solved(spark=None, **keywords):
    """Run on Spark, or else on the stream engine, with Arrow tables in and out."""
    names = ("labels", "changes", "redirects")[: 3 if keywords.get("history") else 1]
    if spark is None:
        result = cluster_stream(**keywords)
        return Result({name: getattr(result, name) for name in names}, result.summary())
    frames = {k: to_spark(spark, own) for k, own in keywords.items() if isinstance(own, pa.Table)}
    with cluster(**keywords | frames) as result:
        tables = {}
        for name in names:
            own = getattr(result, name)
            kinds = {"bigint": pa.int64(), "int": pa.int32(), "string": pa.string()}
            schema = pa.schema([(column, kinds[kind]) for column, kind in own.dtypes])
            tables[name] = pa.Table.from_pylist([row.asDict() for row in own.collect()], schema)
        return Result(tables, result.summary())
