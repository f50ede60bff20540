//! Tokenising, and the forms of parallel text.

use mori_text::{Language, LineReader, Spelling, Tokenization, Tokenizer, is_verbatim, read_pairs};

fn split(kind: Tokenization, line: &str) -> String {
    Tokenizer::new(kind, Spelling::default()).split(Language::Source, line).join(" ")
}

#[test]
fn words_are_split_from_punctuation() {
    for (line, expected) in [
        (
            "It's a \"T-shirt\" (3.50$), isn't it...?",
            "It 's a \" T-shirt \" ( 3.50 $ ) , isn 't it ... ?",
        ),
        ("l’eau d'été\u{a0}!", "l’ eau d' été !"),
        ("सत्य ही", "सत्य ही"),
        ("犬が本の上に座った。", "犬 が 本 の 上 に 座 った 。"),
        ("我喜欢音乐100%", "我 喜欢 音乐 100 %"),
        ("ฉันชอบดนตรี", "ฉัน ชอบ ดนตรี"),
        ("the 3rd 👍🏽 |||", "the 3rd 👍🏽 |||"),
    ] {
        assert_eq!(split(Tokenization::Words, line), expected);
    }
}

#[test]
fn numbers_addresses_and_placeholders_stay_whole() {
    let all = "%s %1$-5.2f %(name)s %lld %1 {name} {} {{a.b}} ${x} $HOME <b> </b> &amp; &#91; 1,000.5 12:30 https://example.org/a_(b)?c=d a.b@example.org";
    for token in all.split(' ') {
        assert!(is_verbatim(token), "{token}");
        assert_eq!(
            split(Tokenization::Words, &format!("x: {token}, y")),
            format!("x : {token} , y")
        );
    }
    assert!(!["%", "{", "3rd", "word", "www."].into_iter().any(is_verbatim));
}

#[test]
fn casing_and_spacing_are_learned_and_saved() {
    let english = [
        "The man said: \"Hi, Tom!\"",
        "Tom's dog (a big one) saw the man.",
        "I know Tom, and I paid $5.",
    ];
    let french = ["L'homme dit : « Salut ! »", "Il voit l'homme, et il rit."];
    let japanese = ["犬が本の上に座った。", "彼はCDを3枚買った。"];
    let prepared = ["i can 't , he said ."];
    let folder = tempfile::tempdir().unwrap();
    for lines in [&english[..], &french, &japanese, &prepared] {
        let learned =
            Tokenizer::learn(Tokenization::Words, lines.iter().copied(), lines.iter().copied());
        learned.spelling().save(folder.path().join("spelling")).unwrap();
        assert_eq!(&Spelling::open(folder.path().join("spelling")).unwrap(), learned.spelling());
        for line in lines {
            assert_eq!(&learned.join(&learned.split(Language::Target, line).join(" "), line), line);
        }
    }
    let learned = Tokenizer::learn(Tokenization::Words, english, english);
    assert_eq!(
        learned.split(Language::Source, "The dog. Tom ran."),
        ["the", "dog", ".", "Tom", "ran", "."]
    );
    assert_eq!(
        [learned.join("the man", "A"), learned.join("the man", "a")],
        ["The man", "the man"]
    );
    assert_eq!(learned.join("www.example.org [ x ]", "A"), "www.example.org [x]");
}

#[test]
fn characters_come_back_as_they_were() {
    let tokenizer = Tokenizer::new(Tokenization::Characters, Spelling::default());
    assert_eq!(split(Tokenization::Characters, "ab  c▁"), "a b ▁ c ▁▁");
    assert_eq!(tokenizer.join("a b ▁ c ▁▁", ""), "ab c▁");
}

fn pairs(text: &str, languages: [Option<&str>; 2]) -> Result<String, String> {
    let pairs = read_pairs(&mut LineReader::from_text("c", text).unwrap(), languages)
        .map_err(|error| error.to_string())?;
    Ok(pairs.iter().map(|(source, target)| format!("{source}>{target};")).collect())
}

#[test]
fn only_blank_lines_may_be_left_over() {
    let read = |target| {
        mori_text::read_parallel(
            &mut LineReader::from_text("s", "a\n")?,
            &mut LineReader::from_text("t", target)?,
        )
    };
    assert_eq!(read("x\n \n\n").unwrap(), [("a".into(), "x".into())]);
    assert!(read("x\n\ny\n").unwrap_err().to_string().starts_with("s: has 1 lines, but t has 3"));
}

#[test]
fn every_form_of_corpus_gives_its_pairs() {
    let tmx = "<?xml version='1.0'?>\n<tmx><header srclang='EN'/><body>\n<tu><tuv xml:lang='de'><seg>x</seg></tuv>\n\
        <tuv xml:lang='en-GB'><note>n</note><seg>a <bpt>&lt;b></bpt>&amp;&#33;</seg></tuv></tu></body></tmx>";
    let po = "# note\nmsgid \"\"\nmsgstr \"Language: de\\n\"\n\n#, fuzzy\nmsgid \"a\"\nmsgstr \"x\"\n\nmsgctxt \"c\"\nmsgid \"\"\n\"b\\n\"\n\"\\\"c\"\n\
        msgid_plural \"bs\"\nmsgstr[0] \"y\"\nmsgstr[1] \"ys\"\n";
    for (text, expected) in [
        ("a b ||| x\na||| x\n\n ||| y", "a b>x;a>x;>;>y;"),
        ("a ||| b\tx\nc\ty\t", "a ||| b>x;c>y;"),
        (tmx, "a &!>x;"),
        (po, "a>;b \"c>y;bs>ys;"),
    ] {
        assert_eq!(pairs(text, [None, None]).unwrap(), expected);
    }
    assert_eq!(pairs(tmx, [None, Some("en")]).unwrap(), "x>a &!;");
    assert!(pairs(tmx, [Some("fr"), None]).unwrap_err().contains("de, en-gb"));
    assert!(pairs(&tmx.replace("</tu>", ""), [None, None]).unwrap_err().starts_with("c:4: "));
    assert!(
        pairs("a\tx\nb", [None, None])
            .unwrap_err()
            .starts_with("c:2: expected a source and a target")
    );
    assert!(pairs("msgid \"a\"\nmsgstr \"x", [None, None]).unwrap_err().starts_with("c:2: "));
}
