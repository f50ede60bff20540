//! Numbers in as few bytes as they need: seven bits a byte, lowest first (LEB128).

/// Appends a number.
#[inline]
pub fn push(bytes: &mut Vec<u8>, mut number: u32) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}

/// Appends a run of bytes after its length.
#[inline]
pub fn push_run(bytes: &mut Vec<u8>, run: &[u8]) {
    push(bytes, u32::try_from(run.len()).expect("a run of under 4 GiB"));
    bytes.extend_from_slice(run);
}

/// Takes a number off the front, or returns `None` if there is no whole one.
#[inline]
pub fn take(bytes: &mut &[u8]) -> Option<u32> {
    let mut number = 0;
    for shift in [0, 7, 14, 21, 28] {
        let byte = *bytes.split_off_first()?;
        number |= u32::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Some(number);
        }
    }
    None
}

/// Takes off the front a run that [`push_run`] wrote.
#[inline]
pub fn take_run<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = take(bytes)? as usize;
    bytes.split_off(..length)
}
