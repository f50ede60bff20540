//! A tree, with each label centred over its children.

use super::{Canvas, FONT_SIZE, GAP, MARGIN, text_width};
use crate::{Layout, Place, Term, Tree};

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
        let labels = Vec::from_iter(self.symbols().map(|own| (own.rank, own.symbol.text())));
        let sizes = labels.iter().map(|&(rank, label)| (rank, text_width(label) + GAP));
        let Layout { places, width } = Layout::new(&Vec::from_iter(sizes));
        let centre = |place: &Place| {
            (MARGIN + place.x, MARGIN + FONT_SIZE / 2.0 + place.depth as f64 * ROW_HEIGHT)
        };

        let mut canvas = Canvas::default();
        for (place, &(rank, label)) in places.iter().zip(&labels) {
            let (x, y) = centre(place);
            for (child_x, child_y) in place.children.iter().map(|&child| centre(&places[child])) {
                canvas.line((x, y + 0.7 * FONT_SIZE), (child_x, child_y - 0.7 * FONT_SIZE));
            }
            canvas.text((x, y), label, if rank == 0 { "#0b5394" } else { "black" });
        }
        let lowest = places.iter().map(|place| centre(place).1).fold(MARGIN, f64::max);
        canvas.finish((width + 2.0 * MARGIN, lowest + FONT_SIZE / 2.0 + MARGIN))
    }
}
