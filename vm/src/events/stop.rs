//! The ways in which a run ends or pauses.

use std::fmt;

use super::{Exception, Vector};
use crate::units::Linear;

/// Why [`Machine::run_until`](crate::Machine::run_until) returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pause {
    /// Exactly the requested steps have passed. Nothing that is due at that step has happened yet.
    Limit,
    /// The run is over; [`Machine::stop`](crate::Machine::stop) says why.
    Stopped,
    /// There are new events, error output, or a batch of output to take.
    News,
    /// The guest can do nothing until it is given input or idle time, or told that no input will come.
    Input,
    /// The next instruction has a breakpoint. Running on passes it.
    Breakpoint(Linear),
    /// The last instruction accessed a watched address.
    #[non_exhaustive]
    Watchpoint {
        /// The first watched byte that it accessed.
        address: Linear,
        /// Whether it wrote there.
        written: bool,
    },
}

/// Why a run ended.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// The guest exited with this code.
    Exit(u8),
    /// The processor halted, and nothing can wake it.
    Halt,
    /// An uncorrectable error raised an NMI that nothing handles.
    Nmi,
    /// An exception that nothing handles. The registers are as they were before the instruction.
    Exception(Crash),
    /// The guest's calls passed the [limit on their work](crate::Machine::limit_service_work).
    WorkLimit,
}

/// An exception that nothing handled.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Crash {
    /// What started it.
    pub first: Exception,
    /// In a triple fault, each exception that the attempt to deliver the one before raised.
    pub then: Vec<Exception>,
    /// The name of the instruction that the guest tried to run, if the cause is that the processor lacks it.
    pub unsupported: Option<String>,
    /// The extension that this instruction belongs to, such as `x87` or `SSSE3`.
    pub extension: Option<&'static str>,
    /// A sentence that names any other instruction, model-specific register, control bit or header whose lack is the cause.
    pub lack: Option<String>,
}

impl Stop {
    pub(crate) fn unhandled(first: Exception, then: Vec<Exception>) -> Self {
        if [first].iter().chain(&then).any(|exception| exception.is(Vector::NMI)) {
            return Self::Nmi;
        }
        Self::Exception(Crash { first, then, unsupported: None, extension: None, lack: None })
    }

    /// `exit`, `halt`, `nmi`, `exception` or `limit`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Exit(_) => "exit",
            Self::Halt => "halt",
            Self::Nmi => "nmi",
            Self::Exception(_) => "exception",
            Self::WorkLimit => "limit",
        }
    }

    /// The guest's own exit code, or what a shell shows for the signal that Linux would send.
    pub fn exit_status(&self) -> u8 {
        const TIMED_OUT: u8 = 124;
        const SIGILL: u8 = 128 + 4;
        const SIGTRAP: u8 = 128 + 5;
        const SIGBUS: u8 = 128 + 7;
        const SIGFPE: u8 = 128 + 8;
        const SIGSEGV: u8 = 128 + 11;
        match self {
            Self::Exit(code) => *code,
            Self::Halt => 0,
            Self::Nmi => SIGBUS,
            Self::WorkLimit => TIMED_OUT,
            Self::Exception(crash) => match Vector(crash.first.vector) {
                _ if crash.first.from_device => SIGSEGV,
                Vector::DIVIDE | Vector::X87 | Vector::SIMD => SIGFPE,
                Vector::INVALID_OPCODE | Vector::NO_FPU => SIGILL,
                Vector::DEBUG | Vector::BREAKPOINT => SIGTRAP,
                _ => SIGSEGV,
            },
        }
    }
}

/// The cause on one line; for a triple fault, one more line for each exception that followed.
impl fmt::Display for Crash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let (Some(name), Some(extension)) = (&self.unsupported, self.extension) {
            let remedy = match extension {
                "x87" | "MMX" | "SSE" | "SSE2" => "`--cpu integer` lacks; `--cpu i686` runs it",
                _ => "no --cpu has; build for SSE2 at most, as with `gcc -march=pentium4`",
            };
            return write!(f, "`{name}` is an {extension} instruction, which {remedy}");
        }
        write!(f, "{}", self.first)?;
        if let Some(lack) = &self.lack {
            write!(f, ": {lack}")?;
        }
        for exception in &self.then {
            if exception.is(Vector::DOUBLE_FAULT) {
                write!(f, "\nthose two together make a {exception}")?;
            } else {
                write!(f, "\nentering its handler raised {exception}")?;
            }
        }
        if !self.then.is_empty() {
            f.write_str("\nthat is a triple fault, which shuts the CPU down")?;
        }
        Ok(())
    }
}
