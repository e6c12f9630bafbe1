//! ECC memory: plain bytes, and beside them the few words whose cells differ from a correct codeword.
//!
//! A stored word is always `encode(data) ^ error`, so this is exact, and an undamaged word costs nothing.
//! It knows nothing of the machine, which learns what an access did from its [`Effect`]s.

mod access;
pub(crate) mod controller;
pub(crate) mod patches;
pub(crate) mod ram;
pub(crate) mod ranges;
mod scrubber;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::ops::Range;

use controller::Controller;
use ram::Ram;
pub(crate) use scrubber::Scrubber;
use syndrome_codes::memory::{Cells, Scheme};

use crate::events::{AccessKind, Extent, MemoryEvent, Word};
use crate::units::Physical;

/// What is wrong with one word.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Damage {
    /// The stored cells XOR the codeword of the data.
    pub error: Cells,
    pub stuck: Cells,
    /// Which of the stuck cells hold 1.
    pub stuck_high: Cells,
    /// Whether the scrubber has said that it cannot repair this.
    pub reported: bool,
}

/// The damaged words, by their addresses.
pub(crate) type DamageMap = BTreeMap<u32, Damage>;

/// What the rest of the machine must follow up.
pub(crate) enum Effect {
    /// An access met a damaged word.
    Event(MemoryEvent),
    /// These bytes, which lie in one page, hold other data.
    Changed(Range<u32>),
    /// The cells of the word at these addresses changed behind the code's back.
    Damaged(Range<u32>),
    /// The word at this address is no longer damaged.
    Repaired(u32),
    /// The controller accessed a word at the guest's command.
    Commanded(AccessKind, Extent),
}

pub(crate) struct Memory {
    pub scheme: Scheme,
    pub ram: Ram,
    pub damage: DamageMap,
    pub controller: Controller,
    pub scrubber: Option<Scrubber>,
    /// Empty between accesses: whoever makes one takes these.
    pub effects: Vec<Effect>,
}

impl Memory {
    pub fn new(scheme: Scheme, bytes: u32, scrubber: Option<Scrubber>) -> Self {
        Self {
            scheme,
            ram: Ram::new(bytes),
            damage: DamageMap::new(),
            controller: Controller::default(),
            scrubber,
            effects: Vec::new(),
        }
    }

    pub fn holds(&self, address: Physical) -> bool {
        address.0 < self.ram.size()
    }

    /// The address of the word that holds a byte.
    pub fn word_start(&self, address: u32) -> u32 {
        address & !(self.scheme.word_bytes() - 1)
    }

    fn word_span(&self, start: u32) -> Range<u32> {
        start..start + self.scheme.word_bytes()
    }

    /// The word that holds a byte of RAM.
    pub fn word(&self, address: u32) -> Word {
        let start = self.word_start(address);
        let (data, damage) = (self.data(start), self.damage.get(&start).copied().unwrap_or_default());
        let stored = self.scheme.encode(data) ^ damage.error;
        Word { address: Physical(start), data, stored, error: damage.error, stuck: damage.stuck }
    }

    fn data(&self, start: u32) -> u128 {
        self.ram.get(self.word_span(start)).iter().rev().fold(0, |data, &byte| data << 8 | u128::from(byte))
    }

    /// The first damaged word that holds any of these bytes.
    pub fn first_damaged(&self, bytes: Range<u32>) -> Option<u32> {
        if self.damage.is_empty() || bytes.is_empty() {
            return None;
        }
        self.damage.range(self.word_start(bytes.start)..bytes.end).next().map(|(&start, _)| start)
    }

    /// The undamaged bytes of `within` around `address`, or `None` if its own word is damaged.
    pub fn undamaged_around(&self, address: u32, within: Range<u32>) -> Option<Range<u32>> {
        if self.damage.is_empty() {
            return Some(within);
        }
        let before =
            self.damage.range(..=address).next_back().map_or(0, |(&start, _)| self.word_span(start).end);
        let after = self.first_damaged(address..within.end).unwrap_or(within.end);
        (before <= address).then(|| before.max(within.start)..after)
    }

    /// Changes a word's damage, and keeps its stuck cells at their values.
    fn change_damage(&mut self, start: u32, change: impl FnOnce(&mut Damage)) {
        let mut damage = self.damage.get(&start).copied().unwrap_or_default();
        change(&mut damage);
        if !damage.stuck.is_empty() {
            let forced = self.scheme.encode(self.data(start)) ^ damage.stuck_high;
            damage.error = damage.error & !damage.stuck | forced & damage.stuck;
        }
        if damage.error.is_empty() && damage.stuck.is_empty() {
            self.effects.extend(self.damage.remove(&start).map(|_| Effect::Repaired(start)));
        } else {
            self.damage.insert(start, damage);
        }
    }

    /// Stores a fresh codeword in a word whose data was just written.
    fn encode_afresh(&mut self, start: u32) {
        self.change_damage(start, |damage| (damage.error, damage.reported) = (Cells::default(), false));
    }
}
