//! The sparse memory against a plain one that stores every codeword.

use std::num::NonZeroU64;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use syndrome_codes::memory::{Cells, Scheme, Status};

use crate::events::Intent;
use crate::machine::Machine;
use crate::memory::{Memory, Scrubber};
use crate::system::System;
use crate::units::{Linear, Physical, Width};

/// The bytes under test straddle a page boundary.
const FIRST: u32 = 4096 - 32;
const BYTES: u32 = 64;
const MEMORY_BYTES: u32 = 8192;
const SCRUB_PERIOD: u64 = 700;

#[derive(Clone)]
struct Model {
    scheme: Scheme,
    words: Vec<Cells>,
    /// For each word: the cells stuck at 0, and those stuck at 1.
    stuck: Vec<[Cells; 2]>,
    corrected: u64,
    uncorrectable: u64,
}

impl Model {
    fn new(scheme: Scheme) -> Self {
        let count = (BYTES / scheme.word_bytes()) as usize;
        let (words, stuck) = (vec![scheme.encode(0); count], vec![Default::default(); count]);
        Self { scheme, words, stuck, corrected: 0, uncorrectable: 0 }
    }

    fn index(&self, offset: u32) -> usize {
        (offset / self.scheme.word_bytes()) as usize
    }

    fn store(&mut self, index: usize, cells: Cells) {
        self.words[index] = cells & !self.stuck[index][0] | self.stuck[index][1];
    }

    fn read_word(&mut self, index: usize, masked: bool) -> Option<u128> {
        let decoded = self.scheme.decode(self.words[index]);
        match decoded.status {
            Status::Clean => {}
            Status::Corrected => {
                self.corrected += 1;
                self.store(index, self.scheme.encode(decoded.data));
            }
            _ => self.uncorrectable += 1,
        }
        (masked || decoded.status != Status::Detected).then_some(decoded.data)
    }

    /// The bytes of the words that an access touches, and where in them it starts. A write skips whole words.
    fn read_words(
        &mut self,
        offset: u32,
        length: u32,
        writing: bool,
        masked: bool,
    ) -> Option<(Vec<u8>, usize)> {
        let size = self.scheme.word_bytes();
        let mut bytes = Vec::new();
        for index in self.index(offset)..=self.index(offset + length - 1) {
            let start = index as u32 * size;
            let replaced = writing && offset <= start && start + size <= offset + length;
            let data = if replaced { 0 } else { self.read_word(index, masked)? };
            bytes.extend(&data.to_le_bytes()[..size as usize]);
        }
        Some((bytes, (offset % size) as usize))
    }

    fn read(&mut self, offset: u32, length: u32, masked: bool) -> Option<u32> {
        let (bytes, start) = self.read_words(offset, length, false, masked)?;
        Some(number(&bytes[start..][..length as usize]) as u32)
    }

    fn write(&mut self, offset: u32, length: u32, value: u32, masked: bool) -> Option<()> {
        let (mut bytes, start) = self.read_words(offset, length, true, masked)?;
        bytes[start..][..length as usize].copy_from_slice(&value.to_le_bytes()[..length as usize]);
        for (index, word) in (self.index(offset)..).zip(bytes.chunks(self.scheme.word_bytes() as usize)) {
            self.store(index, self.scheme.encode(number(word)));
        }
        Some(())
    }

    fn scrub(&mut self, step: u64) {
        for index in 0..self.words.len() {
            let address = u64::from(FIRST + index as u32 * self.scheme.word_bytes());
            let visited = address * SCRUB_PERIOD / u64::from(MEMORY_BYTES) == step % SCRUB_PERIOD;
            if visited && self.scheme.decode(self.words[index]).status == Status::Corrected {
                self.read_word(index, true);
            }
        }
    }
}

fn number(bytes: &[u8]) -> u128 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u128::from(byte))
}

fn check(scheme: Scheme, operations: Vec<(u8, u32, u32, usize, bool)>) -> Result<(), TestCaseError> {
    let scrubber = Scrubber::new(NonZeroU64::new(SCRUB_PERIOD).unwrap(), MEMORY_BYTES);
    let (mut machine, mut model) = (
        Machine::bare(Memory::new(scheme, MEMORY_BYTES, Some(scrubber)), Default::default()),
        Model::new(scheme),
    );
    let mut saved = (machine.snapshot(), model.clone());
    for (operation, offset, value, size, flag) in operations {
        let (address, index, width) = (FIRST + offset, model.index(offset), Width::of(1 << size));
        let cell = Cells::single(scheme.cells().start + value % scheme.cells().len() as u32);
        machine.system.cpu.nmi_blocked = flag;
        match operation {
            0..=4 => {
                let read = machine.system.read_linear(Linear(address), width, Intent::Read, false);
                prop_assert_eq!(read.ok(), model.read(offset, width.bytes(), flag));
            }
            5..=8 => {
                let written = machine.system.write_linear(Linear(address), width, value, false);
                prop_assert_eq!(written.ok(), model.write(offset, width.bytes(), value, flag));
            }
            9..=14 => {
                machine.flip_cells(Physical(address), cell);
                model.store(index, model.words[index] ^ cell);
            }
            15 => {
                machine.stick_cells(Physical(address), cell, flag);
                model.stuck[index][usize::from(flag)] |= cell;
                model.stuck[index][usize::from(!flag)] &= !cell;
                model.store(index, model.words[index]);
            }
            16 => {
                let [low, high] = std::mem::take(&mut model.stuck[index]);
                machine.release_cells(Physical(address), low | high);
            }
            17 => {
                for _ in 0..value % 400 {
                    model.scrub(machine.steps());
                    machine.system.scrub();
                    machine.system.steps += 1;
                }
            }
            18 => saved = (machine.snapshot(), model.clone()),
            _ => {
                machine.restore(&saved.0);
                model = saved.1.clone();
            }
        }
        for offset in (0..BYTES).step_by(scheme.word_bytes() as usize) {
            prop_assert_eq!(
                machine.word(Physical(FIRST + offset)).unwrap().stored,
                model.words[model.index(offset)]
            );
        }
        let counters = machine.counters();
        prop_assert_eq!((counters.corrected, counters.uncorrectable), (model.corrected, model.uncorrectable));
    }
    Ok(())
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(2), cases: 400, ..ProptestConfig::default() })]

    #[test]
    fn sparse_memory_equals_stored_codewords(
        scheme in prop::sample::select(Scheme::ALL),
        operations in prop::collection::vec((0u8..20, 24..BYTES - 20, any::<u32>(), 0usize..3, any::<bool>()), 0..200),
    ) {
        check(scheme, operations)?;
    }
}

#[test]
fn repaired_memory_is_as_plain_as_it_was() {
    let mut machine = Machine::bare(Memory::new(Scheme::Secded, MEMORY_BYTES, None), Default::default());
    machine.flip_cells(Physical(101), Cells::single(3));
    let system = &mut *machine.system;
    let plain_bytes =
        |system: &mut System| system.plain_memory(Linear(100), Intent::Write, false).map(|(_, bytes)| bytes);
    assert_eq!(plain_bytes(system), Some(1));
    assert_eq!(system.read_linear(Linear(100), Width::Dword, Intent::Read, false), Ok(0));
    assert_eq!(plain_bytes(system), Some(4096 - 100));
}
