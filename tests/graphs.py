"""Seeded graphs, made to be packed side by side into one run."""

import random
from itertools import combinations, pairwise

from tests.reference import rank
from tests.support import csv_rows

# Graph number g owns the ids from g * SPAN.
SPAN = 1000


def random_graph(rng, size, density):
    return [pair for pair in combinations(range(size), 2) if rng.random() < density]


def packed(graphs):
    return [(g * SPAN + u, g * SPAN + v) for g, pairs in enumerate(graphs) for u, v in pairs]


def assorted(seed, count=60):
    """Sparse and dense graphs, paths, stars and loops."""
    rng = random.Random(seed)
    graphs = [
        random_graph(rng, rng.randint(2, 40), rng.choice([0.05, 0.1, 0.2, 0.5, 0.9]))
        for _ in range(count)
    ]
    return packed([*graphs, list(pairwise(range(200))), [(0, v) for v in range(50)], [(3, 3)]])


def planted(seed, groups=60):
    """Dense groups with stray pairs between them."""
    rng, pairs, start = random.Random(seed), [], 0
    for _ in range(groups):
        size = rng.randint(2, 12)
        pairs += [(start + u, start + v) for u, v in random_graph(rng, size, 0.8)]
        start += size
    return pairs + [(rng.randrange(start), rng.randrange(start)) for _ in range(len(pairs) // 5)]


def as_text(pairs):
    """The same graph with ids of every awkward kind, some of which rank as integers."""
    forms = [
        "{}",
        "00{}",
        "Zoë {}",
        "a-rather-long-identifier-of-more-than-32-bytes-{}",
        "😀{}",
        "\uffee{}",
    ]
    return [tuple(forms[v % len(forms)].format(v) for v in pair) for pair in pairs]


def tied_ranks(pairs, seed):
    rng = random.Random(seed)
    return {v: rng.randrange(-3, 4) for v in sorted({v for pair in pairs for v in pair})}


def by_rank(count, seed=0):
    """The ids 0 to count - 1, lowest rank first."""
    return sorted(range(count), key=lambda v: rank(v, seed))


def pace_instances(shared):
    """Each PACE instance as (vertices, pairs, proved optimum)."""
    folder = shared / "data" / "pace"
    for row in csv_rows(folder / "optima.csv"):
        lines = (folder / row["file"]).read_text().splitlines()
        pairs = [tuple(map(int, line.split())) for line in lines if line and line[0] not in "cp"]
        yield int(row["n"]), pairs, int(row["optimum"])


def colliding_ids(seed=0):
    """Two 16-character ids of equal rank, found by running XXH64's last steps backwards."""
    import struct

    import xxhash

    mask = 2**64 - 1
    p1, p2, p4, p5 = (
        11400714785074694791,
        14029467366897019727,
        9650029242287828579,
        2870177450012600261,
    )
    start = xxhash.xxh64_intdigest(struct.pack("<q", seed), 42) + p5 + 16 & mask

    def rotate(x, bits):
        return (x << bits | x >> 64 - bits) & mask

    def mixed(word):
        return rotate(int.from_bytes(word, "little") * p2 & mask, 31) * p1 & mask

    def after(word):
        return rotate(start ^ mixed(word), 27) * p1 + p4 & mask

    for attempt in range(10**7):
        head = f"b{attempt:07}".encode()
        wanted = after(b"collides") ^ mixed(b"-with-it") ^ after(head)
        word = rotate(wanted * pow(p1, -1, 2**64) & mask, 33) * pow(p2, -1, 2**64) & mask
        tail = word.to_bytes(8, "little")
        if all(33 <= byte < 127 and byte not in b'",' for byte in tail):
            return "collides-with-it", (head + tail).decode()
    raise AssertionError("no collision found")


TRIANGLE = [(1, 2), (2, 3), (1, 3)]
