"""Other people's programs: Dask, and a LibreTranslate client."""

import subprocess
import sys
from urllib.error import HTTPError

import pytest
from conftest import REPOSITORY, command, lines_of, serving
from libretranslatepy import LibreTranslateAPI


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
