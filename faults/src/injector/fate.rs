//! What becomes of a fault: whether anything reads the damage.

use syndrome_vm::{Cause, Event, EventKind, Machine, Register, Trace, Verdict};

use super::{Hit, Planned, Strike, device};
use crate::Model;

/// A damaged register is followed one instruction at a time, which is slow, so for no more steps than this.
const PATIENCE_STEPS: u64 = 1_000_000;

/// How far a fault has come. Each `step` is the one at which it came that far.
///
/// Only an injector that [follows](super::Injector::follow) its faults sees past `Fired`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Fate {
    /// Its moment has not come. Its label, if it has one, has run this many times.
    Waiting { passes: u64 },
    /// Its place was not there: the address was not mapped, the byte had crossed, or no instruction could be skipped.
    Missed { step: u64 },
    /// It changed no cell.
    NoChange { step: u64 },
    /// It fired, and nothing has read the damage.
    Fired { step: u64 },
    /// The damage was read, or took effect at once.
    Read { step: u64 },
    /// A write replaced the damage before anything read it.
    Overwritten { step: u64 },
    /// The scrubber rewrote the word before anything read it.
    Scrubbed { step: u64 },
    /// Nothing had read the register when following it was given up.
    Unfollowed { step: u64 },
}

impl Fate {
    /// Its name in a run's record, such as `never-fired`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Waiting { .. } => "never-fired",
            Self::Missed { .. } => "missed",
            Self::NoChange { .. } => "no-change",
            Self::Fired { .. } => "never-read",
            Self::Read { .. } => "read",
            Self::Overwritten { .. } => "overwritten",
            Self::Scrubbed { .. } => "scrubbed",
            Self::Unfollowed { .. } => "unfollowed",
        }
    }

    /// The step at which it came this far, unless it is still waiting.
    pub fn step(self) -> Option<u64> {
        match self {
            Self::Waiting { .. } => None,
            Self::Missed { step }
            | Self::NoChange { step }
            | Self::Fired { step }
            | Self::Read { step }
            | Self::Overwritten { step }
            | Self::Scrubbed { step }
            | Self::Unfollowed { step } => Some(step),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Follower {
    pub strikes: Vec<Strike>,
    unread: Vec<Unread>,
}

/// Damage that is still there, and that nothing has read.
#[derive(Clone, Debug)]
struct Unread {
    index: usize,
    since: u64,
    stuck: bool,
    hit: Hit,
    /// Of a register, the bits that have been written since.
    overwritten: u128,
}

/// The bits of a register that a step read, and those that it wrote.
fn bits_used(trace: &Trace, register: Register) -> (u128, u128) {
    let bits = |bytes: u16| {
        u128::from_le_bytes(std::array::from_fn(|byte| if bytes >> byte & 1 == 1 { 0xFF } else { 0 }))
    };
    let index_among = |group: &[Register]| group.iter().position(|&member| member == register);
    match (index_among(&Register::GENERAL), index_among(&Register::WIDE)) {
        (Some(index), _) => (trace.registers_read[index].into(), trace.registers_written[index].into()),
        (_, Some(index)) => (bits(trace.wide_bytes_read[index]), bits(trace.wide_bytes_written[index])),
        _ => (trace.flags_read.into(), trace.flags_written.into()),
    }
}

impl Follower {
    pub fn add(&mut self, strike: Strike) {
        if let (Some(index), Fate::Fired { step }) = (strike.index, strike.fate()) {
            let stuck = matches!(strike.fault.model, Model::Stuck(_));
            self.unread.extend(strike.hits.iter().map(|&hit| Unread {
                index,
                since: step,
                stuck,
                hit,
                overwritten: 0,
            }));
        }
        self.strikes.push(strike);
    }

    pub fn needs_trace(&self) -> bool {
        self.unread.iter().any(|unread| unread.hit.register_bits().is_some())
    }

    pub fn observe(&mut self, event: &Event, planned: &mut [Planned]) {
        if let EventKind::Device(kind) = &event.kind {
            return self.settle(planned, |unread| device::fate(unread.hit, kind, event.step));
        }
        let (EventKind::Memory(access), step) = (&event.kind, event.step) else { return };
        self.settle(planned, |unread| {
            let Hit::Memory { word, cells, .. } = unread.hit else { return None };
            if word.address != access.word.address || (cells & access.word.error).is_empty() {
                return None;
            }
            match (access.cause, access.verdict) {
                (Cause::Scrub, Verdict::Corrected) => (!unread.stuck).then_some(Fate::Scrubbed { step }),
                (Cause::Scrub, _) => None,
                (_, Verdict::Overwritten) => (!unread.stuck).then_some(Fate::Overwritten { step }),
                _ => Some(Fate::Read { step }),
            }
        });
    }

    /// If the next instruction is one of Linux's commonest system calls, the registers that it reads.
    /// A trace can only say that a system call may read them all.
    pub fn system_call_reads(&self, machine: &Machine) -> Option<&'static [Register]> {
        use Register::{Eax, Ebx, Ecx, Edx};
        const INT_0X80: [u8; 2] = [0xCD, 0x80];
        const EXIT: u32 = 1;
        const READ: u32 = 3;
        const WRITE: u32 = 4;
        const BRK: u32 = 45;
        const EXIT_GROUP: u32 = 252;
        let reads: &[Register] = match machine.register(Eax) {
            EXIT | EXIT_GROUP | BRK => &[Eax, Ebx],
            READ | WRITE => &[Eax, Ebx, Ecx, Edx],
            _ => return None,
        };
        let mut code = [0; 2];
        machine.peek(machine.next_instruction(), &mut code);
        (code == INT_0X80).then_some(reads)
    }

    pub fn inspect(&mut self, trace: &Trace, system_call: Option<&[Register]>, planned: &mut [Planned]) {
        let step = trace.step;
        self.settle(planned, |unread| {
            let (register, mask) = unread.hit.register_bits()?;
            let (read, written) = match system_call {
                Some(reads) if !reads.contains(&register) => (0, 0),
                _ => bits_used(trace, register),
            };
            if mask & !unread.overwritten & read != 0 {
                return Some(Fate::Read { step });
            }
            unread.overwritten |= if unread.stuck { 0 } else { written };
            if mask & !unread.overwritten == 0 {
                return Some(Fate::Overwritten { step });
            }
            (step - unread.since >= PATIENCE_STEPS).then_some(Fate::Unfollowed { step })
        });
    }

    /// Drops the damage whose fate `judge` knows. A fault is read if any of it is, and gone when all of it is.
    fn settle(&mut self, planned: &mut [Planned], mut judge: impl FnMut(&mut Unread) -> Option<Fate>) {
        let mut settled = Vec::new();
        self.unread
            .retain_mut(|unread| judge(unread).map(|fate| settled.push((unread.index, fate))).is_none());
        for (index, fate) in settled {
            if matches!(fate, Fate::Read { .. }) {
                self.unread.retain(|unread| unread.index != index);
            }
            if self.unread.iter().all(|unread| unread.index != index) {
                planned[index].fate = fate;
            }
        }
    }
}
