//! The text that comes while the live screen has the terminal. Its last lines are shown beside the screen, and all
//! of it is printed when the terminal is given back.

use std::io::{self, Write};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};
use std::time::Instant;

/// The terminal's second page, without wrapping, and the way back with a visible cursor and plain colours.
const TAKE_TERMINAL: &[u8] = b"\x1B[?1049h\x1B[?7l\x1B[2J";
const RETURN_TERMINAL: &[u8] = b"\x1B[0m\x1B[?7h\x1B[?25h\x1B[?1049l";
/// More than this is printed on the first page at once.
const MOST_HELD_BYTES: usize = 1 << 20;
const RECENT_BYTES: usize = 8 << 10;

/// A signal or a panic must reach it too.
static BACKLOG: Mutex<Option<Backlog>> = Mutex::new(None);

#[derive(Clone, Copy, PartialEq)]
pub enum Stream {
    /// The guest's, for standard output.
    Output,
    /// Ours, for standard error.
    Messages,
}

#[derive(Default)]
struct Backlog {
    held: Vec<(Stream, Vec<u8>)>,
    held_bytes: usize,
    recent: Recent,
}

/// The end of each stream.
#[derive(Clone, Default)]
pub struct Recent {
    pub output: Vec<u8>,
    pub messages: Vec<u8>,
    pub last_message: Option<Instant>,
    /// How often the second page was taken anew, and so cleared.
    pub clearings: u64,
}

impl Backlog {
    fn print(&mut self) {
        write_out(RETURN_TERMINAL);
        for (stream, text) in self.held.drain(..) {
            match stream {
                Stream::Output => write_out(&text),
                Stream::Messages => _ = anstream::stderr().write_all(&text),
            }
        }
        self.held_bytes = 0;
    }

    fn take_again(&mut self) {
        self.recent.clearings += 1;
        write_out(TAKE_TERMINAL);
    }
}

fn write_out(bytes: &[u8]) {
    _ = io::stdout().write_all(bytes).and_then(|()| io::stdout().flush());
}

fn lock() -> MutexGuard<'static, Option<Backlog>> {
    BACKLOG.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Takes the terminal.
pub fn begin() {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            if BACKLOG.try_lock().is_ok() {
                end();
            }
            report(panic);
        }));
    });
    *lock() = Some(Backlog::default());
    write_out(TAKE_TERMINAL);
}

/// Gives the terminal back, if it is taken.
pub fn end() {
    if let Some(mut backlog) = lock().take() {
        backlog.print();
    }
}

/// Gives the terminal back during `pause`, if it is taken.
#[cfg(unix)]
pub fn interrupt(pause: impl FnOnce()) {
    let mut backlog = lock();
    backlog.iter_mut().for_each(Backlog::print);
    pause();
    backlog.iter_mut().for_each(Backlog::take_again);
}

pub fn is_on() -> bool {
    lock().is_some()
}

/// Returns false, and keeps nothing, if the terminal is not taken.
pub fn hold(stream: Stream, text: &[u8]) -> bool {
    let Some(backlog) = &mut *lock() else { return false };
    match backlog.held.last_mut() {
        Some((last, held)) if *last == stream => held.extend(text),
        _ if text.is_empty() => {}
        _ => backlog.held.push((stream, text.to_vec())),
    }
    let recent = &mut backlog.recent;
    let tail = if stream == Stream::Output { &mut recent.output } else { &mut recent.messages };
    tail.extend(text);
    tail.drain(..tail.len().saturating_sub(RECENT_BYTES));
    if stream == Stream::Messages {
        recent.last_message = Some(Instant::now());
    }
    backlog.held_bytes += text.len();
    if backlog.held_bytes > MOST_HELD_BYTES {
        backlog.print();
        backlog.take_again();
    }
    true
}

pub fn recent() -> Recent {
    lock().as_ref().map(|backlog| backlog.recent.clone()).unwrap_or_default()
}
