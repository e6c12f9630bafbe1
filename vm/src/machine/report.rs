//! What the machine tells the host: output, events and counts.

use super::Machine;
use crate::events::{Counters, Event};
use crate::services::ScreenOutput;

impl Machine {
    /// The totals so far.
    pub fn counters(&self) -> Counters {
        self.system.counters
    }

    /// The events since the last call. At most 100,000 are kept.
    pub fn take_events(&mut self) -> Vec<Event> {
        std::mem::take(&mut self.system.events)
    }

    /// What the guest printed since the last call, by any route.
    pub fn take_output(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.system.device_log.output)
    }

    /// What the guest wrote to standard error since the last call. It came after the pending output.
    pub fn take_error_output(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.system.error_output)
    }

    /// The text that the guest wrote straight to the screen, for a run that is cut short.
    /// It is empty once the machine has stopped, because a stop adds that text to the output, and if the
    /// [`ScreenOutput`] leaves it out.
    pub fn unprinted_screen(&self) -> String {
        let is_wanted = self.stop().is_none() && self.system.screen_output == ScreenOutput::All;
        if is_wanted { self.system.unprinted_text() } else { String::new() }
    }
}
