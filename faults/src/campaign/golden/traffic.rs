//! The sectors and serial frames that the golden run moves, from the window's opening on.

use std::collections::BTreeMap;
use std::ops::Range;

use syndrome_vm::devices::{Transfer, TransferKind};

use crate::campaign::error::{Result, fail};
use crate::campaign::{Region, Site};

const MOST_TRANSFERS: usize = 1 << 22;

#[derive(Clone, Copy)]
pub(in crate::campaign) struct SectorTransfer {
    pub step: u64,
    pub written: bool,
}

#[derive(Default)]
pub(in crate::campaign) struct Traffic {
    sectors: BTreeMap<Site, Vec<SectorTransfer>>,
    /// The step at which each frame crosses, and its cells.
    frames: BTreeMap<Site, (u64, u32)>,
    count: usize,
}

impl Traffic {
    pub(super) fn add(&mut self, transfers: Vec<Transfer>) -> Result<()> {
        self.count += transfers.len();
        if self.count > MOST_TRANSFERS {
            fail!(
                Golden,
                "the golden run moves more than {MOST_TRANSFERS} sectors and serial bytes; shorten it"
            );
        }
        for Transfer { step, kind, .. } in transfers {
            match kind {
                TransferKind::SectorRead { drive, sector }
                | TransferKind::SectorWritten { drive, sector } => {
                    let written = matches!(kind, TransferKind::SectorWritten { .. });
                    self.sectors
                        .entry(Site::Sector { drive, sector })
                        .or_default()
                        .push(SectorTransfer { step, written });
                }
                TransferKind::Frame { direction, frame, cells } => {
                    self.frames.insert(Site::Frame { direction, frame }, (step, cells));
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Drops the frames that cross after a window which closes before the run of `steps` ends.
    pub(super) fn within(mut self, window: &Range<u64>, steps: u64) -> Self {
        self.frames.retain(|_, &mut (step, _)| step < window.end || window.end == steps);
        self
    }

    pub fn transfers(&self, sector: Site) -> &[SectorTransfer] {
        self.sectors.get(&sector).map_or(&[], Vec::as_slice)
    }

    pub(super) fn crossing(&self, frame: Site) -> Option<u64> {
        self.frames.get(&frame).map(|&(step, _)| step)
    }

    pub fn frame_regions(&self) -> Vec<Region> {
        let mut regions: Vec<Region> = Vec::new();
        for (&frame, &(_, cells)) in &self.frames {
            let continues = |last: &&mut Region| {
                (last.site(last.sites, Default::default()), last.cells) == (frame, cells)
            };
            match regions.last_mut().filter(continues) {
                Some(last) => last.sites += 1,
                None => regions.push(Region::new(frame, 1, cells)),
            }
        }
        regions
    }
}
