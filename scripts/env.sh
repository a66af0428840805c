# Sourced by the other scripts: the project's own Python and Spark, on loopback unless told otherwise.
cd "$(dirname "${BASH_SOURCE[0]}")/.."
bin="$(cd "${VENV:-.venv}/bin" && pwd)"
export PATH="$bin:$PATH" PYSPARK_PYTHON="$bin/python" SPARK_LOCAL_IP="${SPARK_LOCAL_IP:-127.0.0.1}"
unset SPARK_HOME PYSPARK_DRIVER_PYTHON
if ! "${JAVA_HOME:+$JAVA_HOME/bin/}java" -version >/dev/null 2>&1; then
  echo "error: Spark needs Java. Install Java 17 and put it on the PATH or in JAVA_HOME." >&2
  exit 2
fi
