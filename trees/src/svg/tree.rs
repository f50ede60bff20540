//! A tree, with each label centred over its children.

use super::{Canvas, FONT_SIZE, GAP, MARGIN, text_width};
use crate::term::Ends;
use crate::{Term, Tree};

const ROW_HEIGHT: f64 = 46.0;

impl Tree {
    /// A picture of the tree: one `<svg>` element, to be a file or a part of a page.
    /// Labels stay text, whatever they hold.
    pub fn to_svg(&self) -> String {
        Term::from(self).to_svg()
    }
}

impl Term {
    /// A picture of the tree or string, as in [`Tree::to_svg`].
    pub fn to_svg(&self) -> String {
        let (ends, labels) =
            (Ends::new(&self.0), Vec::from_iter(self.symbols().map(|own| own.symbol.text())));
        let count = labels.len();
        // Each subtree has a column of its own, as wide as its label or as its children's columns.
        let (mut widths, mut below) = (vec![0.0; count], vec![0.0; count]);
        for node in (0..count).rev() {
            below[node] = ends.children(node).map(|child| widths[child]).sum();
            widths[node] = f64::max(below[node], text_width(labels[node]) + GAP);
        }
        let (mut corners, mut right, mut root) = (vec![(0.0, 0.0); count], MARGIN, 0);
        while root < count {
            corners[root] = (right, MARGIN + FONT_SIZE / 2.0);
            (right, root) = (right + widths[root], ends.after(root));
        }
        for node in 0..count {
            let mut left = corners[node].0 + (widths[node] - below[node]) / 2.0;
            for child in ends.children(node) {
                corners[child] = (left, corners[node].1 + ROW_HEIGHT);
                left += widths[child];
            }
        }
        let mut centres = corners.clone();
        for node in (0..count).rev() {
            let (left, room) = (corners[node].0, (text_width(labels[node]) + GAP) / 2.0);
            let outer = ends.children(node).next().zip(ends.children(node).last());
            let wanted =
                outer.map_or(left, |(first, last)| (centres[first].0 + centres[last].0) / 2.0);
            centres[node].0 = wanted.max(left + room).min(left + widths[node] - room);
        }

        let mut canvas = Canvas::default();
        for (node, &(x, y)) in centres.iter().enumerate() {
            for (child_x, child_y) in ends.children(node).map(|child| centres[child]) {
                canvas.line((x, y + 0.7 * FONT_SIZE), (child_x, child_y - 0.7 * FONT_SIZE));
            }
            canvas.text(
                (x, y),
                labels[node],
                if self.0[node].rank() == 0 { "#0b5394" } else { "black" },
            );
        }
        let lowest = centres.iter().fold(MARGIN, |lowest, &(_, y)| y.max(lowest));
        canvas.finish((right + MARGIN, lowest + FONT_SIZE / 2.0 + MARGIN))
    }
}
