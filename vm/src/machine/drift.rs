//! How a faulty run differs from a snapshot, so that the difference can be carried to a later one.

use super::{Machine, Snapshot};
use crate::cpu::Cpu;
use crate::cpu::flags::DF;
use crate::memory::DamageMap;
use crate::memory::controller::Controller;
use crate::probes::WIDE_REGISTERS;
use crate::units::{PAGE_BYTES, Physical};

const LINE: usize = Drift::LINE_BYTES as usize;
/// A run that has strayed further is not worth describing.
const MOST_LINES: usize = 1024;

/// What a machine holds that a [`Snapshot`] does not: other bytes in memory and in the wide registers, damage, and a
/// record of corrections.
#[derive(Clone, Debug, Default)]
pub struct Drift {
    lines: Vec<Line>,
    damage: DamageMap,
    controller: Option<Controller>,
    /// The bits that differ.
    wide_registers: [u128; WIDE_REGISTERS],
}

#[derive(Clone, Debug)]
struct Line {
    start: Physical,
    /// Bit *i* is set if byte *i* differs.
    differing: u64,
    bytes: [u8; LINE],
}

impl Drift {
    /// Bytes are listed by aligned lines of this size, with a mask that has one bit for each.
    pub const LINE_BYTES: u32 = u64::BITS;

    /// The start of each line in which bytes differ, and their mask.
    pub fn lines(&self) -> impl Iterator<Item = (Physical, u64)> + '_ {
        self.lines.iter().map(|line| (line.start, line.differing))
    }

    /// Forgets, in each line, the bytes of the mask that `forgotten` returns.
    pub fn forget_bytes(&mut self, mut forgotten: impl FnMut(Physical) -> u64) {
        self.lines.retain_mut(|line| {
            line.differing &= !forgotten(line.start);
            line.differing != 0
        });
    }

    /// The bytes that differ in each of [`Register::WIDE`](crate::Register::WIDE), one bit for each.
    pub fn wide_bytes(&self) -> [u16; WIDE_REGISTERS] {
        let bytes =
            |bits: u128| bits.to_be_bytes().iter().fold(0, |mask, &byte| mask << 1 | u16::from(byte != 0));
        self.wide_registers.map(|bits| if bits == 0 { 0 } else { bytes(bits) })
    }

    /// Forgets these bytes of the wide registers.
    pub fn forget_wide_bytes(&mut self, forgotten: [u16; WIDE_REGISTERS]) {
        for (bits, forgotten) in self.wide_registers.iter_mut().zip(forgotten).filter(|(bits, _)| **bits != 0)
        {
            *bits &=
                u128::from_le_bytes(std::array::from_fn(
                    |byte| if forgotten >> byte & 1 == 0 { 0xFF } else { 0 },
                ));
        }
    }

    /// The words that are damaged.
    pub fn damaged_words(&self) -> impl Iterator<Item = Physical> + '_ {
        self.damage.keys().map(|&start| Physical(start))
    }

    /// Whether the memory controller's record of corrected errors differs.
    pub fn has_corrections(&self) -> bool {
        self.controller.is_some()
    }
}

/// Without a branch or a call, which for so few bytes would take longer than the comparison.
fn differ(left: &[u8; LINE], right: &[u8; LINE]) -> bool {
    let words = left.as_chunks().0.iter().zip(right.as_chunks().0);
    words.fold(0, |bits, (left, right)| bits | (u64::from_ne_bytes(*left) ^ u64::from_ne_bytes(*right))) != 0
}

/// The top bit of each byte that differs is gathered by one multiplication.
fn differing_bytes(left: &[u8; LINE], right: &[u8; LINE]) -> u64 {
    const LOW_BITS: u64 = 0x7F7F_7F7F_7F7F_7F7F;
    const GATHER: u64 = 0x0002_0408_1020_4081;
    let words = left.as_chunks().0.iter().zip(right.as_chunks().0);
    words.rev().fold(0, |mask, (left, right)| {
        let bits = u64::from_le_bytes(*left) ^ u64::from_le_bytes(*right);
        let top_bits = (((bits & LOW_BITS) + LOW_BITS) | bits) & !LOW_BITS;
        mask << 8 | top_bits.wrapping_mul(GATHER) >> 56
    })
}

