"""Must-links, cannot-links and --one-per: how they are read, and how they contradict."""

import json
import random
from itertools import combinations, pairwise

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linear_sum_assignment

from corrclust_spark import InputError, cluster_stream
from corrclust_spark.core.objective import contradictions
from corrclust_spark.spark.rules import connected_components
from corrclust_spark.spark.runtime.scratch import Scratch
from tests.problems import Problem
from tests.support import frame, partition, write_pairs, written_labels, written_summary


def table(rows, columns="src dst"):
    return pd.DataFrame(rows, columns=columns.split())


def clustered(pairs, **options):
    result = cluster_stream(table(pairs) if isinstance(pairs, list) else pairs, **options)
    labels = result.labels.set_index(list(result.labels.columns[:-1]))["cluster_id"].to_dict()
    return sorted(map(sorted, partition(labels))), result.summary()


@pytest.fixture
def command(corrclust, engine, tmp_path):
    """Run on each engine, with each table written as a CSV file of its header and rows."""

    def run(*flags, **tables):
        for name, (header, rows) in tables.items():
            path = write_pairs(tmp_path / f"{name}.csv", rows, header)
            flags = (*flags, f"--{name.replace('_', '-')}", path)
        return corrclust("cluster", *engine, "--output", tmp_path / "out", *flags)

    return run


def test_links_need_no_listed_pair_and_outweigh_any(command, tmp_path):
    told = command(
        *("--resolution", "0.1"),
        input=("src,dst", [*combinations((1, 2, 3), 2), (4, 5)]),
        must_link=("from,to", [(5, "new"), ("new", "newer")]),
        cannot_link=("src,dst,label", [(3, 2, 0), (3, 1, 0)]),
    ).done()
    groups = [{"1", "2"}, {"3"}, {"4", "5", "new", "newer"}]
    assert partition(written_labels(tmp_path / "out")) == set(map(frozenset, groups))
    assert "rules      2 must-links, 2 cannot-links" in told.out
    assert "must_link.csv names 2 records that no pair has" in told.err
    assert "cannot_link.csv has a column of scores or verdicts" in told.err
    assert written_summary(tmp_path / "out")["guarantee"].startswith("none")


def test_one_per_dataset_needs_no_vertices_and_can_be_limited(command, tmp_path):
    clique = combinations([("crm", 1), ("crm", 2), ("web", 1), ("web", 2)], 2)
    told = command(
        *("--dataset-col", "origin", "--one-per", "origin", "--duplicate-free", "crm, Web"),
        input=("origin_l,id_l,origin_r,id_r", [one + other for one, other in clique]),
    ).done()
    summary = written_summary(tmp_path / "out")
    assert (summary["clusters"], summary["largest_cluster"], summary["resolution"]) == (2, 3, 0.01)
    assert "No record has 'Web'" in told.err


@pytest.mark.slow
def test_a_cannot_link_within_a_group_is_refused_with_the_shortest_chain(command, tmp_path):
    command(
        input=("src,dst", [("a", "x")]),
        must_link=("src,dst", [*pairwise("abcd"), *pairwise("apqrsd"), ("y", "z")]),
        cannot_link=("src,dst", [("a", "z"), ("d", "a")]),
    ).refused("--cannot-link keeps a and d apart", "\n  a = b = c = d\n")
    assert not (tmp_path / "out").exists()


def test_two_of_one_source_within_a_group_are_refused_with_the_chain(command):
    command(
        *("--one-per", "source"),
        input=("src,dst", [(1, 2)]),
        vertices=("id,source", [(1, "crm"), (2, ""), (3, "crm")]),
        must_link=("src,dst", [(3, 2), (1, 2)]),
    ).refused('keeps 1 and 3 apart, as both have "crm"', "1 = 2 = 3")


@pytest.mark.parametrize(
    ("tables", "flags", "phrase"),
    [
        ({"cannot_link": ("src,dst", [(2, 2)])}, "", "the record 2 with itself"),
        ({"must_link": ("src,dst", [(1, "")])}, "", "must_link.csv has 1 bad row"),
        (
            {"must_link": ("src,dst", [(1, 9)]), "vertices": ("id", [(1,), (2,)])},
            "",
            "1 with a vertex that the vertex table lacks",
        ),
        (
            {"vertices": ("id,s", [(1, "a"), (1, ""), (2, "b")])},
            "--one-per s",
            "lists some ids more than once: 1",
        ),
        ({"vertices": ("id,s", [(1, "a")])}, "--one-per source", 'has no column "source"'),
        ({}, "--one-per source", "give --vertices"),
    ],
)
def test_a_rule_that_cannot_be_read_or_met_is_refused(command, tables, flags, phrase):
    command(*flags.split(), input=("src,dst", [(1, 2)]), **tables).refused(phrase)


