"""The package, against the command line."""

import logging
import multiprocessing
import os
import pickle
import random
import signal
import threading
import time
import unicodedata
from xml.etree import ElementTree

import pytest
from conftest import CORPUS, REPOSITORY, command, lines_of

import mori

SOURCES, TARGETS = lines_of("test.ja"), lines_of("test.en")


def random_lines(count, seed):
    generator = random.Random(seed)
    return [" ".join(f"w{generator.randrange(500)}" for _ in range(30)) for _ in range(count)]


def test_translations_are_those_of_the_command(model):
    lines = [*SOURCES, "", "ゾウ <b> [X,1]", unicodedata.normalize("NFD", SOURCES[0])]
    expected = command("translate", "--model", model, text="\n".join(lines)).splitlines()
    translator = mori.Translator(model)
    assert expected[0] == expected[-1] == TARGETS[0]
    assert [translator.translate(line) for line in lines] == expected
    assert translator.translate_batch(iter(lines)) == expected
    assert translator.translate_batch(lines * 20, threads=3) == expected * 20


def test_training_from_lists_gives_the_model_of_the_command(tmp_path, caplog):
    sides, heard = [CORPUS / "train.ja", CORPUS / "train.en"], []
    command("train", "--source", sides[0], "--target", sides[1], "--output", tmp_path / "a")
    summary = mori.train(
        [*lines_of("train.ja"), ""],
        [*lines_of("train.en"), ""],
        tmp_path / "b",
        progress=lambda stage, done: heard.append(stage),
    )
    assert (summary.pairs, summary.dropped, summary.score) == (80, 1, None)
    assert {"align", "language model", "extract"} <= set(heard)
    assert [record.levelno for record in caplog.records if "dropped 1" in record.message] == [
        logging.WARNING
    ]
    for file in (tmp_path / "a").iterdir():
        assert file.read_bytes() == (tmp_path / "b" / file.name).read_bytes()

    with pytest.raises(mori.Error, match="already there"):
        mori.train(*sides, tmp_path / "b")
    tuned = mori.train(*sides, tmp_path / "b", dev_source=SOURCES, dev_target=TARGETS, force=True)
    assert tuned.metric == "BLEU" and tuned.score > 50


def test_k_best_lists_explain_and_draw_themselves(model):
    best, *others = mori.Translator(model).k_best(SOURCES[0], 4)
    assert best.text == TARGETS[0] and len({one.text for one in [best, *others]}) == 4
    assert best.score >= others[0].score >= others[-1].score
    assert sum(step.score for step in best.derivation) == pytest.approx(best.score, abs=1e-3)
    assert (best.source_words.index("犬"), best.words.index("dog")) in best.links
    assert pickle.loads(pickle.dumps(best)) == best

    [odd] = mori.Translator(REPOSITORY / "configs/mori.toml").k_best("犬 <script> &amp; \x01", 1)
    assert odd.unknown_words == ["<script>", "&amp;", "\x01"]
    picture = ElementTree.fromstring(odd.derivation._repr_svg_())
    assert {"犬", "dog", "<script>", "&amp;"} <= set(picture.itertext())
    assert odd.derivation.svg in odd._repr_html_()


def test_a_translator_pickles_as_its_path(model, monkeypatch):
    monkeypatch.chdir(model.parent)
    pickled = pickle.dumps(mori.Translator(model.name, pop_limit=50, terms={"犬": "Rex"}))
    monkeypatch.chdir("/")
    assert len(pickled) < 250 + len(str(model))
    assert "Rex" in pickle.loads(pickled).translate(SOURCES[0])


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_process_can_go_on_translating(model):
    translator = mori.Translator(model)
    expected = translator.translate_batch(SOURCES)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(translator.translate_batch, [SOURCES]).get(60) == expected


def test_language_models(tmp_path):
    text = CORPUS / "train.en"
    command("lm", "train", "--order", 3, "--input", text, "--output", tmp_path / "lm")
    expected = command("lm", "score", "--model", tmp_path / "lm", text="\n".join(TARGETS))
    scores = [float(score) for score in expected.split()]
    predicted = sum(len(line.split()) + 1 for line in TARGETS)
    for lm in [
        pickle.loads(pickle.dumps(mori.LanguageModel(tmp_path / "lm"))),
        mori.LanguageModel.train(lines_of("train.en"), tmp_path / "lm.arpa", order=3),
    ]:
        assert lm.order == 3
        assert [lm.score(line) for line in TARGETS] == pytest.approx(scores, abs=1e-4)
        assert lm.perplexity(TARGETS) == pytest.approx(10 ** (-sum(scores) / predicted), rel=1e-4)
    assert "\\data\\" in (tmp_path / "lm.arpa").read_text()