fn same_but_for_registers(left: &Cpu, right: &Cpu) -> bool {
    left.eip == right.eip
        && (left.flags.control ^ right.flags.control) & !DF == 0
        && Cpu { registers: right.registers, flags: right.flags, ..left.clone() } == *right
}

impl Machine {
    /// How memory and the wide registers differ from a snapshot that has no damage. The scheme, the general registers,
    /// the arithmetic flags and DF may differ too. `None` if anything else does, or a great deal of memory.
    pub fn drift(&self, snapshot: &Snapshot) -> Option<Drift> {
        let (system, memory) = (&*self.system, &self.system.memory);
        let comparable = same_but_for_registers(&system.cpu, &snapshot.cpu)
            && system.fpu.control == snapshot.fpu.control
            && snapshot.damage.is_empty()
            && self.same_surroundings(snapshot);
        comparable.then_some(())?;
        let mut lines = Vec::new();
        for frame in memory.ram.frames_apart_from(&snapshot.ram) {
            let (ours, theirs) = (memory.ram.page(frame), snapshot.ram.page(frame));
            if ours == theirs {
                continue;
            }
            let starts = (0..PAGE_BYTES).step_by(LINE).map(|offset| Physical(frame * PAGE_BYTES + offset));
            let pairs = starts.zip(ours.as_chunks().0.iter().zip(theirs.as_chunks().0));
            lines.extend(pairs.filter(|(_, (ours, theirs))| differ(ours, theirs)).map(
                |(start, (ours, theirs))| Line {
                    start,
                    differing: differing_bytes(ours, theirs),
                    bytes: *ours,
                },
            ));
            (lines.len() <= MOST_LINES).then_some(())?;
        }
        let controller = Some(memory.controller).filter(|controller| *controller != snapshot.controller);
        let wide_registers =
            std::array::from_fn(|index| system.fpu.values[index] ^ snapshot.fpu.values[index]);
        Some(Drift { lines, damage: memory.damage.clone(), controller, wide_registers })
    }

    /// Gives the machine the bytes, the damage and the record of corrections that a drift holds.
    pub fn add_drift(&mut self, drift: &Drift) {
        let system = &mut *self.system;
        let memory_bytes = system.memory.ram.size();
        for line in drift.lines.iter().filter(|line| line.start.0 < memory_bytes) {
            let span = line.start.0..line.start.0 + Drift::LINE_BYTES;
            let old = system.memory.ram.get(span.clone());
            let new: [u8; LINE] =
                std::array::from_fn(
                    |at| if line.differing >> at & 1 == 1 { line.bytes[at] } else { old[at] },
                );
            system.memory.ram.put(span.start, &new);
            let (first, after_last) = (line.differing.trailing_zeros(), line.differing.leading_zeros());
            system.forget_contents(span.start + first..span.end - after_last);
        }
        for (&start, &damage) in drift.damage.range(..memory_bytes) {
            system.damage_word(Physical(start), |word| *word = damage);
        }
        for (value, bits) in system.fpu.values.iter_mut().zip(drift.wide_registers) {
            *value ^= bits;
        }
        system.memory.controller = drift.controller.unwrap_or(system.memory.controller);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_differing_byte_has_its_own_bit() {
        for (at, value) in (0..LINE).flat_map(|at| [1, 0x7F, 0x80, 0xFF].map(|value| (at, value))) {
            let mut bytes = [0; LINE];
            bytes[at] = value;
            assert_eq!(differing_bytes(&bytes, &[0; LINE]), 1 << at);
            assert_eq!(differing_bytes(&bytes, &[value; LINE]), !(1 << at));
        }
    }
}
