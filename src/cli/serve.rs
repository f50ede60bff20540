//! `mori serve`

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use clap::builder::NonEmptyStringValueParser;
use clap::{Args, value_parser};
use mori::serve::{Languages, Model, Server};

use super::arguments::size;
use super::{Context, Usage, console};

/// Answer LibreTranslate's requests over HTTP, and serve a page that explains translations
#[derive(Args)]
pub(super) struct Serve {
    /// One or more models: directories, mori.toml, moses.ini, cdec.ini or joshua.config
    #[arg(long, short, value_name = "PATH", required = true, num_args = 1..)]
    model: Vec<PathBuf>,
    /// The languages of each model in turn, such as ja:en [default: from a name that ends like ja-en]
    #[arg(long, value_name = "FROM:TO", num_args = 1.., value_delimiter = ',')]
    languages: Vec<Languages>,
    /// The address to listen on; 0.0.0.0 lets other machines in
    #[arg(long, value_name = "ADDRESS", default_value_t = Ipv4Addr::LOCALHOST.into())]
    host: IpAddr,
    /// The port to listen on; 0 takes any that is free
    #[arg(long, short, value_name = "N", default_value_t = 5000)]
    port: u16,
    /// Translate only for those who send this key
    #[arg(long, value_name = "KEY", env = "MORI_API_KEY", hide_env_values = true, value_parser = NonEmptyStringValueParser::new())]
    api_key: Option<String>,
    /// Let web pages from this origin call the server, or from any with *
    #[arg(long, value_name = "ORIGIN")]
    allow_origin: Option<String>,
    /// Let /suggest and the page teach the models, which saves corrections in their directories
    #[arg(long)]
    learn: bool,
    #[command(flatten)]
    limits: Limits,
}

#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Limits")]
struct Limits {
    /// The size of a request's body
    #[arg(long, value_name = "SIZE", default_value = "1M", value_parser = size)]
    max_body: usize,
    /// The words of a line
    #[arg(long, value_name = "N", default_value_t = 250, value_parser = value_parser!(u32).range(1..))]
    max_words: u32,
    /// The requests that are waiting or being translated
    #[arg(long, value_name = "N", default_value_t = 256, value_parser = value_parser!(u16).range(1..))]
    max_queue: u16,
    /// The seconds from a request's headers to its answer
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = seconds)]
    timeout: Duration,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|&seconds| seconds > 0.0 && seconds <= 86_400.0);
    seconds.map(Duration::from_secs_f64).ok_or("expected a number above 0, up to 86400")
}

impl Serve {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        if ![0, self.model.len()].contains(&self.languages.len()) {
            return Err(Usage("--languages needs one FROM:TO for each model".into()).into());
        }
        let mut languages = self.languages.into_iter();
        let open = |path| Model::open(path, languages.next(), context.encoding);
        let mut server = Server::new(self.model.iter().map(open).collect::<Result<_, _>>()?)
            .map_err(|cause| Usage(format!("{cause}; tell them apart with --languages")))?;
        if let Some(origin) = &self.allow_origin {
            server
                .allow_origin(origin)
                .map_err(|cause| Usage(format!("--allow-origin: {cause}")))?;
        }
        if self.learn {
            server.allow_learning()?;
        }
        let is_open_to_all = !self.host.is_loopback() && self.api_key.is_none();
        server.api_key = self.api_key;
        server.limits.max_body = self.limits.max_body;
        server.limits.max_words = self.limits.max_words;
        server.limits.max_queue = self.limits.max_queue;
        server.limits.timeout = self.limits.timeout;
        Ok(server.run(SocketAddr::new(self.host, self.port), |address| {
            if is_open_to_all {
                tracing::warn!("other machines can reach this server, and it has no --api-key");
            }
            // Not a log line: with `--port 0`, a caller needs it even under `--quiet`.
            console::print(&format!("listening on http://{address}"));
        })?)
    }
}
