"""`python -m corrclust_spark` is the `corrclust` command."""

from corrclust_spark.cli.main import main

raise SystemExit(main())
