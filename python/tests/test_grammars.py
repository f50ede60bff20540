"""Forced decoding, added rules, syntactic training, the parsers and tree automata."""

import pickle
from xml.etree import ElementTree

import pytest
from conftest import CORPUS, REPOSITORY, command

import mori

DATA, PAPER = REPOSITORY / "testdata", REPOSITORY / "configs/mori.toml"


def test_forced_decoding_scores_a_given_translation():
    translator, line = mori.Translator(PAPER), "犬 が 本 の 上に 座った"
    _, second = translator.k_best(line, 2)
    [forced] = translator.force(line, second.text)
    assert (forced.text, forced.score) == (second.text, pytest.approx(second.score))
    assert translator.force(line, "the cat sat") == []
    with pytest.raises(mori.Error, match="limited to"):
        translator.force("犬 " * 300, "the dog")


def test_rules_and_weights_can_be_added_to_a_model():
    rules = (rule for rule in ["[NP] ||| 猫 ||| the cat ||| mine=1"])
    translator = mori.Translator(PAPER, grammar=rules, weights={"mine": 0.5})
    [best] = pickle.loads(pickle.dumps(translator)).k_best("猫 が ドア を 開けた", 1)
    assert (best.text, best.features["mine"]) == ("the cat opened the door", 1)
    with pytest.raises(mori.Error, match="grammar:2"):
        mori.Translator(PAPER, grammar=["[NP] ||| a ||| b ||| p=0", "[NP] ||| a ||| [X,1] ||| p=0"])


def test_a_treebank_parser_parses_and_trains_a_syntactic_model(tmp_path):
    path, line = tmp_path / "parser", "the cat read the letter ."
    parser = mori.Parser.train(DATA / "syntax/treebank", path, kind="markov", lowercase=True)
    tree = pickle.loads(pickle.dumps(parser)).parse(line)
    assert mori.Tree("", (tree,)) == mori.Tree.from_penn(
        command("parser", "run", "-m", path, text=line)
    )
    assert tree.leaves() == line.split() and mori.Tree.from_penn(str(tree)) == tree
    assert "letter" in ElementTree.fromstring(tree._repr_svg_()).itertext()
    assert parser.k_best(line, 3)[0][0] == tree

    sides = CORPUS / "train.ja", CORPUS / "train.en"
    model = mori.train(*sides, tmp_path / "samt", grammar="samt", parser=parser).path
    [best] = mori.Translator(model).k_best("猫が手紙を読んだ。", 1)
    assert any(
        "NP" in step.label or "VP" in step.label or "NN" in step.label for step in best.derivation
    )
    with pytest.raises(mori.Error, match="needs parse trees"):
        mori.train(*sides, tmp_path / "other", grammar="tree-to-string")


def test_lexicons_and_lexical_functional_grammars():
    lexicon, line = (
        mori.Lexicon(DATA / "categorial/small.lexicon"),
        "she watched the dog in the garden",
    )
    best, second = lexicon.parse(line, 5)
    assert best.brackets == "(she -ed *watch (the *dog) (*in (the *garden)))"
    assert second.score < best.score and "\twatch\t" in best.conllu
    assert lexicon.translate(line) == "彼女は庭で犬を見た"
    with pytest.raises(mori.Error, match="lacks `cat`"):
        lexicon.translate("she watched the cat")

    grammar = mori.LfgGrammar(DATA / "lfg/english.lfg")
    [analysis] = grammar.parse("the dogs sleep")
    assert str(analysis.c_tree) == "(S (NP (DET the) (N dogs)) (VP (V sleep)))"
    assert "NUM pl" in analysis.f_structure
    with pytest.raises(mori.Error, match="uniqueness"):
        grammar.parse("the dog sleep")


def test_tree_grammars():
    phrases = mori.TreeGrammar(DATA / "trees/phrases.rtg")
    assert phrases.best() == [("NP(the door)", pytest.approx(0.3))]
    assert phrases.weight("NP(the dog)") == pytest.approx(0.4)
    for same in [phrases.determinize(), phrases.minimize(), phrases.disambiguate()]:
        assert same.best() == [("NP(the dog)", pytest.approx(0.4))]
        assert pickle.loads(pickle.dumps(same)).counterexample(phrases, weighted=True) is None
    assert phrases.intersect("the door of the dog").best()[0][1] == pytest.approx(0.018)
    assert phrases.intersect(phrases.complement()).is_empty()
    assert phrases.union(phrases).yields().weight("the dog") == pytest.approx(0.8)
    assert phrases.train(["NP(the door)"]).weight("NP(the door)") == pytest.approx(1)
    assert all(phrases.weight(tree) > 0 for tree, _ in phrases.normalize().sample(5))
    assert "5 rules" in phrases.describe()
    with pytest.raises(mori.Error, match="budget of 3 steps"):
        phrases.determinize(budget=3)


def test_tree_transducers():
    swap = mori.TreeTransducer(
        ["q", "q.S(x0: x1:) -> S(q.x1 q.x0)", "q.a -> x", "q.a -> y", "q.b -> z"]
    )
    assert {tree for tree, _ in swap.apply("S(a b)").best(5)} == {"S(z x)", "S(z y)"}
    assert swap.apply("S(z x)", backward=True).best() == [("S(a b)", 1)]
    assert swap.domain().weight("S(b b)") == 1 and swap.range().weight("S(a a)") == 0
    trained = pickle.loads(pickle.dumps(swap.train([("S(a b)", "S(z y)")])))
    assert trained.apply("S(a a)").best(5) == [("S(y y)", pytest.approx(1))]
    copy = mori.TreeTransducer(["p", "p.S(x0: x1:) -> T(p.x0 p.x1)", "p.z -> z", "p.y -> y"])
    assert swap.compose(copy).apply("S(a b)").best(5) == [("T(z y)", 1)]
    assert "linear: yes" in swap.describe()
    with pytest.raises(mori.Error, match="expected a transducer"):
        mori.TreeTransducer(DATA / "trees/phrases.rtg")
