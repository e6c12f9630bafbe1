//! A translated region, which gets host code for each way of reaching memory when that is first needed.

use std::sync::{Arc, OnceLock};

use memmap2::{Mmap, MmapMut};

use super::callout::Site;
use super::counters::Counters;
use super::plan::Plan;
use super::{Region, emit};
use crate::cpu::mode::Mode;
use crate::cpu::results::Results;
use crate::units::Linear;

/// About how much of the host's memory an instruction takes, with all its versions.
const BYTES_AN_INSTRUCTION: usize = 512;

/// How host code makes sure that memory is plain.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Way {
    /// It looks into the TLB's lines, once for accesses that can share a window.
    Shared,
    /// It looks for each access. A window that has a byte which is not plain leads here.
    Careful,
    /// It leaves that to the host's MMU.
    Mirrored,
}

/// From this offset on, a fault on the mirror goes to that one.
#[derive(Clone, Copy)]
pub(super) struct Trap {
    pub from: usize,
    pub site: usize,
}

/// What there is to know about a piece of host code.
#[derive(Default)]
pub(super) struct Map {
    /// For each node, the offset where its accesses begin, and for a label the one where a link leads.
    pub starts: Vec<usize>,
    pub entries: Vec<Option<usize>>,
    /// The code knows where each is, so they must not move.
    pub sites: Vec<Site>,
    pub traps: Vec<Trap>,
}

/// Host code. Its pages were filled first, and made executable afterwards.
pub(super) struct Version {
    pub code: Mmap,
    pub map: Map,
}

impl Version {
    pub fn address(&self, offset: usize) -> usize {
        self.code[offset..].as_ptr().expose_provenance()
    }
}

pub(crate) struct Translation {
    pub(super) plan: Plan,
    pub(super) counters: Counters,
    versions: [OnceLock<Option<Arc<Version>>>; 3],
}

impl Translation {
    pub fn new(region: Region, mode: Mode) -> Arc<Self> {
        let plan = Plan::new(region, mode);
        Arc::new(Self { counters: Counters::new(&plan), plan, versions: Default::default() })
    }

    /// `None` if the host has no memory for it.
    pub(super) fn version(self: &Arc<Self>, way: Way) -> Option<&Arc<Version>> {
        let make = || {
            let (bytes, mut map) = emit::emit(self, way)?;
            let mut pages = MmapMut::map_anon(bytes.len()).ok()?;
            pages.copy_from_slice(&bytes);
            map.sites.iter_mut().for_each(|site| site.code = pages.as_ptr().addr());
            Some(Arc::new(Version { code: pages.make_exec().ok()?, map }))
        };
        self.versions[way as usize].get_or_init(make).as_ref()
    }

    /// The guest's offsets at which it can be entered, each with the number of that entry.
    pub fn entries(&self) -> impl Iterator<Item = (u32, usize)> {
        self.plan
            .nodes
            .iter()
            .enumerate()
            .filter(|(_, node)| node.is_label)
            .map(|(index, node)| (node.op.eip, index))
    }

    pub fn instructions(&self) -> impl Iterator<Item = u32> {
        self.plan.nodes.iter().map(|node| node.op.eip)
    }

    /// Gives `visit` each instruction that it has counted since the last call, and its steps.
    pub fn drain_counts(&self, visit: &mut impl FnMut(Linear, Results, u64)) {
        self.counters.drain(&self.plan, visit);
    }

    pub fn size(&self) -> usize {
        (self.plan.nodes.len() * BYTES_AN_INSTRUCTION).max(self.versions.len() * 4096)
    }
}
