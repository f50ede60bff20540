use mori_document::Format::Po;
use mori_document::{Document, Target};

use crate::{error, into, parse, rewrite, shout, translate};

fn header(fields: &str) -> String {
    format!("msgid \"\"\nmsgstr \"\"\n\"Content-Type: text/plain; charset=UTF-8\\n\"\n{fields}\n")
}

#[test]
fn only_empty_entries_are_filled_and_marked() {
    let done = "msgid \"done\"\nmsgstr \"fertig\"\n\n#~ msgid \"old\"\n#~ msgstr \"\"\n\n";
    let open = "# note\n#: a.c:1\n#, c-format\nmsgctxt \"menu\"\nmsgid \"\\n%d <b>a</b> & b\\n\"\nmsgstr \"\"\n\n\
        #| msgid \"q\"\nmsgid \"msgstr #\" msgstr \"\" # tail\n";
    let filled = "# note\n#: a.c:1\n#, fuzzy, c-format\nmsgctxt \"menu\"\nmsgid \"\\n%d <b>a</b> & b\\n\"\n\
        msgstr \"\"\n\"\\n\"\n\"%d \\\"x\\\" \\\\\\n\"\n\n#, fuzzy\n#| msgid \"q\"\nmsgid \"msgstr #\" msgstr \"ö\" # tail\n";
    let pairs = [("%d <b>a</b> & b", "%d \"x\" \\"), ("msgstr #", "ö")];
    assert_eq!(rewrite(&parse(Po, header("") + done + open), &pairs), header("") + done + filled);
}

#[test]
fn plurals_follow_the_target_language() {
    let entry = "msgid \"one file\"\nmsgid_plural \"%d files\"\nmsgstr[0] \"\"\nmsgstr[1] \"\"\n";
    let forms = |file: String, language| {
        let document = Document::parse("f", file.as_bytes(), Po, &into(language)).unwrap();
        let written = String::from_utf8(translate(&document, shout)).unwrap();
        let lines = written
            .lines()
            .filter_map(|line| Some(line.strip_prefix("msgstr[")?.split_once(' ')?.1));
        (lines.collect::<String>(), written)
    };
    let zero_first = header("\"Plural-Forms: nplurals=3; plural=n==0 ? 0 : n==1 ? 1 : 2;\\n\"\n");
    assert_eq!(forms(zero_first + entry, "de").0, "\"%d FILES\"\"ONE FILE\"\"%d FILES\"");
    let template = header("\"Plural-Forms: nplurals=INTEGER; plural=EXPRESSION;\\n\"\n")
        .replace("UTF-8", "CHARSET");
    // Russian's first form is for 21 too, so it needs the number.
    assert_eq!(forms(template.clone() + entry, "ru").0, "\"%d FILES\"".repeat(3));
    let (only, written) = forms(template + entry, "ja");
    assert_eq!(only, "\"%d FILES\"");
    assert!(
        written.starts_with(&header(
            "\"Plural-Forms: nplurals=1; plural=0;\\n\"\n\"Language: ja\\n\"\n"
        ))
    );
}

#[test]
fn a_translation_cannot_change_what_printf_takes() {
    let document = parse(Po, "#, c-format\nmsgid \"Layer %s of %5d, 100%%\"\nmsgstr \"\"\n");
    let written = |target: &str| document.write(&[Some(target.into())]).unwrap();
    assert!(written("%5d: %s").bytes.ends_with(b"msgstr \"%2$5d: %1$s\"\n"));
    assert!(written("%2$d %1$s").bytes.ends_with(b"msgstr \"%2$d %1$s\"\n"));
    for wrong in ["%s", "%s %s", "%s %5d %", "%s %5d 5% der", "%2$d %s"] {
        assert!(written(wrong).bytes.ends_with(b"msgstr \"\"\n"), "{wrong}");
        assert!(written(wrong).refused[0].1.contains("c-format"));
    }
}

#[test]
fn an_exact_match_says_so_and_a_missing_charset_is_added() {
    let mut target = Target::from("ä");
    target.is_exact_match = true;
    let written =
        parse(Po, "#: a.c\nmsgid \"a\"\nmsgstr \"\"").write(&[Some(target)]).unwrap().bytes;
    let expected = "msgid \"\"\nmsgstr \"Content-Type: text/plain; charset=UTF-8\\n\"\n\n\
        # Exact match from the translation memory.\n#: a.c\n#, fuzzy\nmsgid \"a\"\nmsgstr \"ä\"";
    assert_eq!(String::from_utf8(written).unwrap(), expected);
}

#[test]
fn a_broken_catalogue_is_refused_with_its_line() {
    assert!(error(Po, "msgid \"a\"\nmsgstr \"").starts_with("f:2: "));
    assert!(error(Po, "Just text.").starts_with("f:1: "));
    let many = header("\"Plural-Forms: nplurals=99999999; plural=0;\\n\"\n");
    assert!(
        error(Po, many + "msgid \"a\"\nmsgid_plural \"b\"\nmsgstr[0] \"\"").starts_with("f:2: ")
    );
}
