"""CPU time of `mori tree` beside Tiburon's, as whole processes, on three of Tiburon's test cases.

A case of mori's that is a pipe counts every process in it.
"""

import argparse
import shlex
import statistics
import tempfile
from pathlib import Path

from measure import Command, Cost, absolute, run

# For each case: Tiburon's arguments, and the commands of mori's pipe. `^` starts an input file.
CASES = {
    "rtg-em-10": (
        "-t 10 ^weighted_trainable.trees ^weighted_trainable.rtg",
        "train --iterations 10 ^weighted_trainable.trees ^weighted_trainable.rtg",
    ),
    "xrs-em-5": (
        "-e euc-jp -t 5 ^eucjp_trainable.tsp ^unweighted_tied_eucjp_trainable.xrs",
        (
            "train --encoding euc-jp --iterations 5 "
            "^eucjp_trainable.tsp ^unweighted_tied_eucjp_trainable.xrs"
        ),
    ),
    "xrs-backward-20": (
        "-k 20 ^parse.xrs ^parse.string",
        "apply --backward ^parse.string ^parse.xrs | best -k 20 -",
    ),
    "xrs-backward-20 in one process": (
        "-k 20 ^parse.xrs ^parse.string",
        "apply --backward -k 20 ^parse.string ^parse.xrs",
    ),
}


def arguments_of(text: str, inputs: Path) -> Command:
    return [inputs / word[1:] if word.startswith("^") else word for word in text.split()]


def run_pipe(commands: list[Command], work: Path) -> tuple[Cost, int]:
    """The cost of the commands in turn, and the number of lines that the last one wrote."""
    costs = []
    outputs = [work / f"stage-{index}" for index in range(len(commands))]
    for command, stdin, stdout in zip(commands, [None, *outputs], outputs, strict=False):
        costs.append(run(command, stdin, stdout))
    total = Cost(
        sum(cost.cpu for cost in costs),
        sum(cost.wall for cost in costs),
        max(cost.megabytes for cost in costs),
    )
    return total, len(outputs[-1].read_bytes().splitlines())


def median_run(commands: list[Command], work: Path, runs: int) -> tuple[Cost, int]:
    results = [run_pipe(commands, work) for _ in range(runs)]
    median = statistics.median_low(cost.cpu for cost, _ in results)
    return next(result for result in results if result[0].cpu == median)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("inputs", type=absolute, help="the folder of Tiburon's test inputs")
    parser.add_argument("--tiburon", required=True, help="such as 'java -jar tiburon.jar'")
    parser.add_argument("--mori", type=absolute, default="target/release/mori")
    parser.add_argument("--runs", type=int, default=3, help="the median of this many is given")
    options = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder:
        for name, (flags, pipe) in CASES.items():
            tiburon: Command = [*shlex.split(options.tiburon), *arguments_of(flags, options.inputs)]
            mori: list[Command] = [
                [options.mori, "tree", *arguments_of(command, options.inputs)]
                for command in pipe.split(" | ")
            ]
            theirs, their_lines = median_run([tiburon], Path(folder), options.runs)
            ours, our_lines = median_run(mori, Path(folder), options.runs)
            if our_lines != their_lines:
                raise SystemExit(f"{name}: Tiburon wrote {their_lines} lines, and mori {our_lines}")
            print(
                f"{name}: Tiburon {theirs.cpu:.2f} s in {theirs.megabytes:.0f} MB, "
                f"mori {ours.cpu:.3f} s in {ours.megabytes:.0f} MB, "
                f"{theirs.cpu / ours.cpu:.0f} times as fast "
                f"({theirs.wall / ours.wall:.0f} by the clock)",
                flush=True,
            )


if __name__ == "__main__":
    main()
