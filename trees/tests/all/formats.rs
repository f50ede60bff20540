use mori_trees::{Direction, Grammar, Machine, Semiring, Shape, Term, Tree};

use crate::oracle::{budget, grammar, read, transducer};

const AWKWARD: [&str; 22] = [
    "", "\"", "\"\"", "a\"b", "a b", "(", ")", "#", "@", "%", "50%", "->", "U.S.", "x0:", "*e*",
    "*end*", "q0", "\\", "\\u{22}", "a\nb", "# 1", "<&>",
];

#[test]
fn any_symbol_reads_back_as_itself() {
    for text in AWKWARD {
        let tree = Tree::new(text, [Tree::leaf(text), Tree::leaf(text)]);
        let mut own = Grammar::new(Semiring::Probability);
        let below = own.add_state(text);
        own.add_rule(own.start(), &Tree::new(text, [Tree::leaf(text), Tree::leaf(below)]), 0.5);
        own.add_transition(text, &[], below, 1.0);
        let forms = [
            grammar(&own.to_string()),
            grammar(&own.to_automaton(Direction::BottomUp).unwrap()),
            grammar(&own.to_automaton(Direction::TopDown).unwrap()),
            transducer(&own.embedded().to_string()).range(&mut budget()).unwrap(),
            grammar(&format!("{} # 0.5", Term::from(&tree))),
        ];
        for form in forms {
            let (found, weight) = &form.best(2, &mut budget()).unwrap()[0];
            assert_eq!(
                (found.to_tree().as_ref(), &*weight.to_string()),
                (Some(&tree), "0.5"),
                "{form}"
            );
            let string = &grammar(&form.yields().to_string()).best(1, &mut budget()).unwrap()[0].0;
            assert_eq!(*string, Term::from_words([text, text]));
        }
    }
}

#[test]
fn the_kind_of_a_file_is_told_from_its_content() {
    let kind = |text| match read(text).unwrap() {
        Machine::Grammar(own) => ("grammar", own.shape()),
        Machine::Transducer(own) => ("transducer", own.shape()),
        Machine::List(own) => ("list", own.to_grammar().unwrap().shape()),
        _ => unreachable!(),
    };
    assert_eq!(kind("q\nq -> a"), ("grammar", Shape::Trees));
    assert_eq!(kind("% TYPE CFG\nq\nq -> a"), ("grammar", Shape::Strings));
    assert_eq!(kind("q % the start\n\nq -> *e*"), ("grammar", Shape::Strings));
    assert_eq!(kind("q.1\nq.1 -> f(a)"), ("grammar", Shape::Trees));
    assert_eq!(kind("q\nq.f(x:) -> g(q.x)"), ("transducer", Shape::Trees));
    assert_eq!(kind("q\nq.f(x:) -> a q.x"), ("transducer", Shape::Strings));
    assert_eq!(kind("\u{feff}a b\r\nc\r\n"), ("list", Shape::Strings));
    assert_eq!(kind("( (S (NP it)\n  (VP works)) )"), ("list", Shape::Trees));
}

#[test]
fn weights_ties_and_comments() {
    let own = grammar("q\nq->QP(# \"%\")#.5@2%why\nq -> a(b) # 1e-400\nq -> \"q\" @ 0\nq -> b # 0");
    assert_eq!(
        own.to_string(),
        "q\nq -> QP(# \"%\") # 0.5 @ 2\nq -> a(b) # 1e-400\nq -> \"q\" # 1\nq -> b # 0\n"
    );
    let costs = "% SEMIRING tropical\nq\nq -> f(a) # -2.5\nq -> b # inf\n";
    assert_eq!(grammar(costs).to_string(), costs);
    assert!(grammar(costs).union(&own).is_err());
    assert_eq!(grammar(costs).union(&grammar("a")).unwrap().semiring(), Semiring::Tropical);
}

#[test]
fn examples_come_with_counts() {
    let list =
        |text| if let Machine::List(list) = read(text).unwrap() { list } else { unreachable!() };
    let counts = |text| {
        Vec::from_iter(
            list(text).examples().unwrap().iter().map(|(line, (_, count))| (*line, count.round())),
        )
    };
    assert_eq!(counts("f(a) # 3\n\n(f\n b) # 2\nf(c)"), [(1, 3.0), (3, 2.0), (5, 1.0)]);
    assert_eq!(counts("3\n50% of it\n2\n# of 4"), [(2, 3.0), (4, 2.0)]);
    assert_eq!(list("2\nf(a)\n*e*").pairs().unwrap()[0].1.1.size(), 0);
    assert_eq!(list("f(a)\na b\nf(b)").pairs().unwrap_err().line(), Some(3));
    assert_eq!(list("f(a)\na b").examples().unwrap_err().line(), Some(2));
}

#[test]
fn faults_name_their_line_and_cause() {
    for (text, line, cause) in [
        ("q\nq -> f(a", 2, "1 of its brackets open"),
        ("q\nq -> a)", 2, "closes nothing"),
        ("q\nq -> a\nq a", 3, "expected a rule"),
        ("q -> a", 1, "must be the start state"),
        ("q\nq ->", 2, "both sides"),
        ("q\nq -> a # much", 2, "not a weight"),
        ("q\nq -> a # 0.5 0.3", 2, "not a weight"),
        ("q\nq -> a # nan", 2, "not a probability weight"),
        ("q\nq -> a # -1", 2, "negative"),
        ("q\nq -> a @ b", 2, "tie"),
        ("q\nq -> \"a", 2, "not closed"),
        ("q\nq -> f(a)\nq -> a b", 3, "a string, in a file of trees"),
        ("q\nq -> f(a) b", 2, "expected one tree"),
        ("q\nq.f(x: x:) -> a", 2, "twice"),
        ("q\nq.f(x:) -> U.S.", 2, "needs quotes"),
        ("q\nq.f(x:) -> q.y", 2, "calls no variable"),
        ("q\nq.a -> a\nb -> b", 3, "state.tree"),
        ("% TYPE bad\nq", 1, "not a type"),
        ("% TYPE TOPDOWN\nq\na -> q", 3, "symbol(state)"),
        ("(S a)\n(S (b)\n", 2, "brackets open"),
    ] {
        let error = read(text).unwrap_err();
        assert!(error.line() == Some(line) && error.cause().contains(cause), "{text}: {error}");
    }
    assert!(read("% nothing\n").is_err());
}

#[test]
fn depth_is_no_limit() {
    let text = format!("{}a{}", "g(".repeat(30_000), ")".repeat(30_000));
    let (own, budget) = (grammar(&text), &mut mori_trees::Budget::default());
    let same = transducer("q\nq.g(x:) -> g(q.x)\nq.a -> a");
    let result = same.apply_backward(&same.apply(&own, budget).unwrap(), budget).unwrap();
    assert_eq!(result.best(1, budget).unwrap()[0].0.to_string(), text);
}

#[test]
fn labels_stay_text_in_a_picture() {
    let tree = Tree::new("<script>", [Tree::leaf("a&b\0"), Tree::leaf("犬")]);
    for picture in [tree.to_svg(), grammar(&Term::from(&tree).to_string()).to_svg().unwrap()] {
        assert!(
            picture.starts_with("<svg ")
                && picture.contains("&lt;script&gt;")
                && picture.contains("a&amp;b")
        );
        assert!(!picture.contains(['\0']) && picture.contains('犬'));
    }
    assert_eq!(tree.to_svg().matches("<line").count(), 2);
}
