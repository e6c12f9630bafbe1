//! What the console needs from a Unix host: terminal modes, signals and pseudo-terminals.

use std::fs::File;
use std::io::{self, Write};
use std::sync::atomic::{AtomicU8, Ordering};
use std::sync::{Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use rustix::fs::{self, FileType, Mode, OFlags};
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, InputModes, LocalModes, OptionalActions, SpecialCodeIndex, Termios};
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP};
use signal_hook::iterator::Signals;

use super::peer::Peer;
use super::screen::backlog;

/// How long a signal gives the run to end in good order, and an exit gives a terminal's reader to catch up.
const GRACE: Duration = Duration::from_secs(2);
/// The value that switches a terminal's special character off.
const DISABLED: u8 = if cfg!(target_os = "linux") { 0 } else { 0xFF };

static ORIGINAL_MODE: Mutex<Option<Termios>> = Mutex::new(None);
static SIGNAL: AtomicU8 = AtomicU8::new(0);

/// The size of standard input, if it is a regular file.
pub fn stdin_file_bytes() -> Option<u64> {
    let stat = fs::fstat(io::stdin()).ok()?;
    (FileType::from_raw_mode(stat.st_mode) == FileType::RegularFile).then_some(stat.st_size as u64)
}

/// Whether touching the terminal would get this process stopped.
pub fn is_in_background() -> bool {
    termios::tcgetpgrp(io::stdin()).is_ok_and(|group| group != rustix::process::getpgrp())
}

/// While it lives, the terminal passes each key on at once and leaves the echo to the guest. Ctrl-C still stops.
pub struct RawTerminal(());

impl RawTerminal {
    pub fn enter() -> io::Result<Self> {
        let original = termios::tcgetattr(io::stdin())?;
        let mut mode = original.clone();
        mode.local_modes -= LocalModes::ICANON | LocalModes::ECHO | LocalModes::IEXTEN;
        mode.input_modes -= InputModes::ICRNL | InputModes::IXON;
        mode.special_codes[SpecialCodeIndex::VMIN] = 1;
        mode.special_codes[SpecialCodeIndex::VTIME] = 0;
        // Ctrl-Z would leave the shell with this mode.
        mode.special_codes[SpecialCodeIndex::VSUSP] = DISABLED;
        *ORIGINAL_MODE.lock().unwrap_or_else(PoisonError::into_inner) = Some(original);
        termios::tcsetattr(io::stdin(), OptionalActions::Now, &mode)?;
        Ok(Self(()))
    }
}

impl Drop for RawTerminal {
    fn drop(&mut self) {
        restore_terminal();
    }
}

fn restore_terminal() {
    if let Some(original) = ORIGINAL_MODE.lock().unwrap_or_else(PoisonError::into_inner).take() {
        _ = termios::tcsetattr(io::stdin(), OptionalActions::Now, &original);
    }
}

/// From now on, a signal to stop is noted for [`caught_signal`]. If the run then fails to end, the signal ends it.
pub fn catch_signals() -> io::Result<()> {
    let mut signals = Signals::new([SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP])?;
    thread::spawn(move || {
        for signal in signals.forever() {
            if signal == SIGTSTP {
                suspend();
                continue;
            }
            SIGNAL.store(signal as u8, Ordering::Relaxed);
            thread::sleep(GRACE);
            restore_terminal();
            // A terminal that takes no more output must not keep the process alive.
            thread::spawn(backlog::end);
            thread::sleep(GRACE / 10);
            _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    });
    Ok(())
}

/// Gives the terminal back for as long as the process is stopped.
fn suspend() {
    let original = ORIGINAL_MODE.lock().unwrap_or_else(PoisonError::into_inner);
    let ours = original.as_ref().and_then(|_| termios::tcgetattr(io::stdin()).ok());
    let set = |mode: &Option<Termios>| {
        mode.as_ref().map(|mode| termios::tcsetattr(io::stdin(), OptionalActions::Now, mode))
    };
    backlog::interrupt(|| {
        set(&original);
        _ = signal_hook::low_level::emulate_default_handler(SIGTSTP);
        set(&ours);
    });
}

pub fn caught_signal() -> Option<u8> {
    Some(SIGNAL.load(Ordering::Relaxed)).filter(|&signal| signal != 0)
}

pub fn open_pty() -> io::Result<Peer> {
    let master = File::from(pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY)?);
    pty::grantpt(&master)?;
    pty::unlockpt(&master)?;
    let name = pty::ptsname(&master, Vec::new())?;
    let slave = File::from(fs::open(&name, OFlags::RDWR | OFlags::NOCTTY, Mode::empty())?);
    let mut mode = termios::tcgetattr(&slave)?;
    mode.make_raw();
    termios::tcsetattr(&slave, OptionalActions::Now, &mode)?;
    anstream::eprintln!("COM1 is on {}", name.to_string_lossy());
    Ok(Peer { input: Some(Box::new(master.try_clone()?)), output: Box::new(Pty { master, slave }) })
}

struct Pty {
    master: File,
    /// Held open, so that programs can come and go at the other end.
    slave: File,
}

impl Write for Pty {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.master.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for Pty {
    /// Closing a pseudo-terminal discards what was not read.
    fn drop(&mut self) {
        let start = Instant::now();
        while start.elapsed() < GRACE && caught_signal().is_none() {
            thread::sleep(Duration::from_millis(20));
            if !rustix::io::ioctl_fionread(&self.slave).is_ok_and(|unread| unread > 0) {
                break;
            }
        }
    }
}
