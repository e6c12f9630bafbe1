//! The memory that decoded code came from, and the test of whether code is plain.

use std::ops::Range;

use iced_x86::Instruction;

use crate::cpu::decode::{LONGEST_INSTRUCTION, decode};
use crate::cpu::segment::Seg;
use crate::events::Intent;
use crate::mmu::pages;
use crate::system::System;
use crate::units::{Linear, PAGE_BYTES, Physical};

/// Consecutive bytes of code within one page.
#[derive(Clone, Debug)]
pub(crate) struct Span {
    pub linear: Linear,
    pub physical: Range<u32>,
}

impl Span {
    fn new(linear: Linear, physical: Physical, length: usize) -> Self {
        Self { linear, physical: physical.0..physical.0 + length as u32 }
    }

    fn page(&self) -> u32 {
        self.linear.0 / PAGE_BYTES
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Footprint {
    pub spans: Vec<Span>,
}

/// A span that continues the last one is joined to it.
impl Extend<Span> for Footprint {
    fn extend<I: IntoIterator<Item = Span>>(&mut self, spans: I) {
        for span in spans {
            let continues = |last: &&mut Span| {
                last.page() == span.page()
                    && (last.physical.start..=last.physical.end).contains(&span.physical.start)
            };
            match self.spans.last_mut().filter(continues) {
                Some(last) => last.physical.end = last.physical.end.max(span.physical.end),
                None => self.spans.push(span),
            }
        }
    }
}

impl FromIterator<Span> for Footprint {
    fn from_iter<I: IntoIterator<Item = Span>>(spans: I) -> Self {
        let mut footprint = Self::default();
        footprint.extend(spans);
        footprint
    }
}

impl Footprint {
    pub fn sorted(mut spans: Vec<Span>) -> Self {
        spans.sort_by_key(|span| span.linear);
        spans.into_iter().collect()
    }

    pub fn frames(&self) -> impl Iterator<Item = u32> {
        self.spans.iter().map(|span| span.physical.start / PAGE_BYTES)
    }

    /// The spans of the first `length` bytes.
    pub fn prefix(&self, mut length: u32) -> impl Iterator<Item = Span> {
        self.spans.iter().map_while(move |span| {
            let taken = length.min(span.physical.len() as u32);
            length -= taken;
            (taken > 0).then(|| Span::new(span.linear, Physical(span.physical.start), taken as usize))
        })
    }

    /// Whether the pages after the first, by which the code was found, are still mapped where they were.
    pub fn still_mapped(&self, system: &mut System) -> bool {
        self.spans.array_windows().all(|[before, span]| {
            before.page() == span.page()
                || span.page() == self.spans[0].page()
                || system.plain_code_address(span.linear) == Some(Physical(span.physical.start))
        })
    }
}

impl System {
    pub(crate) fn plain_code_address(&mut self, address: Linear) -> Option<Physical> {
        self.translate_quietly(address, Intent::Fetch, self.cpu.user())
            .filter(|&physical| self.in_ram(physical) && !self.page_is_news(physical, address, true))
    }

    fn is_steady(&self, span: &Span) -> bool {
        self.memory.first_damaged(span.physical.clone()).is_none()
            && !self.patches.is_restless(span.physical.clone())
    }

    /// Decodes the instruction at `eip`, if fetching it would have no effect and it has no breakpoint.
    pub(crate) fn plain_instruction(&mut self, eip: u32, footprint: &mut Footprint) -> Option<Instruction> {
        let (address, code) = (self.cpu.code_address(eip), *self.cpu.segment(Seg::Cs));
        let (mut bytes, mut places) = ([0; LONGEST_INSTRUCTION], [Physical(0); 2]);
        let mut instruction = None;
        for ((start, part), place) in pages(address, LONGEST_INSTRUCTION).zip(&mut places) {
            if instruction.is_none() {
                *place = self.plain_code_address(start)?;
                bytes[part.clone()]
                    .copy_from_slice(self.memory.ram.get(Span::new(start, *place, part.len()).physical));
                instruction = decode(&bytes[..part.end], eip, code.big);
            }
        }
        let instruction = instruction.filter(|decoded| !decoded.is_invalid())?;
        let spans = || {
            pages(address, instruction.len())
                .zip(places)
                .map(|((start, part), place)| Span::new(start, place, part.len()))
        };
        let plain = u64::from(eip) + instruction.len() as u64 <= u64::from(code.limit) + 1
            && spans().all(|span| self.is_steady(&span))
            && !self.debug.has_breakpoint(address);
        plain.then(|| {
            footprint.extend(spans());
            instruction
        })
    }

    /// Where these pieces of code are, if each is at its address now, and plain.
    pub(crate) fn locate_plain_code(&mut self, pieces: &[(Linear, Box<[u8]>)]) -> Option<Footprint> {
        let locate = |(start, bytes): &(Linear, Box<[u8]>)| {
            let span = Span::new(*start, self.plain_code_address(*start)?, bytes.len());
            let plain =
                self.is_steady(&span) && !self.debug.has_breakpoint_within(*start, bytes.len() as u32);
            (plain && self.memory.ram.get(span.physical.clone()) == &**bytes).then_some(span)
        };
        pieces.iter().map(locate).collect()
    }
}
