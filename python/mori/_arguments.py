"""How arguments are checked and handed to the compiled part."""

import os
import unicodedata
from collections.abc import Iterable
from typing import TypeAlias

_Path: TypeAlias = str | os.PathLike[str]
_Text: TypeAlias = _Path | Iterable[str]

_MAX_K_BEST = 1_000_000


def _bare(line: str) -> str:
    return line.removeprefix("\ufeff").rstrip("\r\n")


def _composed(line: str) -> str:
    """A line as it would be read from a file."""
    return unicodedata.normalize("NFC", _bare(line))


def _text(name: str, text: _Text, composes: bool = True) -> str | tuple[str, list[str]]:
    if isinstance(text, str | os.PathLike):
        return os.fspath(text)
    lines = list(text)
    for line in lines:
        if not isinstance(line, str):
            raise TypeError(f"each line of {name} must be a str, not {type(line).__name__}")
    return name, [_composed(line) if composes else _bare(line) for line in lines]


def _count(k: int) -> int:
    if not 1 <= k <= _MAX_K_BEST:
        raise ValueError(f"k must be from 1 to {_MAX_K_BEST}")
    return k
