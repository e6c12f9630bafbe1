//! The screen and the keyboard, for a host that shows the one and types on the other.

use super::Machine;
use crate::devices::Screen;
use crate::services::ScreenOutput;

impl Machine {
    /// What the monitor shows now. A Linux program has none.
    ///
    /// It is what reads of the video memory would deliver, but nothing is corrected, counted or raised.
    pub fn screen(&self) -> Option<Screen> {
        self.system.screen()
    }

    /// Whether the screen has more on it than the guest's output: graphics, colours, or text that was not printed.
    pub fn has_drawn(&self) -> bool {
        self.system.has_drawn()
    }

    /// Chooses which of the screen's text is output from now on. It changes nothing else, and is no part of a snapshot.
    pub fn set_screen_output(&mut self, output: ScreenOutput) {
        self.system.screen_output = output;
    }

    /// The text that the script is waiting for on the screen, if any.
    pub fn awaited_on_screen(&self) -> Option<&[u8]> {
        self.system.board.console().awaited_on_screen()
    }

    /// Types the input on the keyboard, unless the guest [has a serial console](Self::has_serial_console).
    /// [`Self::type_on_keyboard`] overrides it.
    pub fn type_where_guest_listens(&mut self) {
        self.system.board.type_where_guest_listens();
    }

    /// Whether the input goes to COM1 for good, because the guest has polled it or enabled its interrupt on receiving.
    pub fn has_serial_console(&self) -> bool {
        self.system.board.has_serial_console()
    }

    /// Says that someone types the queued input on a terminal. A key then stays down for a tenth of a second or until
    /// the next, a batch of Escape and one character is a key with Alt, and the BIOS's waits take their time.
    pub fn type_by_hand(&mut self) {
        self.system.board.type_by_hand();
    }

    /// Whether input is left that went to COM1, while the guest seems to want the keyboard.
    pub fn missed_keyboard(&self) -> bool {
        let is_kernel_with_screen = || self.system.cpu.protected() && self.has_drawn();
        self.system.board.has_untyped_input()
            && (self.system.board.is_keyboard_polled() || is_kernel_with_screen())
    }
}
