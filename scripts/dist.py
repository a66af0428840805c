"""Usage: dist.py FOLDER. Builds the wheel, and from it the zip for spark-submit's --py-files."""

import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]


def build(target: Path) -> None:
    """Write the wheel and corrclust_spark.zip into a folder."""
    target.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "build", "--outdir", folder, str(CHECKOUT)]
        built = subprocess.run(command, capture_output=True, text=True, check=False)
        if built.returncode:
            sys.exit(built.stdout + built.stderr)
        wheel = shutil.copy(next(Path(folder).glob("*.whl")), target)
    archive = target / "corrclust_spark.zip"
    with zipfile.ZipFile(wheel) as source, zipfile.ZipFile(archive, "w") as zipped:
        for entry in source.infolist():
            if entry.filename.startswith("corrclust_spark/"):
                zipped.writestr(entry, source.read(entry))
    print(wheel, archive, sep="\n")


if __name__ == "__main__":
    build(Path(sys.argv[1]))
