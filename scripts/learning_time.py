"""How the CPU time of `mori lfg learn` grows with the number of examples."""

import argparse
import random
import statistics
import tempfile
from pathlib import Path

from measure import absolute, run


def random_skeleton(chance: random.Random, words: int) -> str:
    """Brackets that follow no grammar, so that the learner never runs out of new rules."""
    if words == 1:
        return f"(w{chance.randrange(5000)})"
    cut = chance.randrange(1, words)
    return f"({random_skeleton(chance, cut)} {random_skeleton(chance, words - cut)})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--grammar", type=Path, default="testdata/lfg/english.lfg")
    parser.add_argument("--mori", type=absolute, default="target/release/mori")
    parser.add_argument("--counts", type=int, nargs="+", default=[1000, 2000, 5000, 10_000])
    parser.add_argument("--repeats", type=int, default=9, help="runs to take the median of")
    arguments = parser.parse_args()
    lfg = [arguments.mori, "--threads", 1, "lfg"]
    counts, chance = sorted(arguments.counts), random.Random(1)

    with tempfile.TemporaryDirectory() as name:
        files = {count: Path(name) / str(count) for count in counts}
        pairs = Path(name) / "pairs"
        run([*lfg, "generate", "--grammar", arguments.grammar, "--count", counts[-1]], None, pairs)
        samples = {
            f"pairs from {arguments.grammar.name}": pairs.read_text(encoding="utf-8").splitlines(),
            "random skeletons": [random_skeleton(chance, 12) for _ in range(counts[-1])],
        }
        for title, examples in samples.items():
            for count, file in files.items():
                file.write_text("\n".join(examples[:count]), encoding="utf-8")
            rounds = [
                {count: run([*lfg, "learn"], file).cpu for count, file in files.items()}
                for _ in range(arguments.repeats)
            ]
            print(title)
            for count in counts:
                seconds = statistics.median(times[count] for times in rounds)
                ratio = statistics.median(times[count] / times[counts[0]] for times in rounds)
                print(f"{count:>8} examples: {seconds:.3f} s, {ratio:.1f} times the first")


if __name__ == "__main__":
    main()
