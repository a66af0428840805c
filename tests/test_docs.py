"""The docs' code runs, and their links lead somewhere."""

import re
from itertools import combinations

import pytest

from tests.support import CHECKOUT, frame

WELDED = [*combinations(range(5), 2), *combinations(range(5, 10), 2), (4, 5)]


def execute(page, names):
    for code in re.findall(r"```python\n(.*?)```", (CHECKOUT / page).read_text(), re.DOTALL):
        exec(code, names)
    return names


@pytest.mark.slow
def test_the_guide_to_moving_runs(spark, tmp_path):
    spark = spark.newSession()  # Splink leaves views and settings in its session.
    spark.sparkContext.setCheckpointDir(str(tmp_path / "splink"))
    scored = [(u, v, 0.99) for u, v in WELDED] + [(0, 10, 0.2)]
    schema = "unique_id_l long, unique_id_r long, match_probability double"
    names = {
        "spark": spark,
        "predictions": frame(spark, scored, schema),
        "records": spark.range(11).toDF("unique_id"),
        "edges": frame(spark, WELDED),
        "vertices": spark.range(11),
        "output": str(tmp_path / "out"),
    }
    execute("docs/migrating.md", names)
    spark.catalog.clearCache()
    assert names["costs"] == {"new": 1, "today": 24}
    assert spark.read.parquet(names["output"]).select("component").distinct().count() == 3


def test_the_readmes_python_runs(spark, tmp_path, capsys):
    execute("README.md", {"pairs": frame(spark, WELDED), "output": str(tmp_path / "out")})
    assert capsys.readouterr().out == "1\n"


def test_links_lead_somewhere():
    pages = [CHECKOUT / "README.md", *(CHECKOUT / "docs").glob("*.md")]
    links = [
        (page, link) for page in pages for link in re.findall(r"\]\(([^)]+)\)", page.read_text())
    ]
    assert len(links) > 20
    for page, link in links:
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), (page, link)
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]
            assert anchor in slugs, (page, link)
