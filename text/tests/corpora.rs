//! Corpora and glossaries as spreadsheets and translation tools save them.

use std::io::Cursor;

use mori_text::po::{Catalogue, PluralForms};
use mori_text::{
    CorpusOptions, Encoding, LineReader, Pair, read_corpus, read_pairs_with, read_terms,
};

fn reader(name: &str, bytes: impl AsRef<[u8]>) -> LineReader {
    LineReader::new(name, Cursor::new(bytes.as_ref().to_vec()), Encoding::default()).unwrap()
}

fn shown(pairs: mori_text::Result<Vec<Pair>>) -> Result<String, String> {
    let pairs = pairs.map_err(|error| error.to_string())?;
    Ok(pairs.iter().map(|(source, target)| format!("{source}>{target};")).collect())
}

fn read(bytes: impl AsRef<[u8]>, set: impl FnOnce(&mut CorpusOptions)) -> Result<String, String> {
    let mut options = CorpusOptions::default();
    set(&mut options);
    shown(read_pairs_with(&mut reader("c", bytes), &options))
}

fn pairs(bytes: impl AsRef<[u8]>, languages: [Option<&str>; 2]) -> Result<String, String> {
    shown(mori_text::read_pairs(&mut reader("c", bytes), languages))
}

#[track_caller]
fn assert_reads(cases: &[(&str, &str)]) {
    for (text, expected) in cases {
        assert_eq!(pairs(text, [None, None]).as_deref(), Ok(*expected), "{text}");
    }
}

#[track_caller]
fn assert_refuses(cases: &[(&str, &str)]) {
    for (text, expected) in cases {
        let error = pairs(text, [None, None]).unwrap_err();
        assert!(error.starts_with(expected), "{text}: {error}");
    }
}

#[test]
fn only_blank_lines_may_be_left_over() {
    let read = |target| {
        mori_text::read_parallel(
            &mut LineReader::from_text("s", "a\n")?,
            &mut LineReader::from_text("t", target)?,
        )
    };
    assert_eq!(read("x\n \n\n").unwrap(), [("a".into(), "x".into())]);
    assert!(read("x\n\ny\n").unwrap_err().to_string().starts_with("s: has 1 lines, but t has 3"));
}

#[test]
fn every_form_of_corpus_gives_its_pairs() {
    let tmx = "<?xml version='1.0'?>\n<tmx><header srclang='EN'/><body>\n<tu><tuv xml:lang='de'><seg>x</seg></tuv>\n\
        <tuv xml:lang='en-GB'><note>n</note><seg>a <bpt>&lt;b></bpt>&amp;&#33;</seg></tuv></tu></body></tmx>";
    let po = "# note\nmsgid \"\"\nmsgstr \"Language: de\\n\"\n\n#, fuzzy\nmsgid \"a\"\nmsgstr \"x\"\n\nmsgctxt \"c\"\nmsgid \"\"\n\"b\\n\"\n\"\\\"c\"\n\
        msgid_plural \"bs\"\nmsgstr[0] \"y\"\nmsgstr[1] \"ys\"\n";
    for (text, expected) in [
        ("a b ||| x\na||| x\n\n ||| y", "a b>x;a>x;>;>y;"),
        ("a ||| b\tx\nc\ty\t", "a ||| b>x;c>y;"),
        (tmx, "a <b>&!>x;"),
        (po, "a>;b \"c>y;bs>ys;"),
    ] {
        assert_eq!(pairs(text, [None, None]).unwrap(), expected);
    }
    assert_eq!(pairs(tmx, [None, Some("en")]).unwrap(), "x>a <b>&!;");
    assert!(pairs(tmx, [Some("fr"), None]).unwrap_err().contains("de, en-gb"));
    assert!(pairs(tmx.replace("</tu>", ""), [None, None]).unwrap_err().starts_with("c:4: "));
    assert!(
        pairs("a\tx\nb", [None, None])
            .unwrap_err()
            .starts_with("c:2: expected a source and a target")
    );
    assert!(pairs("msgid \"a\"\nmsgstr \"x", [None, None]).unwrap_err().starts_with("c:2: "));
}

