"""Loads `mori serve` with concurrent loopback clients, beside `mori translate` on the same lines.

Each client sends one sentence at a time on a connection of its own, and every answer is compared
with the batch's. The exit status is 1 if any is wrong or lost.
"""

import argparse
import json
import selectors
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field
from itertools import cycle, islice
from pathlib import Path

import measure

PATIENCE = 60


@dataclass
class Client:
    connection: socket.socket
    line: int = 0
    sent: float = 0
    received: bytes = b""


@dataclass
class Load:
    answers: list[tuple[int, bytes]] = field(default_factory=list)
    """The number of a line, and the body of its answer."""
    waits: list[float] = field(default_factory=list)
    megabytes: list[float] = field(default_factory=list)
    """The server's memory at each tenth of the run, without the mapped model."""
    lost: int = 0
    wall: float = 0


def request(line: str) -> bytes:
    body = json.dumps({"q": line, "source": "from", "target": "to"}).encode()
    head = "POST /translate HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Type: application/json\r\n"
    return f"{head}Content-Length: {len(body)}\r\n\r\n".encode() + body


def whole_body(received: bytes) -> bytes | None:
    head, separator, body = received.partition(b"\r\n\r\n")
    if separator and len(body) == int(head.split(b"content-length:")[1].split()[0]):
        return body
    return None


def own_megabytes(pid: int) -> float:
    return int(Path(f"/proc/{pid}/status").read_text().split("RssAnon:")[1].split()[0]) / 1024


def drive(port: int, pid: int, lines: list[str], clients: int, seconds: float) -> Load:
    """Bare sockets keep this process from taking much of the server's cores."""
    requests, load = cycle(enumerate(map(request, lines))), Load()
    selector, started = selectors.DefaultSelector(), time.perf_counter()

    def send(client: Client) -> None:
        client.line, data = next(requests)
        client.sent, client.received = time.perf_counter(), b""
        client.connection.sendall(data)

    for _ in range(clients):
        client = Client(socket.create_connection(("127.0.0.1", port)))
        selector.register(client.connection, selectors.EVENT_READ, client)
        send(client)
    while selector.get_map() and (ready := selector.select(PATIENCE)):
        now = time.perf_counter()
        load.wall = now - started
        if min(load.wall, seconds) >= (len(load.megabytes) + 1) * seconds / 10:
            load.megabytes.append(own_megabytes(pid))
        for key, _ in ready:
            client = key.data
            data = client.connection.recv(1 << 16)
            client.received += data
            if not data:
                load.lost += 1
            elif (body := whole_body(client.received)) is None:
                continue
            else:
                load.answers.append((client.line, body))
                load.waits.append(now - client.sent)
            if data and load.wall < seconds:
                send(client)
            else:
                selector.unregister(client.connection)
                client.connection.close()
    load.lost += len(selector.get_map())
    return load


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mori", type=measure.absolute, default="target/release/mori")
    parser.add_argument("--model", type=Path, required=True)
    parser.add_argument("--input", type=Path, required=True, help="UTF-8 sentences, sent in turn")
    parser.add_argument("--clients", type=int, default=50)
    parser.add_argument("--seconds", type=float, default=60)
    arguments = parser.parse_args()
    text = arguments.input.read_text(encoding="utf-8-sig")
    lines = [line.strip() for line in text.split("\n") if line.strip()]

    serve = [arguments.mori, "serve", "--model", arguments.model, "--languages", "from:to"]
    with subprocess.Popen([*serve, "--port", "0"], stderr=subprocess.PIPE, text=True) as server:
        try:
            assert server.stderr
            address = next(line for line in server.stderr if line.startswith("listening on"))
            port, loading = int(address.rsplit(":")[-1]), measure.cpu_so_far(server.pid)
            load = drive(port, server.pid, lines, arguments.clients, arguments.seconds)
            cpu = measure.cpu_so_far(server.pid) - loading
        finally:
            server.terminate()

    count = len(load.answers) + load.lost
    with tempfile.TemporaryDirectory() as folder:
        source, output = Path(folder, "source"), Path(folder, "output")
        source.write_text("".join(f"{line}\n" for line in islice(cycle(lines), count)), "utf-8")
        translate = [arguments.mori, "translate", "--model", arguments.model]
        idle, batch = measure.run(translate), measure.run(translate, source, output)
        expected = output.read_text(encoding="utf-8").split("\n")
    wrong = sum(json.loads(body) != {"translatedText": expected[n]} for n, body in load.answers)
    batch_wall, batch_cpu = batch.wall - idle.wall, batch.cpu - idle.cpu
    percentiles = statistics.quantiles(load.waits, n=100)

    print(f"answers  {len(load.answers)}, {wrong} wrong, {load.lost} lost")
    print(
        f"wall     {count / load.wall:.0f} sentences/s against {count / batch_wall:.0f} in batch:"
        f" {batch_wall / load.wall:.0%}"
    )
    print(
        f"CPU      {1000 * cpu / count:.2f} ms a sentence against {1000 * batch_cpu / count:.2f}"
        f" in batch: {batch_cpu / cpu:.0%}"
    )
    print(f"waits    median {1000 * percentiles[49]:.0f} ms, 99% {1000 * percentiles[98]:.0f} ms")
    print("memory  ", *(f"{megabytes:.0f}" for megabytes in load.megabytes), "MB")
    sys.exit(1 if wrong or load.lost else 0)


if __name__ == "__main__":
    main()
