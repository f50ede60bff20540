use mori_document::Format::Markdown;

use crate::{parse, rewrite, texts, translate};

#[test]
fn blocks_survive_and_a_wrapped_paragraph_is_one_unit() {
    let guide = "---\ntitle: no\n---\n\n# Title {#id}\n\n> - [ ] See [the\n>   help](a.md \"t\") and `code`\n>   now.\n\n\
        ```\nno\n```\n\n| Key | 1 |\n|---|---|\n| \\*a | ![Door](d.png) |\n\n<div translate=no>\n\nno\n\n</div>\n";
    let pairs = [
        ("Title", "1. Titel #"),
        ("See <g1>the help</g1> and <x2/> now.", "<x2/> und <g1>Hilfe</g1>."),
        ("Key", "a|b"),
        ("*a", "*b"),
        ("Door", "Tür"),
    ];
    let expected = "---\ntitle: no\n---\n\n# 1. Titel \\# {#id}\n\n> - [ ] `code` und [Hilfe](a.md \"t\").\n\n\
        ```\nno\n```\n\n| a\\|b | 1 |\n|---|---|\n| *b | ![Tür](d.png) |\n\n<div translate=no>\n\nno\n\n</div>\n";
    assert_eq!(rewrite(&parse(Markdown, guide), &pairs), expected);
}

#[test]
fn a_link_that_is_its_own_label_keeps_its_target() {
    let document = parse(Markdown, "See [Help], [FAQ][] or <http://a.b>.\n\n[help]: h\n[faq]: f\n");
    let pairs =
        [("See <g1>Help</g1>, <g2>FAQ</g2> or <x3/>.", "<g1>Hilfe</g1> <g2>Fragen</g2> <x3/>")];
    assert_eq!(
        rewrite(&document, &pairs),
        "[Hilfe][Help] [Fragen][FAQ] <http://a.b>\n\n[help]: h\n[faq]: f\n"
    );
}

#[test]
fn emphasis_works_wherever_the_translation_puts_it() {
    let document = parse(Markdown, "a _b_ c");
    for (target, expected) in [
        ("x<g1> y </g1>z", "x _y_ z"),
        ("これは<g1>本</g1>です", "これは*本*です"),
        ("x<g1>\"y\"</g1>z", "x *\"y\"* z"),
        ("x <g1></g1>y", "x y"),
        ("- 2 * 3 <g1>y</g1>", "\\- 2 \\* 3 _y_"),
        ("2 * 3 [x] a_b <g1>y</g1>", "2 * 3 [x] a_b _y_"),
    ] {
        assert_eq!(String::from_utf8(translate(&document, |_| target.into())).unwrap(), expected);
    }
}

#[test]
fn html_and_line_breaks_inside_it_are_understood() {
    for (text, expected) in [
        ("Press <kbd>Ctrl *c*</kbd> or <b>stop</b>.", &["Press <x1/> or <g2>stop</g2>."][..]),
        (
            "<p align=center>\n<img alt=\"A logo\"> Hello\n</p>\n\n<!-- no -->",
            &["<x1/> Hello", "A logo"],
        ),
        (
            "> First line  \n> Second\\\n> goes on[^1]\n\n[^1]: A note.",
            &["First line", "Second<x1/>goes on<x2/>", "A note."],
        ),
        ("An open <code> tag\n\nends here\n\n    no", &["An open <x1/>", "ends here"]),
        ("Text\n\n---\nHeading: yes\n---\n", &["Text", "Heading: yes"]),
    ] {
        assert_eq!(texts(&parse(Markdown, text)), expected, "{text}");
    }
}
