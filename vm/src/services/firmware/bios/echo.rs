//! A loader such as Pintos's prints each character both on the screen and on COM1. Both lead to standard output,
//! which gets it once.

use super::video;
use crate::events::Exec;
use crate::services::firmware::call::{AH, AL, Call};
use crate::services::firmware::firmware;

const VIDEO: u8 = 0x10;
const SERIAL: u8 = 0x14;
/// The two calls stand side by side in one routine.
const MOST_STEPS_BETWEEN: u64 = 32;

/// A character that went one of the two ways.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sent {
    vector: u8,
    character: u8,
    step: u64,
}

/// Whether this call repeats the last one's character by the other way.
pub fn is_echo(call: &mut Call) -> bool {
    if !matches!((call.vector, call.byte(AH)), (VIDEO, 0x0E) | (SERIAL, 0x01)) {
        return false;
    }
    let this = Sent { vector: call.vector, character: call.byte(AL), step: call.system.steps };
    let last = &mut firmware(call.system).last_sent;
    let is_echo = last.is_some_and(|last| {
        last.vector != this.vector
            && last.character == this.character
            && this.step - last.step <= MOST_STEPS_BETWEEN
    });
    *last = (!is_echo).then_some(this);
    is_echo
}

pub fn service(call: &mut Call) -> Exec {
    const TRANSMITTER_EMPTY: u8 = 0x60;
    if call.vector == VIDEO {
        return video::show(call, &[call.byte(AL)]);
    }
    call.succeed().map(|()| call.set_byte(AH, TRANSMITTER_EMPTY))
}
