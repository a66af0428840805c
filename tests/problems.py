"""Seeded problems with scores, signed weights and rules, and a plain recount of each.

Like `reference.py`, it shares no code with the product. The worths are those of docs/weights.md.
"""

import random
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import combinations

import pyarrow as pa
import pytest

from tests import reference
from tests.support import frame, partition, run

KINDS = ("plain", "scores", "signed")
THRESHOLD, RESOLUTION = 0.4, 0.25
# In `Problem.packed`, problem i owns the ids from i * SPAN.
SPAN = 1000


def score_worth(score, threshold=THRESHOLD, resolution=RESOLUTION):
    if score < threshold:
        return -3 * resolution * ((threshold - score) / threshold) ** 2
    x = (score - threshold) / (1 - threshold)
    return max(1e-8, (1 - resolution) * x * x * (1 - 0.001 * (1 - x) ** (1 / 64)))


@dataclass
class Problem:
    """`rows` are (src, dst, score), and `sources` gives each record a value or None."""

    kind: str
    rows: list
    sources: dict
    must: list = field(default_factory=list)
    cannot: list = field(default_factory=list)

    @classmethod
    def random(cls, rng, kind, size, density, rules=True):
        """The rules can be met, as they are drawn from a hidden clustering."""
        pairs = [pair for pair in combinations(range(size), 2) if rng.random() < density]
        pairs += [*rng.choices(pairs, k=len(pairs) // 5), (0, 0)]
        draw = (lambda: rng.randint(-30, 50) / 10) if kind == "signed" else rng.random
        rows = [(*pair[:: rng.choice([1, -1])], round(draw(), 2)) for pair in pairs]
        if not rules:
            return cls(kind, rows, dict.fromkeys(range(size)))
        hidden = {v: rng.randrange(1 + size // 3) for v in range(size)}
        sources, taken = {}, set()
        for v in range(size):
            place = hidden[v], rng.choice("abcd")
            sources[v] = None if place in taken or rng.random() < 0.3 else place[1]
            taken.add(place)
        every = list(combinations(range(size), 2))
        drawn = rng.choices(every, k=size) if every else []
        same = [pair for pair in every if hidden[pair[0]] == hidden[pair[1]]]
        must = rng.sample(same, min(len(same), rng.randint(0, size // 3)))
        cannot = [(u, v) for u, v in drawn + pairs[::7] if hidden[u] != hidden[v]]
        return cls(kind, rows, sources, must, cannot)

    @classmethod
    def packed(cls, problems):
        whole = cls(problems[0].kind, [], {})
        for i, each in enumerate(problems):
            at = i * SPAN
            whole.rows += [(at + u, at + v, score) for u, v, score in each.rows]
            whole.sources |= {at + v: source for v, source in each.sources.items()}
            whole.must += [(at + u, at + v) for u, v in each.must]
            whole.cannot += [(at + u, at + v) for u, v in each.cannot]
        return whole

    @property
    def unlisted(self):
        return 0 if self.kind == "signed" else -RESOLUTION

    def worths(self):
        scores = defaultdict(list)
        for u, v, score in self.rows:
            if u != v:
                scores[min(u, v), max(u, v)].append(score)
        if self.kind == "signed":
            return {pair: round(sum(each), 9) for pair, each in scores.items()}
        if self.kind == "scores":
            return {pair: score_worth(max(each)) for pair, each in scores.items()}
        return {pair: 1 - RESOLUTION for pair, each in scores.items() if max(each) >= THRESHOLD}

    def similar(self):
        return [pair for pair, worth in self.worths().items() if worth > 0]

    def objective(self, labels):
        worths = self.worths()
        inside = [worth for (u, v), worth in worths.items() if labels[u] == labels[v]]
        together = sum(size * (size - 1) // 2 for size in Counter(labels.values()).values())
        value = sum(inside) + self.unlisted * (together - len(inside))
        return sum(worth for worth in worths.values() if worth > 0) - value

    def is_obeyed_by(self, labels):
        places = [(labels[v], source) for v, source in self.sources.items() if source is not None]
        return (
            len(places) == len(set(places))
            and all(labels[u] == labels[v] for u, v in self.must)
            and all(labels[u] != labels[v] for u, v in self.cannot)
        )

    def optimum(self):
        """The least objective under the rules, by trying every partition."""
        clusterings = [[]]
        for _ in self.sources:
            clusterings = [
                [*labels, label]
                for labels in clusterings
                for label in range(max(labels, default=-1) + 2)
            ]
        allowed = filter(self.is_obeyed_by, (dict(enumerate(each)) for each in clusterings))
        return min(map(self.objective, allowed))

    def options(self):
        if self.kind == "signed":
            return {"weight_col": "score"}
        return {"threshold": THRESHOLD, "resolution": RESOLUTION, "weighted": self.kind == "scores"}

    def tables(self, previous=None):
        """Each table's rows and columns."""
        found = {"edges": (self.rows, "src long, dst long, score double")}
        found["vertices"] = list(self.sources.items()), "id long, source string"
        for name, links in (("must_link", self.must), ("cannot_link", self.cannot)):
            found |= {name: (links, "src long, dst long")} if links else {}
        if previous is not None:
            found["previous"] = list(previous.items()), "id long, cluster_id long"
        return found

    def all_options(self):
        return self.options() | ({"one_per": "source"} if any(self.sources.values()) else {})

    @staticmethod
    def engine_tables(tables, spark=None, text=False):
        """Make each (rows, schema) a table of Spark's, or else of Arrow's."""
        found = {}
        for name, (rows, schema) in tables.items():
            if text:
                rows = [[str(c) if isinstance(c, int) else c for c in row] for row in rows]
                schema = schema.replace("long", "string")
            names = [column.split()[0] for column in schema.split(", ")]
            found[name] = (
                frame(spark, rows, schema) if spark else pa.table([*zip(*rows, strict=True)], names)
            )
        return found

    def judged(self, *clusterings, spark=None, text=False, truth=None, **options):
        """The evaluation of some labels, called 0, 1 and so on, on either engine."""
        from corrclust_spark import evaluate, evaluate_stream

        labels = {str(i): each for i, each in enumerate(clusterings)} | {"truth": truth or {}}
        labels = {
            name: (list(each.items()), "id long, cluster_id long")
            for name, each in labels.items()
            if each
        }
        tables = self.engine_tables(self.tables() | labels, spark, text)
        named = {str(i): tables.pop(str(i)) for i in range(len(clusterings))}
        function = evaluate if spark else evaluate_stream
        return function(clusters=named, **tables, **self.all_options() | options)

    def worth(self, ones, others):
        """The worth of all pairs between two sets of records."""
        worths = self.worths()
        return sum(worths.get((min(u, v), max(u, v)), self.unlisted) for u in ones for v in others)

    def solved(self, spark=None, previous=None, text=False, **options):
        """The labels and the summary, on Spark or else on the stream engine."""
        from corrclust_spark import cluster_stream

        options |= self.all_options() | {"warm_start": previous is not None}
        tables = self.engine_tables(self.tables(previous), spark, text)
        if spark:
            labels, summary = run(spark, tables.pop("edges"), **tables, **options)
        else:
            result = cluster_stream(**tables, **options)
            labels = dict(zip(*result.labels.to_pydict().values(), strict=True))
            summary = result.summary()
        return {int(v): label for v, label in labels.items()}, summary


def changed_regions(old, new):
    """The least sets of records that are whole clusters in both, where the two differ."""
    regions = []
    for cluster in partition(old) ^ partition(new):
        touching = [region for region in regions if region & cluster]
        regions = [region for region in regions if not region & cluster]
        regions.append(cluster.union(*touching))
    return regions


def check(problem, outcome):
    labels, summary = outcome
    assert labels.keys() == problem.sources.keys()
    assert problem.is_obeyed_by(labels)
    assert summary.objective == pytest.approx(problem.objective(labels), abs=1e-4)
    assert summary.objective <= summary.objective_before_refine
    counted = reference.disagreements(problem.similar(), labels)
    assert (summary.cut_edges, summary.missing_pairs) == counted
    assert summary.edges == len(problem.similar())
    return labels


def medium(seed, kind, rules=True, count=12):
    rng = random.Random(seed)
    shapes = [(rng.randint(10, 60), rng.choice([0.03, 0.1, 0.5])) for _ in range(count)]
    return Problem.packed([Problem.random(rng, kind, *shape, rules) for shape in shapes])
