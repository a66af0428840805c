"""Writes the bundled example: invented shops, each recorded by several systems, in scored pairs.

At a threshold of 0.5 the scores make two mistakes. One bad pair links the harbour bakery to the
harbour books shop, and connected components welds the two into one. And one true pair scores too
low. Correlation clustering finds the five shops all the same.
"""

import random
import sys
from collections.abc import Iterable, Sequence
from itertools import combinations
from pathlib import Path

import networkx

SYSTEMS = ("billing", "crm", "maps", "support", "web")
SHOPS = {
    "harbour-bakery": 5,
    "harbour-books": 4,
    "mill-garage": 3,
    "north-florist": 2,
    "oak-cafe": 1,
}
THRESHOLD = 0.5
# The bad pair, the true pair that scores too low, and three pairs that rightly score low.
ODD_SCORES = {
    ("harbour-bakery/web", "harbour-books/crm"): 0.83,
    ("harbour-bakery/billing", "harbour-bakery/web"): 0.41,
    ("harbour-bakery/maps", "harbour-books/maps"): 0.34,
    ("harbour-bakery/crm", "harbour-books/billing"): 0.22,
    ("mill-garage/crm", "north-florist/crm"): 0.08,
}


def _write_csv(path: Path, header: str, rows: Iterable[Sequence[object]]) -> None:
    lines = sorted(",".join(map(str, row)) for row in rows)
    path.write_text("\n".join([header, *lines, ""]))


def write(folder: Path) -> None:
    """Write the records, their scored pairs, their true shops, and their connected components."""
    shops = {shop: [f"{shop}/{system}" for system in SYSTEMS[:n]] for shop, n in SHOPS.items()}
    truth = {record: shop for shop, records in shops.items() for record in records}
    rng = random.Random(0)
    true_pairs = [pair for records in shops.values() for pair in combinations(records, 2)]
    scores = {pair: round(0.75 + 0.24 * rng.random(), 2) for pair in true_pairs} | ODD_SCORES

    similar = networkx.Graph(pair for pair, score in scores.items() if score >= THRESHOLD)
    similar.add_nodes_from(truth)
    groups = enumerate(sorted(map(sorted, networkx.connected_components(similar))))
    components = [(record, number) for number, records in groups for record in records]

    _write_csv(folder / "records.csv", "id,source", ((r, r.split("/")[1]) for r in truth))
    _write_csv(folder / "pairs.csv", "src,dst,score", ((*pair, scores[pair]) for pair in scores))
    _write_csv(folder / "truth.csv", "id,entity", truth.items())
    _write_csv(folder / "components.csv", "id,component", components)


if __name__ == "__main__":
    write(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent)