def test_all_contradictions_are_reported_at_once_up_to_a_hundred():
    triples = [(v, v + 1, v + 2) for v in range(0, 360, 3)]
    together = table([pair for own in triples for pair in pairwise(own)])
    apart = [(a, c) for a, _, c in triples]
    with pytest.raises(InputError, match="in 3 places") as few:
        clustered([(0, 1)], must_link=together, cannot_link=table([*apart[:2], (5, 3), (9, 9)]))
    for phrase in ("0 = 1 = 2\n", "3 = 4 = 5\n", "record 9 with itself", "--skip-bad-rules"):
        assert str(few.value).count(phrase) == 1
    with pytest.raises(InputError, match=r"in 120 places\. These are the first 100") as many:
        clustered([(0, 1)], must_link=together, cannot_link=table(apart))
    assert str(many.value).count("keeps") == 100


def links_that_fit(together, apart, source):
    """From the last must-link to the first, keep each with which all rules can still be met."""
    kept = []
    for link in reversed(together):
        parts = nx.connected_components(nx.Graph([*kept, link]))
        inside = [pair for part in parts for pair in combinations(sorted(part), 2)]
        if not any(own in apart or source[own[0]] == source[own[1]] for own in inside):
            kept.append(link)
    return kept


@pytest.mark.parametrize(
    "engine", [pytest.param("spark", marks=pytest.mark.slow), "stream"], indirect=True
)
def test_skipped_rules_are_those_that_contradict_later_ones_or_name_no_record(command, tmp_path):
    rng, records = random.Random(2), [f"r{v:02}" for v in range(60)]
    source = {own: f"s{rng.randrange(12)}" for own in records}
    together = rng.sample([*combinations(records, 2)], 70)
    apart = rng.sample([*combinations(records, 2)], 150)
    kept = links_that_fit(together, apart, source)
    rows = [(f'"{a}"', b) if rng.random() < 0.3 else (b, a) for a, b in together]
    told = command(
        *("--skip-bad-rules", "--one-per", "source"),
        input=("src,dst", [("r00", "r00")]),
        vertices=("id,source", source.items()),
        must_link=("src,dst", [*rows[:9], ("r01", "erased"), *rows[9:]]),
        cannot_link=("src,dst", [*apart, ("r07", "r07"), ("r02", "")]),
    ).done()
    groups = {own for own in partition(written_labels(tmp_path / "out")) if len(own) > 1}
    assert groups == set(map(frozenset, nx.connected_components(nx.Graph(kept))))
    assert written_summary(tmp_path / "out")["skipped_rules"] == 70 - len(kept) + 3 > 10
    assert f"Skipped {70 - len(kept)} links of" in told.err
    assert "erased" not in told.err


def test_skipping_rules_skips_no_pair_and_is_the_remedy_for_a_bad_link():
    vertices = table([(1,), (2,)], "id")
    with pytest.raises(InputError, match=r"(?s)edges has 1 bad row.*--skip-bad-rows"):
        clustered([(1, 2), (2, 9)], vertices=vertices, skip_bad_rules=True)
    with pytest.raises(InputError, match="--skip-bad-rules"):
        clustered([(1, 2)], vertices=vertices, must_link=table([(2, 9)]))


def test_evaluate_drops_the_rules_that_the_run_dropped(corrclust, tmp_path):
    flags = ["--engine", "stream", "--input", write_pairs(tmp_path / "p.csv", [(1, 2), (2, 3)])]
    links = ["--must-link", write_pairs(tmp_path / "same.csv", [(1, 2), (2, 3)])]
    links += ["--cannot-link", write_pairs(tmp_path / "apart.csv", [(1, 3)])]
    corrclust("cluster", *flags, *links, "--skip-bad-rules", "--output", tmp_path / "out").done()
    assert partition(written_labels(tmp_path / "out")) == {frozenset([1]), frozenset([2, 3])}
    judged = corrclust("evaluate", *flags, "--clusters", tmp_path / "out", "--json").done()
    assert not any(json.loads(judged.out)["broken_rules"].values())


