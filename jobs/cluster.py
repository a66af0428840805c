"""`spark-submit jobs/cluster.py FLAGS`: the same program as `corrclust cluster FLAGS`."""

import sys
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]

if __name__ == "__main__":
    # Last on the path, so that a package shipped with --py-files serves driver and executors alike.
    sys.path.append(str(CHECKOUT))
    from corrclust_spark.cli.main import main

    status = main(["cluster", *sys.argv[1:]], example=CHECKOUT / "conf" / "cluster.toml")
    if status:
        sys.exit(status)
