"""Weighted tree grammars and transducers, in Tiburon's formats.

Trees are written as `S(NP(it) works)`, and strings as words with spaces between. No operation
changes a machine. One that can blow up raises `Error` after `budget` steps.
"""

from collections.abc import Iterable
from typing import Any, Literal, TypeAlias

from . import _mori
from ._arguments import _count, _Text, _text

_Semiring: TypeAlias = Literal["probability", "log", "tropical", "boolean"]
_BUDGET = 10_000_000


def _one_line(term: str) -> str:
    return " ".join(term.splitlines()).strip() or "*e*"


class TreeGrammar:
    """A regular tree grammar, a tree automaton or a context-free grammar, from a file or its lines.

    A list of trees or strings is the grammar of just those. It prints and pickles as its rules.
    """

    def __init__(self, text: _Text, *, semiring: _Semiring = "probability") -> None:
        self._model = _mori.TreeGrammar(_text("grammar", text), semiring)

    @classmethod
    def _of(cls, model: _mori.TreeGrammar) -> "TreeGrammar":
        grammar = cls.__new__(cls)
        grammar._model = model
        return grammar

    def __str__(self) -> str:
        return self._model.text()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self).split("\n"),)

    def _repr_svg_(self) -> str | None:
        return self._model.draw()

    def describe(self) -> str:
        """Its size and its properties, as `mori tree info` prints them."""
        return self._model.describe()

    def is_empty(self) -> bool:
        """Whether it derives nothing."""
        return self._model.is_empty()

    def best(
        self, k: int = 1, *, distinct: bool = False, budget: int = _BUDGET
    ) -> list[tuple[str, float]]:
        """The `k` best derivations with their weights, or if `distinct` the best of each tree."""
        return self._model.best(_count(k), distinct, budget)

    def sample(
        self, k: int = 1, *, seed: int = 1, budget: int = _BUDGET
    ) -> list[tuple[str, float]]:
        """`k` derivations, drawn in proportion to their weights."""
        return self._model.sample(_count(k), seed, budget)

    def weight(self, term: str, *, budget: int = _BUDGET) -> float:
        """The sum over the derivations of one tree or string."""
        weights = self._model.weights(_text("term", [_one_line(term)]), budget)
        if len(weights) != 1:
            raise ValueError("expected one tree or string")
        return weights[0]

    def counterexample(
        self, other: "TreeGrammar", *, weighted: bool = False, budget: int = _BUDGET
    ) -> str | None:
        """A tree on which two tree grammars differ, or `None` if they are equivalent."""
        return self._model.counterexample(other._model, weighted, budget)

    def determinize(self, *, budget: int = _BUDGET) -> "TreeGrammar":
        """A deterministic bottom-up automaton with the same weights."""
        return self._of(self._model.determinize(budget))

    def disambiguate(self, *, budget: int = _BUDGET) -> "TreeGrammar":
        """The same weights, with one derivation for each tree."""
        return self._of(self._model.disambiguate(budget))

    def minimize(self, *, budget: int = _BUDGET) -> "TreeGrammar":
        """The smallest deterministic bottom-up automaton with the same weights."""
        return self._of(self._model.minimize(budget))

    def complement(self, *, budget: int = _BUDGET) -> "TreeGrammar":
        """All other trees of the same symbols, without weights."""
        return self._of(self._model.complement(budget))

    def normalize(self) -> "TreeGrammar":
        """The same rules, with the weights of each state's scaled to sum to one."""
        return self._of(self._model.normalize())

    def yields(self) -> "TreeGrammar":
        """The context-free grammar of the trees' leaves."""
        return self._of(self._model.yields())

    def union(self, other: "TreeGrammar") -> "TreeGrammar":
        """The grammar whose weights are the sums of those in the two."""
        return self._of(self._model.union(other._model))

    def intersect(self, other: "TreeGrammar | str", *, budget: int = _BUDGET) -> "TreeGrammar":
        """The grammar whose weights are the products. Intersecting with a string parses it."""
        return self._of(self._model.intersect(_grammar(other), budget))

    def train(
        self, examples: _Text, *, iterations: int = 10, budget: int = _BUDGET
    ) -> "TreeGrammar":
        """The grammar with weights fitted to trees or strings by expectation maximisation."""
        return self._of(self._model.train(_text("examples", examples), iterations, budget))


def _grammar(given: TreeGrammar | str) -> _mori.TreeGrammar:
    return (TreeGrammar([_one_line(given)]) if isinstance(given, str) else given)._model


class TreeTransducer:
    """A top-down transducer from trees to trees or to strings, from a file or its lines."""

    def __init__(self, text: _Text, *, semiring: _Semiring = "probability") -> None:
        self._model = _mori.TreeTransducer(_text("transducer", text), semiring)

    @classmethod
    def _of(cls, model: _mori.TreeTransducer) -> "TreeTransducer":
        transducer = cls.__new__(cls)
        transducer._model = model
        return transducer

    def __str__(self) -> str:
        return self._model.text()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self).split("\n"),)

    def describe(self) -> str:
        """Its size and its properties, as `mori tree info` prints them."""
        return self._model.describe()

    def apply(
        self, given: TreeGrammar | str, *, backward: bool = False, budget: int = _BUDGET
    ) -> TreeGrammar:
        """The outputs for a tree, a string or a grammar; if `backward`, the inputs for it."""
        return TreeGrammar._of(self._model.apply(_grammar(given), backward, budget))

    def compose(self, second: "TreeTransducer", *, budget: int = _BUDGET) -> "TreeTransducer":
        """One transducer that does what this one and then `second` do, where there is one."""
        return self._of(self._model.compose(second._model, budget))

    def domain(self, *, budget: int = _BUDGET) -> TreeGrammar:
        """The trees that have some output, without weights."""
        return TreeGrammar._of(self._model.domain(budget))

    def range(self, *, budget: int = _BUDGET) -> TreeGrammar:
        """All the outputs of a linear transducer."""
        return TreeGrammar._of(self._model.range(budget))

    def train(
        self, pairs: Iterable[tuple[str, str]], *, iterations: int = 10, budget: int = _BUDGET
    ) -> "TreeTransducer":
        """The transducer with weights fitted to inputs and outputs by expectation maximisation."""
        lines = [_one_line(term) for source, target in pairs for term in (source, target)]
        return self._of(self._model.train(_text("pairs", lines), iterations, budget))
