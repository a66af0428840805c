import math
from collections import defaultdict

import numpy as np
import pytest

from corrclust_spark.core.objective.model import check_model
from corrclust_spark.core.objective.worths import ModelWeights
from corrclust_spark.kernels.chances import LevelledPairs, levels_of
from tests.entities import MODEL


def as_the_manual_says(rows):
    """The inputs of docs/model.md for rows (u, v, level). A record's hash is its number."""
    near = defaultdict(dict)
    for u, v, level in rows:
        near[u][v] = near[v][u] = max(level, near[u].get(v, 0))
    best = {u: max(own.values()) for u, own in near.items()}
    kept = {u: sorted(own, key=lambda v: (own[v], v))[-15:] for u, own in near.items()}
    profile = {u: {v: near[u][v] for v in own} | {u: best[u]} for u, own in kept.items()}

    def log_odds(level):
        return math.log((level + 0.001) / (1.001 - level)) / 4

    def cosine(u, v, power):
        one, other = ({w: (x / best[e]) ** power for w, x in profile[e].items()} for e in (u, v))
        both = sum(one[w] * other[w] for w in one.keys() & other.keys())
        return both / math.hypot(*one.values()) / math.hypot(*other.values())

    for u, v, level in rows:
        thirds = [
            (profile[e][w], profile[f].get(w, 0), best[e])
            for e, f in ((u, v), (v, u))
            for w in kept[e]
            if w != f
        ]
        leads = [(max(own - theirs, 0) / top, own / top) for own, theirs, top in thirds]
        yield [
            *(1, level, log_odds(level), log_odds(max(best[u], best[v]))),
            level / max(best[u], best[v]),
            min(math.log(1 + sum(near[e][w] > level for w in kept[e])) for e in (u, v)) / 2,
            min(math.log(sum((x / best[e]) ** 4 for x in profile[e].values())) for e in (u, v)) / 2,
            *(cosine(u, v, power) for power in (0, 2, 4)),
            max((min(own, theirs) for own, theirs, _ in thirds), default=0),
            max((lead for lead, _ in leads), default=0),
            sum(lead * share**3 for lead, share in leads) / (1 + sum(s**4 for _, s in leads)),
        ]


def random_pairs(seed):
    """Has a hub, repeats with other scores, and ties."""
    random = np.random.default_rng(seed)
    first, second = random.integers(0, 60, (2, 100 * seed + 20), np.int32)
    first[::4] = 0
    scores = random.random(len(first)).round(1 + seed % 3)
    joins_two = first != second
    return first[joins_two], second[joins_two], scores[joins_two]


@pytest.mark.parametrize("seed", range(8))
def test_the_inputs_are_those_of_the_manual(seed):
    first, second, scores = random_pairs(seed)
    levels = levels_of(check_model("model", MODEL), scores)
    found = np.concatenate([*LevelledPairs.of(np.arange(60), first, second, levels).inputs()])
    expected = as_the_manual_says(list(zip(first, second, levels / 4095, strict=True)))
    assert found == pytest.approx(np.array(list(expected)))


def test_order_direction_and_repeats_change_no_weight_by_a_bit():
    first, second, scores = random_pairs(7)
    model, hashes = check_model("model", MODEL), np.random.default_rng(0).integers(2**62, size=60)

    def weights(first, second, scores):
        pairs = LevelledPairs.of(hashes, first, second, levels_of(model, scores))
        return pairs.weigh(ModelWeights.of(model))

    order = np.random.default_rng(1).permutation(2 * len(first)) % len(first)
    turned = weights(second[order], first[order], scores[order])
    assert turned.tolist() == weights(first, second, scores)[order].tolist()
