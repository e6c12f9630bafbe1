//! The ways to damage memory and execution. When and where is for the caller to decide.

use syndrome_codes::memory::Cells;

use super::Machine;
use crate::events::Word;
use crate::memory::Damage;
use crate::units::Physical;

impl Machine {
    /// The word that holds this byte, or `None` past the end of memory. Looking has no effect.
    pub fn word(&self, address: Physical) -> Option<Word> {
        self.system.in_ram(address).then(|| self.system.memory.word(address.0))
    }

    /// The words that have an error or a stuck cell, by rising address.
    pub fn damaged_words(&self) -> impl ExactSizeIterator<Item = Word> + '_ {
        self.system.memory.damage.keys().map(|&start| self.system.memory.word(start))
    }

    /// Inverts cells of the word that holds this byte, except stuck ones and those that the scheme lacks.
    /// Returns the word as it now is, or `None` past the end of memory.
    pub fn flip_cells(&mut self, address: Physical, cells: Cells) -> Option<Word> {
        self.change_cells(address, cells, |damage, cells| damage.error ^= cells)
    }

    /// Holds cells at a value, whatever is written. Otherwise like [`Self::flip_cells`].
    pub fn stick_cells(&mut self, address: Physical, cells: Cells, value: bool) -> Option<Word> {
        self.change_cells(address, cells, |damage, cells| {
            damage.stuck |= cells;
            damage.stuck_high = if value { damage.stuck_high | cells } else { damage.stuck_high & !cells };
        })
    }

    /// Lets stuck cells be written again. Until then they keep their values.
    pub fn release_cells(&mut self, address: Physical, cells: Cells) -> Option<Word> {
        self.change_cells(address, cells, |damage, cells| {
            damage.stuck &= !cells;
            damage.stuck_high &= !cells;
        })
    }

    fn change_cells(
        &mut self,
        address: Physical,
        cells: Cells,
        change: impl FnOnce(&mut Damage, Cells),
    ) -> Option<Word> {
        let cells = self.system.memory.existing_cells(cells);
        self.system.in_ram(address).then(|| self.system.damage_word(address, |damage| change(damage, cells)))
    }

    /// The first step, from `from` on, at which the scrubber visits the word that holds this byte.
    /// A visit comes after damage that is done at the same step, and before the instruction.
    pub fn next_scrub(&self, address: Physical, from: u64) -> Option<u64> {
        let memory = &self.system.memory;
        memory.scrubber.map(|scrubber| scrubber.visit(memory.word_start(address.0), from))
    }

    /// Passes over the next instruction as if it were a NOP, which takes one step.
    /// Returns false, and does nothing, if the run is over, the processor is halted or no code is mapped there.
    pub fn skip_instruction(&mut self) -> bool {
        let system = &mut *self.system;
        let runs = system.stop.is_none() && !system.cpu.halted;
        let Some(instruction) = system.preview(system.cpu.eip).instruction.filter(|_| runs) else {
            return false;
        };
        (system.cpu.eip, system.cpu.repeating) = (instruction.next_ip32(), false);
        system.serve_events();
        system.steps += 1;
        true
    }
}
