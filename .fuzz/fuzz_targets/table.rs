//! CSV, TSV and workbooks, as corpora and as glossaries.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut options = mori_text::CorpusOptions::default();
    options.columns = [Some("en".into()), Some("3".into())];
    mori_fuzz::lines(bytes).map(|mut lines| mori_text::read_pairs_with(&mut lines, &options));
    if let Some(Ok(terms)) = mori_fuzz::lines(bytes).map(|mut own| mori_text::read_terms(&mut own))
    {
        assert!(terms.iter().all(|(_, source, target)| !source.is_empty() && !target.is_empty()));
    }
});
