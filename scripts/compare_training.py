"""CPU time of mori's training tools beside the peers', on one tokenised and aligned corpus.

Each comparison runs if its peer is named.
"""

import argparse
import shlex
import tempfile
from pathlib import Path

from measure import Command, Cost, absolute, run

# What Moses's train-model.perl runs for a Hiero model, from the word table to the gzipped rules.
MOSES_EXTRACTION = """
set -e -o pipefail; export LC_ALL=C; cd {work}
perl {scripts}/training/get-lexical.perl {source} {target} {links} lex
{bin}/extract-rules {target} {source} {links} extract --MaxSpan 10
sort -S 2G -T . extract > direct; sort -S 2G -T . extract.inv > inverse
{bin}/score direct lex.f2e half.direct --Hierarchical
{bin}/score inverse lex.e2f half.inverse --Hierarchical --Inverse
sort -S 2G -T . half.inverse > half.sorted
{bin}/consolidate half.direct half.sorted /dev/stdout --Hierarchical | gzip > moses.gz
"""


def report(task: str, peer: str, theirs: Cost, ours: Cost) -> None:
    print(
        f"{task}: {peer} {theirs.cpu:.1f} s, mori {ours.cpu:.1f} s in {ours.megabytes:.0f} MB, "
        f"ratio {ours.cpu / theirs.cpu:.3f}",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=absolute)
    parser.add_argument("target", type=absolute)
    parser.add_argument("--links", type=absolute, help="needed for extraction")
    parser.add_argument("--mori", type=absolute, default="target/release/mori")
    parser.add_argument("--moses-bin", type=absolute, help="has extract-rules, score, consolidate")
    parser.add_argument("--moses-scripts", type=absolute)
    parser.add_argument("--lmplz", type=absolute)
    parser.add_argument("--eflomal", type=absolute, help="the eflomal-align command")
    arguments = parser.parse_args()
    source, target, mori = arguments.source, arguments.target, arguments.mori
    corpus: Command = ["--source", source, "--target", target]

    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        if arguments.moses_bin:
            paths = {"work": work, "source": source, "target": target, "links": arguments.links}
            paths |= {"bin": arguments.moses_bin, "scripts": arguments.moses_scripts}
            quoted = {name: shlex.quote(str(path)) for name, path in paths.items()}
            theirs = run(["bash", "-c", MOSES_EXTRACTION.format(**quoted)])
            flags: Command = ["--alignment", arguments.links, "--preset", "moses"]
            ours = run([mori, "extract", *corpus, *flags, "--output", work / "mori.gz"])
            report("extraction", "Moses", theirs, ours)
        if arguments.lmplz:
            flags = ["-o", 5, "-S", "2G", "-T", work]
            theirs = run([arguments.lmplz, *flags], stdin=target, stdout=work / "kenlm.arpa")
            flags = ["--order", 5, "--input", target, "--output", work / "mori.arpa"]
            report("5-gram ARPA", "lmplz", theirs, run([mori, "lm", "train", *flags]))
        if arguments.eflomal:
            flags = ["-s", source, "-t", target, "-f", work / "forward", "-r", work / "reverse"]
            theirs = run([arguments.eflomal, *flags])
            report("alignment", "eflomal", theirs, run([mori, "align", *corpus]))


if __name__ == "__main__":
    main()
