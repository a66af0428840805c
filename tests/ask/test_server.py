"""The server behind the page, over HTTP."""

import errno
import json
import os
import signal
import subprocess
import sys
from unittest.mock import Mock
from urllib.parse import urlsplit

import pytest

from corrclust_spark.ask import page
from corrclust_spark.core.errors import InputError
from tests.ask.support import Fake, served
from tests.support import CHECKOUT

HEADER = "src,dst,answer\n"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "answers.csv"


def view(server):
    return json.load(server.send("GET", "/view?TOKEN"))


def act(server, action, turn=None):
    turn = turn or view(server)["turn"]
    return json.load(server.send("POST", f"/act?TOKEN&action={action}&turn={turn}"))


def test_a_request_needs_the_token_our_host_and_to_write_our_origin(path):
    with served(Fake(), path) as server:
        assert server.url.startswith("http://127.0.0.1:")
        answer = f"/act?TOKEN&action=yes&turn={view(server)['turn']}"
        for method, target in [("GET", "/?TOKEN"), ("GET", "/view?TOKEN"), ("POST", answer)]:
            for token in ("", "token=wrong", "token=%C3%A9", "TOKENx"):
                assert server.send(method, target.replace("TOKEN", token)).status == 403
            for host in ("site.invalid", "localhost.site.invalid", "127.0.0.1:1@site.invalid"):
                assert server.send(method, target, Host=host, Origin=f"http://{host}").status == 403
        for origin in (None, "null", "http://site.invalid", "http://127.0.0.1:1"):
            assert server.send("POST", answer, Origin=origin).status == 403
        assert server.send("GET", answer).status == 404
        assert server.send("POST", answer.replace("action=yes", "action=ja")).status == 404
        assert path.read_text() == HEADER

        forwarded = server.send("POST", answer, Host="localhost:9", Origin="http://localhost:9")
        assert (forwarded.status, path.read_text()) == (200, HEADER + "1,2,yes\n")
        headers = server.send("GET", "/?TOKEN").headers
        assert (headers["Cache-Control"], headers["Referrer-Policy"]) == ("no-store", "no-referrer")
        policy = headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy and "unsafe" not in policy


def test_an_action_that_is_sent_twice_or_late_does_not_count(path):
    with served(Fake(), path) as server:
        first = view(server)["turn"]
        second = act(server, "yes", first)["turn"]
        assert "out of date" in act(server, "yes", first)["problem"]
        act(server, "undo", second)
        for action, turn in [("undo", second), ("no", second), ("no", first)]:
            assert "out of date" in act(server, action, turn)["problem"]
    assert (server.ended.result(), path.read_text()) == ([], HEADER)


def test_an_answer_that_is_not_on_disk_does_not_count(path, monkeypatch):
    with served(Fake(), path) as server:
        act(server, "yes")
        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", Mock(side_effect=OSError(errno.ENOSPC, "No space left")))
            for action in ("no", "undo"):
                refused = act(server, action)
                assert "No space left" in refused["problem"]
                assert (refused["answers"], path.read_text()) == (1, HEADER + "1,2,yes\n")
        act(server, "unsure")
    assert server.ended.result() == [(1, 2, True), (3, 4, None)]


def test_a_failure_of_the_model_reaches_the_caller_and_loses_no_answer(path):
    interview = Fake()
    with served(interview, path) as server:
        interview.questions = Mock(side_effect=ZeroDivisionError)
        with pytest.raises(ConnectionError):
            act(server, "no")
        assert isinstance(server.ended.exception(), ZeroDivisionError)
    assert path.read_text() == HEADER + "1,2,no\n"


def test_a_second_server_gets_neither_the_file_nor_the_port(path):
    with served(Fake(), path) as server:
        with pytest.raises(InputError, match="Another corrclust ask"):
            page.serve(Fake(), [], str(path))
        with pytest.raises(InputError, match="Choose another --port"):
            page.serve(Fake(), [], str(path.with_stem("other")), urlsplit(server.url).port)


def test_ctrl_c_is_a_normal_end(path):
    code = (
        "import signal, sys; from tests.ask.support import Fake, serve\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "print(serve(Fake(()), [(1, 2, True)], sys.argv[1], opens_browser=False))"
    )
    command = [sys.executable, "-c", code, path]
    with subprocess.Popen(command, cwd=CHECKOUT, stdout=subprocess.PIPE, text=True) as process:
        assert "?token=" in process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert process.stdout.read().endswith("[(1, 2, True)]\n")
    assert process.returncode == 0


@pytest.mark.parametrize("display", ["", ":0"])
def test_a_browser_is_opened_only_on_a_display_and_with_no_terminal(path, monkeypatch, display):
    monkeypatch.setattr(subprocess, "Popen", started := Mock())
    monkeypatch.setattr(sys, "platform", "linux")
    monkeypatch.setattr(os, "environ", {"DISPLAY": display, "TERM": "xterm"})
    with served(Fake(), path, opens_browser=True) as server:
        view(server)
    calls = [(call.args[0][-1], call.kwargs["env"]) for call in started.call_args_list]
    assert calls == ([(server.url, {"DISPLAY": display})] if display else [])
