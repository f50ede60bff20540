use mori_document::Document;
use mori_document::Format::Xliff;

use crate::{error, into, parse, rewrite, texts};

const REVIEW: &str = "state=\"needs-review-translation\" state-qualifier=\"mt-suggestion\"";

fn first(units: &str) -> String {
    format!("<xliff version='1.2'><file source-language='en'><body>{units}</body></file></xliff>")
}

#[test]
fn targets_get_their_codes_and_a_state() {
    let source = "<source>A <g id='1'>b</g> <ph id='2'>&lt;br></ph> <bpt id='3'>[</bpt>c<ept id='3'>]</ept> &amp;d</source>";
    let file = first(&format!(
        "<trans-unit id='a'>\n  {source}\n  <note>n</note></trans-unit>\
         <trans-unit id='b'><source xml:space='preserve'> e\nf</source><target state='new' /></trans-unit>"
    ));
    let pairs =
        [("A <g1>b</g1> <x2/> <g3>c</g3> &d", "<g3>z</g3> <x2/> <g1><y> &</g1>"), ("e\nf", "v\nw")];
    let expected = first(&format!(
        "<trans-unit id='a'>\n  {source}\n  <target {REVIEW}><bpt id='3'>[</bpt>z<ept id='3'>]</ept> \
         <ph id='2'>&lt;br></ph> <g id='1'>&lt;y&gt; &amp;</g></target>\n  <note>n</note></trans-unit>\
         <trans-unit id='b'><source xml:space='preserve'> e\nf</source>\
         <target state='needs-review-translation' state-qualifier=\"mt-suggestion\" > v\nw</target></trans-unit>"
    ));
    let document = Document::parse("f", file.as_bytes(), Xliff, &into("de")).unwrap();
    assert_eq!(rewrite(&document, &pairs), expected.replace("'en'", "'en' target-language=\"de\""));
}

#[test]
fn finished_and_protected_units_are_left() {
    let file = first(
        "<group translate='no'><trans-unit><source>no</source></trans-unit></group>\
         <trans-unit approved='yes'><source>no</source></trans-unit>\
         <trans-unit><source>no</source><target>nein</target></trans-unit>\
         <trans-unit><source>no</source><target state='final'/></trans-unit>\
         <trans-unit><source>copy</source><target state='needs-translation'>copy</target></trans-unit>\
         <trans-unit><source>Ask\n  <mrk mtype='protected'>Bo</mrk></source><alt-trans><target>x</target></alt-trans></trans-unit>",
    );
    assert_eq!(texts(&parse(Xliff, file)), ["copy", "Ask <x1/>"]);
}

#[test]
fn version_two_has_segments_and_needs_a_language() {
    let file = |root: &str, segment: &str, target: &str| {
        format!(
            "<x:xliff xmlns:x='urn:oasis:names:tc:xliff:document:2.0' version='2.0'{root}><x:file>\
             <x:unit translate='no'><x:segment><x:source>no</x:source></x:segment></x:unit>\
             <x:unit><x:segment{segment}><x:source><x:pc id='1'>a</x:pc> &lt;g1></x:source>{target}</x:segment>\
             <x:ignorable><x:source> </x:source></x:ignorable></x:unit></x:file></x:xliff>"
        )
    };
    let pairs = [("<g1>a</g1> &lt;g1&gt;", "&lt;g1&gt; <g1>b</g1>")];
    let (state, target) = (
        " state=\"translated\" subState=\"mori:needs-review\"",
        "<x:target>&lt;g1&gt; <x:pc id='1'>b</x:pc></x:target>",
    );
    assert_eq!(
        rewrite(&parse(Xliff, file("", "", "")), &pairs),
        file(" trgLang=\"und\"", state, target)
    );
}

#[test]
fn broken_or_explosive_xml_is_refused_with_its_line() {
    for (file, expected) in [
        (first("\n<trans-unit>\n<source>a</target>"), "f:3: "),
        (first("\n<trans-unit><source>&nbsp;</source></trans-unit>"), "f:2: an entity"),
        (first("\n<trans-unit id=1/>"), "f:2: "),
        (first("\n\n<trans-unit/>"), "f:3: this unit has no <source>"),
        ("<xliff>\n<file>".into(), "f:2: <file> never ends"),
        ("<html/>".into(), "f:1: expected <xliff>"),
        (
            format!("<!DOCTYPE x [<!ENTITY a 'aaaa'>]>{}", first("")),
            "f:1: a file that declares entities",
        ),
        ("<g>".repeat(10_000), "f:1: the XML is past the limits"),
    ] {
        assert!(error(Xliff, &file).starts_with(expected), "{}", error(Xliff, &file));
    }
}
