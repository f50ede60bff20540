//! Every writer's output reads back equal, and bad tables are refused by line.

use mori_grammar::{EncodedSides, Grammar, Layout, RuleTable, Source, TableWriter, TextFormat};
use mori_text::LineReader;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

fn read(text: &str, format: TextFormat) -> Result<Grammar, String> {
    Grammar::read(&mut LineReader::from_text("g", text).unwrap(), &format)
        .map_err(|error| error.to_string())
}

fn write(grammar: &Grammar, format: TextFormat) -> String {
    let mut text = String::new();
    grammar.rules.iter().for_each(|rule| format.write(rule, &grammar.names, &mut text));
    text
}

fn dump(table: &RuleTable) -> mori_text::Result<Vec<String>> {
    let (names, mut text) = (table.names()?, String::new());
    table.for_each_rule(|rule| {
        TextFormat::hiero().write(rule, &names, &mut text);
        Ok(())
    })?;
    Ok(sorted(&text))
}

fn sorted(text: &str) -> Vec<String> {
    let mut lines: Vec<_> = text.lines().map(String::from).collect();
    lines.sort();
    lines
}

fn random_rules(random: &mut Random, count: usize) -> String {
    let word = |random: &mut Random| match random.random_range(0..1000) {
        0..500 => ["a", "#", "犬", r"\|||", r"\[X,1]", "["].choose(random).unwrap().to_string(),
        number => format!("w{number}"),
    };
    let label = |random: &mut Random| *["X", "S/NP", ",", "VBD+NP"].choose(random).unwrap();
    let mut text = String::new();
    for _ in 0..count {
        let (mut source, mut target) = (Vec::new(), vec![word(random)]);
        for _ in 0..random.random_range(0..6) {
            if random.random_bool(0.5) {
                target.push(format!("[{},{}]", label(random), target.len()));
                source.extend(target.last().cloned());
            } else {
                source.push(word(random));
            }
        }
        target[1..].shuffle(random);
        source.push(word(random));
        let rare = if random.random_bool(0.1) { " rare=2" } else { "" };
        let (label, link, value) =
            (label(random), source.len() - 1, random.random_range(1..40) as f32 / -4.0);
        text += &format!(
            "[{label}] ||| {} ||| {} ||| p={value}{rare} ||| {link}-0\n",
            source.join(" "),
            target.join(" ")
        );
    }
    text
}

#[test]
fn text_and_packed_tables_read_back_equal() {
    let mut random = Random::seed_from_u64(1);
    let folder = tempfile::tempdir().unwrap();
    for count in [0, 1, 20, 5000] {
        let text = random_rules(&mut random, count);
        let grammar = read(&text, TextFormat::detect()).unwrap();
        assert_eq!(write(&grammar, TextFormat::hiero()), text);

        let through_moses =
            read(&write(&grammar, TextFormat::moses()), TextFormat::detect()).unwrap();
        assert_eq!(through_moses.rules.len(), count);
        for (rule, expected) in through_moses.rules.iter().zip(grammar.rules.iter()) {
            assert_eq!(
                (rule.label, rule.source, rule.target, rule.links),
                (expected.label, expected.source, expected.target, expected.links)
            );
            assert!((rule.features[0].1 - expected.features[0].1).abs() < 1e-5);
        }

        grammar.pack(None).save(folder.path().join("table")).unwrap();
        let table = RuleTable::open(folder.path().join("table")).unwrap();
        assert_eq!((table.rule_count(), dump(&table).unwrap()), (count as u64, sorted(&text)));
        for rule in grammar.rules.iter() {
            let step = |node, &symbol| table.child(node, symbol).unwrap().unwrap();
            let node = rule.source.iter().fold(table.root(), step);
            assert!(node.has_rules());
            assert_eq!(table.child(node, Source::Word(mori_text::WordId(9999))).unwrap(), None);
        }
    }
}

#[test]
fn a_streamed_table_rounds_its_features() {
    let grammar = read(
        "[X] ||| a ||| x ||| p=-1.3 n=2\n[X] ||| a b ||| y ||| p=-300 n=1",
        TextFormat::hiero(),
    )
    .unwrap();
    let (folder, layout) = (tempfile::tempdir().unwrap(), Layout::quantised([-0.25, 1.0]));
    let mut writer = TableWriter::create(folder.path().join("table")).unwrap();
    for rule in grammar.rules.iter() {
        let mut sides = EncodedSides::new(&grammar.names, &layout);
        sides.push([rule], None);
        writer.append(&sides).unwrap();
    }
    assert_eq!(writer.commit(&grammar.names, &layout, None).unwrap(), 2);
    let table = RuleTable::open(folder.path().join("table")).unwrap();
    assert_eq!(
        dump(&table).unwrap(),
        ["[X] ||| a b ||| y ||| p=-300 n=1", "[X] ||| a ||| x ||| p=-1.25 n=2"]
    );
}

