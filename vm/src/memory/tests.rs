//! The decoder, the controller and the scrubber together, with no machine around them.

use std::num::NonZeroU64;

use syndrome_codes::memory::{Cells, Scheme};

use super::controller::PORTS;
use super::{Effect, Memory, Scrubber};
use crate::events::{Abort, Cause, Extent, Verdict};
use crate::units::Physical;

const BYTE: Extent = Extent { physical: Physical(2048), linear: None, length: 1 };

/// One page, scrubbed every 100 steps, in which `BYTE` holds `K` and has these cells flipped.
fn damaged(cells: &[u32]) -> Memory {
    let mut scrubber = Scrubber::new(NonZeroU64::new(100).unwrap(), 4096);
    scrubber.schedule(BYTE.physical.0, 0);
    let mut memory = Memory::new(Scheme::Secded, 4096, Some(scrubber));
    memory.commit_write(BYTE, b"K");
    memory.damage_word(BYTE.physical, |damage| damage.error = Cells::from_iter(cells.iter().copied()));
    memory
}

fn verdicts(memory: &mut Memory) -> Vec<Verdict> {
    let verdict = |effect| if let Effect::Event(event) = effect { Some(event.verdict) } else { None };
    memory.effects.drain(..).filter_map(verdict).collect()
}

#[test]
fn a_read_corrects_one_cell_and_the_controller_logs_its_position() {
    let (mut memory, mut byte) = (damaged(&[9]), [0]);
    assert_eq!((memory.read(BYTE, &mut byte, Cause::Read, true), &byte), (Ok(()), b"K"));
    assert_eq!(verdicts(&mut memory), [Verdict::Corrected]);
    let [status, address, syndrome] = [0, 4, 8].map(|offset| memory.read_port(PORTS.start + offset));
    assert_eq!((status, address, syndrome & 15), (1, 2048, 9));
    assert!(memory.damage.is_empty());
}

#[test]
fn the_scrubber_reports_two_cells_once_and_a_read_fails_on_them() {
    let mut memory = damaged(&[3, 9]);
    (0..50).for_each(|step| memory.scrub(step));
    assert_eq!(verdicts(&mut memory), []);
    (50..300).for_each(|step| memory.scrub(step));
    assert_eq!(verdicts(&mut memory), [Verdict::Uncorrectable]);
    assert_eq!(memory.read(BYTE, &mut [0], Cause::Read, true), Err(Abort::NMI));
}
