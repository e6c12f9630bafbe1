//! `--gdb`: a run under the control of GDB, over its remote protocol.

pub mod experiment;
mod files;
mod link;
mod monitor;
mod target;

use std::io;

use anyhow::{Context, Result};
use gdbstub::common::Signal;
use gdbstub::stub::state_machine::{GdbStubStateMachine, GdbStubStateMachineInner, state};
use gdbstub::stub::{DisconnectReason, GdbStub, GdbStubError, SingleThreadStopReason};
use gdbstub::target::ext::base::reverse_exec::ReplayLogPosition;
use gdbstub::target::ext::breakpoints::WatchKind;
use link::Link;
pub use link::Listener;
use object::LittleEndian;
use object::elf::{ET_DYN, FileHeader32};
use object::read::elf::FileHeader;
use syndrome_vm::{Program, Stop, Watch};
use target::{Debuggee, Motion};

use crate::session::timeline::{Reason, Timeline};
use crate::session::{Ending, Host, Reporter, Session};

const SIGHUP: u8 = 1;
const SIGKILL: u8 = 9;

type Stub<'a, 'b> = GdbStubStateMachine<'a, Debuggee<'b>, Link>;
type Running<'a, 'b> = GdbStubStateMachineInner<'a, state::Running, Debuggee<'b>, Link>;
type StopReason = SingleThreadStopReason<u32>;

/// Where GDB is awaited, and what it is to be told.
pub struct Request<'a> {
    pub listener: Listener,
    pub program: &'a Program,
    /// An ELF file that GDB can fetch, if the user has none to give it.
    pub symbol_file: Option<Vec<u8>>,
    /// Whether `monitor catch end` is on at first.
    pub catches_end: bool,
}

/// How the talk with GDB ends.
enum Parting {
    /// The guest goes on alone.
    Detached,
    /// The run ends, as if by the signal with this number unless it was over already.
    Over(u8),
    /// The connection broke, for this reason.
    Lost(String),
    Failed(anyhow::Error),
}

impl From<io::Error> for Parting {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::UnexpectedEof => Self::Lost("it closed the connection without detaching".into()),
            _ => Self::Lost(error.to_string()),
        }
    }
}

impl From<GdbStubError<std::convert::Infallible, io::Error>> for Parting {
    fn from(error: GdbStubError<std::convert::Infallible, io::Error>) -> Self {
        Self::Lost(error.to_string())
    }
}

/// Waits for GDB, and runs the session as GDB asks. The session is left at the furthest step that it reached.
pub fn debug(
    Request { listener, program, symbol_file, catches_end }: Request,
    session: &mut Session,
    limit: u64,
    host: &mut dyn Host,
    reporter: &mut Reporter,
) -> Result<Ending> {
    listener.announce().context("cannot wait for GDB")?;
    let mut debuggee = Debuggee {
        timeline: Timeline::new(session, reporter, host, limit),
        kind: program.kind(),
        load_offset: load_offset(program),
        symbol_file,
        motion: Motion::Continue,
        catches_end,
    };
    let Err(parting) = serve(listener, &mut debuggee);
    let timeline = &mut debuggee.timeline;
    timeline.return_to_present();
    timeline.take_stops();
    let signal = match parting {
        Parting::Failed(error) => return Err(error),
        Parting::Over(signal) => signal,
        Parting::Lost(cause) => {
            _ = crate::host::console::tell(&format!(
                "lost the debugger: {cause}; the run ends here (GDB's `detach` would let it go on)\n"
            ));
            SIGHUP
        }
        Parting::Detached => match timeline.resume(&mut || false)? {
            Reason::Signal(signal) => signal,
            _ => SIGKILL,
        },
    };
    Ok(timeline.ending().unwrap_or(Ending::Interrupted(signal)))
}

/// How far a position-independent program lies from the addresses in its file.
fn load_offset(program: &Program) -> Option<u32> {
    let header = FileHeader32::<LittleEndian>::parse(program.bytes()).ok()?;
    let is_movable = header.e_type(LittleEndian) == ET_DYN;
    is_movable.then(|| program.entry().0.wrapping_sub(header.e_entry(LittleEndian)))
}

