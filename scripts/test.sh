#!/usr/bin/env bash
# The tests, in local mode. Arguments go to pytest.
# Small Spark jobs mostly wait on one thread, so two processes nearly halve the time.
set -euo pipefail
source "$(dirname "$0")/env.sh"
# The tests start many processes, and each would compile its imports anew.
unset PYTHONDONTWRITEBYTECODE
exec python -m pytest --numprocesses 2 --dist worksteal -m "not slow" "$@"
