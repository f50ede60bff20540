//! A source of rules: it rewrites any time of day such as "14h30" as "2:30 pm".

use mori::Translator;
use mori_decoder::Symbol::{Gap, Word};
use mori_decoder::{Decoder, InputRules, NewRule, RuleSource};

pub(crate) struct Times;

fn parse_time(word: &str) -> Option<(u8, u8)> {
    let (hour, minute) = word.split_once('h')?;
    Some((hour.parse().ok()?, minute.parse().ok()?)).filter(|time| time.0 < 24 && time.1 < 60)
}

impl RuleSource for Times {
    fn names(&self) -> Vec<String> {
        vec!["time".into()]
    }

    fn add_rules(&self, words: &[&str], rules: &mut InputRules) -> mori::Result<()> {
        for &word in words {
            let Some((hour, minute)) = parse_time(word) else { continue };
            let clock = format!("{}:{minute:02}", (hour + 11) % 12 + 1);
            let half = if hour < 12 { "am" } else { "pm" };
            let target = [Gap(0), Word("at"), Word(&clock), Word(half)];
            let rule = NewRule::new(&target).features(&[("time", 1.0)]).links(&[(1, 1), (2, 2)]);
            rules.add(&[Gap(0), Word("à"), Word(word)], rule)?;
        }
        Ok(())
    }
}

fn main() -> mori::Result<()> {
    let plain = Decoder::open("testdata/extending/mori.toml")?;
    let punctual = plain.with_rules(Times)?;
    for decoder in [plain, punctual] {
        println!("{}", Translator::new(decoder)?.translate("un chat à 14h30")?);
    }
    Ok(())
}
