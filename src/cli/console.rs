//! Standard error: log lines, and a progress bar when it is a terminal.

use std::io::{self, Write};

use indicatif::{ProgressBar, ProgressStyle};
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::registry::LookupSpan;

const STEPS: u64 = 1000;

#[derive(Clone)]
pub(super) struct Console {
    bar: ProgressBar,
}

/// Unlike `eprintln!`, this does not panic when standard error is closed.
pub(super) fn print(line: &str) {
    let _ = writeln!(io::stderr(), "{line}");
}

impl Console {
    pub(super) fn install(quiet: bool) -> Self {
        let bar = if quiet { ProgressBar::hidden() } else { ProgressBar::new(STEPS) };
        let console = Self { bar: bar.with_style(style("")) };
        let (writer, level) = (console.clone(), if quiet { Level::WARN } else { Level::INFO });
        tracing_subscriber::fmt()
            .with_max_level(level)
            .event_format(Plain)
            .with_writer(move || writer.clone())
            .init();
        console
    }

    /// Shows how far a stage has come.
    pub(super) fn progress(&self, stage: &str, done: f64) {
        if !self.bar.is_hidden() {
            self.enter(stage, "{prefix:>14} [{wide_bar}] {percent:>3}% {elapsed}");
            self.bar.set_position((done * STEPS as f64) as u64);
        }
    }

    /// Counts one more line of a stream whose length is not known.
    pub(super) fn count_line(&self, stage: &str) {
        if !self.bar.is_hidden() {
            self.enter(stage, "{prefix:>14} {spinner} {human_pos} lines {elapsed}");
            self.bar.inc(1);
        }
    }

    pub(super) fn clear(&self) {
        self.bar.finish_and_clear();
    }

    fn enter(&self, stage: &str, template: &str) {
        if self.bar.prefix() != stage {
            self.bar.reset();
            self.bar.set_style(style(template));
            self.bar.set_prefix(stage.to_owned());
        }
    }
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).expect("a valid template").progress_chars("=> ")
}

impl Write for Console {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // A log that cannot be written is no reason to stop the work.
        let _ = self.bar.suspend(|| io::stderr().write_all(bytes));
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The message alone, after `warning:` if it is one.
struct Plain;

impl<S: Subscriber + for<'a> LookupSpan<'a>, N: for<'a> FormatFields<'a> + 'static>
    FormatEvent<S, N> for Plain
{
    fn format_event(
        &self,
        context: &FmtContext<'_, S, N>,
        mut writer: Writer<'_>,
        event: &Event<'_>,
    ) -> std::fmt::Result {
        if *event.metadata().level() <= Level::WARN {
            writer.write_str("warning: ")?;
        }
        context.format_fields(writer.by_ref(), event)?;
        writeln!(writer)
    }
}