#[test]
fn csv_is_read_with_its_quotes_titles_headers_and_ids() {
    assert_reads(&[
        ("cat,Katze\ndog,Hund", "cat>Katze;dog>Hund;"),
        ("well, yes;na, ja\nso, no;also, nein", "well, yes>na, ja;so, no>also, nein;"),
        ("\"a, \"\"b\"\"\",\"x\r\ny\"\r\nc, \"z\"\r\n", "a, \"b\">x y;c>z;"),
        ("sep=;\ncat;Katze", "cat>Katze;"),
        ("\u{feff}source,target\ncat,Katze", "cat>Katze;"),
        ("Translation,Source text\nKatze,cat", "cat>Katze;"),
        ("Our pets;;\n;;\nNr.;Englisch;Deutsch\n1;cat;Katze\n2;dog;", "cat>Katze;dog>;"),
        ("Our pets\ncat,Katze\ndog,Hund", "cat>Katze;dog>Hund;"),
        ("1,cat,Katze\n2,dog,Hund", "cat>Katze;dog>Hund;"),
        ("pet.cat,cat,Katze,\npet.dog,dog,Hund,", "cat>Katze;dog>Hund;"),
        ("lfd,alt,neu\n1,seyn,sein\n2,Thür,Tür", "seyn>sein;Thür>Tür;"),
        (",en_US,de-DE,comment\n0,cat,Katze,a pet", "cat>Katze;"),
        // A first pair that could be a heading and its translation is still a pair.
        ("English,Englisch\ncat,Katze", "English>Englisch;cat>Katze;"),
        ("Source,Quelle\ncat,Katze", "Source>Quelle;cat>Katze;"),
    ]);
    assert_refuses(&[
        ("cat,Katze\nwell, yes,na ja\ndog,Hund", "c:2: expected a source and a target"),
        ("cat,Katze\ndog,Hund\nfox,Fuchs\n\"owl,Eule", "c:4: a quoted cell never ends"),
        ("cat,Katze\ndog,Hund\n\"No\" he said,Nein", "c:3: text follows the closing quote"),
        ("id,German\n1,Katze\n2,Hund", "c:1: only one column holds text"),
        ("One line, of prose.\nAnother.\nAnd a third.", "c:1: expected a source and a target"),
    ]);
}

#[test]
fn tsv_keeps_the_quotes_that_are_text() {
    assert_reads(&[
        ("en\tde\n\"cat\"\t\"Katze\"\n\"dog\"\t\"Hund\"", "cat>Katze;dog>Hund;"),
        ("\"a \"\"b\"\"\"\tx\nc\t\"y\nz\"", "a \"b\">x;c>y z;"),
        ("\"well, yes\"\tna ja\nno\tnein", "well, yes>na ja;no>nein;"),
        ("\"No,\" he said\t\"Nein\", sagte er", "\"No,\" he said>\"Nein\", sagte er;"),
        ("\"Go.\"\t\"Geh.\"\nno\tnein", "\"Go.\">\"Geh.\";no>nein;"),
        ("\"Go\tGeh\naway\"\tweg\nno\tnein", "\"Go>Geh;away\">weg;no>nein;"),
        ("a\t\n\nb\ty", "a>;>;b>y;"),
    ]);
    assert_refuses(&[(&("\"a\"\t\"x\"\n".repeat(20) + "\"b\t\"y\""), "c:21: ")]);
}

#[test]
fn options_settle_what_a_table_leaves_open() {
    let table = "English,German,pt-BR,pt\ncat,Katze,gato,bichano";
    let error = pairs(table, [None, None]).unwrap_err();
    assert!(error.contains("1 `English`, 2 `German`") && error.contains("--source-column"));
    assert_eq!(pairs(table, [Some("de"), Some("pt")]).unwrap(), "Katze>bichano;");
    assert!(pairs(table, [Some("en"), Some("fr")]).unwrap_err().contains("`fr`"));
    let columns = |text, source: &str, target: &str| {
        read(text, |options| options.columns = [Some(source.into()), Some(target.into())])
    };
    assert_eq!(columns(table, "3", "english").unwrap(), "gato>cat;");
    assert_eq!(columns("old,new\nseyn,sein", "new", "old").unwrap(), "sein>seyn;");
    assert!(columns(table, "1", "5").unwrap_err().starts_with("c:1: no one column is `5`"));
    assert!(columns(table, "1", "English").is_err());
    assert_eq!(read("old,new\na,x", |options| options.header = Some(true)).unwrap(), "a>x;");
    assert_eq!(read("it\tes", |options| options.header = Some(false)).unwrap(), "it>es;");
}

