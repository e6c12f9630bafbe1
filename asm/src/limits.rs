//! The limits that bound the time and memory of one assembly. `docs/assembler.md` states them.

use crate::diagnostics::{Outcome, Problem};

/// Bytes of source and `incbin` files together.
pub(crate) const INPUT_BYTES: usize = 64 << 20;
/// Bytes in the output file.
pub(crate) const OUTPUT_BYTES: u64 = 64 << 20;
/// Labels, instructions and data lines after macros are expanded.
pub(crate) const STATEMENTS: usize = 4_000_000;
/// Tokens in one line after macros are expanded.
pub(crate) const LINE_TOKENS: usize = 1_000_000;
/// Nesting of includes, macros, brackets and `dup`. It keeps recursion within a thread's small stack.
pub(crate) const NESTING: usize = 100;
/// Rounds of one `%rep`, as in NASM.
pub(crate) const REPETITIONS: i64 = 1_000_000;
pub(crate) const SECTIONS: usize = 1000;
/// Sources that are linked into one program.
pub(crate) const SOURCES: usize = 256;
/// Errors, or warnings, that are shown.
pub(crate) const MESSAGES: usize = 200;
/// Passes in which label addresses must settle.
pub(crate) const PASSES: u32 = 1200;
/// Times that the source is read again because `%if` tested an address that later moved.
pub(crate) const READINGS: usize = 16;

/// Work is counted rather than timed, so that a source is accepted or refused alike on every host.
/// A unit stands for a few nanoseconds, or for [`BYTES_PER_UNIT`] bytes that stay in memory.
const WORK: u64 = 250_000_000;
const BYTES_PER_UNIT: usize = 2;

/// The work of handling one token, one line, one instruction and one visit to the file system.
pub(crate) const TOKEN_WORK: usize = 3;
pub(crate) const LINE_WORK: usize = 12;
pub(crate) const INSTRUCTION_WORK: usize = 16;
pub(crate) const FILE_WORK: usize = 2000;
/// The work of wording a problem.
pub(crate) const PROBLEM_WORK: usize = 100;

/// The work done so far.
#[derive(Clone, Default)]
pub(crate) struct Budget {
    spent: u64,
}

impl Budget {
    /// Counts work, for a later [`Self::spend`] to check.
    pub fn charge(&mut self, units: usize) {
        self.spent += units as u64;
    }

    /// Counts memory that stays allocated.
    pub fn charge_memory(&mut self, bytes: usize) {
        self.charge(bytes / BYTES_PER_UNIT);
    }

    /// Counts work, and fails once there has been too much.
    #[inline]
    pub fn spend(&mut self, units: usize) -> Outcome<()> {
        self.charge(units);
        if self.spent > WORK { Err(exhausted()) } else { Ok(()) }
    }
}

#[cold]
fn exhausted() -> Problem {
    Problem::fatal("this source passes the limit on work, which is that of over a million plain lines")
        .help("look for a macro, `%rep` or `times` that expands far more often than you meant")
}

pub(crate) fn too_deep(what: &str) -> Problem {
    Problem::fatal(format!("{what} are nested more than {NESTING} deep"))
}

pub(crate) fn output_too_large() -> Problem {
    Problem::fatal(format!("the output would pass the limit of {} MiB", OUTPUT_BYTES >> 20)).help(
        "check the count or address; space reserved with `resb` in `section .bss` takes no room in the file",
    )
}
