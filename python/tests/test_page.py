"""The page, in headless Chromium. `CHROMIUM` names the browser if it is not on the path."""

import os
import re
import shutil

import pytest
from conftest import REPOSITORY, command, lines_of, serving
from playwright.sync_api import expect, sync_playwright

import mori

SOURCES, TARGETS = lines_of("test.ja"), lines_of("test.en")
HOSTILE = "</script><script>alert(1)</script> <img/src=x/onerror=alert(2)> &amp; </svg>"
# Model-written.
HEBREW = {"כלב קטן": "small dog", "כלב גדול": "big dog", "חתול קטן": "small cat", "חתול": "cat"}


@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    assert path, "no Chromium was found"
    # The browser looks up no name, so it reaches nothing but the server under test.
    flags = ["--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    expect.set_options(timeout=20_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=flags)


@pytest.fixture(scope="module")
def url(model, tmp_path_factory):
    hebrew = mori.train(HEBREW, HEBREW.values(), tmp_path_factory.mktemp("models") / "he-en").path
    with serving("--model", model, hebrew, REPOSITORY / "configs" / "mori.toml") as url:
        yield url


@pytest.fixture
def page(browser):
    """A page that may raise no error or dialog, and load nothing from elsewhere."""
    page, faults, requests = browser.new_page(), [], []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: requests.append(request.url))
    yield page
    assert faults == []
    assert all(one.startswith(("http://127.0.0.1:", "file:", "data:")) for one in requests)
    page.close()


def ask(page, url, sentence, model=0):
    page.goto(url)
    page.select_option("#model", index=model)
    page.fill("#text", sentence)
    page.press("#text", "Enter")
    expect(page.locator("#derivation")).to_be_visible()


def word(page, side, text):
    return page.locator(f".word.{side}", has_text=re.compile(f"^{text}$"))


def numbers(locator):
    return [float(text.replace("−", "-")) for text in locator.all_inner_texts() if text != "·"]


def test_it_shows_the_rules_and_why_the_best_won(page, url, model):
    best, second, *_ = listed = mori.Translator(model).k_best(SOURCES[0], 5)
    ask(page, url, SOURCES[0])
    expect(page.locator("#translation")).to_have_text(TARGETS[0])
    expect(page.locator("#alternatives .text")).to_have_text([one.text for one in listed])
    expect(page.locator(".word.source")).to_have_text(best.source_words)
    expect(page.locator(".link")).to_have_count(len(best.links))

    word(page, "target", "book").hover()
    [rule] = [step for step in best.derivation if "book" in step.target.split()]
    expect(page.locator("#rule-target")).to_contain_text("book")
    expect(word(page, "source", "本")).to_contain_class("lit")
    assert numbers(page.locator("#rule-score")) == pytest.approx([rule.score], abs=0.006)
    shares = numbers(page.locator("#rule-features td:last-child"))
    assert sum(shares) == pytest.approx(rule.score, abs=0.1)
    bars = numbers(page.locator("#bars td:last-child"))
    assert sum(bars) == pytest.approx(best.score - second.score, abs=0.1)


def test_it_can_be_corrected_by_keyboard_alone(page, url, model):
    listed, keyboard = mori.Translator(model).k_best(SOURCES[0], 3), page.keyboard

    def tab_to(selector, key="Tab"):
        for _ in range(10):
            keyboard.press(key)
            if page.locator(f"{selector}:focus").count():
                return
        pytest.fail(f"the tab key never reached {selector}")

    def enter(text):
        keyboard.press("Control+A")
        keyboard.insert_text(text)
        keyboard.press("Enter")

    page.goto(url)
    expect(page.locator("#text")).to_be_focused()
    enter(SOURCES[0])
    expect(page.locator("#translation")).to_have_text(TARGETS[0])
    tab_to(".word.source")
    keyboard.press("ArrowRight")
    expect(word(page, "source", "が")).to_be_focused()
    expect(page.locator("#rule-source")).to_contain_text("が")
    keyboard.press("ArrowDown")
    expect(page.locator(".word.target.lit:focus")).to_have_count(1)

    tab_to("[name=alternative]")
    keyboard.press("ArrowDown")
    keyboard.press("ArrowDown")
    expect(page.locator(".word.target")).to_have_text(listed[2].words)
    expect(page.locator("#why-title")).to_contain_text("no. 3")

    tab_to("#wanted")
    enter(listed[1].text)
    expect(page.locator("#verdict")).to_contain_text(re.compile("^Reachable"))
    assert numbers(page.locator(".score"))[-1] == pytest.approx(listed[1].score, abs=0.006)
    enter("The zebra flew.")
    expect(page.locator("#verdict")).to_contain_text("Unreachable")

    tab_to(".word.source", "Shift+Tab")
    keyboard.press("Enter")
    expect(page.locator("#pin-source")).to_have_value("犬")
    enter("hound")
    expect(page.locator("#translation")).to_contain_text(re.compile("hound", re.IGNORECASE))
    expect(page.locator("#pins li")).to_have_text("犬 → hound×")
    tab_to("#pins button")
    keyboard.press("Enter")
    expect(page.locator("#translation")).to_have_text(TARGETS[0])


