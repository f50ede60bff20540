//! The threads that decode, and the queue before them.

use std::collections::VecDeque;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, mpsc};

use axum::http::StatusCode;
use tokio::sync::oneshot;

use super::answer::Refusal;
use crate::STACK_BYTES;

type Job = Box<dyn FnOnce() + Send>;

pub(super) struct Decoders {
    queue: mpsc::Sender<Job>,
    threads: usize,
}

impl Decoders {
    pub(super) fn start(threads: usize) -> io::Result<Self> {
        let (queue, jobs) = mpsc::channel::<Job>();
        let jobs = Arc::new(Mutex::new(jobs));
        for _ in 0..threads {
            let jobs = Arc::clone(&jobs);
            let next = move || jobs.lock().ok()?.recv().ok();
            std::thread::Builder::new().stack_size(STACK_BYTES).spawn(|| {
                // A panic drops the job's channel, which fails that one request.
                std::iter::from_fn(next).for_each(|job| _ = catch_unwind(AssertUnwindSafe(job)))
            })?;
        }
        Ok(Self { queue, threads })
    }

    /// Queues some work at once. It is skipped if nobody waits for it by its turn.
    pub(super) fn run<T, W>(&self, work: W) -> impl Future<Output = Result<T, Refusal>> + use<T, W>
    where
        T: Send + 'static,
        W: FnOnce() -> Result<T, Refusal> + Send + 'static,
    {
        let (answer, answered) = oneshot::channel();
        let _ = self.queue.send(Box::new(move || {
            if !answer.is_closed() {
                let _ = answer.send(work());
            }
        }));
        async {
            answered.await.unwrap_or_else(|_| {
                Err(Refusal::new(StatusCode::INTERNAL_SERVER_ERROR, "the decoder failed"))
            })
        }
    }

    /// Does each piece of work, and gives the results in order. About one piece for each thread is
    /// queued at a time, so a long request can use all cores and yet takes turns with the others.
    pub(super) async fn run_all<T, W>(
        &self,
        pieces: impl ExactSizeIterator<Item = W>,
    ) -> Result<Vec<T>, Refusal>
    where
        T: Send + 'static,
        W: FnOnce() -> Result<T, Refusal> + Send + 'static,
    {
        let (mut results, mut queued) = (Vec::with_capacity(pieces.len()), VecDeque::new());
        for piece in pieces {
            queued.push_back(self.run(piece));
            if queued.len() > self.threads
                && let Some(oldest) = queued.pop_front()
            {
                results.push(oldest.await?);
            }
        }
        for rest in queued {
            results.push(rest.await?);
        }
        Ok(results)
    }
}
