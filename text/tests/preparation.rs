//! Tokenising, and the forms of parallel text.

use mori_text::{Language, Spelling, Tokenization, Tokenizer, is_verbatim};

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
