# PYTHON builds the environment in VENV. ARGS go to the job, to pytest or to the benchmark.
export PYTHON ?= python3
export VENV ?= .venv

.PHONY: run test test-lakes lint bench dist clean

run:
	@scripts/setup.sh
	@scripts/submit.sh jobs/cluster.py $(ARGS)

test:
	@scripts/setup.sh dev
	@scripts/test.sh $(ARGS)

# The jars of S3A and Iceberg that these tests fetch are for PySpark 3.5.
test-lakes:
	@scripts/fetch_lakes.sh
	@VENV=$(VENV)-3.5 PYSPARK='pyspark==3.5.*' scripts/setup.sh dev
	@VENV=$(VENV)-3.5 scripts/test.sh -n 0 tests/lakes $(ARGS)

lint:
	@scripts/setup.sh dev
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/lint-imports --no-logo
	$(VENV)/bin/mypy

bench:
	@scripts/setup.sh bench
	$(VENV)/bin/python -m benchmarks $(ARGS)

dist:
	@scripts/setup.sh dev
	$(VENV)/bin/python scripts/dist.py dist

clean:
	rm -rf build dist out
