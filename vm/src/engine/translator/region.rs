//! Chooses what to translate together: about a function, with its small callees and its warm neighbours.

use std::collections::BTreeSet;

use iced_x86::Instruction;
use rustc_hash::FxHashSet;

use crate::cpu::op::{Flow, Op};
use crate::engine::{Footprint, MILESTONE};
use crate::system::System;
use crate::units::PAGE_BYTES;

const MOST_INSTRUCTIONS: usize = 6000;
/// Each page must be translated again whenever the address space changes.
const MOST_PAGES: usize = 16;
/// A callee of up to this many instructions is taken in, so that a call to it needs no link.
const SMALL_CALLEE: usize = 64;
/// Until a region is this large, it repeats code that other regions have rather than link to it.
const MOST_REPEATED: usize = 256;

/// What the engine has seen of the code so far.
pub(crate) trait Profile {
    fn has_run(&self, system: &mut System, eip: u32) -> bool;
    fn is_entry(&self, eip: u32) -> bool;
    /// Whether code near `eip` has been overwritten, so that what has not run there may well be data.
    fn is_restless(&self, system: &mut System, eip: u32) -> bool;
}

#[derive(Default)]
pub(crate) struct Region {
    /// Where it is known to be entered.
    pub(super) roots: Vec<u32>,
    /// By rising address, once it has grown.
    pub(super) instructions: Vec<Instruction>,
    offsets: FxHashSet<u32>,
    footprint: Footprint,
    pages: BTreeSet<u32>,
}

impl Region {
    /// Takes in all that the `roots` lead to. Returns `None` if the first is not plain code.
    pub fn grow(system: &mut System, roots: &[u32], profile: &impl Profile) -> Option<Self> {
        let mut region = Self::default();
        for &root in roots {
            if !region.offsets.contains(&root) {
                region.flood(system, root, MOST_INSTRUCTIONS, profile);
                region.roots.extend(region.offsets.contains(&root).then_some(root));
            }
        }
        let calls = region.instructions.iter().filter(|instruction| instruction.is_call_near());
        let callees: BTreeSet<u32> =
            calls.map(|call| system.held.set.landing(call.near_branch_target() as u32)).collect();
        for callee in callees {
            if !region.offsets.contains(&callee) && profile.has_run(system, callee) {
                region.add_if_small(system, callee, profile);
            }
        }
        region.instructions.sort_unstable_by_key(Instruction::ip32);
        (region.roots.first() == roots.first()).then_some(region)
    }

    fn add_if_small(&mut self, system: &mut System, entry: u32, profile: &impl Profile) {
        let mut callee = Self { pages: self.pages.clone(), ..Self::default() };
        callee.flood(system, entry, SMALL_CALLEE, profile);
        if callee.instructions.len() < SMALL_CALLEE.min(MOST_INSTRUCTIONS - self.instructions.len()) {
            self.instructions
                .extend(callee.instructions.into_iter().filter(|new| self.offsets.insert(new.ip32())));
            self.footprint.extend(callee.footprint.spans);
            self.pages = callee.pages;
        }
    }

    /// Follows direct jumps and branches from `start`, nearest first, until the region has `most` instructions.
    fn flood(&mut self, system: &mut System, start: u32, most: usize, profile: &impl Profile) {
        let (mut waiting, held) = (BTreeSet::from([start]), system.held.set);
        while let Some(mut eip) = waiting.range(start..).next().or(waiting.last()).copied() {
            waiting.remove(&eip);
            if eip != start && profile.is_restless(system, eip) && !profile.has_run(system, eip) {
                continue;
            }
            while self.instructions.len() < most
                && (self.instructions.len() < MOST_REPEATED || !profile.is_entry(eip))
                && let Some(op) = self.add(system, eip)
            {
                if matches!(op.flow, Flow::Branch | Flow::Jump) && !op.is_indirect() {
                    waiting.insert(held.landing(op.immediate));
                }
                match op.flow {
                    // A full region ends where the interpreter has a block, which is hot already.
                    _ if self.instructions.len() + MILESTONE as usize > MOST_INSTRUCTIONS
                        && op.eip ^ op.next >= MILESTONE =>
                    {
                        break;
                    }
                    Flow::Next | Flow::Branch => eip = held.landing(op.next),
                    Flow::Call => {
                        waiting.insert(held.landing(op.next));
                        break;
                    }
                    _ => break,
                }
            }
        }
    }

    /// Adds the instruction at `eip`, if it is new and plain, and on a page that there is room for.
    fn add(&mut self, system: &mut System, eip: u32) -> Option<Op> {
        let page = system.cpu.code_address(eip).0 / PAGE_BYTES;
        if self.offsets.contains(&eip) || self.pages.len() >= MOST_PAGES && !self.pages.contains(&page) {
            return None;
        }
        let instruction = system.plain_instruction(eip, &mut self.footprint)?;
        let op = Op::new(&instruction);
        self.pages.insert(page);
        self.offsets.insert(eip);
        self.instructions.push(instruction);
        Some(op)
    }

    pub fn footprint(&self) -> Footprint {
        Footprint::sorted(self.footprint.spans.clone())
    }
}
