//! `mori moses`: the flags that scripts pass to Moses.

use std::ffi::OsString;
use std::num::NonZeroU16;

use anyhow::Result;
use mori::render::{self, Extra};
use mori::{Decoder, Request, Translator};
use mori_decoder::config::MosesIni;
use mori_text::Output;

use super::translate::{MAX_K_BEST, translate_lines};
use super::{Context, Global, Usage};

const HELP: &str = "\
Translate with Moses's flags. Any section of moses.ini can be given as a flag, which replaces it.

Usage: mori moses -f moses.ini [FLAGS]

  -f, -config FILE                 the configuration
  -i, -input-file FILE             the input, in place of standard input
  -threads N|all                   how many threads to use
  -v N                             0 prints only warnings and errors
  -n-best-list FILE N [distinct]   also write the N best derivations; - is standard output
  -weight-overwrite 'Name= v ...'  replace weights
  -show-weights                    print the weights and stop
  -cube-pruning-pop-limit N        the most hypotheses tried for a span
  -output-hypo-score               put its score before each translation
  -xml-input exclusive|inclusive   read <n translation=\"...\"> markup; `ignore` strips it
  -inputtype 0|2|3                 text, PLF lattices, or text whose tags are stripped
  -drop-unknown, -mark-unknown     leave unknown words out, or put UNK before them
  -alignment-output-file FILE      also write word links
  -output-unknowns FILE            also write each line's unknown words
  -T FILE                          also write the rules of each derivation
";

fn usage(message: impl Into<String>) -> anyhow::Error {
    Usage(message.into()).into()
}

pub(super) fn run(arguments: &[OsString]) -> Result<()> {
    let mut flags: Vec<(&str, Vec<String>)> = Vec::new();
    for argument in arguments {
        let argument = argument.to_str().ok_or_else(|| usage("an argument is not Unicode"))?;
        let name = argument.trim_start_matches('-');
        match flags.last_mut() {
            _ if name != argument
                && name.starts_with(|letter: char| letter.is_ascii_alphabetic()) =>
            {
                flags.push((MosesIni::section_name(name), Vec::new()))
            }
            Some((_, values)) => values.push(argument.to_owned()),
            None => return Err(usage(format!("expected a flag, not `{argument}`"))),
        }
    }
    if flags.iter().any(|(name, _)| matches!(*name, "h" | "help")) {
        let mut output = Output::create("-")?;
        return Ok(output.write(HELP).and_then(|()| output.commit())?);
    }
    let path =
        flags.iter().find(|(name, _)| *name == "config").and_then(|(_, values)| values.first());
    let mut ini = MosesIni::read(path.ok_or_else(|| {
        usage("name the configuration with -f moses.ini; -help lists the flags")
    })?)?;
    flags.into_iter().for_each(|(name, values)| ini.set(name, values));

    let threads = match first(&ini, "threads").filter(|&threads| threads != "all") {
        Some(threads) => Some(
            threads
                .parse::<NonZeroU16>()
                .map_err(|_| usage("-threads takes a number from 1, or `all`"))?,
        ),
        None => None,
    };
    Global { threads, encoding: None, seed: 1, quiet: first(&ini, "verbose") == Some("0") }
        .run(|context| translate(&ini, context))
}

fn first<'a>(ini: &'a MosesIni, section: &str) -> Option<&'a str> {
    ini.get(section)?.first().copied()
}

fn translate(ini: &MosesIni, context: &Context) -> Result<()> {
    let config = ini.to_config()?;
    if ini.is_on("show-weights")? {
        let mut output = Output::create("-")?;
        return Ok(output.write(render::moses_weights(&config)).and_then(|()| output.commit())?);
    }
    let list = ini.get("n-best-list");
    let (list_file, mut request) = match list.as_deref() {
        None => (None, Request::default()),
        Some([file, count, rest @ ..]) if matches!(rest, [] | ["distinct"]) => {
            let count =
                count.parse().ok().filter(|count| (1..=MAX_K_BEST as usize).contains(count));
            let request = Request::k_best(count.ok_or_else(|| {
                usage(format!("-n-best-list takes a size from 1 to {MAX_K_BEST}"))
            })?);
            (Some(*file), if rest.is_empty() { request } else { request.distinct() })
        }
        Some(_) => return Err(usage("expected -n-best-list FILE N [distinct]")),
    };
    let extras: &[Extra] =
        if ini.is_on("print-alignment-info-in-n-best")? { &[Extra::Links] } else { &[] };
    let [links, details, unknowns] =
        ["alignment-output-file", "translation-details", "output-unknowns"]
            .map(|section| first(ini, section));
    request.explain = links.or(details).is_some() || !extras.is_empty();
    let [best, list, links, details, unknowns] =
        [(list_file != Some("-")).then_some("-"), list_file, links, details, unknowns]
            .map(|path| path.map(Output::create).transpose());
    let outputs = [best?, list?, links?, details?, unknowns?];

    let translator = Translator::new(Decoder::load(config)?)?;
    let (lines, shows_score) =
        (context.open(first(ini, "input-file").unwrap_or("-"))?, ini.is_on("output-hypo-score")?);
    translate_lines(&translator, (lines, outputs), context, |worker, id, line| {
        let outcome = worker.translate(line, &request)?;
        let best = outcome.translations.first();
        let score = if shows_score {
            format!("{} ", best.map_or(f32::NEG_INFINITY, |best| best.score as f32))
        } else {
            String::new()
        };
        let texts = [
            score + &render::text(&outcome, &[]),
            list_file.map_or(String::new(), |_| render::k_best(id, &outcome, extras)),
            best.map(render::links).unwrap_or_default() + "\n",
            render::moses_details(id, &outcome),
            best.map(|best| best.unknown_words.join(" ")).unwrap_or_default() + "\n",
        ];
        Ok((outcome, texts))
    })
}
