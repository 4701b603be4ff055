"""A minute of mixed load on loopback, and the refusal of bombs. Rewrites their tables in docs/performance.md."""

import http.client
import itertools
import json
import socket
import statistics
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np

from benchmarks.performance.timing import MILLION, as_json, columns, request
from benchmarks.report import duration, megabytes, publish, table
from tests.support.bombs import BOMBS
from tests.support.brute_force import calibration_statistics
from tests.support.formats import as_arrow
from tests.support.servers import Calibrant, Redis

SECONDS = 60
MOST_REQUESTS = 100_000
PATH = "/test/calibration"


def turns(deadline: float) -> Iterator[int]:
    return itertools.takewhile(lambda _: time.time() < deadline, range(MOST_REQUESTS))


def post(port: int, path: str, body: bytes) -> tuple[int, bytes]:
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
    connection.request("POST", path, body)
    response = connection.getresponse()
    reply = response.read()
    connection.close()
    return response.status, reply


def case(n: int, seed: int, write: Callable[[dict], bytes] = as_json) -> tuple[bytes, float]:
    """A body, and its Kuiper statistic by plain NumPy."""
    data = columns(n, seed)
    return write(data), calibration_statistics(data["scores"], data["responses"][None, :], np.ones(n))[0, 0]


def client(port: int, deadline: float, name: str, cases: list[tuple[bytes, float]]) -> Counter:
    outcomes: Counter = Counter()
    for turn in turns(deadline):
        body, expected = cases[turn % len(cases)]
        # A new seed misses the cache, and every third request repeats an old one.
        status, reply = post(port, f"{PATH}?seed={turn if turn % 3 else 0}", body)
        is_wrong = status == 200 and abs(json.loads(reply)["kuiper"]["statistic"] / expected - 1) > 1e-9
        outcomes[name, "wrong" if is_wrong else status] += 1
    return outcomes


def studies(port: int, deadline: float) -> Counter:
    return Counter(("`/validate`", post(port, "/validate", b'{"seed": %d}' % turn)[0]) for turn in turns(deadline))


def hang_up(port: int, deadline: float, body: bytes) -> int:
    """By turns halfway through the body, and before the reply."""
    count = 0
    for count in turns(deadline):
        with socket.create_connection(("127.0.0.1", port)) as connection:
            head = f"POST {PATH}?seed={count} HTTP/1.1\r\nHost: x\r\nContent-Length: {len(body)}\r\n\r\n"
            connection.sendall(head.encode() + body[: len(body) // (1 + count % 2)])
        time.sleep(0.1)
    return count + 1


def probe(port: int, deadline: float) -> list[float]:
    health, seconds = request(port, "/health"), []
    for _ in turns(deadline):
        started = time.perf_counter()
        health()
        seconds.append(time.perf_counter() - started)
        time.sleep(0.02)
    return seconds


def mixed_load() -> str:
    clients = [("1,000,000 rows, JSON", [case(MILLION, 1)]), ("1,000,000 rows, Arrow", [case(MILLION, 2, as_arrow)])]
    clients += [("50 to 1,000 rows", [case(n, seed) for n in (50, 200, 500, 1000)]) for seed in range(6)]
    with (
        Redis() as redis,
        Calibrant(redis_url=redis.url) as server,
        ProcessPoolExecutor(1) as apart,
        ThreadPoolExecutor(12) as pool,
    ):
        deadline = time.time() + SECONDS
        health = apart.submit(probe, server.port, deadline)
        running = [pool.submit(client, server.port, deadline, *each) for each in clients]
        running.append(pool.submit(studies, server.port, deadline))
        left = pool.submit(hang_up, server.port, deadline, case(50_000, 3)[0])
        memory = []
        for second in range(SECONDS):
            if second == SECONDS // 3:
                redis.kill()
            if second == SECONDS // 2:
                redis.start()
            time.sleep(1)
            memory.append(server.resident_bytes())
        outcomes = sum((each.result() for each in running), Counter())
        waits, hang_ups, peak = health.result(), left.result(), server.resident_bytes("VmHWM")

    def row(name: str) -> tuple[object, ...]:
        known = [outcomes[name, outcome] for outcome in (200, "wrong", 503)]
        return name, *known, sum(count for (each, _), count in outcomes.items() if each == name) - sum(known)

    quarters = ", ".join(megabytes(statistics.median(quarter)) for quarter in np.array_split(memory, 4))
    return (
        table(
            ("requests", "200", "200 but wrong", "503", "any other status"),
            map(row, dict.fromkeys(name for name, _ in outcomes)),
        )
        + f"\n\n- Clients that hung up: {hang_ups}."
        + f"\n- `/health`, {len(waits):,} calls: median {duration(statistics.median(waits))}, "
        + f"p99 {duration(np.quantile(waits, 0.99))}."
        + f"\n- Resident memory, median of each quarter of the run: {quarters}; peak {megabytes(peak)}."
    )


def refusals() -> str:
    rows = []
    for name, (_, make) in BOMBS.items():
        body = make()
        with Calibrant() as server:
            started = time.perf_counter()
            status, reply = post(server.port, PATH, body)
            seconds = time.perf_counter() - started
            request(server.port, PATH, case(100, 0)[0])()
            peak = server.resident_bytes("VmHWM")
        rows.append(
            (name, f"{len(body) / 1000:,.1f} kB", status, f"{len(reply):,} B", duration(seconds), megabytes(peak))
        )
    return table(("body", "sent", "status", "reply", "time", "peak memory"), rows)


if __name__ == "__main__":
    publish("performance.md", "load", mixed_load())
    publish("performance.md", "refusals", refusals())
