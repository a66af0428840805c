"""The report, in a real browser."""

import shutil
from itertools import combinations

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from playwright.sync_api import sync_playwright

from corrclust_spark import evaluate_stream

HOSTILE = ["<script>alert(1)</script>", '"&', "</svg><img src=x>", "{{ 7*7 }}", "$x^$"]


@pytest.fixture
def browser():
    program = shutil.which("chromium") or shutil.which("google-chrome")
    if program is None:
        pytest.skip("no Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


def opened(browser, report):
    """The page, once it is seen to be quiet and offline, and to have no markup of the user's."""
    page, noise, requests = browser.new_context(offline=True).new_page(), [], []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda what: noise.append(str(what)))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(report.as_uri())
    assert (noise, requests) == ([], [report.as_uri()])
    assert page.locator("script, img, p b, .field *, code *").count() == 0
    return page


def test_the_pages_are_quiet_offline_and_show_users_text_as_text(corrclust, browser, tmp_path):
    pairs = [*combinations(HOSTILE, 2), *combinations("abc", 2), (HOSTILE[0], "a")]
    source, records, welded = (tmp_path / f"{name}.parquet" for name in ("p", "r", "<b>welded"))
    out, report, ids = tmp_path / "<b>out", tmp_path / "report.html", [*HOSTILE, *"abc"]
    src, dst = zip(*pairs, strict=True)
    pq.write_table(pa.table({"src": src, "dst": dst, "score": [0.87] * len(src)}), source)
    pq.write_table(pa.table({"id": ids, HOSTILE[0]: ids[::-1], "tokens": [[1]] * 8}), records)
    pq.write_table(pa.table({"id": ids, "component": [HOSTILE[2]] * 8}), welded)
    given = "--engine", "stream", "--input", source
    corrclust("cluster", *given, "--output", out, "--threshold", 0.5, "--refine").done()
    flags = ["--clusters", out, "--clusters", welded, "--truth", out, "--lower-bound"]
    corrclust("evaluate", *given, *flags, "--vertices", records, "--report", report).done()

    page = opened(browser, report)
    for cells in ("td code", "td .field"):
        assert set(HOSTILE) <= set(page.locator(cells).all_text_contents())
    assert set(page.locator("th .field").all_text_contents()) == {HOSTILE[0]}
    # The five are dense and the three are not, both as doubtful and as large. All eight differ.
    assert (page.locator(".matrix").count(), page.locator(".cluster svg").count()) == (3, 2)
    assert page.locator(".matrix").first.locator("td.in3").all_text_contents() == ["0.87"] * 20
    phrases = (
        "The run, by round",
        "The cost is the optimum.",
        "<b>out divides its 8 records among 2",
    )
    for phrase in phrases:
        assert phrase in " ".join(page.inner_text("body").split())

    corrclust("tune", *given, "--truth", out, "--report", report).done()
    page = opened(browser, report)
    assert page.locator("svg").count() == 2
    assert "F1 against the threshold" in page.inner_text("body")


def test_the_page_is_small_however_large_the_clusters_and_their_fields():
    ids = np.arange(30_000)
    src = np.repeat(ids[:-40], 30)
    edges = pa.table({"src": src, "dst": src + np.tile(np.arange(1, 31), len(ids) - 40)})
    fields = {f"field {i}": pa.repeat("long " * 60, len(ids)) for i in range(14)}
    clusterings = {size: pa.table({"id": ids, "cluster_id": ids // size}) for size in (2000, 300)}
    page = evaluate_stream(edges, clusterings, vertices=pa.table({"id": ids} | fields)).report()
    assert page.count("Only 24 members are shown") == 18
    assert len(page) < 1_500_000
