#!/usr/bin/env bash
# Usage: standalone.sh master|worker ARGS. One process of a standalone cluster, in the foreground.
# PySpark from pip has no start-master.sh.
set -euo pipefail
source "$(dirname "$0")/env.sh"
case "${1:-}" in
  master) class=org.apache.spark.deploy.master.Master ;;
  worker) class=org.apache.spark.deploy.worker.Worker ;;
  *) echo "usage: standalone.sh master|worker ARGS" >&2; exit 2 ;;
esac
shift
SPARK_HOME=$(python -c 'import pyspark; print(pyspark.__path__[0])')
export SPARK_HOME SPARK_SCALA_VERSION=unused
exec "$SPARK_HOME/bin/spark-class" "$class" "$@"
