"""Rule extraction, in this process or on a Dask cluster."""

import json
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from . import _mori
from ._arguments import _Path


def _run(given: dict[str, Any], threads: int | None, **changes: object) -> int:
    return _mori.extract({"shard": None, "merge": [], **given, **changes}, threads)


def extract(
    source: _Path,
    target: _Path,
    alignment: _Path,
    output: _Path,
    *,
    preset: Literal["hiero", "moses", "train"] = "hiero",
    options: Mapping[str, Any] | None = None,
    client: Any = None,  # noqa: ANN401 (Dask is no dependency)
    shards: int | None = None,
    memory: int = 4 << 30,
    threads: int | None = None,
) -> int:
    """Writes the scored rules of a tokenised, aligned corpus as text, and returns their number.

    `options` changes the preset, by the names of the flags of `mori extract`. With a Dask `client`,
    its workers count the rules in `shards` parts, by default one for each of them, and then one of
    them merges the parts. They must all see the files at the same paths. `memory`, in bytes, and
    `threads` are the limits of each of these tasks.
    """
    if memory < 1:
        raise ValueError("memory must be 1 or more")
    if shards is not None and (client is None or shards < 1):
        raise ValueError("shards must be 1 or more, and needs a client")
    paths = {"source": source, "target": target, "alignment": alignment, "output": output}
    given: dict[str, Any] = {name: Path(path).absolute() for name, path in paths.items()}
    changes = {name.replace("_", "-"): value for name, value in (options or {}).items()}
    given.update(preset=preset, options=json.dumps(changes), memory=memory)
    if client is None:
        return _run(given, threads)

    count = shards or max(len(client.nthreads()), 1)
    with tempfile.TemporaryDirectory(prefix="shards-", dir=given["output"].parent) as folder:
        files = [Path(folder, str(number)) for number in range(1, count + 1)]
        # Dask runs a task again if its worker dies, and a shard's file appears only when whole.
        tasks = [
            client.submit(_run, given, threads, pure=False, shard=(number, count), output=file)
            for number, file in enumerate(files, 1)
        ]
        try:
            client.gather(tasks)
        finally:
            # Otherwise Dask would count a finished shard again if its worker died later.
            client.cancel(tasks)
        return int(client.submit(_run, given, threads, pure=False, merge=files).result())
