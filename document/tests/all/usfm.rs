use mori_document::Format::Usfm;

use crate::{error, parse, rewrite};

#[test]
fn markers_numbers_and_notes_keep_their_places() {
    let book = "\\id GEN A test\n\\h Start\n\\c 1\n\\s1 The well\n\\r (Luke 1:1)\n\\p\n\
        \\v 1 The \\nd \\+w king|lemma=\"x\"\\+w*\\nd* dug\\f + \\fr 1:1 \\ft Or \\fq found\\f* a\nwell.\\x - \\xo 1:1 \\xt Ruth 2:3\\x*\n\
        \\q1\n\\v 2-3 Drink,\n\\q2 \\qt-s |who=\"Bo\"\\*all \\fig A well|src=\"w.png\"\\fig*\n";
    let pairs = [
        ("Start", "Anfang"),
        ("The well", "Der Brunnen"),
        (
            "The <g1><g2>king</g2></g1> dug<x3/> a well.",
            "Einen Brunnen grub<x3/> der <g1><g2>König</g2></g1>.",
        ),
        ("Or", "Oder"),
        ("found", "fand"),
        ("Drink,", "Trinkt,"),
        ("all", "alle"),
        ("A well", "Ein Brunnen"),
    ];
    let expected = "\\id GEN A test\n\\h Anfang\n\\c 1\n\\s1 Der Brunnen\n\\r (Luke 1:1)\n\\p\n\
        \\v 1 Einen Brunnen grub\\f + \\fr 1:1 \\ft Oder \\fq fand\\f* der \\nd \\+w König|lemma=\"x\"\\+w*\\nd*.\\x - \\xo 1:1 \\xt Ruth 2:3\\x*\n\
        \\q1\n\\v 2-3 Trinkt,\n\\q2 \\qt-s |who=\"Bo\"\\*alle \\fig Ein Brunnen|src=\"w.png\"\\fig*\n";
    assert_eq!(rewrite(&parse(Usfm, book), &pairs), expected);
}

#[test]
fn a_broken_book_is_refused_with_its_line() {
    assert!(
        error(Usfm, "\\id GEN\n\\v 1 a\\f + b\n\\v 2 c\\f*").starts_with("f:2: \\f has no \\f*")
    );
    assert!(error(Usfm, "\\id GEN\n\\c 1\n\\v In").starts_with("f:3: expected a number"));
    assert!(error(Usfm, "\nJust text.").starts_with("f:2: expected a marker"));
}

#[test]
fn a_licence_before_the_first_marker_is_kept() {
    let book = parse(Usfm, "In the public domain.\n\n\\id GEN\n\\c 1\n\\v 1 Light");
    let expected = "In the public domain.\n\n\\id GEN\n\\c 1\n\\v 1 Licht";
    assert_eq!(rewrite(&book, &[("Light", "Licht")]), expected);
}
