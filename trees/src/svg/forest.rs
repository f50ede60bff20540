//! A grammar as a hypergraph: each state over its rules, and each rule joined to its states.
//! A rule that leads back up only names its state.

use super::{Canvas, FONT_SIZE, GAP, MARGIN, text_width};
use crate::Grammar;
use crate::error::{Result, refuse};

/// A picture with more rules than this could not be read.
const MOST_RULES: usize = 500;
const ROW_HEIGHT: f64 = 140.0;
const RULE_DROP: f64 = 42.0;
const HALF_LINE: f64 = 0.7 * FONT_SIZE;

impl Grammar {
    /// A picture of the useful rules, as one `<svg>` element. There may be 500 at most.
    pub fn to_svg(&self) -> Result<String> {
        let Some(forest) = self.forest() else {
            return refuse("the grammar derives nothing to draw");
        };
        if forest.labels().len() > MOST_RULES {
            return refuse(format!(
                "{} rules are too many to draw; the limit is {MOST_RULES}",
                forest.labels().len()
            ));
        }
        let names = self.state_names();
        let name = |node| names[forest.origin(node).index()].text();
        let captions = forest.labels().map(|&rule| &self.rules[rule]).map(|rule| {
            [
                Self::show(&rule.right, &names).to_string(),
                format!("{:.4}", self.semiring.weight(rule.score)),
            ]
        });
        let captions: Vec<_> = captions.collect();
        let width = |edge: mori_forest::EdgeId| {
            captions[edge.index()].iter().map(|text| text_width(text)).fold(0.0, f64::max) + GAP
        };
        let rules_width = |node| forest.edges(node).map(width).sum::<f64>();
        let column = |node| rules_width(node).max(text_width(name(node))) + GAP;

        // A state is one row below the lowest that leads to it, not counting ways back up.
        let count = forest.nodes().len();
        let (mut rows, mut row_widths, mut lefts) =
            (vec![0; count], vec![0.0; count], vec![0.0; count]);
        for node in forest.nodes().rev() {
            let row = rows[node.index()];
            for tail in
                forest.edges(node).flat_map(|edge| forest.tails(edge)).filter(|&&tail| tail < node)
            {
                rows[tail.index()] = usize::max(rows[tail.index()], row + 1);
            }
        }
        for node in forest.nodes() {
            lefts[node.index()] = row_widths[rows[node.index()]];
            row_widths[rows[node.index()]] += column(node);
        }
        let widest = row_widths.iter().copied().fold(0.0, f64::max);
        let centre = |node: mori_forest::NodeId| {
            let (row, left) = (rows[node.index()], lefts[node.index()]);
            (
                MARGIN + left + (widest - row_widths[row] + column(node)) / 2.0,
                MARGIN + HALF_LINE + row as f64 * ROW_HEIGHT,
            )
        };

        let (mut canvas, mut bottom) = (Canvas::default(), 0.0);
        for node in forest.nodes().rev() {
            let (x, y) = centre(node);
            canvas.text((x, y), name(node), "#b45309");
            let (mut left, top) = (x - rules_width(node) / 2.0, y + RULE_DROP);
            let foot = top + 3.0 * HALF_LINE;
            for edge in forest.edges(node) {
                let (middle, [right, weight]) = (left + width(edge) / 2.0, &captions[edge.index()]);
                canvas.line((x, y + HALF_LINE), (middle, top - HALF_LINE));
                canvas.text((middle, top), right, "black");
                canvas.text((middle, top + 2.0 * HALF_LINE), weight, "#555");
                for (tail_x, tail_y) in forest
                    .tails(edge)
                    .iter()
                    .map(|&tail| centre(tail))
                    .filter(|&(_, below)| below > y)
                {
                    canvas.line((middle, foot), (tail_x, tail_y - HALF_LINE));
                }
                left += width(edge);
            }
            bottom = foot.max(bottom);
        }
        Ok(canvas.finish((widest + 2.0 * MARGIN, bottom + MARGIN)))
    }
}
