"""Draws time against loss from the JSON of compare_decoders.py, one panel for each file."""

import argparse
import json
from pathlib import Path

import matplotlib.pyplot as plt


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path, nargs="+")
    parser.add_argument("--output", type=Path, required=True)
    arguments = parser.parse_args()
    plt.rcParams["svg.fonttype"] = "none"
    count = len(arguments.results)
    figure, panels = plt.subplots(1, count, figsize=(4.8 * count, 3.8), squeeze=False)
    for panel, path in zip(panels[0], arguments.results):
        results = json.loads(path.read_text())
        for decoder in sorted({result["decoder"] for result in results}, key=str.lower):
            own = [result for result in results if result["decoder"] == decoder]
            losses = [max(result["loss"], 1e-3) for result in own]
            panel.loglog(losses, [result["milliseconds"] for result in own], ".-", label=decoder)
        panel.set(title=path.stem, xlabel="search loss", ylabel="CPU ms a sentence")
        panel.grid(alpha=0.3)
    panels[0][0].legend(fontsize="small")
    figure.tight_layout()
    figure.savefig(arguments.output, metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main()
