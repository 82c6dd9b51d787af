#!/usr/bin/env python3
"""Run three stock servers on loopback under kills and pauses, and keep their logs as they wrote them.

    record_cluster.py etcd OUT [--rounds 4]        needs Debian's etcd-server
    record_cluster.py rabbitmq OUT [--rounds 2]    needs Debian's rabbitmq-server, and `pip install pika`

OUT gets n1.log, n2.log and n3.log. Every socket is on 127.0.0.1, in the 40 ports from --port,
except that RabbitMQ's stream replicas listen on all interfaces. A network namespace keeps those in.
"""
# mypy: disable-error-code="import-untyped,import-not-found"
import argparse
import os
import re
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

HOST = "127.0.0.1"
NODES = (1, 2, 3)


class Cluster:
    """The processes of one recording."""

    def __init__(self, out: Path, data: Path, port: int) -> None:
        self.out, self.data, self.port = out, data, port
        self.running: dict[int, subprocess.Popen[bytes]] = {}

    def launch(self, key: int, command: list[str], output: Path, env: dict[str, str] | None = None) -> None:
        with output.open("ab") as file:
            self.running[key] = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=file, stderr=file, cwd=self.data,
                env={**os.environ, **(env or {})}, start_new_session=True,
            )

    def signal(self, key: int, number: signal.Signals) -> None:
        os.killpg(self.running[key].pid, number)

    def kill(self, key: int) -> None:
        self.signal(key, signal.SIGKILL)
        self.running.pop(key).wait()

    def log(self, node: int) -> Path:
        return self.out / f"n{node}.log"

    def found(self, node: int, pattern: str) -> list[str]:
        return re.findall(pattern, self.log(node).read_text()) if self.log(node).exists() else []

    def leader(self, pattern: str) -> tuple[int, int]:
        """The latest term that a line announces, in the pattern's one group, and whose line that is."""
        return max(((int(term), node) for node in NODES for term in self.found(node, pattern)), default=(0, 0))


def wait_for(condition: Callable[[], object], seconds: int = 300) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("the cluster did not settle")
        time.sleep(0.2)


def record_etcd(cluster: Cluster, rounds: int) -> None:
    """Kills or pauses each leader in turn."""
    elected = r"became leader at term (\d+)"
    peers = {node: f"http://{HOST}:{cluster.port + node}" for node in NODES}

    def start(node: int) -> None:
        clients = f"http://{HOST}:{cluster.port + 10 + node}"
        flags = {
            "name": f"n{node}", "logger": "zap", "listen-peer-urls": peers[node],
            "initial-advertise-peer-urls": peers[node], "listen-client-urls": clients,
            "advertise-client-urls": clients,
            "initial-cluster": ",".join(f"n{other}={url}" for other, url in peers.items()),
        }
        cluster.launch(node, ["etcd", *(f"--{flag}={value}" for flag, value in flags.items())], cluster.log(node))

    def await_term_after(term: int) -> None:
        wait_for(lambda: cluster.leader(elected)[0] > term)

    for node in NODES:
        start(node)
    await_term_after(0)
    for turn in range(rounds):
        time.sleep(3)
        term, leader = cluster.leader(elected)
        if turn % 2 == 0:
            cluster.kill(leader)
            await_term_after(term)
            start(leader)
        else:
            cluster.signal(leader, signal.SIGSTOP)
            await_term_after(term)
            cluster.signal(leader, signal.SIGCONT)
    time.sleep(3)


def record_rabbitmq(cluster: Cluster, rounds: int) -> None:
    """Writes to one stream, and kills the node of each of its writers in turn."""
    import pika

    elected, epmd = r"osiris_writer:init/1: name: .* epoch: (\d+)", str(cluster.port)

    def start(node: int) -> None:
        home, boots = cluster.data / f"n{node}", len(cluster.found(node, "Server startup complete"))
        home.mkdir(exist_ok=True)
        settings = [
            f"listeners.tcp.default = {HOST}:{cluster.port + node}",
            f"distribution.listener.interface = {HOST}",
            f"log.file = {cluster.log(node)}",
            "log.file.level = debug",
            "cluster_formation.peer_discovery_backend = classic_config",
            *(f"cluster_formation.classic_config.nodes.{other} = r{other}@localhost" for other in NODES),
        ]
        (home / "rabbitmq.conf").write_text("\n".join(settings) + "\n")
        ports = f"{{{cluster.port + 20},{cluster.port + 39}}}"
        env = {
            "HOME": str(cluster.data), "ERL_EPMD_PORT": epmd, "ERL_EPMD_ADDRESS": HOST,
            "RABBITMQ_NODENAME": f"r{node}@localhost", "RABBITMQ_DIST_PORT": str(cluster.port + 10 + node),
            "RABBITMQ_CONFIG_FILE": str(home / "rabbitmq.conf"), "RABBITMQ_LOG_BASE": str(home),
            "RABBITMQ_MNESIA_BASE": str(home), "RABBITMQ_ENABLED_PLUGINS_FILE": str(home / "plugins"),
            "RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS": f"+S 1:1 -osiris port_range {ports}",
        }
        cluster.launch(node, ["/usr/lib/rabbitmq/bin/rabbitmq-server"], home / "console", env)
        wait_for(lambda: len(cluster.found(node, "Server startup complete")) > boots)

    def write(node: int, body: str) -> None:
        with pika.BlockingConnection(pika.ConnectionParameters(HOST, cluster.port + node)) as connection:
            channel = connection.channel()
            channel.queue_declare("s", durable=True, arguments={"x-queue-type": "stream"})
            channel.confirm_delivery()
            channel.basic_publish("", "s", body)
        time.sleep(5)

    def await_epoch_after(epoch: int) -> None:
        wait_for(lambda: cluster.leader(elected)[0] > epoch, 60)

    cluster.launch(0, ["epmd", "-address", HOST, "-port", epmd], cluster.data / "epmd.log")
    for node in NODES:
        start(node)
    write(1, "first")
    for turn in range(rounds):
        epoch, leader = cluster.leader(elected)
        cluster.kill(leader)
        await_epoch_after(epoch)
        time.sleep(3)
        write(cluster.leader(elected)[1], f"after kill {turn + 1}")
        start(leader)
        time.sleep(10)


def main() -> None:
    systems = {"etcd": (record_etcd, 4), "rabbitmq": (record_rabbitmq, 2)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("system", choices=systems)
    parser.add_argument("out", type=Path)
    parser.add_argument("--rounds", type=int)
    parser.add_argument("--port", type=int, default=27300)
    args = parser.parse_args()
    record, rounds = systems[args.system]
    args.out.mkdir(parents=True)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with tempfile.TemporaryDirectory() as data:
        cluster = Cluster(args.out.resolve(), Path(data), args.port)
        try:
            record(cluster, rounds if args.rounds is None else args.rounds)
        finally:
            for key in sorted(cluster.running, reverse=True):
                cluster.kill(key)


if __name__ == "__main__":
    main()
