#!/usr/bin/env bash
# Usage: setup.sh [EXTRAS]. Installs the checkout in $VENV, unless that is already up to date.
# PYSPARK, as in PYSPARK='pyspark==3.5.*', replaces the pinned version.
set -euo pipefail
cd "$(dirname "$0")/.."
venv=${VENV:-.venv}
python=${PYTHON:-python3}
extras=${1:-}
stamp="$venv/.installed-$extras"
wanted=$({ pwd; echo "${PYSPARK:-}"; cat pyproject.toml constraints.txt; } | cksum)
[ "$(cat "$stamp" 2>/dev/null)" != "$wanted" ] || exit 0

if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 10))'; then
  echo "error: Python 3.10 or later is needed. Name one, as in: make PYTHON=python3.12" >&2
  exit 2
fi
echo "Setting up $venv. The first time, this downloads PySpark (about 450 MB)." >&2
[ -x "$venv/bin/pip" ] || "$python" -m venv "$venv"
grep -v "${PYSPARK:+^pyspark=\|^py4j=\|}^#" constraints.txt > "$venv/constraints.txt"
# As a constraint, or pip downloads every later release in search of one for pyspark[connect].
echo "${PYSPARK:-}" >> "$venv/constraints.txt"
PYTHONWARNINGS=ignore "$venv/bin/python" -m pip install --quiet --disable-pip-version-check \
  --constraint "$venv/constraints.txt" --editable ".${extras:+[$extras]}"
echo "$wanted" > "$stamp"
