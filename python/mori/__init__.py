"""Hierarchical phrase-based translation: train, translate and score.

Where a function takes a whole text, give it the path of a file with one sentence a line, or any
iterable of sentences. Work releases the GIL and stops on Ctrl-C. Bad input raises `Error`, and
warnings go to the logger `mori`.
"""

import json
import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Literal

from . import _mori
from ._arguments import _composed, _count, _Path, _Text, _text
from ._extraction import extract
from ._mori import Error
from .automata import TreeGrammar, TreeTransducer
from .parsing import CategorialAnalysis, Lexicon, LfgAnalysis, LfgGrammar, Parser, Tree

__all__ = [
    "CategorialAnalysis",
    "Derivation",
    "Error",
    "FileSummary",
    "LanguageModel",
    "Lexicon",
    "LfgAnalysis",
    "LfgGrammar",
    "Match",
    "Parser",
    "Step",
    "Summary",
    "Translation",
    "Translator",
    "Tree",
    "TreeGrammar",
    "TreeTransducer",
    "align",
    "extract",
    "read_corpus",
    "score",
    "train",
]
__version__ = _mori.VERSION

_Format = Literal["text", "po", "xliff", "html", "markdown", "srt", "vtt", "usfm", "docx"]


@dataclass(frozen=True)
class Step:
    """One rule of a derivation. Its sides write a gap as `[X,1]`."""

    label: str
    source: str
    target: str
    source_span: tuple[int, int]
    target_span: tuple[int, int]
    children: tuple[int, ...]
    """The places, in the derivation, of the steps that fill its gaps."""
    features: dict[str, float] = field(repr=False)
    score: float


@dataclass(frozen=True)
class Derivation:
    """The rules behind a translation, each before its children. It draws itself in a notebook."""

    steps: tuple[Step, ...]
    svg: str = field(repr=False)
    """The source and target trees, with the word links between them."""

    def __iter__(self) -> Iterator[Step]:
        return iter(self.steps)

    def __len__(self) -> int:
        return len(self.steps)

    def __getitem__(self, index: int) -> Step:
        return self.steps[index]

    def _repr_svg_(self) -> str:
        return self.svg

    def _repr_html_(self) -> str:
        # Inline, the picture follows a dark theme and keeps its tooltips.
        return f'<div style="overflow-x: auto">{self.svg}</div>'


@dataclass(frozen=True)
class Match:
    """A stored pair that a translation was made from, and how alike the sources are, up to 1."""

    source: str
    target: str
    similarity: float
    learned: bool


@dataclass(frozen=True)
class Translation:
    """One entry of a k-best list. Links and spans count `source_words` and `words`."""

    text: str
    score: float
    features: dict[str, float] = field(repr=False)
    source_words: list[str] = field(repr=False)
    words: list[str] = field(repr=False)
    links: list[tuple[int, int]] = field(repr=False)
    unknown_words: list[str] = field(repr=False)
    derivation: Derivation = field(repr=False)
    guesses: dict[str, list[str]] = field(default_factory=dict, repr=False)
    """The unknown words that were read as known ones, each with those."""
    memory: list[Match] = field(default_factory=list, repr=False)
    """For the best translation, the stored pairs that were used."""
    dropped_words: list[int] = field(default_factory=list, repr=False)
    """The positions of the content words of the source that have no link."""

    def _repr_svg_(self) -> str:
        return self.derivation._repr_svg_()

    def _repr_html_(self) -> str:
        return self.derivation._repr_html_()


@dataclass(frozen=True)
class FileSummary:
    """What became of a file or a folder. `left` counts the units that stay untranslated."""

    files: int
    copied: int
    units: int
    from_memory: int
    with_unknown_words: int
    left: int


def _step(fields: dict[str, Any]) -> Step:
    for name in ("source_span", "target_span", "children"):
        fields[name] = tuple(fields[name])
    return Step(**fields)


def _translations(text: str, pictures: list[str]) -> list[Translation]:
    outcome, translations = json.loads(text), []
    guesses = {guess["word"]: guess["read_as"] for guess in outcome.get("guesses", [])}
    for fields, picture in zip(outcome["translations"], pictures, strict=True):
        fields["guesses"] = guesses
        fields["memory"] = [Match(**pair) for pair in outcome.pop("memory", [])]
        fields["links"] = [tuple(link) for link in fields["links"]]
        fields["derivation"] = Derivation(tuple(map(_step, fields["derivation"])), picture)
        translations.append(Translation(**fields, source_words=outcome["source_words"]))
    return translations