def test_alignment():
    source, target = ["das haus", "das buch", "ein buch"], ["the house", "the book", "a book"]
    assert mori.align([*source, ""], [*target, "a"]) == [[(0, 0), (1, 1)]] * 3 + [[]]
    assert mori.align([], []) == []


@pytest.mark.parametrize("metric", ["bleu", "chrf", "chrf++", "ter"])
def test_scores_are_those_of_the_command(metric):
    hypotheses, references = [line.replace("the", "a") for line in TARGETS], CORPUS / "test.en"
    flags = ["--reference", references, "--metric", metric, "--score-only"]
    expected = float(command("score", *flags, text="\n".join(hypotheses)))
    assert mori.score(hypotheses, references, metric=metric) == pytest.approx(expected, abs=0.005)
    perfect = mori.score(hypotheses, references, hypotheses, metric=metric)
    assert perfect == pytest.approx(0 if metric == "ter" else 100)


def test_a_combining_accent_is_scored_as_sacrebleu_scores_it(caplog):
    score = mori.score(["cafe\u0301 au lait is good here"], ["caf\xe9 au lait is good here"])
    assert round(score, 1) == 76.0 and "different Unicode forms" in caplog.text


def test_errors_are_exceptions(model, tmp_path):
    (tmp_path / "bad").write_bytes(b"a\n\xff\xfe\xfd\n")
    translator, output = mori.Translator(model), tmp_path / "model"
    for kind, message, act in [
        (FileNotFoundError, "missing", lambda: mori.Translator(tmp_path / "missing")),
        (mori.Error, "bad:2", lambda: mori.train(tmp_path / "bad", ["a", "b"], output)),
        (mori.Error, "has 2 lines, but target has 1", lambda: mori.align(["a", "b"], ["a"])),
        (mori.Error, "has 1 lines, but references", lambda: mori.score(["a"], ["a", "b"])),
        (mori.Error, "no usable", lambda: mori.train([], [], output)),
        (mori.Error, "train.en", lambda: mori.LanguageModel(CORPUS / "train.en")),
        (ValueError, "characters", lambda: mori.train(["a"], ["b"], output, tokenize="bytes")),
        (ValueError, "order", lambda: mori.train(["a"], ["b"], output, lm_order=0)),
        (ValueError, "together", lambda: mori.train(["a"], ["b"], output, dev_source=["a"])),
        (ValueError, "k must", lambda: translator.k_best("a", 0)),
        (TypeError, "many lines", lambda: translator.translate_batch("one line")),
        (TypeError, "must be a str", lambda: mori.score(["a"], [["a"]])),
    ]:
        with pytest.raises(kind, match=message):
            act()
    assert [file.name for file in tmp_path.iterdir()] == ["bad"]
    assert type(pickle.loads(pickle.dumps(mori.Error("cause")))) is mori.Error


def test_ctrl_c_stops_training_and_leaves_nothing(tmp_path):
    stages = set()

    def interrupt(stage, done):
        stages.add(stage)
        if stage == "align":
            os.kill(os.getpid(), signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        mori.train(random_lines(900, 1), random_lines(900, 2), tmp_path / "m", progress=interrupt)
    assert "extract" not in stages
    for _ in range(600):
        if not any(tmp_path.iterdir()):
            break
        time.sleep(0.05)
    assert not any(tmp_path.iterdir())


def test_other_threads_run_during_a_batch_and_can_interrupt_it(model):
    translator, is_read = mori.Translator(model), threading.Event()

    def minutes_of_work():
        yield from ["".join(SOURCES * 5)] * 50_000
        is_read.set()

    def interrupt():
        is_read.wait()
        time.sleep(0.5)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        translator.translate_batch(minutes_of_work(), threads=1)
    assert translator.translate(SOURCES[0]) == TARGETS[0]


def test_it_learns_and_forgets(tmp_path):
    path = mori.train(["das haus", "das buch"], ["the house", "the book"], tmp_path / "model").path
    translator, other = mori.Translator(path), mori.Translator(path)
    translator.learn("das boot", "the boat")
    other.refresh()
    [best] = other.k_best("das boot", 1)
    assert (best.text, best.memory) == ("the boat", [mori.Match("das boot", "the boat", 1, True)])
    assert other.forget([("das boot", "the boat")]) == 1
    assert mori.Translator(path).translate("das boot") == "the boot"


def test_a_network_scores_unless_the_translator_is_fast(tmp_path):
    model = mori.train(lines_of("train.ja"), lines_of("train.en"), tmp_path / "m", neural=1).path
    [[slow], [fast]] = [
        mori.Translator(model, fast=on).k_best(SOURCES[1], 1) for on in (False, True)
    ]
    assert slow.features["neural_left_to_right"] < 0
    assert not fast.features.get("neural_left_to_right")
    assert slow.dropped_words == []
