//! Def/use classes: faults in one site between the same two accesses are equivalent, so one stands for all.

use std::ops::Range;

use syndrome_vm::{Access, AccessKind, Linear, Machine, Pause, Physical, Register, Trace};

use crate::campaign::error::{Result, fail};
use crate::campaign::golden::Golden;
use crate::campaign::spans::pages;
use crate::campaign::{Region, Site, Space};
use crate::fault::is_wide;

/// Half a gigabyte of them, which is at least 268 million experiments.
const MOST_CLASSES: usize = 1 << 25;
const STEPS_BETWEEN_NEWS: u64 = 1 << 16;

/// What happens to a site just after the last step of a class.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::campaign) enum Next {
    /// For a word, it goes through the decoder.
    Read,
    /// These bytes of a register, one bit for each, lose their values.
    Written {
        bytes: u16,
    },
    Unknown,
}

impl Next {
    /// The whole site loses its value.
    pub const OVERWRITTEN: Self = Self::Written { bytes: u16::MAX };
}

/// The steps from the site's class before, or from the window's opening, up to and with `last`.
#[derive(Clone, Copy)]
pub(in crate::campaign) struct Class {
    /// Its number in the region.
    pub site: u32,
    pub last: u64,
    pub next: Next,
}

/// For each region its classes, by site and then by step; `None` where every step has an effect of its own.
pub(in crate::campaign) fn classes(golden: &Golden, space: &Space) -> Result<Vec<Option<Vec<Class>>>> {
    let has_classes = |region: &Region| match region.first {
        Site::Register(register) => Register::GENERAL.contains(&register) || is_wide(register),
        site => site.is_memory() || matches!(site, Site::Sector { .. }),
    };
    let sites: u64 =
        space.regions.iter().filter(|region| has_classes(region)).map(|region| region.sites).sum();
    if sites > MOST_CLASSES as u64 {
        fail!(
            Plan,
            "the target has {sites} places, too many to try them all; narrow it, or sample it with --runs"
        );
    }
    let lists = space.regions.iter().map(|region| has_classes(region).then(Vec::new)).collect();
    let mut log = Log { space, lists, count: 0 };
    let mut machine = golden.machine();
    machine.change_scheme(space.ecc);
    // Of two entries for one step the first counts, and the scrubber comes before the instruction.
    log.note_devices_and_scrubber(golden, &machine)?;
    if space.regions.iter().any(|region| has_classes(region) && !matches!(region.first, Site::Sector { .. }))
    {
        log.trace(golden, &mut machine)?;
    }
    log.finish()
}

struct Log<'a> {
    space: &'a Space,
    lists: Vec<Option<Vec<Class>>>,
    count: usize,
}

