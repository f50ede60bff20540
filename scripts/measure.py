"""CPU time and peak memory of other programs, on Linux."""

import os
import subprocess
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO

Command = Sequence[str | Path | int]


@dataclass(frozen=True)
class Cost:
    cpu: float
    wall: float
    megabytes: float


def absolute(path: str) -> Path:
    return Path(path).absolute()


def run(command: Command, stdin: Path | None = None, stdout: Path | None = None) -> Cost:
    """Runs a command to its end. Its children's time counts too."""
    started = time.perf_counter()
    with open(stdin or os.devnull, "rb") as source, open(stdout or os.devnull, "wb") as sink:
        process = subprocess.Popen(
            [str(part) for part in command], stdin=source, stdout=sink, stderr=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != 0:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    wall = time.perf_counter() - started
    return Cost(usage.ru_utime + usage.ru_stime, wall, usage.ru_maxrss / 1024)


def cpu_so_far(pid: int) -> float:
    threads = Path(f"/proc/{pid}/task").glob("*/schedstat")
    return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e9


def peak_megabytes(pid: int) -> float:
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


@dataclass(frozen=True)
class Decoding:
    lines: list[str]
    loading_seconds: float
    milliseconds_a_line: float
    megabytes: float


def decode(command: Command, sentences: Sequence[str], folder: Path | None = None) -> Decoding:
    """Feeds a decoder through a pipe. Loading ends when it has answered a line of one word."""

    def send(pipe: IO[str], text: str) -> None:
        pipe.write(text)
        pipe.flush()

    with subprocess.Popen(
        [str(part) for part in command],
        cwd=folder,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        encoding="utf-8",
    ) as process:
        assert process.stdin and process.stdout
        send(process.stdin, ".\n")
        if not process.stdout.readline():
            raise subprocess.CalledProcessError(process.wait(), process.args)
        loading = cpu_so_far(process.pid)
        text = "".join(f"{sentence}\n" for sentence in sentences)
        threading.Thread(target=send, args=(process.stdin, text)).start()
        lines = [process.stdout.readline() for _ in sentences]
        decoding = cpu_so_far(process.pid) - loading
        megabytes = peak_megabytes(process.pid)
        process.kill()
    return Decoding(lines, loading, 1000 * decoding / len(sentences), megabytes)
