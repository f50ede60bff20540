//! The signals that stop the server and that make it load its models again.

use std::io;
use std::sync::Arc;

use super::state::Shared;

/// Starts to listen. The result is ready when the server is to stop.
#[cfg(unix)]
pub(super) fn listen(server: Arc<Shared>) -> io::Result<impl Future<Output = ()>> {
    use std::task::Poll;

    use tokio::signal::unix::{SignalKind, signal};

    let mut hangups = signal(SignalKind::hangup())?;
    tokio::spawn(async move {
        while hangups.recv().await.is_some() {
            let server = Arc::clone(&server);
            let _ = tokio::task::spawn_blocking(move || server.reload()).await;
        }
    });
    let mut stops = [signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?];
    Ok(std::future::poll_fn(move |task| {
        let has_come = stops.iter_mut().any(|signal| signal.poll_recv(task).is_ready());
        if has_come { Poll::Ready(()) } else { Poll::Pending }
    }))
}

#[cfg(not(unix))]
pub(super) fn listen(_: Arc<Shared>) -> io::Result<impl Future<Output = ()>> {
    Ok(async { _ = tokio::signal::ctrl_c().await })
}
