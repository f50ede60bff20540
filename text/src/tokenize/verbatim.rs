//! Tokens that no translation may change: numbers, addresses and placeholders.

/// Whether a token of the `words` tokeniser is a number, a URL, an e-mail address, a
/// placeholder or a tag.
pub fn is_verbatim(token: &str) -> bool {
    length(token) == Some(token.len())
}

/// The length of the verbatim token that `text` starts with. Each test looks only a little
/// ahead unless it succeeds, so a line is scanned in linear time.
pub fn length(text: &str) -> Option<usize> {
    let bytes = text.as_bytes();
    match bytes.first()? {
        b'%' => percent(bytes),
        b'{' => braces(bytes),
        b'$' => braces(&bytes[1..])
            .or_else(|| name(&bytes[1..]).filter(|_| !bytes[1].is_ascii_digit()))
            .map(|length| length + 1),
        b'&' => name(&bytes[1 + usize::from(bytes.get(1) == Some(&b'#'))..]).and_then(|name| {
            let end = name + 1 + usize::from(bytes[1] == b'#');
            (bytes.get(end) == Some(&b';')).then_some(end + 1)
        }),
        b'<' => {
            let start = 1 + usize::from(bytes.get(1) == Some(&b'/'));
            let end = start + name(&bytes[start..])?;
            [&b">"[..], b"/>"]
                .iter()
                .find(|close| bytes[end..].starts_with(close))
                .map(|close| end + close.len())
        }
        first if first.is_ascii_alphanumeric() => {
            url(bytes).or_else(|| e_mail(bytes)).or_else(|| number(text))
        }
        _ => None,
    }
}

fn run(bytes: &[u8], most: usize, belongs: impl Fn(u8) -> bool) -> usize {
    bytes.iter().take(most).take_while(|&&byte| belongs(byte)).count()
}

fn name(bytes: &[u8]) -> Option<usize> {
    Some(run(bytes, 64, |byte| byte.is_ascii_alphanumeric() || byte == b'_'))
        .filter(|&length| length > 0)
}

/// `%s`, `%1$-5.2f`, `%(name)s`, `%{name}`, `%<PRId64>`, `%NAME%`, `%Y`, `%L1` and `%%`.
fn percent(bytes: &[u8]) -> Option<usize> {
    let is_at = |at: usize, set: &[u8]| bytes.get(at).is_some_and(|byte| set.contains(byte));
    let variable = name(&bytes[1..]).filter(|&length| length > 2 && is_at(length + 1, b"%"));
    if let Some(length) = variable.filter(|_| bytes[1].is_ascii_uppercase()) {
        return Some(length + 2);
    }
    let mut at = match bytes.get(1)? {
        b'%' => return Some(2),
        b'{' => return braces(&bytes[1..]).map(|length| length + 1),
        b'(' => name(&bytes[2..]).filter(|&name| is_at(name + 2, b")"))? + 3,
        b'\'' => 2,
        _ => 1,
    };
    at += run(&bytes[at..], 12, |byte| byte.is_ascii_digit() || b"$-+#.*".contains(&byte));
    if bytes[at..].starts_with(b"<PRI") {
        return name(&bytes[at + 1..]).map(|name| at + name + 2).filter(|end| is_at(end - 1, b">"));
    }
    let conversion = at + run(&bytes[at..], 2, |byte| b"hljztL".contains(&byte));
    if is_at(conversion, b"sdifuxXocpeEgGr@") {
        return Some(conversion + 1);
    }
    let start = 1 + usize::from(is_at(1, b"L"));
    let position = run(&bytes[start..], 2, |byte| byte.is_ascii_digit());
    let is_date = at <= 2 && run(&bytes[at..], 2, |byte| byte.is_ascii_alphabetic()) == 1;
    if position > 0 { Some(start + position) } else { is_date.then_some(at + 1) }
}

/// `{}`, `{name}`, `{0:>3}` and `{{name}}`.
fn braces(bytes: &[u8]) -> Option<usize> {
    let depth = run(bytes, 3, |byte| byte == b'{');
    let end = depth + run(&bytes[depth..], 64, |byte| byte > b' ' && !b"{}".contains(&byte));
    (depth > 0 && run(&bytes[end..], depth, |byte| byte == b'}') == depth).then_some(end + depth)
}

fn url(bytes: &[u8]) -> Option<usize> {
    let scheme = run(bytes, 10, |byte| byte.is_ascii_alphabetic());
    if !bytes[scheme..].starts_with(b"://") && !bytes.starts_with(b"www.") {
        return None;
    }
    // It runs to a space or a quote, or to the wide punctuation and kana that start at U+3000.
    let mut end =
        run(bytes, usize::MAX, |byte| byte > b' ' && !b"<>\"`\\\xe2\xe3\xef".contains(&byte));
    end = bytes[..end]
        .array_windows()
        .position(|pair| matches!(pair, [0xc2, 0x85 | 0xa0 | 0xab | 0xbb]))
        .unwrap_or(end);
    let has_bracket = bytes[..end].contains(&b'(');
    while b".,;:!?']*_".contains(&bytes[end - 1]) || (bytes[end - 1] == b')' && !has_bracket) {
        end -= 1;
    }
    (end > scheme + 3).then_some(end)
}

fn e_mail(bytes: &[u8]) -> Option<usize> {
    let part = |bytes: &[u8]| {
        run(bytes, 64, |byte| byte.is_ascii_alphanumeric() || b"._+-".contains(&byte))
    };
    let user = part(bytes);
    let host = bytes[user..].strip_prefix(b"@")?;
    let length = host[..part(host)].iter().rposition(u8::is_ascii_alphanumeric)? + 1;
    host[..length].contains(&b'.').then_some(user + 1 + length)
}

/// `42`, `3.14`, `1,000` and `12:30`, but not the start of `3rd`, `2-year` or a keycap emoji.
fn number(text: &str) -> Option<usize> {
    let bytes = text.as_bytes();
    let digits = |from: usize| run(&bytes[from..], 64, |byte| byte.is_ascii_digit());
    let mut end = Some(digits(0)).filter(|&end| end > 0)?;
    while end < 256
        && bytes.get(end).is_some_and(|byte| b".,:/-".contains(byte))
        && digits(end + 1) > 0
    {
        end += 1 + digits(end + 1);
    }
    let next = text[end..].strip_prefix('-').unwrap_or(&text[end..]).chars().next();
    let goes_on = bytes[..end].iter().all(u8::is_ascii_digit)
        && next.is_some_and(|next| next.is_alphabetic() && !super::segment::is_unspaced(next));
    let is_keycap = text[end..].starts_with(['\u{fe0f}', '\u{20e3}']);
    (!goes_on && !is_keycap).then_some(end)
}
