//! Where the console's input goes: to COM1 or to the keyboard, by the host's choice and by what the guest listens to.

use super::keyboard::keys::{ESCAPE, Keystroke};
use super::{Board, InputState, Look, Screen};

pub(super) const KEYBOARD_IRQ: u8 = 1;
/// A driver reads a status now and then. So many reads with no write between them are a wait for input.
const SERIAL_POLLS: u8 = 16;
const KEYBOARD_POLLS: u8 = 4;
/// No key's escape sequence is longer.
const LONGEST_SEQUENCE: usize = 12;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Route {
    /// To COM1, unless the guest hooks the BIOS's keyboard interrupt.
    #[default]
    Unchosen,
    /// To the keyboard, unless the guest listens to COM1.
    Either,
    Serial,
    Keyboard,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Routing {
    route: Route,
    /// Nothing is typed before the guest shows that it listens.
    has_keyboard_driver: bool,
    serial_polls: u8,
    keyboard_polls: u8,
    /// Whether someone types the input on a terminal.
    is_by_hand: bool,
}

impl Routing {
    pub fn is_to_keyboard(&self) -> bool {
        matches!(self.route, Route::Either | Route::Keyboard)
    }

    /// Whether polling COM1 can still draw the input there.
    pub fn may_turn_to_serial(&self) -> bool {
        self.route == Route::Either
    }
}

/// The host's choices.
impl Board {
    pub fn type_on_keyboard(&mut self) {
        (self.routing.route, self.routing.has_keyboard_driver) = (Route::Keyboard, false);
    }

    pub fn type_where_guest_listens(&mut self) {
        if self.routing.route == Route::Unchosen && !self.is_first_pc {
            self.routing.route = Route::Either;
        }
    }

    pub fn type_by_hand(&mut self) {
        self.routing.is_by_hand = !self.is_first_pc;
    }

    pub fn is_typed_by_hand(&self) -> bool {
        self.routing.is_by_hand
    }

    pub fn has_serial_console(&self) -> bool {
        self.routing.route == Route::Serial
    }

    pub fn may_type_on_keyboard(&self) -> bool {
        self.routing.is_to_keyboard()
    }
}

/// What the guest shows of itself.
impl Board {
    pub fn is_keyboard_polled(&self) -> bool {
        self.routing.keyboard_polls == KEYBOARD_POLLS
    }

    /// Whether input waits for a guest that has not shown that it listens to COM1.
    pub fn has_untyped_input(&self) -> bool {
        self.routing.route == Route::Unchosen && !self.is_first_pc && self.console.unread() > 0
    }

    pub fn leave_keyboard_to_bios(&mut self) {
        self.keyboard.is_left_to_bios = true;
    }

    /// Whether it would change anything to find that IRQ 1 leads to the guest's own code.
    pub fn looks_for_keyboard_handler(&self) -> bool {
        let is_unheard = self.routing.is_to_keyboard() && !self.routing.has_keyboard_driver;
        !self.is_first_pc && (is_unheard || self.keyboard.is_left_to_bios) && self.irq_is_open(KEYBOARD_IRQ)
    }

    pub fn notice_keyboard_handler(&mut self, now: u64) {
        self.keyboard.is_left_to_bios = false;
        self.start_typing(now);
    }

    pub fn start_typing(&mut self, now: u64) {
        self.routing.has_keyboard_driver |= self.routing.is_to_keyboard();
        self.settle(now);
    }

    pub(super) fn notice_interrupt_mask(&mut self) {
        self.routing.has_keyboard_driver |= self.routing.is_to_keyboard() && self.irq_is_open(KEYBOARD_IRQ);
    }

    /// A boot loader that only switches A20 on must not have keys typed that are meant for its kernel.
    pub(super) fn notice_keyboard_access(&mut self, is_read: bool) {
        let routing = &mut self.routing;
        if !self.is_first_pc && !routing.has_keyboard_driver {
            routing.keyboard_polls = if is_read { KEYBOARD_POLLS.min(routing.keyboard_polls + 1) } else { 0 };
        }
        let listens = !self.keyboard.is_left_to_bios || routing.keyboard_polls == KEYBOARD_POLLS;
        routing.has_keyboard_driver |= is_read && listens && routing.is_to_keyboard();
    }

    /// `is_poll` is a look for input while nothing is being sent.
    pub(super) fn notice_serial_access(&mut self, is_poll: bool) {
        if self.is_route_open() {
            self.routing.serial_polls = if is_poll { self.routing.serial_polls + 1 } else { 0 };
            if self.routing.serial_polls == SERIAL_POLLS || self.serial.interrupts_on_receive() {
                self.notice_serial_console();
            }
        }
    }

    pub fn notice_serial_console(&mut self) {
        if self.is_route_open() {
            (self.routing.route, self.routing.serial_polls) = (Route::Serial, 0);
        }
    }

    fn is_route_open(&self) -> bool {
        matches!(self.routing.route, Route::Unchosen | Route::Either) && !self.is_first_pc
    }
}

/// Delivery.
impl Board {
    pub(super) fn wants_input(&self) -> bool {
        match self.routing.is_to_keyboard() {
            true => self.routing.has_keyboard_driver && self.keyboard.accepts_key(),
            false => self.serial.wants_input(),
        }
    }

    pub(super) fn feed_input(&mut self, now: u64) {
        while self.wants_input()
            && let Some(byte) = self.console.peek(now)
        {
            if self.routing.is_to_keyboard() {
                self.type_key(byte, now);
            } else {
                self.console.take(now);
                self.serial.send_to_guest(byte, now);
            }
        }
    }

    /// Types the key that begins with this, the console's next byte.
    fn type_key(&mut self, byte: u8, now: u64) {
        let (input, is_by_hand) = (self.console.next_piece(LONGEST_SEQUENCE, now), self.is_next_by_hand());
        let plain = Keystroke::of_character(byte, self.is_first_pc);
        let (stroke, length) = match Keystroke::of_sequence(&input, is_by_hand) {
            _ if self.is_first_pc => (plain, 1),
            Some((stroke, length)) => (Some(stroke), length),
            None => (plain, if input.starts_with(b"\r\n") { 2 } else { 1 }),
        };
        (0..length).for_each(|_| _ = self.console.take(now));
        if let Some(stroke) = stroke {
            self.keyboard.strike(stroke, is_by_hand, now);
        }
    }

    fn is_next_by_hand(&self) -> bool {
        self.routing.is_by_hand && !self.console.has_scripted_input()
    }

    /// For the BIOS: the key that the input's next escape sequence stands for, and the length of that.
    pub fn peek_sequence(&self, now: u64) -> Option<(Keystroke, usize)> {
        self.peek_input(now).filter(|&byte| byte == ESCAPE && !self.is_first_pc)?;
        let input: Vec<u8> =
            self.serial.held().chain(self.console.next_piece(LONGEST_SEQUENCE, now)).collect();
        Keystroke::of_sequence(&input, self.is_next_by_hand())
    }

    /// Whether the BIOS must take its keys as scan codes. That of the first PC never does.
    pub fn is_typing(&self) -> bool {
        !self.is_first_pc
            && self.routing.is_to_keyboard()
            && self.routing.has_keyboard_driver
            && self.serial.peek().is_none()
    }

    /// Whether a scan code would interrupt a CPU that allows it.
    pub fn keys_interrupt(&self) -> bool {
        self.keyboard.interrupts_enabled() && self.irq_is_open(KEYBOARD_IRQ)
    }

    pub fn has_keys_to_come(&self, now: u64) -> bool {
        self.keyboard.is_busy() || self.console.state(now) != InputState::Ended
    }

    pub fn take_scan_code(&mut self, now: u64) -> Option<u8> {
        let code = self.keyboard.take_code(now);
        self.settle(now);
        code
    }

    /// Lets the key whose code has just been read stay down for a while.
    pub fn linger_on_key(&mut self, now: u64) {
        if !self.routing.is_by_hand {
            self.keyboard.linger(now);
            self.schedule();
        }
    }
}

/// The script's view of the screen.
impl Board {
    pub fn take_due_look(&mut self) -> bool {
        std::mem::take(&mut self.console.look_is_due)
    }

    /// Returns whether the script has gone on.
    pub fn show_to_script(&mut self, screen: &Screen, look: Look, now: u64) -> bool {
        let mut goes_on = false;
        while self.console.show(screen, look, self.keyboard.is_busy() || self.serial.peek().is_some()) {
            goes_on = true;
        }
        self.settle(now);
        goes_on
    }
}
