//! Long work, done while Python goes on.
//!
//! The work runs on threads of its own, which never touch the interpreter. The calling thread
//! waits without the GIL, and takes it only to run signal handlers, logging and the progress
//! callback. Threads that end with the call also make it safe to fork afterwards.

use std::fmt::{Debug, Write};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use mori::STACK_BYTES;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use tracing::{Dispatch, Level, Metadata, span};

const MAX_THREADS: usize = 1024;
/// How often signals are looked for.
const TICK: Duration = Duration::from_millis(50);
/// How long interrupted work may take to clean up, before it is left to end by itself.
const PATIENCE: Duration = Duration::from_secs(2);

enum Event {
    Log { level: u8, message: String },
    Progress { stage: String, done: f64 },
    Finished,
}

/// The work's link to its caller.
pub(crate) struct Job {
    events: Sender<Event>,
    is_cancelled: AtomicBool,
    /// The stage and percentage that were last reported.
    reported: Mutex<(String, u8)>,
}

impl Job {
    /// Ends the work if the caller was interrupted. It unwinds, with no message, so that work
    /// can stop wherever it reports progress, and its half-made files are removed as they drop.
    pub(crate) fn check(&self) {
        if self.is_cancelled.load(Relaxed) {
            resume_unwind(Box::new("interrupted"));
        }
    }

    pub(crate) fn progress(&self, stage: &str, done: f64) {
        self.check();
        let percent = (100.0 * done) as u8;
        let mut reported = self.reported.lock().unwrap_or_else(PoisonError::into_inner);
        if reported.0 != stage || reported.1 < percent {
            *reported = (stage.to_owned(), percent);
            let _ = self.events.send(Event::Progress { stage: stage.to_owned(), done });
        }
    }
}

/// Does `work` on `threads` threads, or one for each core. `progress` hears what it reports.
pub(crate) fn run<T: Send + 'static>(
    py: Python,
    threads: Option<usize>,
    progress: Option<&Bound<PyAny>>,
    work: impl FnOnce(&Job) -> mori::Result<T> + Send + 'static,
) -> PyResult<T> {
    if threads == Some(0) {
        return Err(PyValueError::new_err("threads must be 1 or more"));
    }
    let ((events, mut heard), (result, finished)) = (mpsc::channel(), mpsc::channel());
    let logger = Dispatch::new(Logger(events.clone()));
    let job = Arc::new(Job { events, is_cancelled: false.into(), reported: Mutex::default() });
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads.unwrap_or(0).min(MAX_THREADS))
        .spawn_handler(|thread| {
            let logger = logger.clone();
            let run = move || tracing::dispatcher::with_default(&logger, || thread.run());
            std::thread::Builder::new().stack_size(STACK_BYTES).spawn(run).map(drop)
        })
        .build()
        .map_err(|error| PyRuntimeError::new_err(error.to_string()))?;
    pool.spawn({
        let job = Arc::clone(&job);
        move || {
            let _ = result.send(catch_unwind(AssertUnwindSafe(|| work(&job))));
            let _ = job.events.send(Event::Finished);
        }
    });

    // A receiver can be lent to `detach` only uniquely.
    let mut next = |patience| {
        let heard = &mut heard;
        py.detach(move || heard.recv_timeout(patience).ok())
    };
    let mut relay = || loop {
        match next(TICK) {
            Some(Event::Finished) => return Ok(()),
            Some(Event::Log { level, message }) => {
                let logger = py.import("logging")?.call_method1("getLogger", ("mori",))?;
                logger.call_method1("log", (level, message))?;
            }
            Some(Event::Progress { stage, done }) => {
                progress.map(|progress| progress.call1((stage, done))).transpose()?;
            }
            None => {}
        }
        py.check_signals()?;
    };
    if let Err(interruption) = relay() {
        job.is_cancelled.store(true, Relaxed);
        let end = Instant::now() + PATIENCE;
        while !matches!(
            next(end.saturating_duration_since(Instant::now())),
            None | Some(Event::Finished)
        ) {}
        return Err(interruption);
    }
    let outcome = finished.recv().expect("a result before the end");
    outcome.unwrap_or_else(|panic| resume_unwind(panic)).map_err(crate::exception)
}

/// Passes the libraries' log lines on, with the levels of Python's `logging`.
struct Logger(Sender<Event>);

impl tracing::Subscriber for Logger {
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.is_event() && *metadata.level() <= Level::INFO
    }

    fn event(&self, event: &tracing::Event) {
        let mut message = String::new();
        event.record(&mut |_: &tracing::field::Field, value: &dyn Debug| {
            let _ = write!(message, "{value:?}");
        });
        let level = if *event.metadata().level() == Level::INFO { 20 } else { 30 };
        let _ = self.0.send(Event::Log { level, message });
    }

    // No span is ever enabled.
    fn new_span(&self, _: &span::Attributes) -> span::Id {
        span::Id::from_u64(1)
    }
    fn record(&self, _: &span::Id, _: &span::Record) {}
    fn record_follows_from(&self, _: &span::Id, _: &span::Id) {}
    fn enter(&self, _: &span::Id) {}
    fn exit(&self, _: &span::Id) {}
}