#[test]
fn glossaries_are_read_in_every_form() {
    let terms = |text: &str| read_terms(&mut reader("g", text)).map_err(|error| error.to_string());
    for (text, line) in [
        ("\nopen file\tDatei öffnen\n", 2),
        ("open file ||| Datei öffnen", 1),
        ("\"open file\" ||| \"Datei öffnen\"", 1),
        ("\"open file\"\tDatei öffnen", 1),
        ("Term;Translation;Note\nopen file;Datei öffnen;a menu", 2),
        ("\"open file\",\"Datei öffnen\"", 1),
    ] {
        assert_eq!(terms(text).unwrap(), [(line, "open file".into(), "Datei öffnen".into())]);
    }
    for mixed in ["a\tx\nb ||| y", "a\tx\nb ||| y\nc\tz"] {
        assert_eq!(terms(mixed).unwrap()[1], (2, "b".into(), "y".into()));
    }
    assert!(terms("a,x\nb,").unwrap_err().starts_with("g:2: "));
    assert!(terms("a,x,note").unwrap_err().contains("`source` and `target`"));
}

#[test]
fn files_and_folders_are_all_read() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    std::fs::create_dir_all(path("all/more")).unwrap();
    for (name, text) in [
        ("all/b.po", "msgid \"b\"\nmsgstr \"y\""),
        ("all/a.CSV", "en,de\na,x"),
        ("all/more/c.tsv", "German\tEnglish\nz\tc"),
        ("all/README.md", "Not a corpus"),
        ("all/.hidden.txt", "Not a corpus"),
        ("last", "d ||| w"),
    ] {
        std::fs::write(path(name), text).unwrap();
    }
    let mut options = CorpusOptions::default();
    let all = read_corpus(&[path("all"), path("last")], Encoding::default(), &options);
    assert_eq!(shown(all).unwrap(), "a>x;b>y;c>z;d>w;");
    options.header = Some(true);
    let refused = read_corpus(&[path("all/b.po")], Encoding::default(), &options);
    assert!(shown(refused).unwrap_err().contains("are for tables"));
}

#[test]
fn po_is_read_as_msgfmt_reads_it() {
    let with_header = |field: &str, body: &[u8]| {
        let header = format!("msgid \"\"\nmsgstr \"\"\n\"{field}\\n\"\n\n");
        pairs(
            [
                b"# J\xf6rg\n".get(..7 * usize::from(field.contains("8859"))).unwrap(),
                header.as_bytes(),
                body,
            ]
            .concat(),
            [None, None],
        )
    };
    let latin1 = "Content-Type: text/plain; charset=ISO-8859-1";
    assert_eq!(with_header(latin1, b"msgid \"a\"\nmsgstr \"\xd6l \\344\"").unwrap(), "a>Öl ä;");
    // The second byte of this character is a backslash.
    let shift_jis = "Content-Type: text/plain; charset=Shift_JIS";
    assert_eq!(with_header(shift_jis, b"msgid \"a\"\nmsgstr \"\x95\\\"").unwrap(), "a>表;");
    assert_reads(&[
        ("msgid \"Open\"\nmsgstr \"\\303\\226ffnen\"", "Open>Öffnen;"),
        ("msgid \"Oil\"\nmsgstr \"\\xc3\"\n\"\\x96l\" # a comment", "Oil>Öl;"),
        ("msgid\n\"a\"\nmsgstr\n\n\"x\" \"y\"", "a>xy;"),
        ("#, fuzzy\n#~ msgid \"a\"\n#~ msgstr \"x\"\n\nmsgid \"b\" msgstr \"y\"", "b>y;"),
    ]);
    assert_refuses(&[
        ("msgid \"a\"\nmsgstr \"\\303\"", "c:2: the escapes"),
        ("msgid \"a\"\nmsgstr \"\\q\"", "c:2: an escape"),
        ("msgid \"a\"\nmsgid \"b\"\nmsgstr \"y\"", "c:2: expected msgstr"),
        ("msgid \"a\"\nmsgstr\nmsgid \"b\"\nmsgstr \"y\"", "c:2: expected a string"),
    ]);

    let plural = |formula: &str, forms: &[&str]| {
        let forms = forms.iter().enumerate().map(|(n, form)| format!("msgstr[{n}] \"{form}\"\n"));
        let body = "msgid \"a\"\nmsgid_plural \"as\"\n".to_owned() + &forms.collect::<String>();
        with_header(&format!("Plural-Forms: {formula}"), body.as_bytes())
    };
    let zero_first = "nplurals=3; plural=n==0 ? 0 : n==1 ? 1 : 2;";
    assert_eq!(plural(zero_first, &["0", "1", "2"]).unwrap(), "a>1;as>0;as>2;");
    assert_eq!(plural("nplurals=1; plural=0;", &["x"]).unwrap(), "a>x;as>x;");
    assert!(plural("nplurals=2; plural=(n;", &["x", "y"]).unwrap_err().starts_with("c:2: "));
}