class Translator:
    """A model directory, a mori.toml, a moses.ini, a cdec.ini or a joshua.config, loaded.

    Threads can share one. It pickles as its path and options, and a model directory is mapped,
    so the processes of one machine share its memory. `pop_limit` trades speed for quality, and
    `terms` forces the translations of some source phrases. `grammar` adds rules in the Hiero
    format to the model's, and `weights` sets the weights of their features or of the model's.
    `fast` leaves out the model's second pass, with its neural network.
    """

    def __init__(
        self,
        path: _Path,
        *,
        pop_limit: int | None = None,
        terms: Mapping[str, str] | None = None,
        grammar: _Text | None = None,
        weights: Mapping[str, float] | None = None,
        fast: bool = False,
    ) -> None:
        if pop_limit is not None and pop_limit < 0:
            raise ValueError("pop_limit must be 0 or more")
        self.path = Path(path).absolute()
        terms, weights = dict(terms or {}), dict(weights or {})
        if not all(map(math.isfinite, weights.values())):
            raise ValueError("weights must be finite")
        if isinstance(grammar, str | os.PathLike):
            grammar = Path(grammar).absolute()
        elif grammar is not None:
            grammar = list(grammar)
        self._options: dict[str, Any] = {
            "pop_limit": pop_limit,
            "terms": terms,
            "grammar": grammar,
            "weights": weights,
            "fast": fast,
        }
        rules = None if grammar is None else _text("grammar", grammar)
        self._model = _mori.Translator(
            str(self.path), pop_limit, list(terms.items()), rules, list(weights.items()), fast
        )

    def __repr__(self) -> str:
        return f"Translator({str(self.path)!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), **self._options), (str(self.path),)

    def translate(self, line: str) -> str:
        """The best translation of one line."""
        return self._model.translate(line)

    def translate_batch(self, lines: Iterable[str], *, threads: int | None = None) -> list[str]:
        """The best translation of each line, in order, on all cores unless `threads` is given."""
        if isinstance(lines, str):
            raise TypeError("translate_batch takes many lines; for one, use translate")
        return self._model.translate_batch([_composed(line) for line in lines], threads)

    def translate_file(
        self,
        input: _Path,
        output: _Path,
        *,
        format: _Format | None = None,
        target_language: str | None = None,
        encoding: str | None = None,
        threads: int | None = None,
        progress: Callable[[str, float], object] | None = None,
    ) -> FileSummary:
        """Translates a file into a file of the same format, or a folder into a folder.

        The input's name tells its format, unless `format` does. `target_language` is a code such
        as `de`, for the formats that record it.
        """
        given: dict[str, object] = {
            "model": self.path,
            "input": input,
            "output": output,
            "format": format,
            "target_language": target_language,
            "encoding": encoding,
        }
        return FileSummary(*self._model.translate_file(given, threads, progress))

    def learn(self, source: str, target: str) -> None:
        """Learns a correction at once. When this returns, it is safe in the model directory."""
        self._model.learn_batch([(source, target)])

    def learn_batch(self, pairs: Iterable[tuple[str, str]]) -> int:
        """Learns many corrections in order, or none of them, and returns how many were new."""
        return self._model.learn_batch([(source, target) for source, target in pairs])

    def forget(self, pairs: Iterable[tuple[str, str]]) -> int:
        """Removes these pairs from the model's memory and files, and returns how many it had."""
        return self._model.forget([(source, target) for source, target in pairs])

    def refresh(self) -> None:
        """Takes in the corrections that other processes have saved since the model was opened."""
        self._model.refresh()

    def k_best(self, line: str, k: int = 10) -> list[Translation]:
        """As many as `k` different translations of one line, best first."""
        return _translations(*self._model.k_best(line, _count(k)))

    def force(self, line: str, target: str, k: int = 1) -> list[Translation]:
        """The `k` best derivations that write `target`. There are none if the model cannot."""
        if "|||" in line:
            raise ValueError("in forced decoding, the line cannot hold |||")
        return _translations(*self._model.force(_composed(line), _composed(target), _count(k)))


