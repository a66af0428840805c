#!/usr/bin/env bash
# spark-submit with the settings of conf/local.properties. Options given here override them.
set -euo pipefail
source "$(dirname "$0")/env.sh"
exec spark-submit --properties-file conf/local.properties "$@"
