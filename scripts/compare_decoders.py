"""Time against search loss for mori, Moses and moses2 on one Moses model, one thread each.

Loss is how far the mean total lies below the best that any run found, over the sentences with
no unknown word: Moses's incremental search scores those differently.
"""

import argparse
import json
import math
import statistics
import tempfile
from dataclasses import asdict, dataclass
from pathlib import Path

from measure import Command, absolute, decode, run


@dataclass
class Result:
    decoder: str
    pop_limit: int
    milliseconds: float
    loading_seconds: float
    megabytes: float
    loss: float = 0


def time_at(curve: list[Result], loss: float) -> float:
    """The time of the fastest measured run that loses no more than `loss`."""
    return min((result.milliseconds for result in curve if result.loss <= loss), default=math.inf)


def commands(arguments: argparse.Namespace, packed: Path) -> list[tuple[str, int, Command]]:
    """Every run, with mori's between the peers' so that all meet the same machine."""
    runs: list[tuple[str, int, Command]] = []
    for limit in arguments.pop_limits:
        mori: Command = [arguments.mori, "translate", "-m", packed, "-k", 1, "--threads", 1]
        runs.append(("mori", limit, [*mori, "--pop-limit", limit]))
        if limit <= 50:
            incremental: Command = ["--search", "incremental", "--pop-limit", limit]
            runs.append(("mori incremental", limit, [*mori, *incremental]))
        if limit not in arguments.peer_limits:
            continue
        flags: Command = ["-f", "moses.ini", "-threads", 1, "-cube-pruning-pop-limit", limit]
        flags = [*flags, "-output-hypo-score"]
        if arguments.moses2:
            runs.append(("moses2", limit, [arguments.moses2, *flags]))
        if arguments.moses:
            runs.append(("Moses cube", limit, [arguments.moses, *flags]))
            incremental = [arguments.moses, *flags, "-search-algorithm", 5]
            runs.append(("Moses incremental", limit, incremental))
    return runs


def compare(arguments: argparse.Namespace, packed: Path) -> list[Result]:
    sentences = arguments.input.read_text(encoding="utf-8").splitlines()[: arguments.sentences]
    run([arguments.mori, "pack", "--model", arguments.model / "moses.ini", "--output", packed])
    show: Command = [arguments.mori, "translate", "-m", packed, "--show", "unknown"]
    unknown = [line.split("|||")[1].strip() for line in decode(show, sentences).lines]

    results, totals = [], []
    for name, limit, command in commands(arguments, packed):
        found = decode(command, sentences, arguments.model)
        scores = [line.split()[-1 if name.startswith("mori") else 0] for line in found.lines]
        totals.append([float(score) for score, words in zip(scores, unknown) if not words])
        cost = (found.milliseconds_a_line, found.loading_seconds, found.megabytes)
        results.append(Result(name, limit, *cost))
    best = statistics.fmean(max(column) for column in zip(*totals))
    for result, own in zip(results, totals):
        result.loss = best - statistics.fmean(own)
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=absolute, help="a folder with a moses.ini")
    parser.add_argument("input", type=Path)
    parser.add_argument("--mori", type=absolute, default="target/release/mori")
    parser.add_argument("--moses", type=absolute)
    parser.add_argument("--moses2", type=absolute)
    parser.add_argument("--sentences", type=int, help="use only so many")
    limits = [10, 20, 35, 50, 70, 100, 140, 200, 280, 400, 1000]
    parser.add_argument("--pop-limits", type=int, nargs="+", default=limits)
    parser.add_argument("--peer-limits", type=int, nargs="+", default=[10, 50, 200])
    parser.add_argument("--json", type=Path, help="save the results, for plot_decoders.py")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        results = compare(arguments, Path(folder) / "packed")
    if arguments.json:
        arguments.json.write_text(json.dumps([asdict(result) for result in results]))

    ours = [result for result in results if result.decoder == "mori"]
    print("decoder            pop limit    loss       ms  load s     MB  mori is faster by")
    for result in sorted(results, key=lambda result: result.decoder):
        ratio = result.milliseconds / time_at(ours, result.loss)
        print(
            f"{result.decoder:18} {result.pop_limit:9} {result.loss:7.4f} "
            f"{result.milliseconds:8.2f} {result.loading_seconds:7.2f} {result.megabytes:6.0f}"
            + ("" if result.decoder == "mori" else f"  {ratio:.1f}")
        )


if __name__ == "__main__":
    main()
