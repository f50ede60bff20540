"""A tiny trained model, and servers on loopback. `MORI` names the command."""

import os
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

import mori

REPOSITORY = Path(__file__).parents[2]
CORPUS = REPOSITORY / "testdata" / "corpus"
COMMAND = os.environ.get("MORI", REPOSITORY / "target" / "debug" / "mori")


def lines_of(name):
    return (CORPUS / name).read_text(encoding="utf-8").splitlines()


def command(*arguments, text=""):
    arguments = [COMMAND, *map(str, arguments)]
    return subprocess.check_output(arguments, input=text, encoding="utf-8")


@contextmanager
def serving(*flags):
    """The URL of a server that runs until the block ends."""
    arguments = [COMMAND, "serve", "--quiet", "--port", "0", *flags]
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, encoding="utf-8") as server:
        try:
            first = server.stderr.readline()
            assert first.startswith("listening on http://127.0.0.1:"), first
            yield first.split()[-1]
        finally:
            server.terminate()


@pytest.fixture(scope="session", autouse=True)
def no_proxy():
    os.environ["no_proxy"] = "127.0.0.1"


@pytest.fixture(scope="session")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "ja-en"
    return mori.train(CORPUS / "train.ja", CORPUS / "train.en", path).path
