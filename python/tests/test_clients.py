"""Other people's programs: Dask, and a LibreTranslate client."""

import os
import signal
import subprocess
import sys
from urllib.error import HTTPError

import pytest
from conftest import REPOSITORY, command, lines_of, serving
from distributed import Client, LocalCluster, WorkerPlugin
from libretranslatepy import LibreTranslateAPI

import mori


def test_two_dask_workers_write_what_one_process_does(model, tmp_path):
    lines = [f"{line}\n" for line in [*lines_of("train.ja"), "", *lines_of("test.ja")]]
    shards = [tmp_path / f"part-{index}" for index in range(5)]
    for index, shard in enumerate(shards):
        shard.write_text("".join(lines[20 * index :][:20]), encoding="utf-8")
    example, output = REPOSITORY / "examples" / "translate_with_dask.py", tmp_path / "translated"
    subprocess.run(
        [sys.executable, example, model, *shards, "--output", output, "--workers", "2"], check=True
    )
    written = "".join(file.read_text(encoding="utf-8") for file in sorted(output.iterdir()))
    assert written == command("translate", "--model", model, "--threads", 1, text="".join(lines))


def test_dask_extracts_the_rules_of_one_process_even_if_a_worker_is_killed(tmp_path):
    source, target = (REPOSITORY / "testdata" / "corpus" / f"train.{end}" for end in ("ja", "en"))
    links, killed = tmp_path / "links", tmp_path / "killed"
    links.write_text(command("align", "--source", source, "--target", target))

    class KillOnce(WorkerPlugin):
        def transition(self, key, start, finish, **_):
            if finish == "executing":
                try:
                    killed.touch(exist_ok=False)
                except FileExistsError:
                    return
                os.kill(os.getpid(), signal.SIGKILL)

    corpus, options = (source, target, links), {"max_singleton_words": 1, "tight": False}
    count = mori.extract(*corpus, tmp_path / "one", options=options)
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None)
    with cluster, Client(cluster) as client:
        client.register_plugin(KillOnce())
        assert mori.extract(*corpus, tmp_path / "two", options=options, client=client) == count
    flags = ["--source", source, "--target", target, "--alignment", links]
    expected = command("extract", *flags, "--max-singleton-words", 1, "--tight=false")
    assert expected.count("\n") == count > 100
    for name in ("one", "two"):
        assert (tmp_path / name).read_text(encoding="utf-8") == expected
    assert sorted(os.listdir(tmp_path)) == ["killed", "links", "one", "two"]
    with pytest.raises(ValueError, match="max-spam"):
        mori.extract(*corpus, tmp_path / "three", options={"max_spam": 3})


def test_a_libretranslate_client_works_unchanged(model, monkeypatch):
    # Given no URL, it would call a public server.
    monkeypatch.delattr(LibreTranslateAPI, "DEFAULT_URL")
    source, target = lines_of("test.ja")[0], lines_of("test.en")[0]
    with serving("--model", model, "--api-key", "sesame") as url:
        client = LibreTranslateAPI(url, api_key="sesame")
        assert client.translate(source, "ja", "en") == target
        assert client.translate(f"{source}\n{source}", "auto", "en") == f"{target}\n{target}"
        assert {"code": "ja", "name": "Japanese", "targets": ["en"]} in client.languages()
        assert client.detect(source)[0]["language"] == "ja"
        with pytest.raises(HTTPError, match="400"):
            client.translate(source, "ja", "es")
        with pytest.raises(HTTPError, match="403"):
            LibreTranslateAPI(url, api_key="barley").translate(source, "ja", "en")
