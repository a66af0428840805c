"""An S3 server and HDFS on 127.0.0.1. Each can be killed, and started again with its data."""

import json
import socket
import subprocess
import time
from contextlib import ExitStack

import pyarrow.fs

from tests.daemons import QUICK_START, free_port, started, wait_for
from tests.support import CHECKOUT

FETCHED = CHECKOUT / ".lakes"
KEY, SECRET, REGION = "test-key", "only/for+tests-0123456789", "us-east-1"


def _ports(count):
    ports = set()
    while len(ports) < count:
        ports.add(free_port())
    return [*ports]


def _until(works):
    deadline = time.monotonic() + 120
    while True:
        try:
            return works()
        except OSError:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.1)


class Server:
    def __init__(self, folder):
        self.folder, self._running = folder, ExitStack()

    def _run(self, name, command):
        log = self.folder / f"{name}.log"
        stack = self._running
        started(stack, command, stdout=stack.enter_context(log.open("w")), cwd=self.folder)
        return log

    def kill(self):
        self._running.close()


class S3(Server):
    """SeaweedFS, with the bucket `lake`."""

    def __init__(self, folder):
        super().__init__(folder)
        names = [
            f"{own}.port{kind}"
            for own in ("s3", "master", "filer", "volume")
            for kind in ("", ".grpc")
        ]
        self._ports = dict(zip(names, _ports(len(names)), strict=True))
        self.address = f"127.0.0.1:{self._ports['s3.port']}"
        self.endpoint = f"http://{self.address}"
        keys = [{"accessKey": KEY, "secretKey": SECRET}]
        user = {"name": "test", "credentials": keys, "actions": ["Admin"]}
        (folder / "s3.json").write_text(json.dumps({"identities": [user]}))

    @property
    def client(self):
        return pyarrow.fs.S3FileSystem(
            access_key=KEY,
            secret_key=SECRET,
            region=REGION,
            endpoint_override=self.endpoint,
            allow_bucket_creation=True,
        )

    def start(self):
        flags = self._ports | {
            "ip": "127.0.0.1",
            "ip.bind": "127.0.0.1",
            "dir": self.folder,
            "master.peers": "none",
            "master.electionTimeout": "200ms",
            "master.heartbeatInterval": "50ms",
            "master.telemetry": "false",
            "volume.max": 100,
            "volume.minFreeSpace": 0,
            "s3": "true",
            "s3.config": "s3.json",
            "s3.port.iceberg": 0,
            "s3.localSocket": "s3.sock",
            "filer.localSocket": "filer.sock",
        }
        command = [FETCHED / "conda/bin/weed", "server", *(f"-{k}={v}" for k, v in flags.items())]
        self._run("weed", command)

    def wait(self):
        def write():
            socket.create_connection(("127.0.0.1", self._ports["s3.port"])).close()
            self.client.create_dir("lake")
            with self.client.open_output_stream("lake/ready") as file:
                file.write(b"ready" * 1000)

        _until(write)


class Hdfs(Server):
    """A name node and a data node."""

    def __init__(self, folder):
        super().__init__(folder)
        names = ["namenode.http-address", "datanode.address"]
        names += ["datanode.ipc.address", "datanode.http.address"]
        own, *others = (f"127.0.0.1:{port}" for port in _ports(5))
        self.url = f"hdfs://{own}"
        settings = {f"dfs.{name}": at for name, at in zip(names, others, strict=True)} | {
            "fs.defaultFS": self.url,
            "hadoop.tmp.dir": folder,
            "dfs.datanode.hostname": "127.0.0.1",
            "dfs.namenode.acls.enabled": "true",
            "dfs.namenode.safemode.extension": 0,
            "dfs.replication": 1,
            "dfs.webhdfs.enabled": "false",
        }
        rows = [
            f"<property><name>{k}</name><value>{v}</value></property>" for k, v in settings.items()
        ]
        (folder / "core-site.xml").write_text(f"<configuration>{''.join(rows)}</configuration>")
        (folder / "hdfs-site.xml").write_text(f"<configuration>{''.join(rows)}</configuration>")
        (folder / "log4j.properties").write_text(
            "log4j.rootLogger=INFO,all\nlog4j.appender.all=org.apache.log4j.ConsoleAppender\n"
            "log4j.appender.all.layout=org.apache.log4j.SimpleLayout\n"
        )
        subprocess.run(
            [*self._java("namenode.NameNode"), "-format"], capture_output=True, check=True
        )

    def _java(self, name):
        path = f"{self.folder}:{FETCHED}/hadoop:{FETCHED}/hadoop/*"
        options = [*QUICK_START.split(), "-Xmx256m", "-Djava.net.preferIPv4Stack=true", "-cp", path]
        return [FETCHED / "conda/bin/java", *options, f"org.apache.hadoop.hdfs.server.{name}"]

    def start(self):
        self._log = self._run("namenode", self._java("namenode.NameNode"))
        self._run("datanode", self._java("datanode.DataNode"))

    def wait(self):
        for phrase in ("processReport", "Leaving safe mode"):
            wait_for(self._log, phrase)
