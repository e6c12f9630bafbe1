//! The host's end of the guest's input and output.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(not(unix), path = "portable.rs")]
mod host;
mod live;
mod peer;
mod recording;
mod script;
mod stdin;

use std::io::{self, ErrorKind, IsTerminal, Read, Write};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{Context, Result};
use live::LiveInput;
use peer::{Backend, Peer};
use recording::{Close, Recorder, Recording};
pub use script::ScriptOptions;
pub use stdin::{CUT_SHORT, StdinOptions};
use syndrome_vm::devices::InputMode;
use syndrome_vm::{Kind, Machine, Pause};

use crate::host::typed;

const SIGINT: u8 = 2;
pub const SIGPIPE: u8 = 13;
/// A larger file on standard input is read piece by piece, like a pipe.
const MAX_INPUT_BYTES: u64 = 256 << 20;
/// The steps between two looks at the peer.
const SLICE_STEPS: u64 = 1_000_000;
/// How long the start waits for a pipe, so that what `echo` writes to it is there at step 0 on every run.
const PIPE_PATIENCE: Duration = Duration::from_millis(20);

/// Whether the guest has left the terminal's cursor within a line.
static IS_MID_LINE: AtomicBool = AtomicBool::new(false);

/// What a message must start with, so as not to run on from the guest's output.
pub fn fresh_line() -> &'static str {
    if IS_MID_LINE.swap(false, Ordering::Relaxed) { "\n" } else { "" }
}

/// The options that connect the guest to the outside.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Input and output")]
pub struct ConsoleOptions {
    /// COM1's other end: stdio, file:PATH, pty or tcp:HOST:PORT, which listens
    #[arg(long, value_name = "PEER", default_value = "stdio")]
    serial: Backend,

    #[command(flatten)]
    stdin: StdinOptions,

    #[command(flatten)]
    script: ScriptOptions,

    /// Type the input on the PC keyboard, not on COM1
    #[arg(long)]
    keyboard: bool,

    /// Write the input to FILE, with the step at which each byte came
    #[arg(long, value_name = "FILE")]
    record_input: Option<PathBuf>,

    /// Take the input from such a FILE, to repeat that run exactly
    #[arg(long, value_name = "FILE", conflicts_with = "record_input")]
    replay_input: Option<PathBuf>,

    /// Report each byte written to this port as a POST code, such as 0x80
    #[arg(long, value_name = "PORT", value_parser = typed::port)]
    post_port: Option<u16>,
}

impl ConsoleOptions {
    pub fn file_read(&self) -> Option<&PathBuf> {
        self.replay_input.as_ref()
    }

    pub fn files_written(&self) -> impl Iterator<Item = &PathBuf> {
        self.outputs().map(|(path, _)| path)
    }

    /// Each with the text that it always begins with, if there is one.
    pub fn outputs(&self) -> impl Iterator<Item = (&PathBuf, Option<&str>)> {
        let serial = if let Backend::File(path) = &self.serial { Some((path, None)) } else { None };
        serial.into_iter().chain(self.record_input.iter().map(|path| (path, Some(recording::HEADER))))
    }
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
    input: Input,
    mode: InputMode,
    polled_at: u64,
    recorder: Option<Recorder>,
    terminal: Option<host::RawTerminal>,
}

impl Console {
    pub fn open(options: &ConsoleOptions, kind: Kind, machine: &mut Machine) -> Result<Self> {
        let recording = options.replay_input.as_deref().map(Recording::load).transpose()?;
        let is_typed = options.serial != Backend::Stdio || io::stdin().is_terminal();
        let by_lines = recording.as_ref().map_or(is_typed, |recording| recording.is_by_lines);
        let mode = options.stdin.mode(kind, if by_lines { InputMode::Lines } else { InputMode::Detect })?;
        machine.set_input_mode(mode);
        let recorder =
            options.record_input.as_deref().map(|path| Recorder::create(path, mode)).transpose()?;
        let Peer { input, output } = options.serial.open()?;
        host::catch_signals().context("cannot catch signals")?;
        if options.keyboard {
            machine.type_on_keyboard();
        }
        if let Some(port) = options.post_port {
            machine.watch_post_port(port);
        }
        machine.set_script(options.script.0.clone());

        let shares_screen =
            options.serial == Backend::Stdio && io::stdout().is_terminal() && io::stderr().is_terminal();
        let mut console = Self {
            output,
            shares_screen,
            input: Input::Ended,
            mode,
            polled_at: machine.steps(),
            recorder,
            terminal: None,
        };
        match (recording, input) {
            (Some(recording), _) => console.replay(recording, machine),
            (None, Some(stdin)) if options.serial == Backend::Stdio => {
                console.read_stdin(stdin, kind, machine)?
            }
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
        _ = io::stderr().write_all(&machine.take_error_output());
        // Only at these pauses has the step's instruction not begun, so that a replay can do the same.
        if !matches!(pause, Pause::Limit | Pause::Input) {
            return Ok(host::caught_signal());
        }
        self.polled_at = machine.steps();
        match &mut self.input {
            Input::Live(live) => {
                if let Some(chunk) = live.poll(machine, pause, self.mode) {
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

    /// Ends the recording, and says if the script was left waiting, or input unread.
    pub fn finish(mut self, machine: &Machine) -> Result<()> {
        self.write(machine.unprinted_screen().as_bytes())?;
        anstream::eprint!("{}", fresh_line());
        if let Some(text) = machine.awaited_output() {
            let text = String::from_utf8_lossy(text);
            anstream::eprintln!("note: the run ended while the script was still waiting for {text:?}");
        }
        if self.mode == InputMode::Detect && machine.stop().is_some() && machine.input_was_cut_short() {
            anstream::eprintln!("{CUT_SHORT}");
        }
        match (&mut self.recorder, &self.input, machine.stop()) {
            // An exit need not take a step, and must come first.
            (Some(recorder), Input::Live(_), Some(_)) => recorder.close(machine.steps() + 1, Close::End),
            (Some(recorder), Input::Live(_), None) => recorder.close(machine.steps(), Close::Stop),
            _ => Ok(()),
        }
    }

    /// Returns whether the peer is still there.
    fn write(&mut self, bytes: &[u8]) -> Result<bool> {
        if let Some(&last) = bytes.last().filter(|_| self.shares_screen) {
            IS_MID_LINE.store(last != b'\n', Ordering::Relaxed);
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

    fn read_stdin(
        &mut self,
        mut stdin: Box<dyn Read + Send>,
        kind: Kind,
        machine: &mut Machine,
    ) -> Result<()> {
        let (is_process, is_terminal) = (kind == Kind::Linux, io::stdin().is_terminal());
        if host::stdin_file_bytes().is_some_and(|bytes| bytes <= MAX_INPUT_BYTES) {
            let mut bytes = Vec::new();
            stdin.read_to_end(&mut bytes).context("cannot read standard input")?;
            return [&bytes[..], &[]].into_iter().try_for_each(|chunk| self.deliver(chunk, machine));
        }
        if is_terminal && !is_process {
            if host::is_in_background() {
                return self.deliver(&[], machine);
            }
            self.terminal = Some(host::RawTerminal::enter().context("cannot set up the terminal")?);
        }
        self.input = Input::Live(LiveInput::start(stdin, is_process, machine));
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
