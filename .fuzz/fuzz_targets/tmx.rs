//! The inline codes of TMX. The input is the content of a source and a target segment.

#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    let (source, target) = text.split_once('\n').unwrap_or((text, text));
    let memory = format!(
        "<tmx><tu><tuv lang='a'><seg>{source}</seg></tuv><tuv lang='b'><seg>{target}</seg></tuv></tu></tmx>"
    );
    mori_fuzz::lines(memory.as_bytes())
        .map(|mut lines| mori_text::read_pairs(&mut lines, [None, None]));
});
