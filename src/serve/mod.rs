//! An HTTP server with LibreTranslate's routes, and a page that explains translations.
//!
//! One thread speaks HTTP, and never decodes. It hands sentences to decoding threads, one for each
//! of rayon's, and waits for their answers.
//!
//! ```
//! use mori::serve::{Model, Server};
//!
//! let model = Model::open("configs/mori.toml", Some("ja:en".parse()?), Default::default())?;
//! let mut server = Server::new(vec![model])?;
//! server.limits.max_words = 100;
//! // This one stops at once. `run` would go on until the process got a signal.
//! server.run_until("127.0.0.1:0".parse()?, |address| assert_ne!(address.port(), 0), async {})?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// Each file imports only from those before it in this order: answer, limits, fields, decoders,
// downloads, models, state, units, libre, files, explain, suggest, description, routes, connections,
// signals.
mod answer;
mod connections;
mod decoders;
mod description;
mod downloads;
mod explain;
mod fields;
mod files;
mod libre;
mod limits;
mod models;
mod routes;
mod signals;
mod state;
mod suggest;
mod units;

use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::sync::{Arc, RwLock};

use axum::http::HeaderValue;
use tokio::net::TcpListener;
use tokio::sync::Semaphore;

use decoders::Decoders;
pub use limits::Limits;
pub use models::{Languages, Model};
use state::Shared;

/// Models, and the settings with which to serve them.
#[non_exhaustive]
pub struct Server {
    models: Vec<Model>,
    allow_origin: Option<HeaderValue>,
    learns: bool,
    /// With a key, only requests that carry it are translated.
    pub api_key: Option<String>,
    /// The bounds on each request.
    pub limits: Limits,
}

fn invalid(cause: String) -> io::Error {
    io::Error::new(ErrorKind::InvalidInput, cause)
}

impl Server {
    /// Fails if two models have the same languages, since no request could tell them apart.
    pub fn new(models: Vec<Model>) -> io::Result<Self> {
        for (index, model) in models.iter().enumerate() {
            if models[..index].iter().any(|earlier| earlier.languages == model.languages) {
                return Err(invalid(format!("two models are {}", model.languages)));
            }
        }
        Ok(Self {
            models,
            allow_origin: None,
            learns: false,
            api_key: None,
            limits: Limits::default(),
        })
    }

    /// Lets web pages from this origin call the server, or from any with `*`.
    pub fn allow_origin(&mut self, origin: &str) -> io::Result<()> {
        let value = HeaderValue::from_str(origin);
        self.allow_origin = Some(value.map_err(|_| invalid(format!("{origin:?} is no origin")))?);
        Ok(())
    }

    /// Lets `/suggest` teach the models, which then write to their directories. It fails if one of
    /// them cannot learn.
    pub fn allow_learning(&mut self) -> io::Result<()> {
        for Model { name, translator, .. } in &self.models {
            translator
                .check_learns()
                .map_err(|error| invalid(format!("{name}: {}", error.cause())))?;
        }
        self.learns = true;
        Ok(())
    }

    /// Serves until the process gets SIGINT or SIGTERM, and then finishes the requests that have
    /// begun. SIGHUP makes it open its models again. `listening` hears the address once
    /// connections are accepted.
    pub fn run(self, address: SocketAddr, listening: impl FnOnce(SocketAddr)) -> io::Result<()> {
        self.start(address, listening, signals::listen)
    }

    /// As [`run`](Self::run), but it leaves signals alone and stops when `stop` is ready.
    pub fn run_until(
        self,
        address: SocketAddr,
        listening: impl FnOnce(SocketAddr),
        stop: impl Future<Output = ()>,
    ) -> io::Result<()> {
        self.start(address, listening, |_| Ok(stop))
    }

    /// `stop` is made inside the runtime, where signals can be listened for.
    fn start<Stop: Future<Output = ()>>(
        self,
        address: SocketAddr,
        listening: impl FnOnce(SocketAddr),
        stop: impl FnOnce(Arc<Shared>) -> io::Result<Stop>,
    ) -> io::Result<()> {
        let shared = Arc::new(Shared {
            models: RwLock::new(self.models.into_iter().map(Arc::new).collect()),
            decoders: Decoders::start(rayon::current_num_threads())?,
            forced_decoders: Decoders::start(rayon::current_num_threads())?,
            learner: self.learns.then(|| Decoders::start(1)).transpose()?,
            places: Semaphore::new(self.limits.max_queue.into()),
            downloads: Default::default(),
            api_key: self.api_key,
            allow_origin: self.allow_origin,
            limits: self.limits,
        });
        tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
            let listener = TcpListener::bind(address).await.map_err(|cause| {
                io::Error::new(cause.kind(), format!("cannot listen on {address}: {cause}"))
            })?;
            let stop = stop(Arc::clone(&shared))?;
            listening(listener.local_addr()?);
            connections::serve(listener, shared, stop).await;
            Ok(())
        })
    }
}
