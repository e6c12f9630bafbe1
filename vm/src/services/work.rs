//! Counts the host's work for the services. A call is one step whatever it does, so a step limit cannot bound that.
//!
//! The unit is a byte copied. Other work is charged as the bytes that would take about as long.

use crate::events::{Abort, Exec, Stop};
use crate::system::System;

/// What a call may do for its step: a Linux call fills a structure, and the firmware scrolls the screen.
pub(crate) const USUAL_SYSTEM_CALL: u64 = 512;
pub(crate) const USUAL_FIRMWARE_CALL: u64 = 16 << 10;

pub(crate) struct ServiceWork {
    /// Beyond what is usual for each call. Only this is part of the machine's state.
    pub done: u64,
    pub limit: u64,
    of_this_call: u64,
}

impl Default for ServiceWork {
    fn default() -> Self {
        Self { done: 0, limit: u64::MAX, of_this_call: 0 }
    }
}

impl System {
    pub(super) fn charge(&mut self, bytes: usize) {
        self.service_work.of_this_call += bytes as u64;
    }

    /// Carries out a call, and ends the run after it if that has passed the limit.
    pub(crate) fn serve(&mut self, usual: u64, service: fn(&mut Self) -> Exec) -> Exec {
        self.service_work.of_this_call = 0;
        let result = service(self);
        let work = &mut self.service_work;
        // A call that waits starts again, as often as the host happens to look.
        if result != Err(Abort::NeedInput) {
            work.done = work.done.saturating_add(work.of_this_call.saturating_sub(usual));
        }
        if work.done > work.limit {
            self.finish(Stop::WorkLimit);
            return result.map_err(|_| Abort::Stopped);
        }
        result
    }
}
