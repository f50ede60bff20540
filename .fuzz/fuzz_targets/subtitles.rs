//! SRT and WebVTT, read and written again.

#![no_main]

use mori_document::Format;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    mori_fuzz::document::round_trip(bytes, Format::Srt);
    mori_fuzz::document::round_trip(bytes, Format::Vtt);
});
