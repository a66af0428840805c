"""An interview with fixed questions, and its page served by a thread."""

import io
import re
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import dataclass, field
from http.client import HTTPConnection
from urllib.parse import urlsplit

from corrclust_spark.ask.page import serve


@dataclass
class Fake:
    pairs: tuple = ((1, 2), (3, 4), (5, 6))
    fields: tuple = ()
    records: dict = field(default_factory=dict)
    has_datasets: bool = False

    def record(self, record):
        return self.records.get(record, [""] * len(self.fields))

    def questions(self, answers, count):
        asked = {answer[:2] for answer in answers}
        return [pair for pair in self.pairs if pair not in asked][:count]

    def change(self, answers):
        return {0: None, 1: 0.3}.get(len(answers), 0.01)


class Served(io.StringIO):
    """What `serve` printed, and a client for that address. `ended` gives what it returned."""

    def __init__(self):
        super().__init__()
        self.is_flushed = threading.Event()

    def flush(self):
        self.is_flushed.set()

    @property
    def url(self):
        return re.search(r"http://\S+", self.getvalue())[0]

    def send(self, method, target, **headers):
        url = urlsplit(self.url)
        headers = {"Host": url.netloc, "Origin": f"http://{url.netloc}"} | headers
        connection = HTTPConnection(url.netloc, timeout=60)
        given = {name: value for name, value in headers.items() if value}
        connection.request(method, target.replace("TOKEN", url.query), headers=given)
        return connection.getresponse()


@contextmanager
def served(interview, path, answers=(), **options):
    server = Served()
    with ThreadPoolExecutor(1) as pool:
        with redirect_stdout(server):
            options = {"opens_browser": False} | options
            server.ended = pool.submit(serve, interview, answers, str(path), **options)
            server.ended.add_done_callback(lambda _: server.flush())
            server.is_flushed.wait()
        if server.ended.done():
            server.ended.result()
        try:
            yield server
        finally:
            with suppress(OSError):
                if not server.ended.done():
                    server.send("POST", "/act?TOKEN&action=finish")
