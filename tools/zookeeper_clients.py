"""Clients that keep an ensemble busy with every kind of transaction, for record_zookeeper.py."""
# mypy: disable-error-code="import-untyped"
import contextlib
import random
import struct
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from kazoo.client import KazooClient
from kazoo.exceptions import KazooException
from kazoo.handlers.threading import KazooTimeoutError
from kazoo.protocol.serialization import Create2
from kazoo.security import OPEN_ACL_UNSAFE, make_acl

# What a server needs in order to take TTL nodes, and to delete them and empty containers soon.
PROPERTIES = ("-Dzookeeper.extendedTypesEnabled=true", "-Dznode.container.checkIntervalMs=500")
FOLDERS = [f"/busy/{n}" for n in range(6)]
ACLS = [[*OPEN_ACL_UNSAFE, make_acl("digest", f"user{n}:x", read=True)] for n in range(8)]
QUOTA = "/zookeeper/quota/busy/0"


@dataclass
class RawCreate:
    """A create request of a type that kazoo lacks."""

    type: int
    path: str
    flags: int
    ending: bytes = b""

    def serialize(self) -> bytes:
        return bytes(Create2(self.path, b"raw", OPEN_ACL_UNSAFE, self.flags).serialize()) + self.ending

    def deserialize(self, reply: bytes, offset: int) -> None:
        pass


def request(client: KazooClient, rng: random.Random, is_old: bool) -> Any:
    """Send one write. Few names are in use, so that writes collide and many fail."""

    def name() -> str:
        return f"{rng.choice(FOLDERS)}/{rng.randrange(12)}" + rng.choice(["", "", "/a", "/b"])

    def raw(create: RawCreate) -> Any:
        result = client.handler.async_result()
        client._call(create, result)
        return result

    def multi() -> Any:
        transaction, path = client.transaction(), f"{rng.choice(FOLDERS)}/m{rng.randrange(500)}"
        transaction.create(path, data)
        transaction.set_data(rng.choice([path, name()]), data * 2)
        transaction.check(FOLDERS[0], -1)
        transaction.delete(rng.choice([path, name()]))
        return transaction.commit_async()

    data = rng.randbytes(rng.randrange(20))
    acl = rng.choice(ACLS)
    writes: list[Callable[[], Any]] = [
        lambda: client.create_async(name(), data, acl=rng.choice([acl, None])),
        lambda: client.create_async(name(), rng.choice([data, None]), ephemeral=True),
        lambda: client.create_async(f"{rng.choice(FOLDERS)}/s", data, sequence=True, ephemeral=rng.random() < 0.9),
        lambda: client.set_async(name(), data),
        lambda: client.set_acls_async(name(), acl),
        lambda: client.delete_async(name()),
        lambda: client.delete_async(name()),
        multi,
    ]
    since_3_5: list[Callable[[], Any]] = [
        lambda: raw(RawCreate(19, name(), 4)),
        lambda: raw(RawCreate(21, name(), 5, struct.pack(">q", rng.randint(100, 3000)))),
    ]
    return rng.choice(writes if is_old else writes + since_3_5)()


def prepare(client: KazooClient, ballast: int) -> None:
    """The ballast makes a snapshot take long enough for writes to overtake it."""
    for path in (*FOLDERS, QUOTA):
        client.ensure_path(path)
    # A server cannot load a snapshot with an ACL that came into use while it was written.
    for acl in ACLS:
        client.create("/busy/acl", acl=acl, sequence=True)
    client.create(f"{QUOTA}/zookeeper_limits", b"count=100000,bytes=-1")
    client.create(f"{QUOTA}/zookeeper_stats", b"count=0,bytes=0")
    for pending in [client.create_async(f"{FOLDERS[n % len(FOLDERS)]}/ballast{n}") for n in range(ballast)]:
        pending.get(timeout=60)


@contextlib.contextmanager
def busy(addresses: list[str], seed: int, is_old: bool) -> Iterator[None]:
    """While the body runs, one client at each address writes, in one short session after another."""
    done = threading.Event()

    def run(address: str, rng: random.Random) -> None:
        while not done.is_set():
            client = KazooClient(address, timeout=4)
            with contextlib.suppress(KazooException, KazooTimeoutError):
                client.start(3)
                for _ in range(rng.randint(2, 10)):
                    for pending in [request(client, rng, is_old) for _ in range(12)]:
                        pending.wait(1)
                    time.sleep(0.1)
            client.stop()
            client.close()

    for address in addresses:
        threading.Thread(target=run, args=(address, random.Random(f"{seed} {address}")), daemon=True).start()
    try:
        yield
    finally:
        done.set()
        time.sleep(2)
