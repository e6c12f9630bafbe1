//! `int 9` and `int 0x16`.
//!
//! Keys come straight from the guest's input, and take no time, until a program shows that it wants scan codes.
//! From then on they come as on any PC: through the keyboard controller and `int 9` into the buffer.

mod buffer;
mod scan_codes;
mod translation;

use std::collections::VecDeque;

pub use scan_codes::interrupt;
use scan_codes::{receive, refill};
use translation::{Held, without_extension};

use crate::cpu::flags::{IF, ZF};
use crate::devices::keys::Keystroke;
use crate::devices::{InputState, Look};
use crate::events::{Abort, Exec};
use crate::services::Notice;
use crate::services::firmware::call::{AH, AL, AX, CX, Call};
use crate::services::firmware::idle::is_hooked;
use crate::services::firmware::{KEYBOARD, TIMER, USER_TICK, firmware};
use crate::services::pc::data_area;
use crate::system::System;

pub const ENTER: u8 = b'\r';
pub const BACKSPACE: u8 = 0x08;

/// What the BIOS remembers of the keyboard outside its data area.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Keys {
    /// Whether the last key was a carriage return, which makes one Enter with a line feed behind it.
    after_return: bool,
    /// The buffer's head and tail, while it holds only a copy of the input's next key.
    offer: Option<[u16; 2]>,
    /// Keys for which the buffer has no room yet.
    overflow: VecDeque<u16>,
    /// The scan code that DOS gives after the 0 of a key that has no character.
    second_half: Option<u8>,
}

fn keys(system: &mut System) -> &mut Keys {
    &mut firmware(system).keys
}

/// The next key of the input itself, as its scan code and character, and the bytes that it takes.
fn next_of_input(system: &mut System, knows_sequences: bool) -> Exec<Option<(u16, usize)>> {
    if keys(system).after_return && system.poll_input() == Some(b'\n') {
        keys(system).after_return = false;
        system.next_input()?;
    }
    while knows_sequences
        && !system.input_is_file()
        && let Some((stroke, length)) = system.board.peek_sequence(system.steps)
    {
        if let Some(word) = translation::word(stroke.key, Held::of(stroke)) {
            return Ok(Some((word, length)));
        }
        (0..length).try_for_each(|_| system.next_input().map(drop))?;
    }
    let Some(byte) = system.poll_input() else { return Ok(None) };
    let character = match byte {
        b'\n' => ENTER,
        0x7F => BACKSPACE,
        _ => byte,
    };
    let code =
        Keystroke::of_character(character, system.board.is_first_pc()).map_or(0, |stroke| stroke.key.code);
    Ok(Some((u16::from_le_bytes([character, code]), 1)))
}

fn take_of_input(system: &mut System, knows_sequences: bool) -> Exec<Option<u16>> {
    let Some((word, length)) = next_of_input(system, knows_sequences)? else {
        let has_ended = system.board.input_state(system.steps) == InputState::Ended;
        return if has_ended { Ok(None) } else { Err(Abort::NeedInput) };
    };
    for _ in 0..length {
        keys(system).after_return = system.next_input()? == Some(b'\r');
    }
    Ok(Some(word))
}

/// Shows the input's next key in the buffer, for a program that looks there. It stays in the input, since it may be
/// meant for a kernel that has yet to start.
fn offer(system: &mut System) -> Exec<Option<u16>> {
    let word = next_of_input(system, true)?.map(|(word, _)| word);
    if let Some(word) = word.filter(|_| !system.board.is_first_pc())
        && buffer::push(system, word)?
    {
        keys(system).offer = Some(buffer::ends(system)?);
    }
    Ok(word)
}

/// Takes an offered key out of the buffer again, or out of the input if the program has used the buffer.
fn end_offer(system: &mut System) -> Exec {
    let Some(ends) = keys(system).offer.take() else { return Ok(()) };
    if buffer::ends(system)? == ends {
        buffer::clear(system)?;
    } else if !system.board.is_typing() && system.poll_input().is_some() {
        take_of_input(system, true)?;
    }
    Ok(())
}

/// The first key in the buffer. While keys are being typed, the call may have to wait for their interrupt.
fn next_of_buffer(system: &mut System, waits: bool) -> Exec<Option<u16>> {
    if system.board.is_first_pc() {
        return Ok(None);
    }
    end_offer(system)?;
    system.look_for_keyboard_handler();
    loop {
        refill(system)?;
        let word = buffer::first(system)?;
        if word.is_some() || !system.board.is_typing() {
            return Ok(word);
        }
        if system.board.keys_interrupt() {
            let must_wait =
                system.board.interrupt_pending() || waits && system.board.has_keys_to_come(system.steps);
            return if must_wait { Err(Abort::NeedInput) } else { Ok(None) };
        }
        let Some(code) = system.board.take_scan_code(system.steps) else { return Ok(None) };
        system.hear_from_board();
        receive(system, code)?;
    }
}

