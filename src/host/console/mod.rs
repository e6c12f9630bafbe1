//! The host's end of the guest's input and output.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(not(unix), path = "portable.rs")]
mod host;
mod live;
mod options;
mod peer;
mod recording;
mod screen;
mod screenshot;
mod script;
mod stdin;

use std::io::{self, ErrorKind, IsTerminal, Read, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{Context, Result};
use live::LiveInput;
pub use options::{ConsoleOptions, Plan};
use peer::{Backend, Peer};
use recording::{Close, Manner, Recorder, Recording};
use screen::Monitor;
use screen::backlog::{self, Stream};
use screenshot::Screenshot;
pub use script::ScriptOptions;
pub use stdin::{CUT_SHORT, StdinOptions};
use syndrome_vm::devices::{InputMode, STEPS_PER_SECOND};
use syndrome_vm::{Kind, Machine, Pause};

const SIGINT: u8 = 2;
pub const SIGPIPE: u8 = 13;
/// A larger file on standard input is read piece by piece, like a pipe.
const MAX_INPUT_BYTES: u64 = 256 << 20;
/// The steps between two looks at the peer.
const SLICE_STEPS: u64 = 1_000_000;
/// Before a guest idles for so long, its screen is drawn.
const LONG_WAIT_STEPS: u64 = STEPS_PER_SECOND / 50;
/// How long the start waits for a pipe, so that what `echo` writes to it is there at step 0 on every run.
const PIPE_PATIENCE: Duration = Duration::from_millis(20);

const MISSED_KEYBOARD: &str =
    "note: the input went to COM1, which the guest never read; to type it on the keyboard, add --keyboard";

/// Whether the guest has left the terminal's cursor within a line.
static IS_MID_LINE: AtomicBool = AtomicBool::new(false);

/// Writes to standard error, on a line of its own, or beside the live screen.
pub fn tell(text: &str) -> io::Result<()> {
    let start = if IS_MID_LINE.swap(false, Ordering::Relaxed) { "\n" } else { "" };
    let text = format!("{start}{text}");
    if hold_message(text.as_bytes()) { Ok(()) } else { anstream::stderr().write_all(text.as_bytes()) }
}

/// Returns whether the live screen has taken it.
fn hold_message(text: &[u8]) -> bool {
    backlog::is_on() && io::stderr().is_terminal() && backlog::hold(Stream::Messages, text)
}

enum Input {
    Ended,
    Live(LiveInput),
    /// All of it is queued; at this step the source closed, or the run was cut short.
    Replayed(u64, Close),
}

/// Carries output and input between slices of a run. Dropping it restores the terminal.
pub struct Console {
    output: Box<dyn Write>,
    /// Whether the output and our messages go to a terminal together.
    shares_screen: bool,
    is_stdout: bool,
    is_mid_line: bool,
    monitor: Option<Monitor>,
    screenshot: Option<Screenshot>,
    input: Input,
    mode: InputMode,
    polled_at: u64,
    recorder: Option<Recorder>,
    terminal: Option<host::RawTerminal>,
}

impl Console {
    pub fn open(options: &ConsoleOptions, plan: Plan, kind: Kind, machine: &mut Machine) -> Result<Self> {
        let Plan { screen, reads_stdin, manner, recording } = plan;
        let mode = options
            .stdin
            .mode(kind, if manner.is_by_lines { InputMode::Lines } else { InputMode::Detect })?;
        machine.set_input_mode(mode);
        let screenshot = options.screenshot.as_deref().map(Screenshot::create).transpose()?;
        let manner = Manner { is_by_lines: mode == InputMode::Lines, ..manner };
        let recorder =
            options.record_input.as_deref().map(|path| Recorder::create(path, manner)).transpose()?;
        let Peer { input, output } = options.serial.open()?;
        host::catch_signals().context("cannot catch signals")?;
        if options.keyboard {
            machine.type_on_keyboard();
        }
        if manner.goes_where_guest_listens {
            machine.type_where_guest_listens();
        }
        if manner.is_by_hand {
            machine.type_by_hand();
        }
        if let Some(port) = options.post_port {
            machine.watch_post_port(port);
        }
        machine.set_script(options.script.0.clone());

        let is_stdout = options.serial == Backend::Stdio;
        let mut console = Self {
            output,
            shares_screen: is_stdout && io::stdout().is_terminal() && io::stderr().is_terminal(),
            is_stdout,
            is_mid_line: false,
            monitor: screen.map(|when| Monitor::new(when, is_stdout, machine)),
            screenshot,
            input: Input::Ended,
            mode,
            polled_at: machine.steps(),
            recorder,
            terminal: None,
        };
        match (recording, input) {
            (Some(recording), _) => console.replay(recording, machine),
            (None, _) if reads_stdin => console.read_stdin(kind, machine)?,
            (None, Some(peer)) => {
                console.input = Input::Live(LiveInput::start(peer, kind == Kind::Linux, machine))
            }
            (None, None) => console.deliver(&[], machine)?,
        }
        Ok(console)
    }

    /// The step up to which the machine may run before the next call of [`Self::pump`].
    pub fn slice_end(&self, machine: &Machine) -> u64 {
        let end = self.polled_at.min(machine.steps()).saturating_add(SLICE_STEPS);
        if let Input::Replayed(step, _) = self.input { end.min(step) } else { end }
    }

    /// Writes the guest's output and feeds it input, waiting if it is idle.
    /// Returns the number of a signal if the run is to end as by that signal.
    pub fn pump(&mut self, machine: &mut Machine, pause: Pause) -> Result<Option<u8>> {
        if !self.write(&machine.take_output())? {
            return Ok(Some(SIGPIPE));
        }
        let errors = machine.take_error_output();
        if !errors.is_empty() && !hold_message(&errors) {
            _ = io::stderr().write_all(&errors);
        }
        if let Some(monitor) = &mut self.monitor {
            let is_long = machine.idle_steps_wanted().is_none_or(|steps| steps >= LONG_WAIT_STEPS);
            monitor.refresh(machine, pause == Pause::Input && is_long)?;
        }
        // Only at these pauses has the step's instruction not begun, so that a replay can do the same.
        if !matches!(pause, Pause::Limit | Pause::Input) {
            return Ok(host::caught_signal());
        }
        self.polled_at = machine.steps();
        match &mut self.input {
            Input::Live(live) => {
                let is_watched =
                    self.terminal.is_some() && self.monitor.as_ref().is_some_and(Monitor::is_live);
                if let Some(chunk) = live.poll(machine, pause, self.mode, is_watched) {
                    self.deliver(&chunk, machine)?;
                }
            }
            &mut Input::Replayed(step, close) if step <= machine.steps() || pause == Pause::Input => {
                match close {
                    Close::End => self.deliver(&[], machine)?,
                    Close::Stop => return Ok(Some(SIGINT)),
                }
            }
            _ => {}
        }
        Ok(host::caught_signal())
    }

    /// Shows the last screen, ends the recording, and says if the script was left waiting, or input unread.
    pub fn finish(mut self, machine: &Machine) -> Result<()> {
        if self.monitor.take().is_some_and(|monitor| monitor.finish(machine, self.is_mid_line)) {
            IS_MID_LINE.store(false, Ordering::Relaxed);
        }
        self.write(machine.unprinted_screen().as_bytes())?;
        let is_cut_short =
            self.mode == InputMode::Detect && machine.stop().is_some() && machine.input_was_cut_short();
        let notes = [
            script::unmet_wait(machine),
            is_cut_short.then(|| CUT_SHORT.into()),
            machine.missed_keyboard().then(|| MISSED_KEYBOARD.into()),
        ];
        _ = tell(&notes.into_iter().flatten().map(|note| note + "\n").collect::<String>());
        match (&mut self.recorder, &self.input, machine.stop()) {
            // An exit need not take a step, and must come first.
            (Some(recorder), Input::Live(_), Some(_)) => recorder.close(machine.steps() + 1, Close::End),
            (Some(recorder), Input::Live(_), None) => recorder.close(machine.steps(), Close::Stop),
            _ => Ok(()),
        }?;
        self.screenshot.map_or(Ok(()), |screenshot| screenshot.save(machine))
    }

    /// Returns whether the peer is still there.
    fn write(&mut self, bytes: &[u8]) -> Result<bool> {
        if let Some(&last) = bytes.last() {
            self.is_mid_line = last != b'\n';
            IS_MID_LINE.store(self.is_mid_line && self.shares_screen, Ordering::Relaxed);
        }
        if self.is_stdout && backlog::hold(Stream::Output, bytes) {
            return Ok(true);
        }
        match self.output.write_all(bytes).and_then(|()| self.output.flush()) {
            Err(error) if matches!(error.kind(), ErrorKind::BrokenPipe | ErrorKind::ConnectionReset) => {
                Ok(false)
            }
            written => written.map(|()| true).context("cannot write the guest's output"),
        }
    }

    fn replay(&mut self, recording: Recording, machine: &mut Machine) {
        recording.batches.iter().for_each(|(step, bytes)| machine.queue_input_at(*step, bytes));
        if let Some((step, close)) = recording.close {
            machine.set_input_open(true);
            self.input = Input::Replayed(step, close);
        }
    }

    fn read_stdin(&mut self, kind: Kind, machine: &mut Machine) -> Result<()> {
        let (is_process, is_terminal) = (kind == Kind::Linux, io::stdin().is_terminal());
        if host::stdin_file_bytes().is_some_and(|bytes| bytes <= MAX_INPUT_BYTES) {
            let mut bytes = Vec::new();
            io::stdin().read_to_end(&mut bytes).context("cannot read standard input")?;
            return [&bytes[..], &[]].into_iter().try_for_each(|chunk| self.deliver(chunk, machine));
        }
        if is_terminal && !is_process {
            if host::is_in_background() {
                return self.deliver(&[], machine);
            }
            self.terminal = Some(host::RawTerminal::enter().context("cannot set up the terminal")?);
        }
        self.input = Input::Live(LiveInput::start(Box::new(io::stdin()), is_process, machine));
        // First what the pipe holds, then its end.
        for _ in (0..2).filter(|_| !is_terminal && !is_process) {
            let Input::Live(live) = &mut self.input else { break };
            let Some(chunk) = live.receive(machine, PIPE_PATIENCE) else { break };
            self.deliver(&chunk, machine)?;
        }
        Ok(())
    }

    /// Gives the guest a chunk of input. An empty one is the end.
    fn deliver(&mut self, chunk: &[u8], machine: &mut Machine) -> Result<()> {
        machine.queue_input(chunk);
        if chunk.is_empty() {
            self.input = Input::Ended;
            machine.set_input_open(false);
            machine.set_idle_allowance(None);
        }
        match &mut self.recorder {
            Some(recorder) if chunk.is_empty() => recorder.close(machine.steps(), Close::End),
            Some(recorder) => recorder.batch(machine.steps(), chunk),
            None => Ok(()),
        }
    }
}
