"""Translates the shards of a corpus on a Dask cluster, into files of the same names.

    python examples/translate_with_dask.py model corpus/part-* --output translated

It starts worker processes on this machine, unless --scheduler names a running cluster, whose
workers must see the model and the files at the same paths. A shard's output appears when it is
whole, so running the command again does only what is missing.
"""

import argparse
import os
from itertools import islice
from pathlib import Path

from distributed import Client, as_completed

import mori

BATCH = 1000


def translate_shard(translator: mori.Translator, shard: Path, output: Path) -> int:
    """Runs on a worker, which is sent the translator as a path and maps the model itself."""
    partial, count = output.with_name(f".{output.name}.{os.getpid()}"), 0
    with (
        open(shard, encoding="utf-8-sig", newline="\n") as lines,
        open(partial, "w", encoding="utf-8", newline="\n") as translations,
    ):
        while batch := list(islice(lines, BATCH)):
            # Dask runs one task for each core, so each task takes one thread.
            texts = translator.translate_batch(batch, threads=1)
            translations.writelines(f"{text}\n" for text in texts)
            count += len(batch)
    partial.replace(output)
    return count


def connect(scheduler: str | None, workers: int) -> Client:
    if scheduler:
        return Client(scheduler)
    return Client(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("model", type=Path)
    parser.add_argument("shards", type=Path, nargs="+", help="UTF-8 files of one sentence a line")
    parser.add_argument("--output", type=Path, required=True, help="a folder for the translations")
    parser.add_argument("--scheduler", help="the address of a running cluster")
    parser.add_argument("--workers", type=int, default=2, help="the processes of a local one")
    arguments = parser.parse_args()
    outputs = {shard.absolute(): arguments.output / shard.name for shard in arguments.shards}
    if len(set(outputs.values())) < len(outputs):
        parser.error("two shards have the same name")
    if any(shard.resolve() == output.resolve() for shard, output in outputs.items()):
        parser.error("--output is the folder of the shards")

    translator = mori.Translator(arguments.model)
    arguments.output.mkdir(parents=True, exist_ok=True)
    with connect(arguments.scheduler, arguments.workers) as client:
        tasks = {
            client.submit(translate_shard, translator, shard, output.absolute(), pure=False): output
            for shard, output in outputs.items()
            if not output.exists()
        }
        for task in as_completed(tasks):
            print(f"{tasks[task]}: {task.result()} lines")


if __name__ == "__main__":
    main()
