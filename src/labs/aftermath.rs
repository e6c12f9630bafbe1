//! What a run must leave in memory and do to its disks, which its output cannot show.

use anyhow::{Context, Result, ensure};
use syndrome_faults::Address;
use syndrome_vm::Program;

use super::execute::Run;
use super::spec;
use super::template::Scope;

const SHOWN_BYTES: usize = 16;

/// Bytes that memory must hold at the end.
pub struct Holding {
    at: Address,
    bytes: Vec<u8>,
}

impl Holding {
    pub fn draw(spec: &spec::Memory, scope: &mut Scope) -> Result<Self> {
        let at = scope.fill_text(&spec.at)?;
        Ok(Self {
            at: at.parse().with_context(|| format!("the address {at}"))?,
            bytes: scope.fill(&spec.holds)?,
        })
    }

    /// Completes "The program …".
    pub fn mistake(&self, program: &Program, run: &Run) -> Result<Option<String>> {
        let mut found = vec![0; self.bytes.len()];
        let mapped = run.machine.peek(self.at.resolve(program.debug_info())?, &mut found);
        ensure!(mapped == found.len(), "it has no memory at {}", self.at);
        let Some(first) = found.iter().zip(&self.bytes).position(|(found, wanted)| found != wanted) else {
            return Ok(None);
        };
        let start = first - first % SHOWN_BYTES;
        let [found, wanted] = [&found, &self.bytes].map(|bytes| {
            bytes[start..]
                .iter()
                .take(SHOWN_BYTES)
                .map(|byte| format!("{byte:02X}"))
                .collect::<Vec<_>>()
                .join(" ")
        });
        let offset = if start == 0 { String::new() } else { format!("+{start}") };
        Ok(Some(format!("left {found} at {}{offset}, not {wanted}", self.at)))
    }
}

/// What may be done to one sector, or to a whole drive.
pub struct SectorRule {
    sector: Option<u32>,
    spec: spec::Sectors,
}

impl SectorRule {
    pub fn draw(spec: &spec::Sectors, scope: &mut Scope) -> Result<Self> {
        let number = |template: &String| {
            let text = scope.fill_text(template)?;
            text.trim().parse().ok().with_context(|| format!("`{text}` is not a sector's number"))
        };
        Ok(Self { sector: spec.sector.as_ref().map(number).transpose()?, spec: spec.clone() })
    }

    /// Completes "The program …".
    pub fn mistake(&self, run: &Run) -> Option<String> {
        let spec::Sectors { drive, min_reads, max_reads, min_writes, max_writes, unchanged, .. } = self.spec;
        let is_covered = |sector: u32| self.sector.is_none_or(|only| only == sector);
        let place = match self.sector {
            Some(sector) => format!("sector {sector} of drive {drive}"),
            None => format!("drive {drive}"),
        };
        let uses =
            [("read", &run.reads, min_reads, max_reads), ("wrote to", &run.writes, min_writes, max_writes)];
        for (verb, tally, least, most) in uses {
            let covered = tally.iter().filter(|&(&(on, sector), _)| on == drive && is_covered(sector));
            let count: u64 = covered.map(|(_, count)| count).sum();
            let done = format!("{verb} {place} {}", times(count));
            match (least, most) {
                (1.., _) if count == 0 => return Some(format!("never {verb} {place}")),
                _ if count < least => return Some(format!("{done}, and should at least {}", times(least))),
                (_, Some(0)) if count > 0 => return Some(format!("{done}, and should not")),
                (_, Some(most)) if count > most => return Some(format!("{done}, and may {}", times(most))),
                _ => {}
            }
        }
        let writes = run.machine.disk_writes();
        let changed = writes.sectors(drive).find(|&(sector, _)| unchanged && is_covered(sector));
        changed.map(|(sector, _)| format!("wrote wrong data to sector {sector} of drive {drive}"))
    }
}

fn times(count: u64) -> String {
    if count == 1 { "once".into() } else { format!("{count} times") }
}
