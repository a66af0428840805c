"""The manual's commands and code run, and its links lead somewhere."""

import os
import re
import shlex
import shutil
import subprocess
from itertools import combinations, takewhile

import duckdb
import pandas as pd
import pytest

from corrclust_spark.cli.flags import Parser
from corrclust_spark.cli.main import COMMANDS
from tests.entities import Entities
from tests.nights import Night
from tests.support import CHECKOUT, frame, written_labels

WELDED = [*combinations(range(5), 2), *combinations(range(5, 10), 2), (4, 5)]
PAGES = [CHECKOUT / "README.md", *sorted((CHECKOUT / "docs").glob("*.md"))]


def transcript(page):
    """Each (command, output) of those console blocks of a page that show any output."""
    steps = []
    for block in re.findall(r"```console\n(.*?)```", page.read_text(), re.DOTALL):
        own = [step.split("\n", 1) for step in re.split(r"(?m)^\$ ", block.replace("\\\n", ""))[1:]]
        steps += own if any(output for _, output in own) else []
    return steps


def without_times(text):
    return re.sub(r"\d+\.\d s\b", "0.0 s", text)


def check_transcript(page, corrclust, tmp_path, monkeypatch):
    for folder in ("conf", "examples"):
        shutil.copytree(CHECKOUT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    for command, shown in transcript(page):
        if command.startswith("corrclust "):
            outcome = corrclust(*shlex.split(command)[1:])
            assert outcome.status == (2 if "error: " in shown else 0), outcome.err
            printed = outcome.err + outcome.out
        else:
            shell = {"shell": True, "text": True, "env": os.environ | {"LC_ALL": "C"}}
            printed = subprocess.check_output(command, **shell)
        assert without_times(printed) == without_times(shown), command


@pytest.mark.parametrize("page", list(filter(transcript, PAGES)), ids=lambda page: page.stem)
def test_commands_print_what_the_manual_shows(page, spark, corrclust, tmp_path, monkeypatch):
    check_transcript(page, corrclust, tmp_path, monkeypatch)


@pytest.mark.core
@pytest.mark.classic
def test_the_nights_are_read_as_the_manual_shows(spark, corrclust, tmp_path, monkeypatch):
    check_transcript(CHECKOUT / "docs/nightly.md", corrclust, tmp_path, monkeypatch)
    out = tmp_path / "out/nightly"
    [(retired, live)] = Night.at(out).redirects

    def read(stored):
        orders = pd.DataFrame({"cluster_id": [stored, stored]})
        given = {"spark": spark, "output": str(out), "stored_id": stored, "orders": orders}
        names = execute("docs/nightly.md", given)
        assert names["current_id"] == names["current_in_spark"] == live
        assert names["current_orders"].fetchall() == [(stored, str(live))] * 2
        return names

    names = read(retired)
    for name, rows in (("labels", 14), ("changes", 2), ("redirects", 1)):
        assert names[name].count() == len(duckdb.sql(f"FROM {name}")) == rows
    assert sorted(size for _, size, _ in names["golden"].fetchall()) == [3, 3, 4, 4]
    assert names["queue"].fetchall()[0][0] == "harbour-bakery/web"
    assert {*names["tuesday"].changes.change} == {"added", "removed"}
    # As it is once opaque ids have replaced text ones.
    redirects = pd.DataFrame({"old_cluster_id": ["ann", str(retired)], "cluster_id": live})
    redirects.to_parquet(out / "_redirects/part-00000.parquet")
    for stored in ("ann", retired, live):
        read(stored)


def test_the_update_in_python_is_that_of_the_command(corrclust, tmp_path, monkeypatch):
    check_transcript(CHECKOUT / "docs/update.md", corrclust, tmp_path, monkeypatch)
    tuesday = execute("docs/update.md", {})["tuesday"]
    assert dict(tuesday.labels.to_numpy()).items() <= written_labels(tmp_path / "out/shops").items()
    assert tuesday.summary().update.changed == 1


def test_every_command_in_the_manual_has_valid_flags():
    pattern = rf"(?m)^(?:\$ )?corrclust ({'|'.join(COMMANDS)}) (.*)"
    found = re.findall(pattern, "".join(page.read_text() for page in PAGES).replace("\\\n", ""))
    assert {command for command, _ in found} == {*COMMANDS}
    for command, flags in found:
        parser = Parser()
        COMMANDS[command].add_flags(parser)
        parser.parse_args(takewhile(lambda word: word not in "|<>", shlex.split(flags, True)))


@pytest.mark.parametrize("command", COMMANDS)
def test_the_manual_names_every_flag_of_a_command(command):
    parser = Parser()
    COMMANDS[command].add_flags(parser)
    offered = set(re.findall(r"(?m)^  (--[a-z-]+)", parser.format_help()))
    manual = " ".join(page.read_text() for page in PAGES).replace("--no-", "--")
    assert len(offered) > 20
    assert offered <= set(re.findall(r"--[a-z-]+", manual))


def test_the_map_of_the_code_has_every_folder():
    text, package = (CHECKOUT / "docs/code.md").read_text(), CHECKOUT / "corrclust_spark"
    for marker in package.glob("*/**/__init__.py"):
        folder = marker.parent.relative_to(package).as_posix()
        assert re.search(f"`({folder}|{re.sub('^(spark|stream)/', '', folder)})/", text), folder


def test_the_manual_and_the_docstrings_name_files_that_exist():
    package = CHECKOUT / "corrclust_spark"
    sources = list(package.rglob("*.py"))
    for page in [*PAGES, *sources]:
        for name in re.findall(r"`([\w/]+\.py)`", page.read_text()):
            in_both = (package / "spark" / name).exists() and any(
                (package / own / name).exists() for own in ("stream", "arrays")
            )
            roots = CHECKOUT, package, page.parent, page.parent.parent
            assert in_both or any((root / name).exists() for root in roots), (page, name)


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


@pytest.mark.slow
def test_the_guide_to_buckets_runs(spark, tmp_path, capsys):
    text = " ".join(f"word{i}" for i in range(60))
    texts = [text, f"{text} and more", text.upper(), text[::-1], "hi", "", "", None]
    documents = frame(spark, enumerate(texts), "id long, text string")
    customers = spark.read.csv(str(CHECKOUT / "examples/customers.csv"), header=True)
    output = str(tmp_path / "out")
    execute("docs/buckets.md", {"documents": documents, "customers": customers, "output": output})
    assert sorted(row.id for row in spark.read.parquet(output).collect()) == [1, 3, 4, 5, 6, 7]
    shown = re.findall(r"clusters +(\d+)", (CHECKOUT / "docs/buckets.md").read_text())
    assert capsys.readouterr().out.split() == shown[-1:]


def test_a_function_judges_as_the_manual_shows():
    data = Entities.of(0, 40)

    def language_model(prompt):
        return "Yes" if len(set(prompt.splitlines()[1:])) == 1 else "no\n"

    names = {"pairs": data.pairs, "records": data.entity, "language_model": language_model}
    answers = execute("docs/ask.md", names)["tuning"].answers
    cluster = dict(zip(*names["labels"].to_pydict().values(), strict=True))
    assert len(answers) == 100
    assert all((cluster[a] == cluster[b]) == said == data.judge(a, b) for a, b, said in answers)


def test_the_notebook_prints_what_the_manual_shows(capsys, caplog):
    execute("docs/notebooks.md", {})
    shown = re.findall(
        r"```text\n(.*?)```", (CHECKOUT / "docs/notebooks.md").read_text(), re.DOTALL
    )
    assert (capsys.readouterr().out, caplog.text) == ("".join(shown), "")


def test_the_readmes_python_runs(spark, tmp_path, capsys):
    execute("README.md", {"pairs": frame(spark, WELDED), "output": str(tmp_path / "out")})
    assert capsys.readouterr().out == "1\n"


def test_links_lead_somewhere():
    links = [
        (page, link) for page in PAGES for link in re.findall(r"\]\(([^)]+)\)", page.read_text())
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