/// Waits for a key, unless the input has ended.
fn take_word(system: &mut System, knows_sequences: bool) -> Exec<Option<u16>> {
    loop {
        if let Some(word) = next_of_buffer(system, true)? {
            buffer::drop_first(system)?;
            return Ok(Some(word));
        }
        if !system.look_at_screen(Look::Last) {
            return take_of_input(system, knows_sequences);
        }
        if system.stop.is_some() {
            return Err(Abort::Stopped);
        }
    }
}

/// The key that is waiting, if any.
fn peek_word(system: &mut System) -> Exec<Option<u16>> {
    match next_of_buffer(system, false)? {
        None if !system.board.is_typing() => offer(system),
        word => Ok(word),
    }
}

/// Lets a call that found no key halt with interrupts on, and start again after the next.
pub fn with_waiting(call: &mut Call, service: fn(&mut Call) -> Exec) -> Exec {
    let (result, system) = (service(call), &mut *call.system);
    if result != Err(Abort::NeedInput) {
        return result;
    }
    // Otherwise time stands still, and with it a clock that someone is watching.
    let has_clock = system.board.is_typed_by_hand()
        && system.board.irq_is_open(0)
        && [TIMER, USER_TICK].into_iter().any(|vector| is_hooked(system, vector));
    if !(has_clock || system.board.is_typing() && system.board.keys_interrupt()) {
        return result;
    }
    system.cpu.flags.control |= IF;
    (system.cpu.eip, system.cpu.halted) = (system.instruction, true);
    system.end_slice();
    Ok(())
}

/// The character of a key, and for one that has none, 0 and its scan code.
fn halves(word: u16) -> (u8, Option<u8>) {
    let [character, code] = without_extension(word).to_le_bytes();
    (character, Some(code).filter(|&code| character == 0 && code != 0))
}

/// For DOS: waits for a character, and ends the run if none can come.
pub fn demand(call: &mut Call) -> Exec<u8> {
    if let Some(code) = keys(call.system).second_half.take() {
        return Ok(code);
    }
    let word = take_word(call.system, true)?.ok_or_else(|| call.halt(Notice::EndOfInput))?;
    let character;
    (character, keys(call.system).second_half) = halves(word);
    Ok(character)
}

/// For DOS: the character that is waiting, if any.
pub fn peek(system: &mut System) -> Exec<Option<u8>> {
    match keys(system).second_half {
        None => Ok(peek_word(system)?.map(|word| halves(word).0)),
        code => Ok(code),
    }
}

/// For DOS: waits for the next character of a line. Text from a file keeps its escape sequences.
pub fn take_for_line(system: &mut System) -> Exec<Option<u8>> {
    loop {
        match take_word(system, system.board.is_typed_by_hand())?.map(halves) {
            Some((_, Some(_))) => {}
            key => return Ok(key.map(|(character, _)| character)),
        }
    }
}

pub fn service(call: &mut Call) -> Exec {
    let (function, is_first_pc) = (call.byte(AH), call.system.board.is_first_pc());
    let as_asked = |word: u16| if function < 0x10 { without_extension(word) } else { word };
    match function {
        0x00 | 0x10 => {
            let word = take_word(call.system, true)?.ok_or_else(|| call.halt(Notice::EndOfInput))?;
            call.set_word(AX, as_asked(word));
        }
        0x01 | 0x11 => {
            let word = peek_word(call.system)?;
            call.set_flag(ZF, word.is_none())?;
            call.set_word(AX, word.map_or(call.word(AX), as_asked));
        }
        0x02 | 0x12 => {
            let [shifts, sides] = if is_first_pc { [0, 0] } else { shift_keys(call)? };
            call.set_word(
                AX,
                u16::from_le_bytes([shifts, if function == 0x12 { sides } else { call.byte(AH) }]),
            );
        }
        0x03 => {} // The rate of repeats.
        0x05 if !is_first_pc => {
            let word = call.word(CX);
            end_offer(call.system)?;
            buffer::push(call.system, word).map(|has_room| call.set_byte(AL, (!has_room).into()))?;
        }
        _ => call.unsupported()?,
    }
    Ok(())
}

/// Only scan codes tell of these keys, so a program that asks gets those from now on.
fn shift_keys(call: &mut Call) -> Exec<[u8; 2]> {
    call.system.board.start_typing(call.system.steps);
    call.system.hear_from_board();
    let ([shifts, left], [right]) =
        (call.read(data_area::SHIFT_KEYS)?, call.read(data_area::KEYBOARD_STATE)?);
    Ok([shifts, left & 0x73 | right & 0x0C])
}

/// The keyboard's part of the timer tick.
pub fn tick(system: &mut System) -> Exec {
    if system.board.is_first_pc() {
        // There, IRQ 1 is masked until a program asks for scan codes.
        if is_hooked(system, KEYBOARD) {
            let masks = system.port_in(0x21);
            system.port_out(0x21, masks & !2);
        }
        return Ok(());
    }
    end_offer(system)?;
    refill(system)?;
    let has_key =
        system.board.may_type_on_keyboard() && !system.board.is_typing() && system.poll_input().is_some();
    if has_key && buffer::first(system)?.is_none() {
        offer(system)?;
    }
    Ok(())
}
