//! Pictures of trees and of small grammars.

mod forest;
mod tree;

use std::fmt::Write;

use unicode_width::UnicodeWidthStr;

const FONT_SIZE: f64 = 14.0;
const MARGIN: f64 = 12.0;
/// The least room between two labels in a row.
const GAP: f64 = 14.0;

type Point = (f64, f64);

/// The font is the viewer's, so this is an estimate that errs on the wide side.
fn text_width(text: &str) -> f64 {
    0.62 * FONT_SIZE * text.width() as f64
}

/// Lines are drawn first, and text over them.
#[derive(Default)]
struct Canvas {
    lines: String,
    texts: String,
}

impl Canvas {
    fn line(&mut self, (x1, y1): Point, (x2, y2): Point) {
        _ = writeln!(self.lines, r#"<line x1="{x1:.1}" y1="{y1:.1}" x2="{x2:.1}" y2="{y2:.1}"/>"#);
    }

    /// Text centred on a point.
    fn text(&mut self, (x, y): Point, text: &str, colour: &str) {
        let baseline = y + 0.35 * FONT_SIZE;
        _ = write!(self.texts, r#"<text x="{x:.1}" y="{baseline:.1}" fill="{colour}">"#);
        self.texts.push_str(&mori_text::escape_xml_attribute(text));
        self.texts.push_str("</text>\n");
    }

    fn finish(self, (width, height): Point) -> String {
        let (Self { lines, texts }, width, height) = (self, width.ceil(), height.ceil());
        format!(
            r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}">
<rect width="100%" height="100%" fill="white"/>
<g stroke="#777" fill="none">
{lines}</g>
<g font-family="monospace" font-size="{FONT_SIZE}" text-anchor="middle">
{texts}</g>
</svg>
"##
        )
    }
}
