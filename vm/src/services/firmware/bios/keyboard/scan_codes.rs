//! `int 9`: from the controller's scan codes to the shift flags and the buffer.

use super::translation::{self, Held};
use super::{buffer, end_offer, keys};
use crate::devices::keys::{EXTENDED, Key, RELEASED};
use crate::events::Exec;
use crate::services::firmware::is_keyboard_hooked;
use crate::system::System;

/// A hook may have read the port already, and it gives the same code again.
pub fn interrupt(system: &mut System) -> Exec {
    let code = system.port_in(0x60);
    if system.board.is_first_pc() {
        return Ok(());
    }
    end_offer(system)?;
    // A program that has no handler polls the port or the shift keys, and needs time to see the key.
    if receive(system, code)? && !is_keyboard_hooked(system) {
        system.board.linger_on_key(system.steps);
    }
    Ok(())
}

/// Follows one scan code in the data area. Returns whether it is the press of a key that types.
pub fn receive(system: &mut System, code: u8) -> Exec<bool> {
    /// Input is typed faster than any hand could, and far ahead, so a full buffer loses no key short of this.
    const MOST_OVERFLOW: usize = 1 << 16;
    let mut held = Held::read(system)?;
    let key = Key { code: code & !RELEASED, is_extended: held.take_prefix(code == EXTENDED) };
    let is_press = code & RELEASED == 0;
    let types = !held.follow(key, is_press) && is_press;
    held.write(system)?;
    if let Some(word) =
        translation::word(key, held).filter(|_| types && keys(system).overflow.len() < MOST_OVERFLOW)
    {
        keys(system).overflow.push_back(word);
        refill(system)?;
    }
    Ok(types)
}

pub fn refill(system: &mut System) -> Exec {
    while let Some(&word) = keys(system).overflow.front()
        && buffer::push(system, word)?
    {
        keys(system).overflow.pop_front();
    }
    Ok(())
}
