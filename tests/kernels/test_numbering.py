"""Numbering values shard by shard, and looking up those that are known."""

import random

import pyarrow as pa
import pytest

from corrclust_spark.kernels import hash_index, numbering

KINDS = {
    "integers": (pa.int64(), lambda n: (n - 200) * 2**54 + n),
    "one length": (pa.large_string(), "{:07}".format),
    "one longer length": (pa.large_string(), "{:013}".format),
    "any length": (pa.large_string(), lambda n: "é" * (n % 4) + str(n // 4)[: n % 5]),
    "alike but for the middle": (pa.large_string(), "http://shop.example/{}/en.html".format),
    "alike where they are hashed": (pa.large_string(), ("x" * 8 + "{:03}" + "x" * 30).format),
    "short and long": (pa.large_string(), lambda n: str(n // 20).rjust(n % 20, "\0")),
    "all empty": (pa.large_string(), lambda _: ""),
    "bytes": (pa.large_binary(), lambda n: n.to_bytes(2, "big")),
}


@pytest.fixture(params=KINDS.values(), ids=KINDS)
def lists(request, monkeypatch):
    monkeypatch.setattr(numbering, "SHARDED_VALUES", 0)
    monkeypatch.setattr(numbering, "_PIECE_VALUES", 70)
    monkeypatch.setattr(hash_index, "_PIECE_VALUES", 7)
    (own, spell), rng = request.param, random.Random(0)
    values = [[spell(rng.randrange(400)) for _ in range(count)] for count in (150, 0, 1, 900)]
    return values, [pa.array([spell(9), *some, spell(7)], own)[1:-1] for some in values]


def test_values_are_numbered_as_they_first_occur(lists):
    seen = {}
    wanted = [seen.setdefault(value, len(seen)) for some in lists[0] for value in some]
    distinct, numbers = numbering.factorize(lists[1])
    assert (distinct.to_pylist(), numbers.tolist()) == (list(seen), wanted)


@pytest.mark.parametrize("few", [0, 5, 1000])
@pytest.mark.parametrize("first", [0, 1, 2, 3], ids=["some", "none", "one", "most"])
def test_known_values_keep_their_places_and_new_ones_follow(lists, first, few, monkeypatch):
    monkeypatch.setattr(hash_index, "_FEW_VALUES", few)
    values, arrays = lists
    known, seen = arrays[first].unique(), {}
    for value in values[first]:
        seen.setdefault(value, len(seen))
    index = hash_index.HashIndex(known)
    for some, array in zip(values, arrays, strict=True):
        assert index.places(array).tolist() == [seen.get(value, -1) for value in some]
    wanted = [seen.setdefault(value, len(seen)) for some in values for value in some]
    distinct, numbers = hash_index.number_after(known, arrays)
    assert (distinct.to_pylist(), numbers.tolist()) == (list(seen), wanted)
