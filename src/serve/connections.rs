//! Accepting connections, and stopping without cutting any answer short.

use std::pin::pin;
use std::sync::Arc;
use std::task::Poll;
use std::time::Duration;

use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::GracefulShutdown;
use hyper_util::service::TowerToHyperService;
use tokio::net::TcpListener;

use super::routes;
use super::state::Shared;

/// How long a connection may take to send its headers, or lie idle between requests.
const IDLE: Duration = Duration::from_secs(75);
/// How long the last answers may take to be read, once the server is told to stop.
const GRACE: Duration = Duration::from_secs(2);

/// Serves until `stop` is ready, and then finishes the requests that have begun.
///
/// `axum::serve` has no timer, so a client that never ended its headers would hold it for ever.
pub(super) async fn serve(
    listener: TcpListener,
    server: Arc<Shared>,
    stop: impl Future<Output = ()>,
) {
    let mut stop = pin!(stop);
    let (patience, connections) = (server.limits.timeout + GRACE, GracefulShutdown::new());
    let service = TowerToHyperService::new(routes::router(server));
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
}