def test_a_long_chain_is_cut_short_and_a_huge_group_is_not_searched(monkeypatch):
    options = {"must_link": table(pairwise(range(100))), "cannot_link": table([(0, 99)])}
    with pytest.raises(InputError, match=r"0 = 1 = .* 19 = \(60 more\) = 80 = .* 99\n"):
        clustered([(0, 1)], **options)
    monkeypatch.setattr(contradictions, "MAX_FETCHED", 50)
    with pytest.raises(InputError, match=r"keeps 0 and 99 apart.*\n.*over 50 must-links"):
        clustered([(0, 1)], **options)


@pytest.mark.parametrize(
    ("values", "named"),
    [
        (["a", "a", None, None, "", ""], None),
        ([7, 7, 8, 8, 9, 9], [7]),
        ([7.0, 7.0, np.nan, np.nan, 8.5, 8.5], "7"),
        (pd.Categorical(["a,b", "a,b", "a", "a", None, None]), ["a,b"]),
        ([True, True, False, False, None, None], [True]),
    ],
)
def test_values_may_be_of_any_plain_type_and_null_binds_nothing(values, named):
    vertices = pd.DataFrame({"kind": values, "key": range(6)})
    options = {"vertices": vertices, "one_per": "kind", "duplicate_free": named}
    groups, summary = clustered([(0, 1), (2, 3), (4, 5)], **options)
    assert (groups, summary.warnings) == ([[0], [1], [2, 3], [4, 5]], ())


@pytest.mark.parametrize(
    ("values", "clusters", "phrase"),
    [
        (["NA", "NA"], 2, "takes the text NA"),
        (["crm", "CRM "], 1, "takes 'CRM ' and 'crm'"),
        ([None, None], 1, "binds nothing"),
    ],
)
def test_values_that_look_like_slips_count_as_they_are_with_a_warning(values, clusters, phrase):
    vertices = pd.DataFrame({"id": [1, 2], "source": values})
    _, summary = clustered([(1, 2)], vertices=vertices, one_per="source")
    assert summary.clusters == clusters
    assert phrase in summary.warnings[0]


def test_links_between_two_tables_go_by_the_names_of_the_pairs_columns():
    pairs, apart = table([(1, 1), (1, 2)], "idAbt idBuy"), table([(2, 1)], "idBuy idAbt")
    datasets = {"src_dataset": "abt", "dst_dataset": "buy"}
    groups, _ = clustered(pairs, cannot_link=apart, resolution=0.1, **datasets)
    assert groups == [[("abt", 1), ("buy", 1)], [("buy", 2)]]


def test_one_per_takes_any_number_of_sources():
    vertices = table([(v, v // 2) for v in range(300)], "id source")
    groups, _ = clustered([*combinations(range(300), 2)], vertices=vertices, one_per="source")
    assert [[v // 2 for v in group] for group in groups] == [[*range(150)]] * 2


def test_exchanges_come_close_to_a_maximum_weight_matching():
    rng = np.random.default_rng(0)
    weights = rng.random((300, 300)) * (rng.random((300, 300)) < 0.02)
    rows = [(int(u), 300 + int(v), weights[u, v]) for u, v in np.argwhere(weights)]
    _, summary = Problem("signed", rows, {v: "ab"[v // 300] for v in range(600)}).solved()
    best = weights[linear_sum_assignment(weights, maximize=True)].sum()
    assert 0.997 * best < weights.sum() - summary.objective < best + 1e-6


def test_empty_tables_of_links_leave_the_result_and_its_guarantee():
    pairs = [(1, 2), (2, 3), (3, 4)]
    groups, summary = clustered(pairs, must_link=table([]), cannot_link=table([]))
    assert groups == clustered(pairs, refine=True)[0]
    assert (summary.must_links, summary.guarantee[:13]) == (0, "expected cost")


@pytest.mark.slow
def test_sparks_groups_are_the_connected_components(spark):
    rng = random.Random(0)
    path = list(pairwise(rng.sample(range(300), 300)))
    pairs = path + [(rng.randrange(300, 900), rng.randrange(300, 900)) for _ in range(400)]
    scratch = Scratch(spark, None)
    found = dict(connected_components(frame(spark, pairs), scratch).collect())
    scratch.release()
    parts = nx.connected_components(nx.Graph(pairs))
    assert found == {v: min(part) for part in parts for v in part if v != min(part)}
