//! Numbers in text formats.

/// Appends the shortest text that reads back as exactly `value`.
pub fn push_number(out: &mut String, value: f32) {
    let mut buffer = ryu::Buffer::new();
    // Adding zero turns -0 into 0.
    let text = buffer.format(value + 0.0);
    out.push_str(text.strip_suffix(".0").unwrap_or(text));
}

/// Reads a finite number. The error is a cause, for the caller to place in its file.
pub fn parse_number(text: &str) -> Result<f32, String> {
    text.parse()
        .ok()
        .filter(|value: &f32| value.is_finite())
        .ok_or_else(|| format!("`{text}` is not a finite number"))
}