fn serve(listener: Listener, debuggee: &mut Debuggee) -> Result<std::convert::Infallible, Parting> {
    let link = wait(debuggee, || listener.accept())?;
    drop(listener);
    let mut stub = GdbStub::new(link).run_state_machine(debuggee)?;
    loop {
        stub = match stub {
            Stub::Idle(mut idle) => {
                let byte = wait(debuggee, || idle.borrow_conn().receive())?;
                idle.incoming_data(debuggee, byte)?
            }
            Stub::Running(running) => run(running, debuggee)?,
            Stub::CtrlCInterrupt(interrupt) => {
                interrupt.interrupt_handled(debuggee, Some(StopReason::Signal(Signal::SIGINT)))?
            }
            Stub::Disconnected(mut gone) => {
                match gone.get_reason() {
                    DisconnectReason::Disconnect => return Err(Parting::Detached),
                    DisconnectReason::Kill => gone.borrow_conn().confirm_kill(),
                    _ => {}
                }
                return Err(Parting::Over(SIGKILL));
            }
        };
    }
}

/// Tries until something comes, or the host gets a signal.
fn wait<T>(
    debuggee: &mut Debuggee,
    mut attempt: impl FnMut() -> io::Result<Option<T>>,
) -> Result<T, Parting> {
    loop {
        if let Some(result) = attempt()? {
            return Ok(result);
        }
        if let Some(signal) = debuggee.timeline.poll_signal().map_err(Parting::Failed)? {
            return Err(Parting::Over(signal));
        }
    }
}

fn run<'a, 'b>(mut running: Running<'a, 'b>, debuggee: &mut Debuggee<'b>) -> Result<Stub<'a, 'b>, Parting> {
    let (link, timeline) = (running.borrow_conn(), &mut debuggee.timeline);
    let had_ended = timeline.ending().is_some();
    let interrupt = &mut || link.wants_attention();
    let reason = match debuggee.motion {
        Motion::Continue => timeline.resume(interrupt),
        Motion::Step => timeline.step(interrupt),
        Motion::ReverseContinue => timeline.resume_backwards(interrupt),
        Motion::ReverseStep => timeline.step_back(interrupt),
    };
    let stop = match reason.map_err(Parting::Failed)? {
        Reason::Interrupted => {
            return Ok(match link.receive()? {
                Some(byte) => running.incoming_data(debuggee, byte)?,
                None => running.into(),
            });
        }
        Reason::Signal(signal) => return Err(Parting::Over(signal)),
        Reason::Stepped => StopReason::DoneStep,
        Reason::Breakpoint => StopReason::SwBreak(()),
        Reason::Watchpoint(address, watch) => {
            StopReason::Watch { tid: (), kind: watch_kind(watch), addr: address.0 }
        }
        Reason::Start => StopReason::ReplayLog { tid: None, pos: ReplayLogPosition::Begin },
        Reason::Caught(text) => {
            link.print(&anstream::adapter::strip_str(&text).to_string());
            // A signal of its own, since GDB would take a trap for the end of a step that it makes by itself.
            StopReason::Signal(Signal::SIGSTOP)
        }
        Reason::End => end_of_run(debuggee, had_ended, link),
    };
    Ok(running.report_stop(debuggee, stop)?)
}

fn watch_kind(watch: Watch) -> WatchKind {
    match watch {
        Watch::Writes => WatchKind::Write,
        Watch::Reads => WatchKind::Read,
        _ => WatchKind::ReadWrite,
    }
}

/// A failure first stops with a signal, so that the user can look and go back. Resuming from there ends the run.
fn end_of_run(debuggee: &Debuggee, had_ended: bool, link: &mut Link) -> StopReason {
    let timeline = &debuggee.timeline;
    let ending = timeline.ending().unwrap_or(Ending::Limit);
    let signal = match (&ending, ending.exit_status()) {
        (Ending::Stopped(Stop::Exit(_) | Stop::Halt), _) if debuggee.catches_end && !had_ended => {
            Signal::SIGSTOP
        }
        (Ending::Stopped(Stop::Exit(_) | Stop::Halt), status) => return StopReason::Exited(status),
        (Ending::Limit | Ending::DamageLimit | Ending::Stopped(Stop::WorkLimit), _) => Signal::SIGXCPU,
        (_, 132) => Signal::SIGILL,
        (_, 133) => Signal::SIGTRAP,
        (_, 135) => Signal::SIGBUS,
        (_, 136) => Signal::SIGFPE,
        _ => Signal::SIGSEGV,
    };
    if had_ended {
        return StopReason::Terminated(signal);
    }
    link.print(
        &anstream::adapter::strip_str(&timeline.reporter.describe_end(&ending, timeline.machine()))
            .to_string(),
    );
    StopReason::Signal(signal)
}
