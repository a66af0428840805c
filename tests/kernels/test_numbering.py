"""Numbering values shard by shard."""

import random

import pyarrow as pa
import pytest

from corrclust_spark.kernels import numbering

KINDS = {
    "integers": (pa.int64(), lambda n: (n - 200) * 2**54 + n),
    "one length": (pa.large_string(), "{:07}".format),
    "any length": (pa.large_string(), lambda n: "é" * (n % 4) + str(n // 4)[: n % 5]),
    "alike but for the middle": (pa.large_string(), "http://shop.example/{}/en.html".format),
    "all empty": (pa.large_string(), lambda _: ""),
    "bytes": (pa.large_binary(), lambda n: n.to_bytes(2, "big")),
}


@pytest.fixture(params=KINDS.values(), ids=KINDS)
def lists(request, monkeypatch):
    monkeypatch.setattr(numbering, "SHARDED_VALUES", 0)
    monkeypatch.setattr(numbering, "_PIECE_VALUES", 70)
    (own, spell), rng = request.param, random.Random(0)
    values = [[spell(rng.randrange(400)) for _ in range(count)] for count in (150, 0, 1, 900)]
    return values, [pa.array([spell(9), *some, spell(7)], own)[1:-1] for some in values]


def test_values_are_numbered_as_they_first_occur(lists):
    seen = {}
    wanted = [seen.setdefault(value, len(seen)) for some in lists[0] for value in some]
    distinct, numbers = numbering.factorize(lists[1])
    assert (distinct.to_pylist(), numbers.tolist()) == (list(seen), wanted)


def test_a_value_that_is_not_listed_has_no_place(lists):
    (first, *others), (array, *arrays) = lists
    place = {value: at for at, value in enumerate(dict.fromkeys(first))}
    wanted = [place.get(value) for some in others for value in some]
    assert numbering.places_in(array.unique(), arrays).to_pylist() == wanted
