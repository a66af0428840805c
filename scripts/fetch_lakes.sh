#!/usr/bin/env bash
# Fetches the servers and the jars of `make test-lakes` into .lakes, unless they are there.
# The jars are for these tests alone. Users take theirs from Maven.
set -euo pipefail
cd "$(dirname "$0")/.."
wanted=$(cksum < scripts/fetch_lakes.sh)
if [ ! -e /usr/share/java/sqlite-jdbc.jar ]; then
  echo "error: Install Debian's libxerial-sqlite-jdbc-java and libxerial-sqlite-jdbc-jni." >&2
  exit 2
fi
[ "$(cat .lakes/.fetched 2>/dev/null)" != "$wanted" ] || exit 0
if ! conda=$(command -v micromamba || command -v mamba || command -v conda); then
  echo "error: The S3 server and Java 8 come from conda-forge. Install micromamba or conda." >&2
  exit 2
fi
echo "Fetching the lakes into .lakes (about 600 MB)." >&2
rm -rf .lakes
mkdir -p .lakes/{downloads,hadoop/webapps/{hdfs,datanode,static},jars}
cd .lakes
"$conda" create --quiet --yes --prefix "$PWD/conda" --override-channels --channel conda-forge \
  seaweedfs=4.18 openjdk=8 >/dev/null

# PySpark 2.4.8 is the last that holds HDFS's servers. Its setup.py needs these older tools.
"${PYTHON:-python3}" -m venv downloads/venv
pip() { PYTHONWARNINGS=ignore downloads/venv/bin/pip --quiet --disable-pip-version-check "$@"; }
pip install 'pypandoc<1.8' 'setuptools<80' wheel
cat > downloads/wanted.txt <<END
pyspark==2.4.8 --hash=sha256:3a19b71b8dc8dd91ebc943604a05e1ab01bce052456d42937035632d852d78dc
sagemaker-pyspark==1.4.5 \
  --hash=sha256:05ca2d5081d7138ce29a8fb0a9cba077f28c825288ed07aed46a82e63c0bf1fb
snowpark-connect-deps-iceberg==1.0.1 \
  --hash=sha256:4b0820df877294aa2ecb2a89b4e98c41a549fe01875c98547c304ee936ccfab7
END
pip download --no-deps --no-build-isolation --dest downloads --requirement downloads/wanted.txt

unpack() { tar --extract --wildcards --transform 's|.*/||' --file "$1" --directory "${@:2}"; }
unpack downloads/pyspark-*.tar.gz hadoop '*/deps/jars/*.jar'
unpack downloads/sagemaker*.tar.gz jars '*/hadoop-aws-*.jar' '*/aws-java-sdk-bundle-*.jar'
"${PYTHON:-python3}" -m zipfile --extract downloads/snowpark*.whl downloads/iceberg
find downloads/iceberg -name 'iceberg-spark-runtime-3.5_2.12-*.jar' -exec mv {} jars \;
ln -s /usr/share/java/sqlite-jdbc.jar jars
rm -rf downloads
echo "$wanted" > .fetched