#[test]
fn plural_formulas_follow_the_precedence_of_c() {
    let russian: PluralForms = "nplurals=3; plural=(n%10==1 && n%100!=11 ? 0 : \
        n%10>=2 && n%10<=4 && (n%100<10 || n%100>=20) ? 1 : 2);"
        .parse()
        .unwrap();
    assert_eq!([1, 2, 5, 11, 12, 21, 22].map(|n| russian.form(n).unwrap()), [0, 1, 2, 2, 2, 0, 1]);
    assert!(format!("nplurals=2; plural={}", "(".repeat(100_000)).parse::<PluralForms>().is_err());
}

#[test]
fn po_entries_know_their_lines_flags_and_context() {
    let text = "msgid \"\"\nmsgstr \"Language: de\\n\"\n\n#: a.c:1\n#, fuzzy, c-format\n\
        msgctxt \"menu\"\nmsgid \"a\\n\"\nmsgstr \"\"\n\"x\\n\"\n\n# the end\n";
    let catalogue = Catalogue::read(&mut reader("c", text)).unwrap();
    let [header, entry] = &catalogue.entries[..] else { panic!("{catalogue:?}") };
    assert!(header.is_header() && catalogue.header_field("language") == Some("de"));
    assert_eq!((entry.lines.clone(), entry.translation_lines.clone()), (4..10, 8..10));
    assert_eq!(
        (entry.flags.join(" "), entry.context.as_deref()),
        ("fuzzy c-format".into(), Some("menu"))
    );
    assert_eq!((&*entry.source, &*entry.translations[0]), ("a\n", "x\n"));
}

fn tmx(variants: &[(&str, &str)]) -> String {
    let variant =
        |(code, text): &(&str, &str)| format!("<tuv xml:lang='{code}'><seg>{text}</seg></tuv>");
    format!("<tmx><body><tu>{}</tu></body></tmx>", variants.iter().map(variant).collect::<String>())
}

#[test]
fn tmx_codes_become_tags_and_placeholders() {
    let image = "<ph>&lt;img src=\"a\"/&gt;</ph>";
    for (source, target, expected) in [
        (image, image, "<img src=\"a\"/>><img src=\"a\"/>;"),
        ("<ph>%s</ph> <ut>{name}</ut>", "<ut>{name}</ut>", "%s {name}>{name};"),
        ("<ph x='1'/>a<ph x='2'/>", "<ph x='2'/>x<ph x='1'/>", "{1}a{2}>{2}x{1};"),
        ("{1} <it pos='end'>\\par</it>", "<it pos='end'>\\par</it> {1}", "{1} {2}>{2} {1};"),
        (
            "<bpt i='1'>{\\b </bpt>a<ept i='1'>}</ept>",
            "<bpt i='5'>{\\b </bpt>x<ept i='5'>}</ept>",
            "<g1>a</g1>><g1>x</g1>;",
        ),
        ("<bpt i='1'>&lt;b></bpt>a<ept i='1'>&lt;/b></ept>", "<hi>x</hi>", "<b>a</b>><g1>x</g1>;"),
        ("a<ph>{\\note <sub>see</sub>}</ph>", "x<ph>{\\note <sub>siehe</sub>}</ph>", "a{1}>x{1};"),
    ] {
        assert_reads(&[(&tmx(&[("en", source), ("de", target)]), expected)]);
    }
}

#[test]
fn tmx_takes_the_exact_language_and_its_declared_encoding() {
    let memory = tmx(&[("en", "bus"), ("pt-BR", "ônibus"), ("pt", "autocarro")]);
    assert_eq!(pairs(&memory, [None, Some("pt")]).unwrap(), "bus>autocarro;");
    assert_eq!(pairs(&memory, [Some("pt"), Some("pt_br")]).unwrap(), "autocarro>ônibus;");
    let memory = format!("<?xml version='1.0' encoding='ISO-8859-1'?>{memory}");
    let latin1: Vec<u8> = memory.chars().map(|letter| letter as u8).collect();
    assert_eq!(pairs(latin1, [None, Some("pt-BR")]).unwrap(), "bus>ônibus;");
}
