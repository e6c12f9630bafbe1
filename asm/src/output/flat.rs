//! Flat binaries, with NASM's rules for placing their sections.

use super::Placement;
use crate::Assembly;
use crate::detect::kind_of_flat;
use crate::diagnostics::{Outcome, Problem};
use crate::limits::{self, OUTPUT_BYTES};
use crate::unit::Unit;

const DEFAULT_ALIGNMENT: u64 = 4;

impl Unit<'_> {
    pub(super) fn link_flat(&mut self) -> Outcome<Assembly> {
        let order = self.file_order()?;
        let mut placements = vec![Placement::default(); self.sections.len()];
        let first_start = order
            .iter()
            .map(|&id| &self.sections[id])
            .find(|section| section.size > 0 || section.start.is_some());
        let origin = self.mode.org.or(first_start.and_then(|section| section.start)).unwrap_or(0);
        let end = self.place_in_file(&order, origin, &mut placements)?;
        self.place_in_memory(&order, &mut placements)?;
        self.relocate(&placements, |_| 0);
        let mut bytes = vec![0; (end - origin) as usize];
        for &id in order.iter().filter(|&&id| self.sections[id].size > 0) {
            let contents = &self.contents[id].bytes;
            bytes[(placements[id].loaded - origin) as usize..][..contents.len()].copy_from_slice(contents);
        }
        let kind = kind_of_flat(&bytes, self.mode.org);
        Ok(Assembly { bytes, ..self.describe(&placements, kind)? })
    }

    fn section_error(&mut self, id: usize, complaint: &str) -> Problem {
        self.origin = self.sections[id].origin;
        Problem::error(format!("section `{}` {complaint}", self.sections[id].name))
    }

    fn leader(&mut self, id: usize, name: &str) -> Outcome<usize> {
        let leader = self.sections.iter().position(|section| section.name == name);
        leader.ok_or_else(|| self.section_error(id, &format!("is to follow `{name}`, which does not exist")))
    }

    /// The sections that have bytes: as the source has them, but moved by `follows=` and sorted by `start=`.
    fn file_order(&mut self) -> Outcome<Vec<usize>> {
        let stored = (0..self.sections.len()).filter(|&id| !self.sections[id].uninitialised);
        let (mut waiting, mut order): (Vec<usize>, Vec<usize>) =
            stored.partition(|&id| self.sections[id].follows.is_some());
        let mut index = 0;
        while let Some(&leader) = order.get(index) {
            let follows =
                |id: &mut usize| self.sections[*id].follows.as_ref() == Some(&self.sections[leader].name);
            index += 1;
            order.splice(index..index, waiting.extract_if(.., follows));
        }
        if let Some(&id) = waiting.first() {
            return Err(self.section_error(
                id,
                "follows a section that is missing, empty of bytes, or follows it in turn",
            ));
        }
        let mut groups: Vec<&[usize]> =
            order.chunk_by(|_, &next| self.sections[next].start.is_none()).collect();
        groups.sort_by_key(|group| self.sections[group[0]].start);
        Ok(groups.concat())
    }

    /// Sets where each stored section is loaded, and returns the address of the file's end.
    fn place_in_file(&mut self, order: &[usize], origin: u64, placements: &mut [Placement]) -> Outcome<u64> {
        let (mut next, mut end) = (origin, origin);
        for (index, &id) in order.iter().enumerate() {
            let section = &self.sections[id];
            let alignment = section.align.unwrap_or(if index == 0 { 1 } else { DEFAULT_ALIGNMENT });
            let start = section.start.unwrap_or(next.next_multiple_of(alignment));
            (placements[id].loaded, next) = (start, start + section.size);
            if section.size == 0 {
                continue;
            }
            if start < end {
                return Err(self
                    .section_error(id, &format!("starts at {start:#x}, but the file has reached {end:#x}")));
            }
            if next - origin > OUTPUT_BYTES {
                self.origin = section.origin;
                return Err(limits::output_too_large());
            }
            end = next;
        }
        Ok(end)
    }

    /// Sets the address that each section runs at. Those without bytes come after the others.
    fn place_in_memory(&mut self, stored: &[usize], placements: &mut [Placement]) -> Outcome<()> {
        let reserved = (0..self.sections.len()).filter(|&id| self.sections[id].uninitialised);
        let order: Vec<usize> = stored.iter().copied().chain(reserved).collect();
        let mut waiting = Vec::new();
        for (index, &id) in order.iter().enumerate() {
            let section = &self.sections[id];
            let (start, follows) = match section.uninitialised {
                true => (
                    section.virtual_start.or(section.start),
                    section.virtual_follows.clone().or(section.follows.clone()),
                ),
                false => (section.virtual_start, section.virtual_follows.clone()),
            };
            match (start, follows) {
                (Some(start), _) => placements[id].address = start,
                (None, Some(name)) => waiting.push((id, self.leader(id, &name)?)),
                _ if index > 0 && (section.uninitialised || section.virtual_align.is_some()) => {
                    waiting.push((id, order[index - 1]))
                }
                _ => placements[id].address = placements[id].loaded,
            }
        }
        while let Some(&(first, _)) = waiting.first() {
            self.budget.spend(waiting.len())?;
            let ready = waiting.iter().position(|&(_, leader)| waiting.iter().all(|other| other.0 != leader));
            let (id, leader) =
                waiting.remove(ready.ok_or_else(|| self.section_error(first, "follows itself"))?);
            self.budget.charge(waiting.len() * ready.unwrap_or(0));
            let section = &self.sections[id];
            let alignment = section.virtual_align.max(section.align).unwrap_or(DEFAULT_ALIGNMENT);
            placements[id].address =
                (placements[leader].address + self.sections[leader].size).next_multiple_of(alignment);
        }
        for (placement, _) in
            placements.iter_mut().zip(&self.sections).filter(|(_, section)| section.uninitialised)
        {
            placement.loaded = placement.address;
        }
        Ok(())
    }
}
