//! Text and binary files, written and read back.

use std::fs;
use std::io::{Cursor, Write};

use mori_text::packed::{Format, Section};
use mori_text::{Encoding, LineReader, Output, PackedVocabulary, Vocabulary, WordId};
use mori_text::{escape, parse_links, unescape};

fn lines(bytes: &[u8]) -> Result<Vec<String>, String> {
    LineReader::new("f", Cursor::new(bytes.to_vec()), Encoding::default())
        .and_then(|mut reader| reader.read_all())
        .map_err(|error| error.to_string())
}

#[test]
fn line_ends_and_byte_order_marks_do_not_matter() {
    let utf16: Vec<u8> = "\u{feff}é a\r\n\r\nb".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let texts = ["é a\n\nb\n", "é a\n\nb", "é a\r\n\r\nb\r\n", "é a\r\rb\r", "\u{feff}é a\n\nb\n"];
    for bytes in texts.map(str::as_bytes).into_iter().chain([&utf16[..]]) {
        assert_eq!(lines(bytes).unwrap(), ["é a", "", "b"]);
    }
    assert_eq!(lines(b"a\rb\nc\n").unwrap(), ["a\rb", "c"]);
    assert_eq!(lines(b"BZh9 is text\n").unwrap(), ["BZh9 is text"]);
    assert!(lines(b"").unwrap().is_empty());
}

#[test]
fn concatenated_compressed_streams_are_read_whole() {
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    gzip.write_all(b"a\n").unwrap();
    let mut bzip2 = bzip2::write::BzEncoder::new(Vec::new(), Default::default());
    bzip2.write_all(b"a\n").unwrap();
    let zstd =
        ruzstd::encoding::compress_to_vec(&b"a\n"[..], ruzstd::encoding::CompressionLevel::Fastest);
    for stream in [gzip.finish().unwrap(), bzip2.finish().unwrap(), zstd] {
        assert_eq!(lines(&stream.repeat(2)).unwrap(), ["a", "a"]);
        assert!(lines(&stream[..stream.len() - 6]).is_err());
    }
}

#[test]
fn bad_bytes_name_their_line() {
    assert!(lines(b"ok\ncaf\xe9\n").unwrap_err().starts_with("f:2: invalid UTF-8"));
    assert!(lines(b"a\0\n\0").unwrap_err().starts_with("f:1: a NUL byte"));
}

#[test]
fn other_encodings_and_decomposed_text_are_read() {
    let read = |bytes: &[u8], encoding: &str| {
        LineReader::new("f", Cursor::new(bytes.to_vec()), encoding.parse().unwrap())?.read_all()
    };
    assert_eq!(read(b"a\ncaf\xe9\n\xc3\xa9", "latin1").unwrap(), ["a", "café", "Ã©"]);
    assert_eq!(read("a\ncafé".as_bytes(), "latin1").unwrap(), ["a", "café"]);
    assert_eq!(read(b"\x8c\xa2", "shift_jis").unwrap(), ["犬"]);
    assert_eq!(read(b"a\0\n\0\xe9\0", "utf-16le").unwrap(), ["a", "é"]);
    assert_eq!(read(b"\x8c\xa2\n\x8c", "shift_jis").unwrap_err().line(), Some(2));
    assert!(lines(b"\xff\xfea\0\x00\xd8").unwrap_err().starts_with("f:1: "));
    assert!(lines(b"caf\xe9").unwrap_err().contains("--encoding"));
    assert_eq!(lines("cafe\u{301}\n\u{feff}か\u{3099}".as_bytes()).unwrap(), ["café", "が"]);
}

#[test]
fn reserved_spellings_survive_escaping() {
    for word in ["|||", "[X]", "[X,1]", "[]", "<s>", "<unk>", r"\<s>", r"\\[a]"] {
        assert_ne!(escape(word), word);
        assert_eq!(unescape(&escape(word)), word);
    }
    for word in ["a", "[", r"\", r"\n", "&amp;", "|"] {
        assert_eq!((&*escape(word), unescape(word)), (word, word));
    }
}

#[test]
fn links_are_checked() {
    assert_eq!(parse_links("1-0 0-1\t0-1", 2, 2).unwrap().len(), 2);
    assert!(parse_links("2-0", 2, 2).unwrap_err().contains("out of range"));
    assert!(parse_links("0:1", 2, 2).unwrap_err().contains("`0:1`"));
}

#[test]
fn output_appears_only_on_commit() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out.gz");
    Output::create(&path).unwrap().write_line("lost").unwrap();
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
    let mut output = Output::create(&path).unwrap();
    output.write_line("kept").unwrap();
    output.commit().unwrap();
    assert!(fs::read(&path).unwrap().starts_with(b"\x1f\x8b"));
    assert_eq!(LineReader::open(&path).unwrap().read_all().unwrap(), ["kept"]);
}

#[test]
fn a_packed_vocabulary_reads_back_and_damage_is_noticed() {
    const FORMAT: Format = Format::new(*b"moriTEST", 1, "test file");
    let mut vocabulary = Vocabulary::default();
    let ids: Vec<WordId> = (0..100).map(|n| vocabulary.intern(&format!("語{n}"))).collect();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("packed");
    FORMAT.save(&path, &[b"", vocabulary.pack().section()]).unwrap();

    let [_, section] = FORMAT.open(&path).unwrap();
    let packed = PackedVocabulary::from_section(section).unwrap();
    for id in ids {
        assert_eq!(packed.word(id), Some(vocabulary.word(id)));
        assert_eq!(packed.get(vocabulary.word(id)), Some(id));
    }
    assert_eq!((packed.get("語"), packed.word(WordId(100))), (None, None));

    let bytes = fs::read(&path).unwrap();
    let error_for = |change: fn(&mut Vec<u8>)| {
        let (mut bytes, path) = (bytes.clone(), folder.path().join("changed"));
        change(&mut bytes);
        fs::write(&path, bytes).unwrap();
        let fault = |[_, words]: [Section; 2]| {
            PackedVocabulary::from_section(words).ok_or(FORMAT.damaged(&path))
        };
        FORMAT.open(&path).and_then(fault).unwrap_err().to_string()
    };
    assert!(error_for(|bytes| bytes.truncate(500)).contains("truncated or damaged"));
    assert!(error_for(|bytes| bytes[200] ^= 1).contains("truncated or damaged"));
    assert!(error_for(|bytes| bytes[8] = 2).contains("format version 2"));
    assert!(error_for(|bytes| bytes[0] = 0).contains("not a test file"));
}
