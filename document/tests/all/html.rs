use mori_document::{Document, Format};

use crate::{into, parse, rewrite, shout, texts, translate};

#[test]
fn a_sentence_is_one_unit_with_its_inline_tags_and_attributes() {
    let page = "<p class=a>\n  Open the <B id=\"x>\">caf&eacute;\n file</b> <img src=a alt=Door> now.\n</p>";
    let pairs = [
        ("Open the <g1>café file</g1> <x2/> now.", "<x2/> <g1>Datei</g1> öffnen."),
        ("Door", "Die Tür"),
    ];
    let expected =
        "<p class=a>\n  <img src=a alt=\"Die Tür\"> <B id=\"x>\">Datei</b> öffnen.\n</p>";
    assert_eq!(rewrite(&parse(Format::Html, page), &pairs), expected);
}

#[test]
fn only_prose_is_translated() {
    for (page, expected) in [
        ("<script>if (a<b) x = '<p>no'</script><style>p {}</style><pre>no</pre>yes", &["yes"][..]),
        ("Run <code>ls <b>now</b></code><!-- no --> twice", &["Run <x1/> twice"]),
        ("<noscript><img src=a><p>Turn it <b>on</b></noscript>", &["Turn it <g1>on</g1>"]),
        ("<p translate=no>no<p>yes", &["yes"]),
        ("<ul><li class='a notranslate'>no <b title=no>no</b><li>yes</ul>", &["yes"]),
        (
            "<table><tr><td translate=no>no<td>yes<tr translate=no><td>no<tr><td>too</table>",
            &["yes", "too"],
        ),
        ("<div translate=no><div>no</div>no <span translate=yes>yes</span></div>", &["yes"]),
        (
            "<textarea placeholder='Say &quot;hi&quot;'>no</textarea><title>a < b</title>",
            &["Say \"hi\"", "a &lt; b"],
        ),
        (
            "<input type=submit value=Go><input value=no><meta name=description content=yes>",
            &["Go", "yes"],
        ),
        (
            "<li><a href=x>Home</a></li><a href=y><h2>Head</h2></a> 12.5 <p>tail <b",
            &["Home", "Head", "tail"],
        ),
        ("One line<br>Another<br>\nthat goes on", &["One line", "Another<x1/> that goes on"]),
    ] {
        assert_eq!(texts(&parse(Format::Html, page)), expected, "{page}");
    }
}

#[test]
fn the_language_and_the_encoding_are_declared() {
    let written = |page: &str, language| {
        let document =
            Document::parse("f", page.as_bytes(), Format::Html, &into(language)).unwrap();
        String::from_utf8(translate(&document, |text| shout(text).replace('O', "Ö"))).unwrap()
    };
    assert_eq!(
        written("<html lang=en><head></head><p lang='en'>to <q lang=fr>a</q>", "pt_BR"),
        "<html lang=\"pt-BR\"><head><meta charset=\"utf-8\"/></head><p lang='pt-BR'>TÖ <q lang=fr>A</q>"
    );
    assert_eq!(written("<html>a", "he"), "<html lang=\"he\" dir=\"rtl\">A");
    assert_eq!(
        rewrite(&parse(Format::Html, "<html lang='en'>a"), &[("a", "b")]),
        "<html lang=''>b"
    );
    assert!(Document::parse("f", b"", Format::Html, &into("\"><b")).is_err());
}