def test_markup_stays_text_and_unknown_words_are_marked(page, url):
    ask(page, url, f"犬 {HOSTILE}", model=2)
    expect(page.locator("#translation")).to_have_text(f"the dog {HOSTILE}")
    expect(page.locator("#translation .unknown")).to_have_text(HOSTILE.split())
    expect(page.locator(".word.source.unknown")).to_have_text(HOSTILE.split())
    page.locator(".word.target").nth(2).hover()
    expect(page.locator("#rule-source")).to_have_text(HOSTILE.split()[0])
    page.fill("#pin-source", "犬")
    page.fill("#pin-target", "<script>alert(3)</script>")
    page.press("#pin-target", "Enter")
    expect(page.locator("#translation")).to_contain_text("alert(3)")
    expect(page.locator("body script, body img")).to_have_count(0)


def test_right_to_left_text_runs_from_the_right(page, url):
    ask(page, url, "חתול גדול", model=1)
    first, second = (word(page, "source", text).bounding_box()["x"] for text in ["חתול", "גדול"])
    assert first > second
    first, second = (one.bounding_box()["x"] for one in page.locator(".word.target").all()[:2])
    assert first < second
    expect(page.locator("#text")).to_have_css("direction", "rtl")
    expect(page.locator("#translation")).to_have_css("direction", "ltr")


def test_it_follows_the_colour_scheme_and_fits_a_phone(page, url):
    page.set_viewport_size({"width": 380, "height": 700})
    ask(page, url, "".join(SOURCES))
    assert page.evaluate("document.documentElement.scrollWidth") == 380
    for scheme, is_ink_bright in [("light", False), ("dark", True)]:
        page.emulate_media(color_scheme=scheme)
        ink = page.locator(".word text").first.evaluate("text => getComputedStyle(text).fill")
        assert (int(re.findall(r"\d+", ink)[0]) > 128) == is_ink_bright


def test_it_asks_for_the_key_and_shows_refusals(page, model):
    with serving("--model", model, "--api-key", "sesame") as url:
        page.goto(url)
        page.fill("#text", SOURCES[0])
        page.click("text=Translate")
        expect(page.locator("#notes")).to_contain_text("API key")
        page.fill("#key", "sesame")
        page.press("#key", "Enter")
        expect(page.locator("#translation")).to_have_text(TARGETS[0])


def test_the_file_has_the_same_view(page, model, tmp_path):
    file, text = tmp_path / "view.html", f"{SOURCES[0]}\n\n{HOSTILE}\n"
    command("translate", "--model", model, "--format", "html", "--output", file, text=text)
    page.goto(file.as_uri())
    expect(page.locator("#translation")).to_have_text(TARGETS[0])
    word(page, "target", "book").hover()
    expect(page.locator("#rule-source")).to_contain_text("本")
    expect(page.locator("#bars tr").first).to_be_visible()
    page.click("#next")
    expect(page.locator("#notes")).to_have_text("The line is empty.")
    page.click("#next")
    expect(page.locator("#line")).to_have_text(HOSTILE)
    expect(page.locator("#translation")).to_contain_text("<script>")


def test_a_dropped_file_comes_back_translated(page, url):
    def downloaded():
        with page.expect_download() as download:
            page.click("#file-result a")
        return download.value.suggested_filename, download.value.path().read_text(encoding="utf-8")

    page.goto(url)
    files = page.evaluate_handle(
        """([name, text]) => {
            const files = new DataTransfer();
            files.items.add(new File([text], name));
            return files;
        }""",
        ["見本 1.md", f"# {SOURCES[0]}\n"],
    )
    page.dispatch_event("header", "drop", {"dataTransfer": files})
    expect(page.locator("#file-result")).to_contain_text("Units translated: 1.")
    assert downloaded() == ("見本 1.md", f"# {TARGETS[0]}\n")

    broken = {
        "name": "<img src=x onerror=alert(1)>.po",
        "mimeType": "text/plain",
        "buffer": b"\nno",
    }
    page.set_input_files("#file", broken)
    expect(page.locator("#file-result")).to_contain_text(f"{broken['name']}:2: ")


def test_a_server_that_learns_takes_a_correction(page, url, tmp_path):
    ask(page, url, SOURCES[0])
    expect(page.locator("#teach")).to_be_hidden()
    model = mori.train(HEBREW, HEBREW.values(), tmp_path / "he-en").path
    with serving("--model", model, "--learn") as learning:
        ask(page, learning, "חתול גדול")
        page.fill("#wanted", "<b>large</b> cat")
        page.click("#teach")
        expect(page.locator("#verdict")).to_contain_text("Learned")
        expect(page.locator("#translation")).to_have_text("<b>large</b> cat")
        expect(page.locator("#notes .memory")).to_contain_text("a correction, 100% alike")
