"""Parse trees, and three kinds of parser: from a treebank, categorial and lexical-functional."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from . import _mori
from ._arguments import _composed, _count, _Path, _Text, _text


@dataclass(frozen=True)
class Tree:
    """A label over subtrees. It prints in Penn brackets, and draws itself in a notebook."""

    label: str
    children: tuple["Tree", ...] = ()

    @classmethod
    def from_penn(cls, text: str) -> "Tree":
        """Reads one tree such as `(NP (DT the) (NN dog))`."""
        return _tree(_mori.read_penn(text))

    def subtrees(self) -> Iterator["Tree"]:
        """Every subtree, each before its children."""
        waiting = [self]
        while waiting:
            yield (tree := waiting.pop())
            waiting.extend(reversed(tree.children))

    def leaves(self) -> list[str]:
        """The words, from left to right."""
        return [tree.label for tree in self.subtrees() if not tree.children]

    def _nodes(self) -> list[tuple[str, int]]:
        return [(tree.label, len(tree.children)) for tree in self.subtrees()]

    def __str__(self) -> str:
        return _mori.write_penn(self._nodes())

    def _repr_svg_(self) -> str:
        return _mori.draw_tree(self._nodes())


def _tree(nodes: list[tuple[str, int]]) -> Tree:
    """The tree of labels in preorder, each with its number of children."""
    finished: list[Tree] = []
    for label, rank in reversed(nodes):
        finished.append(Tree(label, tuple(finished.pop() for _ in range(rank))))
    return finished[0]


class Parser:
    """A constituency parser that was learned from a treebank. It pickles as its path."""

    def __init__(self, path: _Path) -> None:
        self.path = Path(path).absolute()
        self._model = _mori.Parser(str(self.path))

    def __repr__(self) -> str:
        return f"Parser({str(self.path)!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self.path),)

    @classmethod
    def train(
        cls,
        treebank: _Text,
        output: _Path,
        *,
        kind: Literal["pcfg", "markov", "collins1", "collins2", "collins3"] = "collins2",
        heads: _Path | None = None,
        lowercase: bool = False,
    ) -> "Parser":
        """Learns from trees in Penn brackets. The keywords are flags of `mori parser train`."""
        table = None if heads is None else os.fspath(heads)
        _mori.Parser.train(_text("treebank", treebank), os.fspath(output), kind, table, lowercase)
        return cls(output)

    def parse(self, line: str) -> Tree:
        """The best tree of a tokenised sentence."""
        return self.k_best(line, 1)[0][0]

    def k_best(self, line: str, k: int = 10) -> list[tuple[Tree, float]]:
        """As many as `k` trees, best first, each with the natural logarithm of its probability."""
        parses = self._model.k_best(_composed(line), _count(k))
        return [(_tree(nodes), score) for nodes, score in parses]


@dataclass(frozen=True)
class CategorialAnalysis:
    """A left-right tree, with the sum of the natural logarithms of its entries' weights."""

    brackets: str
    score: float
    conllu: str = field(repr=False)
    svg: str = field(repr=False)

    def _repr_svg_(self) -> str:
        return self.svg


class Lexicon:
    """A categorial lexicon, from a file or its lines. A sentence that it rejects raises `Error`."""

    def __init__(self, text: _Text) -> None:
        self._model = _mori.Lexicon(_text("lexicon", text))

    def parse(self, line: str, k: int = 1) -> list[CategorialAnalysis]:
        """As many as `k` analyses, best first."""
        return [CategorialAnalysis(*one) for one in self._model.parse(_composed(line), _count(k))]

    def translate(self, line: str) -> str:
        """The best translation that the entries' target patterns give."""
        return self._model.translate(_composed(line))


@dataclass(frozen=True)
class LfgAnalysis:
    """The constituents of a sentence, the tree of their assignments, and that tree unified."""

    c_tree: Tree
    f_tree: Tree
    f_structure: str


class LfgGrammar:
    """A lexical-functional grammar, from a file or its lines."""

    def __init__(self, text: _Text) -> None:
        self._model = _mori.LfgGrammar(_text("grammar", text))

    def parse(self, line: str, k: int = 1) -> list[LfgAnalysis]:
        """As many as `k` well-formed analyses, smallest first. With none, `Error` says why."""
        found = self._model.parse(_composed(line), _count(k))
        return [LfgAnalysis(_tree(c_tree), _tree(f_tree), text) for c_tree, f_tree, text in found]
