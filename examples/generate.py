"""Writes the bundled example: invented shops, each recorded by several systems.

One bad pair links a record of the harbour bakery to one of the harbour books shop. Connected
components would weld the two shops into one; correlation clustering cuts that pair.
"""

import sys
from itertools import combinations
from pathlib import Path

SYSTEMS = ("billing", "crm", "maps", "support", "web")
SHOPS = {
    "harbour-bakery": 5,
    "harbour-books": 4,
    "mill-garage": 3,
    "north-florist": 2,
    "oak-cafe": 1,
}
BAD_PAIR = ("harbour-bakery/web", "harbour-books/crm")


def write(folder: Path) -> None:
    """Write records.csv and pairs.csv."""
    groups = [[f"{shop}/{system}" for system in SYSTEMS[:size]] for shop, size in SHOPS.items()]
    records = [record for group in groups for record in group]
    pairs = [pair for group in groups for pair in combinations(group, 2)] + [BAD_PAIR]
    (folder / "records.csv").write_text("\n".join(["id", *records, ""]))
    (folder / "pairs.csv").write_text("\n".join(["src,dst", *map(",".join, pairs), ""]))


if __name__ == "__main__":
    write(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent)