#[test]
fn a_changed_byte_is_an_error_or_changes_nothing() {
    let mut random = Random::seed_from_u64(2);
    let table = read(&random_rules(&mut random, 400), TextFormat::hiero()).unwrap().pack(None);
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("table");
    table.save(&path).unwrap();
    let (bytes, expected) = (std::fs::read(&path).unwrap(), dump(&table).unwrap());
    for _ in 0..300 {
        let mut changed = bytes.clone();
        changed[random.random_range(0..bytes.len())] ^= 1 << random.random_range(0..8);
        std::fs::write(&path, changed).unwrap();
        if let Ok(rules) = RuleTable::open(&path).and_then(|table| dump(&table)) {
            assert_eq!(rules, expected);
        }
    }
}

#[test]
fn peers_shorthands_are_understood() {
    let text = "# a comment\n\n[X] ||| [Z] a [Y] ||| [2] [1] ||| 0.5 w=1 2\n[X] ||| [A,2] [B,1] ||| [B,1] [A,2]";
    assert_eq!(
        write(
            &read(text, TextFormat::detect().with_prefix("tm_").with_costs()).unwrap(),
            TextFormat::hiero()
        ),
        "[X] ||| [Z,1] a [Y,2] ||| [Y,2] [Z,1] ||| tm_0=-0.5 w=1 tm_1=-2\n[X] ||| [A,1] [B,2] ||| [B,2] [A,1] |||\n"
    );
    let text = "# [X][NP] [X] ||| [X][NP] # [S] ||| 0 1 ||| 0-1 1-0 ||| 1 1 1 ||| sparse 3 |||";
    assert_eq!(
        write(&read(text, TextFormat::detect().with_prefix("tm_")).unwrap(), TextFormat::hiero()),
        "[S] ||| # [NP,1] ||| [NP,1] # ||| tm_0=-100 tm_1=0 tm_sparse=3 ||| 0-1\n"
    );
}

#[test]
fn faults_name_their_line_and_cause() {
    for (line, cause) in [
        ("[X] ||| a", "expected `[X] |||"),
        ("X ||| a ||| b", "the first field"),
        ("[X] ||| ||| b", "the source side is empty"),
        ("[X] ||| [X,1] [X,2] ||| [X,3]", "uses [X,3], but the source side has 2"),
        ("[X] ||| a [X,1] ||| b", "nonterminal 1 0 times"),
        ("[X] ||| a [X,1] ||| [X,1] [X,1]", "nonterminal 1 2 times"),
        ("[X] ||| a ||| b ||| p=nan", "`nan` is not a finite number"),
        ("[X] ||| a ||| b ||| p=1 p=2", "p is given twice"),
        ("[X] ||| a ||| b ||| 1 ||| 0-1", "out of range"),
    ] {
        let error = read(&format!("\n{line}"), TextFormat::hiero()).unwrap_err();
        assert!(error.starts_with("g:2: ") && error.contains(cause), "{error}");
    }
    for (line, cause) in [
        ("a ||| b ||| 1", "phrase-based"),
        ("a [X] ||| b [X] ||| -1", "`-1` is not a probability"),
        ("a [X] ||| b [X] ||| 1 1", "has 2 scores, but 1 are expected"),
        ("a [X][X] [X] ||| [X][X] [X] ||| 1 ||| 0-0", "no link joins"),
        ("a [NP] ||| b [X] ||| 1", "source label [NP]"),
    ] {
        let error = read(line, TextFormat::moses().with_scores(vec!["p".into()])).unwrap_err();
        assert!(error.starts_with("g:1: ") && error.contains(cause), "{error}");
    }
}

#[test]
fn a_ranked_table_has_the_same_rules_in_the_order_of_their_keys() {
    let text = random_rules(&mut Random::seed_from_u64(9), 3000);
    let table = read(&text, TextFormat::hiero()).unwrap().pack(None);
    let (folder, weights) = (tempfile::tempdir().unwrap(), [1.0, -3.0]);
    let path = folder.path().join("table");
    table.ranked(weights.into(), |_, rule| rule.score(&weights)).unwrap().save(&path).unwrap();
    let ranked = RuleTable::open(&path).unwrap();
    assert_eq!((table.ranking(), ranked.ranking()), (&[][..], &weights[..]));
    assert_eq!(dump(&ranked).unwrap(), dump(&table).unwrap());
    let mut most = 0;
    for child in ranked.children(ranked.root()) {
        let mut scores = Vec::new();
        ranked
            .scan(child.unwrap().1, |_, rule| rule.score(&weights).map(|own| scores.push(own)))
            .unwrap();
        assert!(scores.is_sorted_by(|a, b| a >= b));
        most = most.max(scores.len());
    }
    assert!(most > 10);
}
