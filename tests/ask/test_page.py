"""The page of `corrclust ask`, in a real browser."""

import pytest
from playwright.sync_api import expect

from corrclust_spark.core.objective.answers import Answer
from tests.ask.support import Fake, served
from tests.report.test_page import browser  # noqa: F401

LARGE, MARKUP = 2**53 + 1, "<img src=x onerror=alert(1)>"
RECORDS = {1: ["Jon Smith", MARKUP], 2: ["John Smith", ""], 3: ["שלום עולם", "a\u202eb"]}
INTERVIEW = Fake(((1, 2), (3, LARGE), (5, 6)), ("name", "<b>note"), RECORDS)


def press(page, key, answers):
    expect(page.locator("button[aria-disabled=false]").first).to_be_visible()
    page.keyboard.press(key)
    expect(page.locator("#count")).to_contain_text(f"{answers} answer")


@pytest.mark.slow
def test_a_user_answers_undoes_restarts_and_finishes(browser, tmp_path):  # noqa: F811
    path, noise, requests = tmp_path / "answers.csv", [], []
    page, other_tab = browser.new_page(), browser.new_page()
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda what: noise.append(str(what)))
    page.on("request", lambda request: requests.append(request.url))

    with served(INTERVIEW, path) as server:
        for tab in (page, other_tab):
            tab.goto(server.url)
            expect(tab.locator("td")).to_have_text(["Jon Smith", "John Smith", MARKUP, "empty"])
        expect(page.locator("td mark")).to_have_text(["h"])
        assert page.locator("img, th b").count() == 0

        expect(page.locator("#yes")).to_have_attribute("aria-disabled", "false")
        page.keyboard.down("y")
        expect(page.locator("#right")).to_have_text(str(LARGE))
        expect(page.locator("#change")).to_contain_text("more will help")
        expect(page.locator("td .control")).to_have_text("U+202E")
        expect(page.locator("td .text").first).to_have_css("direction", "rtl")
        expect(page.locator("#yes")).to_have_attribute("aria-disabled", "false")
        page.keyboard.down("y")  # It is still held.
        page.keyboard.up("y")
        other_tab.click("#no")
        expect(other_tab.locator("#problem")).to_contain_text("did not count")

        press(page, "u", answers=2)
        press(page, "Backspace", answers=1)
        press(page, "N", answers=2)
        assert path.read_text() == f"src,dst,answer\n1,2,yes\n3,'{LARGE},no\n"
        assert noise == []
        assert all(url.startswith(server.url.partition("?")[0]) for url in requests)
    page.keyboard.press("y")
    expect(page.locator("#gone")).to_be_visible(timeout=30_000)

    with served(INTERVIEW, path, server.ended.result()) as server:
        page.goto(server.url)
        expect(page.locator("#left")).to_have_text("5")
        press(page, "z", answers=1)
        expect(page.locator("#left")).to_have_text("3")
        press(page, "y", answers=2)
        press(page, "n", answers=3)
        expect(page.locator("#ending")).to_contain_text("nothing left")
        page.click("#finish")
        expect(page.locator("#ending")).to_contain_text("Finished")
        expect(page.locator("#command")).to_have_text(f"corrclust tune --answers {path}")
        answers = server.ended.result(timeout=60)
    assert answers == [Answer(1, 2, True), Answer(3, LARGE, True), Answer(5, 6, False)]
    assert path.read_text() == f"src,dst,answer\n1,2,yes\n3,'{LARGE},yes\n5,6,no\n"
