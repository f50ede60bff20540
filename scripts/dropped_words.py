"""The share of content words that a translation leaves without a link.

It reads the output of `mori translate --format json`. A content word starts with a letter and is
not in the list of function words, so the list of one model can judge the output of another.
"""

import argparse
import json
import sys
from pathlib import Path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("function_words", type=Path, help="a model's function-words.txt")
    listed = parser.parse_args().function_words.read_text(encoding="utf-8")
    function_words = set(listed.split("\n"))
    dropped = total = 0
    for outcome in map(json.loads, sys.stdin):
        for best in outcome["translations"][:1]:
            linked = {source for source, _ in best["links"]}
            for position, word in enumerate(outcome["source_words"]):
                if word[0].isalpha() and word not in function_words:
                    total += 1
                    dropped += position not in linked
    print(f"{dropped} of {total} content words are dropped: {100 * dropped / max(total, 1):.2f}%")


if __name__ == "__main__":
    main()