class LanguageModel:
    """An n-gram model of tokenised text: mori's own file, ARPA, or a KenLM binary.

    It pickles as its path.
    """

    def __init__(self, path: _Path) -> None:
        self.path = Path(path).absolute()
        self._model = _mori.LanguageModel(str(self.path))

    def __repr__(self) -> str:
        return f"LanguageModel({str(self.path)!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self.path),)

    @classmethod
    def train(cls, text: _Text, output: _Path, *, order: int = 5) -> "LanguageModel":
        """Estimates a Kneser-Ney model, as ARPA if `output` ends in .arpa or .arpa.gz."""
        _mori.train_language_model(_text("text", text), os.fspath(output), order)
        return cls(output)

    @property
    def order(self) -> int:
        """The length of the longest n-grams."""
        return self._model.order()

    def score(self, line: str) -> float:
        """The log10 probability of a line, between sentence markers."""
        return self._model.score(_composed(line))

    def perplexity(self, text: _Text) -> float:
        """The perplexity of a text, counting the end of each sentence as a word."""
        return self._model.perplexity(_text("text", text))


@dataclass(frozen=True)
class Summary:
    """What a training run did. `metric` and `score` are those of tuning, if there was any."""

    path: Path
    pairs: int
    dropped: int
    rules: int
    metric: str | None = None
    score: float | None = None


def train(
    source: _Text,
    target: _Text,
    output: _Path,
    *,
    dev_source: _Text | None = None,
    dev_target: _Text | None = None,
    alignment: _Path | None = None,
    grammar: Literal["hiero", "samt", "tree-to-string"] = "hiero",
    parser: _Path | Parser | None = None,
    trees: _Path | None = None,
    dev_trees: _Path | None = None,
    monolingual: _Path | Iterable[_Path] = (),
    tokenize: Literal["words", "characters", "none"] = "words",
    lm_order: int | None = None,
    tune: bool = True,
    memory: bool = True,
    neural: bool | int = False,
    fast: bool = False,
    seed: int = 1,
    encoding: str | None = None,
    force: bool = False,
    threads: int | None = None,
    progress: Callable[[str, float], object] | None = None,
) -> Summary:
    """Trains a model into the directory `output`, which appears once it is whole.

    The keywords are the flags of `mori train`. `progress` hears the name of each stage and the
    fraction of it that is done; if it raises, training stops. `neural` is `True` or a number of
    passes.
    """
    if neural is not False and (fast or neural < 1):
        raise ValueError("neural needs at least one pass, and cannot go with fast")
    development = None
    if dev_source is not None and dev_target is not None and tune:
        development = _text("dev_source", dev_source), _text("dev_target", dev_target)
    elif dev_source is not None or dev_target is not None:
        raise ValueError("dev_source and dev_target go together, and need tune=True")
    given: dict[str, object] = {
        "source": _text("source", source),
        "target": _text("target", target),
        "output": output,
        "development": development,
        "alignment": alignment,
        "grammar": grammar,
        "parser": parser.path if isinstance(parser, Parser) else parser,
        "trees": trees,
        "dev_trees": dev_trees,
        "monolingual": (
            [monolingual] if isinstance(monolingual, str | os.PathLike) else list(monolingual)
        ),
        "tokenize": tokenize,
        "lm_order": lm_order,
        "tune": tune,
        "memory": memory,
        "neural": neural is not False,
        "epochs": None if isinstance(neural, bool) else neural,
        "fast": fast,
        "seed": seed,
        "encoding": encoding,
        "force": force,
    }
    pairs, dropped, rules, tuned = _mori.train(given, threads, progress)
    return Summary(Path(output), pairs, dropped, rules, *tuned or ())


def read_corpus(
    *paths: _Path,
    source_language: str | None = None,
    target_language: str | None = None,
    encoding: str | None = None,
) -> list[tuple[str, str]]:
    """The translated pairs in files or folders of PO, XLIFF, TMX, CSV, TSV or xlsx."""
    names, languages = [os.fspath(path) for path in paths], [source_language, target_language]
    return [pair for pair in _mori.read_corpus(names, languages, encoding) if all(pair)]


def align(
    source: _Text,
    target: _Text,
    *,
    symmetrize: Literal["posterior", "grow-diag-final-and", "intersection", "union"] = "posterior",
    threads: int | None = None,
) -> list[list[tuple[int, int]]]:
    """The (source, target) word links of each pair of tokenised sentences, counted from 0."""
    return _mori.align(_text("source", source), _text("target", target), symmetrize, threads)


def score(
    hypotheses: _Text,
    references: _Text,
    *more_references: _Text,
    metric: Literal["bleu", "chrf", "chrf++", "ter", "accuracy", "wer", "cer"] = "bleu",
    tokenize: Literal["13a", "none", "intl", "zh", "char"] = "13a",
) -> float:
    """The score of a corpus, as sacreBLEU gives it. Each set of references has every line."""
    sets = [_text("references", one, composes=False) for one in (references, *more_references)]
    return _mori.score(_text("hypotheses", hypotheses, composes=False), sets, metric, tokenize)
