//! Breakpoints and watchpoints.

use std::collections::BTreeSet;
use std::ops::Range;

use crate::events::{Intent, Pause};
use crate::system::System;
use crate::units::{Linear, PAGE_BYTES};

/// The accesses that a watchpoint pauses for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Watch {
    /// Reads, but not instruction fetches.
    Reads,
    /// Writes.
    Writes,
    /// Both.
    Accesses,
}

#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Watchpoint {
    /// Wider than an address, so that it can reach the last byte.
    bytes: Range<u64>,
    watch: Watch,
}

impl Watchpoint {
    pub fn new(start: Linear, length: u32, watch: Watch) -> Self {
        Self { bytes: start.0.into()..u64::from(start.0) + u64::from(length), watch }
    }

    /// The first watched byte of an access, which is given as a watchpoint for the opposite direction.
    fn first_hit(&self, access: &Self) -> Option<u64> {
        let first = self.bytes.start.max(access.bytes.start);
        (self.watch != access.watch && first < self.bytes.end.min(access.bytes.end)).then_some(first)
    }
}

#[derive(Default)]
pub(crate) struct DebugPoints {
    breakpoints: BTreeSet<Linear>,
    /// Where the guest has lately had breakpoints of its own. Decoded code stops short of these too.
    guest_breakpoints: BTreeSet<Linear>,
    watchpoints: Vec<Watchpoint>,
    /// The step and EIP of the last pause at a breakpoint, which running on must not repeat.
    arrival: Option<(u64, u32)>,
    pub hit: Option<Pause>,
}

impl DebugPoints {
    /// Says whether it is new.
    pub fn add_breakpoint(&mut self, address: Linear) -> bool {
        self.breakpoints.insert(address)
    }

    pub fn remove_breakpoint(&mut self, address: Linear) -> bool {
        self.breakpoints.remove(&address)
    }

    /// Says whether one is new. Old ones stay for a while, since a kernel sets them anew for each process.
    pub fn add_guest_breakpoints(&mut self, addresses: &[Linear]) -> bool {
        const MOST_KEPT: usize = 64;
        let has_new = addresses.iter().any(|address| !self.guest_breakpoints.contains(address));
        if has_new && self.guest_breakpoints.len() >= MOST_KEPT {
            self.guest_breakpoints.clear();
        }
        self.guest_breakpoints.extend(addresses);
        has_new
    }

    pub fn add_watchpoint(&mut self, start: Linear, length: u32, watch: Watch) {
        self.watchpoints.push(Watchpoint::new(start, length, watch));
    }

    pub fn remove_watchpoint(&mut self, start: Linear, length: u32, watch: Watch) -> bool {
        let wanted = Watchpoint::new(start, length, watch);
        let index = self.watchpoints.iter().position(|point| *point == wanted);
        index.map(|index| self.watchpoints.remove(index)).is_some()
    }

    pub fn has_breakpoint(&self, address: Linear) -> bool {
        self.breakpoints.contains(&address) || self.guest_breakpoints.contains(&address)
    }

    /// The bytes lie in one page.
    pub fn has_breakpoint_within(&self, start: Linear, length: u32) -> bool {
        let bytes = start..=start.offset(length - 1);
        [&self.breakpoints, &self.guest_breakpoints]
            .iter()
            .any(|set| set.range(bytes.clone()).next().is_some())
    }

    pub fn has_watchpoints(&self) -> bool {
        !self.watchpoints.is_empty()
    }

    pub fn first_arrival(&mut self, step: u64, eip: u32) -> bool {
        self.arrival.replace((step, eip)) != Some((step, eip))
    }

    /// For a machine that has jumped to another moment.
    pub fn forget_pauses(&mut self) {
        (self.arrival, self.hit) = (None, None);
    }
}

impl System {
    /// The unwatched offsets in its page around `address`, or `None` if it is watched.
    /// A plain range for writing serves the read of a read-modify-write too, so it avoids every watchpoint.
    pub(crate) fn unwatched_around(&self, address: Linear, intent: Intent) -> Option<Range<u32>> {
        let (address, page) = (u64::from(address.0), u64::from(address.0 & !(PAGE_BYTES - 1)));
        let mut gap = page..page + u64::from(PAGE_BYTES);
        let points =
            self.debug.watchpoints.iter().cloned().chain(self.cpu.debug.on_data().map(|(_, point)| point));
        for point in points.filter(|point| intent == Intent::Write || point.watch != Watch::Writes) {
            if point.bytes.end <= address {
                gap.start = gap.start.max(point.bytes.end);
            } else if point.bytes.start > address {
                gap.end = gap.end.min(point.bytes.start);
            } else {
                return None;
            }
        }
        Some((gap.start - page) as u32..(gap.end - page) as u32)
    }

    /// Later iterations of a REP instruction do not meet its breakpoint again.
    pub(crate) fn at_breakpoint(&self) -> bool {
        !self.cpu.repeating && self.debug.breakpoints.contains(&self.cpu.code_address(self.cpu.eip))
    }

    pub(crate) fn check_watchpoints(&mut self, address: Linear, length: u32, intent: Intent) {
        let written = intent == Intent::Write;
        let ignored = if written { Watch::Reads } else { Watch::Writes };
        let accessed = Watchpoint::new(address, length, ignored);
        if self.cpu.debug.are_armed() {
            let met = self.cpu.debug.on_data().filter(|(_, point)| point.first_hit(&accessed).is_some());
            self.cpu.debug.met |= met.map(|(bit, _)| bit).sum::<u32>();
            if self.cpu.debug.met != 0 {
                self.end_slice();
            }
        }
        if let Some(first) = self.debug.watchpoints.iter().find_map(|point| point.first_hit(&accessed)) {
            self.debug.hit = Some(Pause::Watchpoint { address: Linear(first as u32), written });
            self.end_slice();
        }
    }
}
