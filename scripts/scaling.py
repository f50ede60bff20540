"""How mori's decoder scales, on one packed model: start-up, threads, k-best, length and memory."""

import argparse
import itertools
import statistics
import tempfile
from pathlib import Path

from measure import Command, decode, run


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path)
    parser.add_argument("input", type=Path)
    parser.add_argument("--mori", type=Path, default="target/release/mori")
    parser.add_argument("--repeats", type=int, default=3, help="runs to take the median of")
    parser.add_argument("--long-file", type=int, default=100_000, help="lines for the memory test")
    arguments = parser.parse_args()
    translate: Command = [arguments.mori.absolute(), "translate", "--model", arguments.model]
    one: Command = [*translate, "--threads", 1]
    sentences = arguments.input.read_text(encoding="utf-8").splitlines()
    repeats = range(arguments.repeats)

    with tempfile.TemporaryDirectory() as folder:
        lines = Path(folder) / "lines"
        lines.write_text(sentences[0] + "\n", encoding="utf-8")
        first = statistics.median(run(translate, lines).wall for _ in repeats)
        print(f"first sentence: {first:.3f} s")

        variants: list[Command] = [
            one,
            [*translate, "--threads", 2],
            [*one, "-k", 100, "--distinct"],
        ]
        rounds = [[run(command, arguments.input) for command in variants] for _ in repeats]
        speedup = statistics.median(single.wall / double.wall for single, double, _ in rounds)
        k_best = statistics.median(many.cpu / single.cpu for single, _, many in rounds)
        print(f"two threads: {speedup:.2f} times one\n100 distinct: {k_best:.2f} times 1-best")

        words = " ".join(sentences).split()[:2400]
        for length in [20, 50, 100, 200]:
            pieces = [" ".join(words[at : at + length]) for at in range(0, len(words), length)]
            each = decode(one, pieces).milliseconds_a_line / length
            print(f"{length} words a line: {each:.3f} ms a word")

        for count in [arguments.long_file // 10, arguments.long_file]:
            repeated = itertools.islice(itertools.cycle(sentences), count)
            lines.write_text("".join(f"{line}\n" for line in repeated), encoding="utf-8")
            peak = run([*translate, "--pop-limit", 10], lines).megabytes
            print(f"{count} lines: {peak:.0f} MB")


if __name__ == "__main__":
    main()
