"""Translated files, as their formats' own tools see them. The model is trained on `../shared`."""

import re
import subprocess
import zipfile

import docx
import html5lib
import pytest
from conftest import REPOSITORY, command
from docx.opc.packuri import PackURI
from docx.opc.part import Part
from docx.oxml import parse_xml
from markdown_it import MarkdownIt
from translate.storage import po, xliff, xliff2

import mori

SOFTWARE = REPOSITORY.parent / "shared" / "corpora" / "software"
SAMPLES = REPOSITORY / "testdata" / "documents"
WORD = 'xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main"'
SIGNS = "<b> & \"a\" 'b' --> *c* \\n"

pytestmark = pytest.mark.skipif(not SOFTWARE.is_dir(), reason="reads ../shared")


@pytest.fixture(scope="module")
def english_german(tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "en-de"
    corpus = [own for own in sorted(SOFTWARE.glob("*.po")) if not own.name.startswith("vlc")]
    command("train", "--quiet", "--no-tune", "--output", path, "--corpus", *corpus)
    return path


@pytest.fixture(scope="module", params=["plain", "signs"])
def translate(request, english_german, tmp_path_factory):
    """Translates a file. The second time, the word `file` becomes signs that could be markup."""
    translator = mori.Translator(
        english_german, terms={"file": SIGNS} if request.param == "signs" else None
    )

    def translated(path):
        output = tmp_path_factory.mktemp("translated") / path.name
        summary = translator.translate_file(path, output)
        assert summary.units > 0 and summary.left == 0
        return output

    return translated


def check_with_msgfmt(path):
    subprocess.run(["msgfmt", "--check", "--use-fuzzy", "-o", "/dev/null", path], check=True)


def test_msgfmt_accepts_all_of_vlc(english_german, tmp_path):
    catalogue = po.pofile.parsefile(str(SOFTWARE / "vlc.de.po"))
    entries = [entry for entry in catalogue.units if not entry.isheader()]
    for entry in entries:
        entry.target = ["", ""] if entry.hasplural() else ""
    # xgettext flags a message only if it is a valid format string, which `100%` is not.
    directive = re.compile(
        r"%(\d+\$)?[-+ #0']*[\d.*]*(hh?|ll?|[Lzjt])?[diouxXeEfFgGcsp%]|%<PRI\w+>"
    )
    for entry in entries:
        entry.settypecomment("c-format", "%" not in directive.sub("", str(entry.source)))
    source, output = tmp_path / "vlc.po", tmp_path / "de.po"
    catalogue.savefile(str(source))

    summary = mori.Translator(english_german).translate_file(source, output)
    check_with_msgfmt(output)
    filled = [entry for entry in po.pofile.parsefile(str(output)).units if not entry.isheader()]
    assert [entry.getid() for entry in filled] == [entry.getid() for entry in entries]
    assert summary.left == 0 and len(filled) > 6000
    assert all(entry.isfuzzy() and str(entry.target) for entry in filled)


def test_msgfmt_accepts_a_filled_template(translate):
    check_with_msgfmt(translate(SAMPLES / "app.pot"))


def test_translate_toolkit_reads_both_versions_of_xliff(translate):
    opened, saved, closed, name = xliff.xlifffile.parsefile(
        str(translate(SAMPLES / "app.xlf"))
    ).units
    assert all(unit.isreview() and unit.target != unit.source for unit in (opened, saved))
    assert [(code.get("id"), code.text) for code in opened.target_dom] == [("1", "gewählte")]
    assert (closed.target, closed.isreview(), name.target) == ("Schließen", False, None)

    opened, closed = xliff2.Xliff2File.parsefile(str(translate(SAMPLES / "app2.xlf"))).units
    assert "gewählte" in opened.target and closed.target == "Schließen"


def markdown_tree(text):
    """The blocks in order, each with its inline codes in any order, and without its prose."""

    def code(token):
        is_prose = token.type in ("inline", "image")
        attributes = [(name, value) for name, value in token.attrs.items() if name != "alt"]
        return token.type, token.tag, token.level, attributes, "" if is_prose else token.content

    def codes(token):
        inline = token.children or []
        return sorted(code(own) for own in inline if own.type not in ("text", "softbreak"))

    front_matter, body = re.fullmatch(r"(---\n.*?\n---\n)?(.*)", text, re.DOTALL).groups()
    tokens = MarkdownIt("commonmark").enable("table").parse(body)
    return front_matter, [(code(token), codes(token)) for token in tokens]


@pytest.mark.parametrize("path", [SAMPLES / "guide.md", REPOSITORY / "docs" / "files.md"])
def test_commonmark_finds_the_same_tree(translate, path):
    source, target = (own.read_text(encoding="utf-8") for own in (path, translate(path)))
    assert markdown_tree(target) == markdown_tree(source) and target != source


def test_a_browsers_parser_finds_the_same_elements(translate):
    def elements(path):
        root = html5lib.parse(path.read_bytes(), namespaceHTMLElements=False)
        kept = ("script", "style", "pre", "kbd")
        return root.get("lang"), sorted(
            (parent.tag, own.tag, own.get("href", ""), own.text if own.tag in kept else "")
            for parent in root.iter()
            for own in parent
        )

    source = SAMPLES / "page.html"
    assert elements(translate(source)) == ("de", elements(source)[1])


def write_docx(path):
    """A document with a word cut in two, emphasis, a table, a header and a footnote."""
    document = docx.Document()
    document.sections[0].header.paragraphs[0].text = "Show the help"
    document.add_heading("Save the image")
    paragraph = document.add_paragraph("Op")
    paragraph.add_run("en the ")
    paragraph.add_run("sele").bold = True
    paragraph.add_run("cted").bold = True
    paragraph.add_run(" file in a ")
    paragraph.add_run("new window").italic = True
    paragraph.add_run(".")
    paragraph._p.append(parse_xml(f'<w:r {WORD}><w:footnoteReference w:id="1"/></w:r>'))
    left, right = document.add_table(1, 2, style="Table Grid").rows[0].cells
    left.text, right.text = "Width", "Height"

    note = "<w:p><w:r><w:footnoteRef/></w:r><w:r><w:t>Close the window</w:t></w:r></w:p>"
    notes = Part(
        PackURI("/word/footnotes.xml"),
        "application/vnd.openxmlformats-officedocument.wordprocessingml.footnotes+xml",
        f'<w:footnotes {WORD}><w:footnote w:id="1">{note}</w:footnote></w:footnotes>'.encode(),
    )
    relation = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/footnotes"
    document.part.relate_to(notes, relation)
    document.save(path)


def test_python_docx_finds_the_same_formatting(translate, tmp_path):
    write_docx(tmp_path / "a.docx")
    output = translate(tmp_path / "a.docx")
    document = docx.Document(output)
    heading, paragraph = document.paragraphs
    assert (heading.style.name, "Bild" in heading.text) == ("Heading 1", True)
    assert "gewählte" in "".join(run.text for run in paragraph.runs if run.bold)
    assert "Fenster" in "".join(run.text for run in paragraph.runs if run.italic)
    assert "Datei" in paragraph.text or SIGNS.replace(" ", "") in paragraph.text.replace(" ", "")
    assert [cell.text for cell in document.tables[0].rows[0].cells] == ["Breite", "Höhe"]
    assert "Hilfe" in document.sections[0].header.paragraphs[0].text
    assert "Fenster" in zipfile.ZipFile(output).read("word/footnotes.xml").decode()
