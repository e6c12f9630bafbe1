//! The pages that a program uses, by what they hold or by what the program does.
//!
//! A rain of faults needs the first answer, since it cannot see ahead; a campaign has the golden run and takes the
//! second. Neither contains the other: loaded code may never run, and a page of zeros may be read.

use super::Machine;
use crate::probes::{PageUse, PageUses};
use crate::services::firmware;
use crate::units::{PAGE_BYTES, Physical};

impl Machine {
    /// The 4 KiB pages of memory that hold anything but zeros, by rising address. Those that hold only what the BIOS
    /// has gained since the [first PC](crate::Config::first_pc) are left out, so that a seed draws the same faults.
    pub fn used_pages(&self) -> Vec<Physical> {
        let frames = self.system.memory.ram.used_frames().into_iter();
        let used = frames.filter(|&frame| !firmware::is_added_page(&self.system, frame));
        used.map(|frame| Physical(frame * PAGE_BYTES)).collect()
    }

    /// Begins to record the pages that are used.
    pub fn record_pages(&mut self) {
        self.system.page_uses = Some(PageUses::default());
        self.system.flush_translations();
    }

    /// Ends the recording, and returns it in order.
    pub fn take_pages(&mut self) -> Vec<PageUse> {
        let mut pages: Vec<_> = self.system.page_uses.take().into_iter().flatten().collect();
        pages.sort_unstable();
        pages
    }
}