impl Log<'_> {
    fn push(&mut self, region: usize, site: u64, last: u64, next: Next) -> Result<()> {
        if let Some(list) = self.lists[region].as_mut().filter(|_| self.space.window.contains(&last)) {
            list.push(Class { site: site as u32, last, next });
            self.count += 1;
        }
        if self.count > MOST_CLASSES {
            fail!(
                Plan,
                "the target is accessed more than {MOST_CLASSES} times, too many to try them all; narrow the window with --from and --to, or sample it with --runs"
            );
        }
        Ok(())
    }

    /// The sites of the regions that have classes.
    fn sites(&self) -> impl Iterator<Item = (usize, u64)> + use<> {
        let counts: Vec<_> = self
            .space
            .regions
            .iter()
            .zip(&self.lists)
            .map(|(region, list)| list.as_ref().map_or(0, |_| region.sites))
            .collect();
        counts.into_iter().enumerate().flat_map(|(region, sites)| (0..sites).map(move |site| (region, site)))
    }

    fn note_devices_and_scrubber(&mut self, golden: &Golden, machine: &Machine) -> Result<()> {
        for (region, index) in self.sites() {
            let site = self.space.regions[region].site(index, self.space.ecc);
            // A device may act just before or just after a fault at its own step, or at the next.
            for step in golden
                .traffic
                .transfers(site)
                .iter()
                .flat_map(|transfer| transfer.step.saturating_sub(1)..=transfer.step + 1)
            {
                self.push(region, index, step, Next::Unknown)?;
            }
            if let Some(word) = word_of(machine, site) {
                self.note_visits(machine, (region, index), word, self.space.window.start)?;
            }
        }
        Ok(())
    }

    /// A visit that is noted in vain, because the page has moved since, only splits a class in two.
    fn note_visits(
        &mut self,
        machine: &Machine,
        (region, index): (usize, u64),
        word: Physical,
        mut from: u64,
    ) -> Result<()> {
        while let Some(visit) = machine.next_scrub(word, from).filter(|&visit| visit < self.space.window.end)
        {
            self.push(region, index, visit, Next::Unknown)?;
            from = visit + 1;
        }
        Ok(())
    }

    fn trace(&mut self, golden: &Golden, machine: &mut Machine) -> Result<()> {
        let (mut trace, mut frames) = (Trace::default(), self.frames(machine));
        let mut wide = self.wide_registers(machine);
        loop {
            let pause = machine.step_traced(self.space.window.end, &mut trace);
            if trace.step.is_multiple_of(STEPS_BETWEEN_NEWS) {
                golden.tell("equivalent faults", trace.step);
            }
            self.note_registers(&trace)?;
            self.note_wide_registers(machine, &mut wide, &trace)?;
            if trace.remapped {
                self.note_moves(machine, &mut frames, trace.step)?;
            }
            trace.accesses.iter().try_for_each(|access| self.note_access(access, trace.step))?;
            if pause.is_some_and(|pause| pause != Pause::News) {
                return Ok(());
            }
        }
    }

    fn note_registers(&mut self, trace: &Trace) -> Result<()> {
        for (region, Region { first, .. }) in self.space.regions.iter().enumerate() {
            let Some(index) =
                Register::GENERAL.iter().position(|&register| Site::Register(register) == *first)
            else {
                break;
            };
            let written = trace.registers_written[index].to_le_bytes();
            let bytes = written.iter().rev().fold(0, |bytes, &byte| bytes << 1 | u16::from(byte == u8::MAX));
            if trace.registers_read[index] != 0 {
                self.push(region, 0, trace.step, Next::Read)?;
            } else if written != [0; 4] {
                self.push(region, 0, trace.step, Next::Written { bytes })?;
            }
        }
        Ok(())
    }

    /// The regions that are x87 or XMM registers, each with the one of [`Register::WIDE`] that it is just now.
    fn wide_registers(&self, machine: &Machine) -> Vec<(usize, Register, usize)> {
        let wide = |(region, Region { first, .. }): (usize, &Region)| match *first {
            Site::Register(register) => Some((region, register, machine.wide_index(register)?)),
            _ => None,
        };
        self.space.regions.iter().enumerate().filter_map(wide).collect()
    }

    /// After a push or a pop, the names of the x87's registers mean other cells.
    fn note_wide_registers(
        &mut self,
        machine: &Machine,
        wide: &mut [(usize, Register, usize)],
        trace: &Trace,
    ) -> Result<()> {
        for (region, register, index) in wide {
            let before = std::mem::replace(index, machine.wide_index(*register).unwrap_or(*index));
            let next = match (trace.wide_bytes_read[before], trace.wide_bytes_written[before]) {
                (0, 0) if before == *index => continue,
                (0, 0) => Next::Unknown,
                (0, bytes) => Next::Written { bytes },
                _ => Next::Read,
            };
            self.push(*region, 0, trace.step, next)?;
        }
        Ok(())
    }

    fn note_access(&mut self, access: &Access, step: u64) -> Result<()> {
        let linear = access.linear.unwrap_or(Linear(access.physical.0));
        for site in [Site::Memory(linear), Site::Physical(access.physical)] {
            let start = site.columns().1;
            let bytes = start..start + u64::from(access.length);
            let word_bytes = u64::from(self.space.ecc.word_bytes());
            for (region, index, word) in words(self.space, site, bytes.clone()) {
                let whole =
                    access.kind == AccessKind::Write && bytes.start <= word && word + word_bytes <= bytes.end;
                self.push(region, index, step, if whole { Next::OVERWRITTEN } else { Next::Read })?;
            }
        }
        Ok(())
    }

    /// The bytes of each page that is named by linear address, and where it is mapped.
    fn frames(&self, machine: &Machine) -> Vec<(Range<u64>, Option<Physical>)> {
        let word_bytes = u64::from(self.space.ecc.word_bytes());
        let spans = self.space.regions.iter().filter_map(|region| match region.first {
            Site::Memory(Linear(start)) => Some(start.into()..u64::from(start) + region.sites * word_bytes),
            _ => None,
        });
        let page = |(page, part): (u32, Range<u64>)| {
            (u64::from(page) + part.start..u64::from(page) + part.end, machine.translate(Linear(page)))
        };
        spans.flat_map(pages).map(page).collect()
    }

    /// After a process has mapped or unmapped a page, its addresses mean other cells.
    fn note_moves(
        &mut self,
        machine: &Machine,
        frames: &mut Vec<(Range<u64>, Option<Physical>)>,
        step: u64,
    ) -> Result<()> {
        let before = std::mem::replace(frames, self.frames(machine));
        for ((bytes, _), _) in frames.iter().zip(before).filter(|(now, before)| now.1 != before.1) {
            for (region, index, word) in
                words(self.space, Site::Memory(Linear(bytes.start as u32)), bytes.clone())
            {
                self.push(region, index, step, Next::Unknown)?;
                if let Some(word) = machine.translate(Linear(word as u32)) {
                    self.note_visits(machine, (region, index), word, step + 1)?;
                }
            }
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Vec<Option<Vec<Class>>>> {
        for (region, site) in self.sites() {
            self.push(region, site, self.space.window.end - 1, Next::Unknown)?;
        }
        for list in self.lists.iter_mut().flatten() {
            list.sort_by_key(|class| (class.site, class.last));
            list.dedup_by_key(|class| (class.site, class.last));
        }
        Ok(self.lists)
    }
}

fn word_of(machine: &Machine, site: Site) -> Option<Physical> {
    match site {
        Site::Memory(address) => machine.translate(address),
        Site::Physical(address) => Some(address),
        _ => None,
    }
}

/// The region, number and address of each word of the space that holds any of `bytes`, which begin at `site`.
fn words(space: &Space, site: Site, bytes: Range<u64>) -> impl Iterator<Item = (usize, u64, u64)> {
    let word_bytes = u64::from(space.ecc.word_bytes());
    let from = space.regions.partition_point(|region| {
        region.site(region.sites - 1, space.ecc) < align(site, space.ecc.word_bytes())
    });
    let regions = space
        .regions
        .iter()
        .enumerate()
        .skip(from)
        .map(|(index, region)| (index, region.first.columns(), region.sites));
    let Range { start, end } = bytes;
    regions.take_while(move |&(_, (place, first), _)| place == site.columns().0 && first < end).flat_map(
        move |(region, (_, first), sites)| {
            let indices =
                start.saturating_sub(first) / word_bytes..(end - first).div_ceil(word_bytes).min(sites);
            indices.map(move |index| (region, index, first + index * word_bytes))
        },
    )
}

fn align(site: Site, word_bytes: u32) -> Site {
    match site {
        Site::Memory(Linear(address)) => Site::Memory(Linear(address - address % word_bytes)),
        Site::Physical(Physical(address)) => Site::Physical(Physical(address - address % word_bytes)),
        other => other,
    }
}
