"""Hadoop's file systems."""

import os

from corrclust_spark.files.publish import Publication
from corrclust_spark.spark.runtime.hadoop import HadoopFiles


def test_publishing_works_through_hadoops_file_systems(spark, tmp_path):
    files = HadoopFiles(spark, f"file:{tmp_path}")
    for night in ("1", "2"):
        publication = Publication("out", files, files.qualified(f"file:{tmp_path}/out"))
        publication.open(overwrite=True)
        files.write(f"{publication.staging}/part-{night}", "")
        publication.commit('{"format_version": 1}')
        publication.close()
        assert [path.name for path in tmp_path.glob("out/part-*")] == [f"part-{night}"]
        assert os.listdir(tmp_path) == ["out"]
