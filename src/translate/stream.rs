//! Many lines on many threads, in order and in bounded memory.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use mori_text::{Error, Result};

use super::{Translator, Worker};

/// How far, for each thread, reading may run ahead of a slow line.
const LEAD: usize = 64;

struct Delivery<T, D> {
    deliver: D,
    delivered: usize,
    /// The results from `delivered` on, as far as they are ready.
    waiting: VecDeque<Option<Result<T>>>,
    error: Option<Error>,
    is_stopped: bool,
}

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Wakes the other threads when one ends, so that not even a panic leaves them waiting.
struct Stopper<'a, T, D>(&'a Mutex<Delivery<T, D>>, &'a Condvar);

impl<T, D> Drop for Stopper<'_, T, D> {
    fn drop(&mut self) {
        lock(self.0).is_stopped |= std::thread::panicking();
        self.1.notify_all();
    }
}

impl Translator {
    /// Takes items from `next`, does `work` on each with all of rayon's threads, and hands the
    /// results to `deliver` in order. A result is delivered as soon as those before it are,
    /// even while `next` waits for more. The first error, in that same order, ends the run.
    pub fn stream<Item, T: Send>(
        &self,
        next: impl FnMut() -> Result<Option<Item>> + Send,
        work: impl Fn(&mut Worker, Item) -> Result<T> + Sync,
        deliver: impl FnMut(T) -> Result<()> + Send,
    ) -> Result<()> {
        let threads = rayon::current_num_threads();
        let reading = Mutex::new(Some((next, 0)));
        let delivery = Mutex::new(Delivery {
            deliver,
            delivered: 0,
            waiting: VecDeque::new(),
            error: None,
            is_stopped: false,
        });
        let room = Condvar::new();
        let take = || {
            let mut reading = lock(&reading);
            let (next, count) = reading.as_mut()?;
            let index = std::mem::replace(count, *count + 1);
            let is_full = |state: &mut Delivery<T, _>| {
                !state.is_stopped && index >= state.delivered + LEAD * threads
            };
            let is_stopped = room
                .wait_while(lock(&delivery), is_full)
                .unwrap_or_else(PoisonError::into_inner)
                .is_stopped;
            let item = if is_stopped { None } else { next().transpose() };
            if !matches!(item, Some(Ok(_))) {
                *reading = None;
            }
            Some((index, item?))
        };
        let run = || {
            let (_stopper, mut worker) = (Stopper(&delivery, &room), None);
            while let Some((index, item)) = take() {
                let result =
                    item.and_then(|item| work(worker.get_or_insert_with(|| self.worker()), item));
                lock(&delivery).accept(index, result);
                room.notify_all();
            }
        };
        rayon::scope(|scope| (0..threads).for_each(|_| scope.spawn(|_| run())));
        delivery.into_inner().unwrap_or_else(PoisonError::into_inner).error.map_or(Ok(()), Err)
    }
}

impl<T, D: FnMut(T) -> Result<()>> Delivery<T, D> {
    fn accept(&mut self, index: usize, result: Result<T>) {
        let position = index - self.delivered;
        self.waiting.resize_with(self.waiting.len().max(position + 1), || None);
        self.waiting[position] = Some(result);
        while !self.is_stopped
            && let Some(result) = self.waiting.pop_front_if(|result| result.is_some()).flatten()
        {
            self.delivered += 1;
            self.error = result.and_then(&mut self.deliver).err();
            self.is_stopped = self.error.is_some();
        }
    }
}
