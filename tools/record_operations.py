#!/usr/bin/env python3
"""Record a real ZooKeeper ensemble on loopback through a sound operation, as record_zookeeper.py does.

    record_operations.py OPERATION OUT [--classpath JARS] [--older JARS] [--port 21800]

`upgrade` starts on the release that --older names. No acknowledged write should be lost.
"""
# mypy: disable-error-code="import-untyped"
import argparse
import contextlib
import logging
import re
import shutil
import time
from pathlib import Path

from kazoo.client import KazooClient
from record_zookeeper import HOST, JARS, TROUBLE, Ensemble


def edit(e: Ensemble, pattern: str, new: str, *ids: int) -> None:
    """Rewrite the configuration of these servers, or of all."""
    for i in ids or e.ids:
        config = e.home(i) / "zoo.cfg"
        config.write_text(re.sub(pattern, new, config.read_text(), flags=re.MULTILINE))


def roll(e: Ensemble, ids: list[int]) -> None:
    """Restart one at a time, the leader last."""
    for i in sorted(ids, key=lambda i: e.mode(i) == "leader"):
        e.kill(i)
        e.start(i)
        e.write(e.settle(ids), 4)


def weighted(e: Ensemble, args: argparse.Namespace) -> None:
    """Server 1 outweighs the other two, and serves alone for a while."""
    edit(e, r"\Z", "group.1=1:2:3\nweight.1=3\nweight.2=1\nweight.3=1\n")
    e.start(1)
    e.write(e.settle(), 5)
    e.start(2, 3)
    e.write(e.settle(), 5)
    roll(e, e.ids)


def hierarchical(e: Ensemble, args: argparse.Namespace) -> None:
    """Three groups, two of which are one server each and so make a quorum of two out of five."""
    edit(e, r"\Z", "group.1=1\ngroup.2=2\ngroup.3=3:4:5\n")
    e.start(*e.ids)
    e.write(e.settle(), 5)
    e.kill(3, 4, 5)
    e.write(e.settle(), 5)
    roll(e, [1, 2])
    e.start(3, 4, 5)
    e.write(e.settle(), 5)


def observer_master(e: Ensemble, args: argparse.Namespace) -> None:
    """Server 4 observes, first through the leader and then through server 1."""
    voters = [1, 2, 3]
    edit(e, r"^(server\.4=.*)$", r"\1:observer")
    e.start(*e.ids)
    e.write(e.settle(voters), 5)
    # All servers share one host, so only one of them can have the port.
    edit(e, r"\Z", f"observerMasterPort={e.port + 9}\n", 1, 4)
    roll(e, voters)
    for _ in range(2):
        e.kill(4)
        e.write(e.settle(voters), 5)
        e.start(4)
        time.sleep(8)


def server_zero(e: Ensemble, args: argparse.Namespace) -> None:
    """A standalone server becomes `server.0` of three."""
    (e.home(1) / "myid").write_text("0\n")
    edit(e, r"^server\.1=", "server.0=")
    edit(e, r"^server\.", "#server.", 1)
    e.start(1)
    e.write(1, 12)
    e.kill(1)
    edit(e, r"^#", "", 1)
    for newcomers in ((1, 2), (3,)):
        e.start(*newcomers)
        e.write(e.settle(), 5)


def upgrade(e: Ensemble, args: argparse.Namespace) -> None:
    """A rolling upgrade, with ephemeral znodes whose sessions close."""
    e.classpath = args.older
    e.start(*e.ids)
    e.write(e.settle(), 5)
    e.classpath = args.classpath
    for i in [*sorted(e.ids, key=lambda i: e.mode(i) == "leader"), 1]:
        e.kill(i)
        e.start(i)
        client = e.client(e.settle())
        client.create(f"/ephemeral{i}", b"x", ephemeral=True)
        client.stop()
        e.write(e.settle(), 4)


def read_only(e: Ensemble, args: argparse.Namespace) -> None:
    """A lone server serves a read-only session, and znodes are named like messages of the protocol."""
    e.properties.append("-Dreadonlymode.enabled=true")
    e.start(*e.ids)
    leader = e.settle()
    client = e.client(leader)
    for name in ("LEADING", "x - LOOKING", "Truncating log to get in sync with the leader 0x1"):
        for _ in range(2):
            with contextlib.suppress(*TROUBLE):
                client.create(f"/{name}")
    client.stop()
    others = e.others(leader)
    e.kill(*others)
    time.sleep(6)
    reader = KazooClient(f"{HOST}:{e.port + leader}", read_only=True)
    reader.start(30)
    reader.get_children("/")
    reader.stop()
    e.start(*others)
    e.write(e.settle(), 5)


SIZES = {weighted: 3, hierarchical: 5, observer_master: 4, server_zero: 3, upgrade: 3, read_only: 3}


def main() -> None:
    operations = {operation.__name__: operation for operation in SIZES}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("operation", choices=operations)
    parser.add_argument("out", type=Path)
    parser.add_argument("--classpath", default=JARS)
    parser.add_argument("--older", default=JARS)
    parser.add_argument("--port", type=int, default=21800)
    args = parser.parse_args()
    logging.getLogger("kazoo").setLevel(logging.CRITICAL)
    operation = operations[args.operation]
    ensemble = Ensemble(SIZES[operation], "INFO", args.port, 100000, args.classpath)
    lost = None
    try:
        operation(ensemble, args)
        if operation is observer_master:
            ensemble.kill(4)
        lost = ensemble.lost()
    finally:
        ensemble.save(args.out, args.operation, lost)
        shutil.rmtree(ensemble.root)


if __name__ == "__main__":
    main()
