//! `mori serve`
//!
//! One thread speaks HTTP, and never decodes. It hands sentences to the [`Decoders`], one thread
//! for each core, and waits for their answers.

mod decoders;
mod explain;
mod fields;
mod html;
mod libre;
mod models;
mod routes;

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::pin::pin;
use std::sync::Arc;
use std::task::Poll;
use std::time::Duration;

use anyhow::{Context as _, Result};
use axum::http::HeaderValue;
use clap::builder::NonEmptyStringValueParser;
use clap::{Args, value_parser};
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::GracefulShutdown;
use hyper_util::service::TowerToHyperService;
use tokio::net::TcpListener;
use tokio::sync::Semaphore;

use super::arguments::size;
use super::{Context, Usage, console};
use decoders::Decoders;
use models::{Languages, Model};

/// How long a connection may take to send its headers, or lie idle between requests.
const IDLE: Duration = Duration::from_secs(75);
/// How long the last answers may take to be read, once the server is told to stop.
const GRACE: Duration = Duration::from_secs(2);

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
    #[arg(long, value_name = "ORIGIN", value_parser = HeaderValue::from_str)]
    allow_origin: Option<HeaderValue>,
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

/// What all requests share.
struct Server {
    models: Vec<Arc<Model>>,
    decoders: Decoders,
    /// Forced decoding of a long line can take all of its time, so it never holds up the others.
    forced_decoders: Decoders,
    /// A permit for each place in the queue.
    places: Semaphore,
    api_key: Option<String>,
    allow_origin: Option<HeaderValue>,
    limits: Limits,
}

impl Serve {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        if ![0, self.model.len()].contains(&self.languages.len()) {
            return Err(Usage("--languages needs one FROM:TO for each model".into()).into());
        }
        let server = Server {
            models: models::open(&self.model, &self.languages, context)?,
            decoders: Decoders::start(rayon::current_num_threads())?,
            forced_decoders: Decoders::start(rayon::current_num_threads())?,
            places: Semaphore::new(self.limits.max_queue.into()),
            api_key: self.api_key,
            allow_origin: self.allow_origin,
            limits: self.limits,
        };
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        runtime.block_on(listen(SocketAddr::new(self.host, self.port), server))
    }
}

/// Serves until a signal comes, and then finishes the requests that have begun.
///
/// `axum::serve` has no timer, so a client that never ended its headers would hold it for ever.
async fn listen(address: SocketAddr, server: Server) -> Result<()> {
    let listener =
        TcpListener::bind(address).await.with_context(|| format!("cannot listen on {address}"))?;
    let mut stop = pin!(stop_signal()?);
    if !address.ip().is_loopback() && server.api_key.is_none() {
        tracing::warn!("other machines can reach this server, and it has no --api-key");
    }
    // Not a log line: with `--port 0`, a caller needs it even under `--quiet`.
    console::print(&format!("listening on http://{}", listener.local_addr()?));

    let (patience, connections) = (server.limits.timeout + GRACE, GracefulShutdown::new());
    let service = TowerToHyperService::new(routes::router(Arc::new(server)));
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(IDLE).max_buf_size(64 << 10);
    while let Some(accepted) = std::future::poll_fn(|task| match stop.as_mut().poll(task) {
        Poll::Ready(()) => Poll::Ready(None),
        Poll::Pending => listener.poll_accept(task).map(Some),
    })
    .await
    {
        match accepted {
            Ok((stream, _)) => {
                let _ = stream.set_nodelay(true);
                let connection = http.serve_connection(TokioIo::new(stream), service.clone());
                tokio::spawn(connections.watch(connection));
            }
            // Most likely there are no file descriptors left, until some connection ends.
            Err(error) => {
                tracing::warn!("cannot accept a connection: {error}");
                tokio::time::sleep(Duration::from_millis(100)).await;
            }
        }
    }
    drop(listener);
    tracing::info!("stopping, once the requests that have begun are answered");
    let _ = tokio::time::timeout(patience, connections.shutdown()).await;
    Ok(())
}

#[cfg(unix)]
fn stop_signal() -> Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let mut signals = [signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?];
    Ok(std::future::poll_fn(move |task| {
        let has_come = signals.iter_mut().any(|signal| signal.poll_recv(task).is_ready());
        if has_come { Poll::Ready(()) } else { Poll::Pending }
    }))
}

#[cfg(not(unix))]
fn stop_signal() -> Result<impl Future<Output = ()>> {
    Ok(async { _ = tokio::signal::ctrl_c().await })
}
