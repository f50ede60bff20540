from collections.abc import Callable
from typing import TypeAlias, final

__all__ = [
    "VERSION",
    "Error",
    "LanguageModel",
    "Translator",
    "align",
    "score",
    "train",
    "train_language_model",
]

# A path, or a name for errors and the lines.
_Text: TypeAlias = str | tuple[str, list[str]]

VERSION: str

class Error(Exception): ...

@final
class Translator:
    def __new__(
        cls, path: str, pop_limit: int | None, terms: list[tuple[str, str]]
    ) -> Translator: ...
    def translate(self, line: str) -> str: ...
    def translate_batch(self, lines: list[str], threads: int | None) -> list[str]: ...
    def k_best(self, line: str, count: int) -> tuple[str, list[str]]: ...

@final
class LanguageModel:
    def __new__(cls, path: str) -> LanguageModel: ...
    def order(self) -> int: ...
    def score(self, line: str) -> float: ...
    def perplexity(self, text: _Text) -> float: ...

def train(
    given: dict[str, object], threads: int | None, progress: Callable[[str, float], object] | None
) -> tuple[int, int, int, tuple[str, float] | None]: ...
def train_language_model(text: _Text, output: str, order: int) -> None: ...
def align(
    source: _Text, target: _Text, symmetrize: str, threads: int | None
) -> list[list[tuple[int, int]]]: ...
def score(hypotheses: _Text, references: list[_Text], metric: str, tokenize: str) -> float: ...
