//! Every table of docs/walkthrough.md is what the decoder gives, and every function that it names
//! is in the file that it says.

use mori::{Decoder, Request};
use mori_decoder::{ForestEdge, Input, Stage};

fn page() -> String {
    std::fs::read_to_string("docs/walkthrough.md").unwrap()
}

fn decoder(pop_limit: usize, beam: f32) -> Decoder {
    let decoder = Decoder::open("testdata/walkthrough/mori.toml").unwrap();
    let mut search = decoder.config().search;
    (search.pop_limit, search.beam) = (pop_limit, Some(beam));
    decoder.with_search(search).unwrap()
}

fn input() -> Input {
    Input::from_text("le chat noir")
}

fn edges(decoder: &Decoder, stage: Stage) -> Vec<ForestEdge> {
    let (mut session, input) = (decoder.session(), input());
    let forest = session.forest(&input, stage).unwrap().unwrap();
    forest.edges().collect::<Result<_, _>>().unwrap()
}

#[track_caller]
fn assert_table(rows: impl IntoIterator<Item = Vec<String>>) {
    let table: String = rows.into_iter().map(|row| format!("| {} |\n", row.join(" | "))).collect();
    assert!(page().contains(&format!("---|\n{table}\n")), "the page lacks this table:\n{table}");
}

fn number(value: impl Into<f64>) -> String {
    format!("{:.1}", value.into() + 0.0)
}

fn name(edge: &ForestEdge) -> String {
    format!("{} {}–{}", edge.label, edge.span.start, edge.span.end)
}

/// The words and the score of the best derivation that ends with `edge`.
fn best_through(edges: &[ForestEdge], edge: &ForestEdge) -> (String, f32) {
    let (mut text, mut score) = (edge.target.clone(), edge.score);
    for (gap, &tail) in (1..).zip(&edge.tails) {
        let first = edges.iter().find(|below| below.head == tail).unwrap();
        let (words, own) = best_through(edges, first);
        text = text.replace(&format!("[{},{gap}]", first.label), &words);
        score += own;
    }
    (text, score)
}

/// The text and the score of each candidate that was popped for a node.
fn popped(edges: &[ForestEdge], node: &str) -> Vec<(String, f32)> {
    let own = edges.iter().filter(|edge| name(edge) == node && !edge.target.contains("<s>"));
    own.map(|edge| best_through(edges, edge)).collect()
}

#[test]
fn the_chart() {
    let edges = edges(&decoder(4, f32::INFINITY), Stage::Parsed);
    let node = |index: &usize| name(edges.iter().find(|edge| edge.head == *index).unwrap());
    let bundles =
        edges.chunk_by(|a, b| (a.head, &a.source, &a.tails) == (b.head, &b.source, &b.tails));
    assert_table(bundles.map(|rules| {
        let targets = rules.iter().map(|rule| format!("`{}` {}", rule.target, number(rule.score)));
        vec![
            if rules[0].target.contains("<s>") { "the root".into() } else { name(&rules[0]) },
            format!("`{}`", rules[0].source),
            Vec::from_iter(rules[0].tails.iter().map(node)).join(", "),
            Vec::from_iter(targets).join(", "),
        ]
    }));
}

#[test]
fn the_beam() {
    assert_table([0.5, 3.0].map(|beam| {
        let mut nodes = Vec::from_iter(edges(&decoder(4, beam), Stage::Rescored).iter().map(name));
        nodes.dedup();
        vec![number(beam), nodes.join(", ")]
    }));
}

#[test]
fn the_cube() {
    let all = edges(&decoder(0, f32::INFINITY), Stage::Rescored);
    let words = popped(&all, "X 1–2");
    assert_table(words.iter().map(|(text, score)| vec![text.clone(), number(*score)]));

    let cells = popped(&all, "X 1–3");
    assert_table(["dark [X,1]", "black [X,1]", "[X,1] black"].map(|rule| {
        let cell = |(word, _): &(String, f32)| {
            let cell = cells.iter().find(|(text, _)| *text == rule.replace("[X,1]", word)).unwrap();
            number(cell.1)
        };
        [format!("`{rule}`")].into_iter().chain(words.iter().map(cell)).collect()
    }));
}

#[test]
fn recombination() {
    let edges = edges(&decoder(4, f32::INFINITY), Stage::Rescored);
    let own = edges.iter().filter(|edge| name(edge) == "GOAL 0–3" && !edge.target.contains("<s>"));
    let first = own.clone().next().unwrap().head;
    assert_table(own.map(|edge| {
        let (text, score) = best_through(&edges, edge);
        vec![(edge.head - first + 1).to_string(), format!("`{}`", edge.source), text, number(score)]
    }));
}

#[test]
fn the_k_best_list() {
    let request = Request::k_best(3).distinct();
    let list = decoder(4, f32::INFINITY).session().translate(&input(), &request).unwrap();
    assert_table(list.into_iter().map(|one| {
        let values = ["p", "lm", "glue"].map(|name| number(one.features.get(name)));
        [one.text].into_iter().chain(values).chain([number(one.score)]).collect()
    }));
}

#[test]
fn the_functions() {
    let page = page();
    let links =
        page.split("[`").skip(1).filter_map(|rest| rest.split_once(')')?.0.split_once("`]("));
    let mut count = 0;
    for (path, file) in links {
        let code = std::fs::read_to_string(format!("docs/{file}")).unwrap();
        let function = format!("fn {}", path.rsplit("::").next().unwrap());
        assert!(["(", "<"].iter().any(|next| code.contains(&(function.clone() + next))), "{path}");
        count += 1;
    }
    assert!(count > 15);
}
