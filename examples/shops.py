"""Writes a larger example into a folder: invented shops, recorded with slips, in scored pairs.

records.csv has the records, and pairs.csv their scores. sample.csv labels 200 shops that were drawn
at random, each with all its records. components.csv has the connected components at 0.5.
"""

import csv
import random
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import networkx

SHOPS, LABELLED, LEAST_SCORE = 900, 200, 0.2
PLACES = [
    "Harbour",
    "Mill",
    "North",
    "Oak",
    "Castle",
    "Bridge",
    "Market",
    "Abbey",
    "Garden",
    "Station",
    "Willow",
    "Corner",
]
TRADES = [
    "Bakery",
    "Books",
    "Garage",
    "Florist",
    "Cafe",
    "Pharmacy",
    "Hardware",
    "Laundry",
    "Opticians",
    "Grocers",
]
ROADS = ("Street", "Road", "Lane", "Square")
TOWNS = ["Ashby", "Brinton", "Colmere", "Dunwick", "Elmouth", "Farleigh", "Glenby", "Holwick"]


class Record(NamedTuple):
    id: str
    name: str
    street: str
    town: str
    phone: str


def _slipped(text: str, rng: random.Random) -> str:
    """Copy some text as a hurried typist would, who may leave out a word or a letter."""
    draw, at, words = rng.random(), rng.randrange(len(text) - 1), text.split()
    if draw < 0.15:
        return text[:at] + text[at + 1 :]
    if draw < 0.3:
        return text[:at] + text[at + 1] + text[at] + text[at + 2 :]
    if draw < 0.42:
        del words[rng.randrange(len(words))]
    return " ".join(words)


def _records(rng: random.Random) -> Iterator[tuple[int, Record]]:
    """Yield each record with the number of its shop."""
    numbers = iter(rng.sample(range(10_000, 100_000), 12 * SHOPS))
    for shop in range(SHOPS):
        name, town = f"{rng.choice(PLACES)} {rng.choice(TRADES)}", rng.choice(TOWNS)
        street = f"{rng.randint(1, 99)} {rng.choice(PLACES)} {rng.choice(ROADS)}"
        phone = f"555-{rng.randrange(10_000):04}"
        for _ in range(min(1 + int(rng.expovariate(0.45)), 12)):
            texts = _slipped(name, rng).strip(), _slipped(street, rng).strip()
            yield shop, Record(f"r{next(numbers)}", *texts, town, phone * (rng.random() < 0.6))


def _likeness(one: str, other: str) -> float:
    """Dice's coefficient of the two texts' pairs of letters."""
    own, theirs = ({text[i : i + 2] for i in range(len(text) - 1)} for text in (one, other))
    return 2 * len(own & theirs) / (len(own) + len(theirs) or 1)


def _scored_pairs(records: Sequence[Record]) -> Iterator[tuple[str, str, float]]:
    """Compare the records that share a town and the start of a word of their names."""
    blocks = defaultdict(list)
    for record in records:
        for start in {word[:4] for word in record.name.split()}:
            blocks[record.town, start].append(record)
    for one, other in sorted({pair for each in blocks.values() for pair in combinations(each, 2)}):
        score = (_likeness(one.name, other.name) + _likeness(one.street, other.street)) / 2
        if one.phone and other.phone:
            score = 0.75 * score + 0.25 * (one.phone == other.phone)
        if round(score**2, 2) >= LEAST_SCORE:
            yield one.id, other.id, round(score**2, 2)


def _write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])


def write(folder: Path) -> None:
    """Write the four tables."""
    rng = random.Random(0)
    shops, records = zip(*_records(rng), strict=True)
    pairs, labelled = list(_scored_pairs(sorted(records))), set(rng.sample(range(SHOPS), LABELLED))
    similar = networkx.Graph((src, dst) for src, dst, score in pairs if score >= 0.5)
    similar.add_nodes_from(record.id for record in records)
    groups = enumerate(sorted(map(sorted, networkx.connected_components(similar))))
    sample = (
        (each.id, shop) for shop, each in zip(shops, records, strict=True) if shop in labelled
    )

    folder.mkdir(parents=True, exist_ok=True)
    _write_csv(folder / "records.csv", Record._fields, records)
    _write_csv(folder / "pairs.csv", ("src", "dst", "score"), pairs)
    _write_csv(folder / "sample.csv", ("id", "entity"), sample)
    components = ((each, number) for number, group in groups for each in group)
    _write_csv(folder / "components.csv", ("id", "component"), components)


if __name__ == "__main__":
    write(Path(sys.argv[1]))
