//! The console, string, vector, clock and exit calls of DOS.

mod console;
mod files;
mod search;

pub(super) use files::first_handles;

use super::bios::keyboard::{self, BACKSPACE, ENTER};
use super::bios::{clock, video};
use super::call::{AH, AL, AX, BX, CH, CL, CX, Call, DH, DL, DX, Word};
use super::firmware;
use crate::cpu::flags::{CF, ZF};
use crate::cpu::segment::Seg;
use crate::events::{Exec, Stop};
use crate::program::Layout;
use crate::services::Notice;
use crate::units::Linear;

const FILE_NOT_FOUND: u16 = 2;
const BAD_HANDLE: u16 = 6;
const OUT_OF_MEMORY: u16 = 8;

pub(super) fn service(call: &mut Call) -> Exec {
    match call.vector {
        0x21 => function(call, call.byte(AH)),
        0x29 => video::print(call, &[call.byte(AL)]),
        _ => Err(call.stop(Stop::Exit(0))),
    }
}

fn function(call: &mut Call, number: u8) -> Exec {
    match number {
        0x00 => return Err(call.stop(Stop::Exit(0))),
        0x31 | 0x4C => return Err(call.stop(Stop::Exit(call.byte(AL)))),
        0x01 | 0x07 | 0x08 => {
            let key = keyboard::demand(call)?;
            call.set_byte(AL, key);
            if number == 0x01 {
                console::print(call, &[key])?;
            }
        }
        0x06 if call.byte(DL) == 0xFF => {
            let key = keyboard::peek(call.system)?.map(|_| keyboard::demand(call)).transpose()?;
            call.set_flag(ZF, key.is_none())?;
            call.set_byte(AL, key.unwrap_or(0));
        }
        0x02 | 0x06 => {
            let print = if number == 0x02 { console::print } else { video::print };
            print(call, &[call.byte(DL)])?;
            call.set_byte(AL, call.byte(DL));
        }
        0x09 => {
            let text = string_at(call, Seg::Ds, DX, b'$')?;
            console::print(call, &text)?;
            call.set_byte(AL, b'$');
        }
        0x0A => buffered_input(call)?,
        0x0B => keyboard::peek(call.system).map(|key| call.set_byte(AL, key.map_or(0, |_| 0xFF)))?,
        // It should drop the keys typed ahead, but piped input is all typed ahead.
        0x0C if matches!(call.byte(AL), 0x01 | 0x06..=0x08 | 0x0A) => function(call, call.byte(AL))?,
        0x0C => {}
        0x19 => call.set_byte(AL, 2), // The current drive is C.
        0x25 => {
            let pointer = [call.word(DX), call.system.cpu.segment(Seg::Ds).selector];
            call.write(vector_entry(call), pointer.map(u16::to_le_bytes).as_flattened())?;
        }
        0x35 => {
            let entry = vector_entry(call);
            let (offset, segment) = (call.read_word(entry)?, call.read_word(entry.offset(2))?);
            call.set_word(BX, offset);
            call.system.cpu.load_paragraph(Seg::Es, segment);
        }
        0x2A => date(call),
        0x2C => time(call)?,
        0x30 => call.set_word(AX, 0x0005), // Version 5.0.
        0x49 | 0x4A => call.succeed()?,    // Free or resize the program's memory.
        0x48 => {
            call.set_word(BX, 0); // A .COM program owns all the memory already.
            fail(call, OUT_OF_MEMORY)?;
        }
        0x51 | 0x62 => call.set_word(BX, Layout::DOS_SEGMENT),
        _ if firmware(call.system).is_basic => basic_function(call, number)?,
        0x0D => {}                    // Flush the disk's buffers.
        0x0E => call.set_byte(AL, 3), // Select a drive, of which C is the last.
        0x1A => {
            let segment = call.system.cpu.segment(Seg::Ds).selector;
            firmware(call.system).transfer_area = u32::from(segment) << 16 | u32::from(call.word(DX));
        }
        0x2F => {
            let area = firmware(call.system).transfer_area;
            call.set_word(BX, area as u16);
            call.system.cpu.load_paragraph(Seg::Es, (area >> 16) as u16);
        }
        0x36 => files::disk_space(call),
        _ if files::function(call, number)? => {}
        _ => call.unsupported()?,
    }
    Ok(())
}

/// What stands in for the file functions where there are no files.
fn basic_function(call: &mut Call, number: u8) -> Exec {
    match number {
        0x3C | 0x3D => {
            let path = string_at(call, Seg::Ds, DX, 0)?;
            call.system.notify(Notice::no_file(&path));
            fail(call, FILE_NOT_FOUND)
        }
        0x3E..=0x40 if call.word(BX) > 2 => fail(call, BAD_HANDLE),
        0x3E => call.succeed(),
        0x3F => read_console(call),
        0x40 => write_console(call, call.word(BX) == 2),
        _ => call.unsupported(),
    }
}

fn fail(call: &mut Call, error: u16) -> Exec {
    call.set_flag(CF, true).map(|()| call.set_word(AX, error))
}

fn vector_entry(call: &Call) -> Linear {
    Linear(4 * u32::from(call.byte(AL)))
}

/// The text up to `terminator`, or one whole segment if there is none.
fn string_at(call: &mut Call, seg: Seg, pointer: Word, terminator: u8) -> Exec<Vec<u8>> {
    let (base, start) = (call.address(seg, 0), call.word(pointer));
    call.system
        .read_until(terminator, (0..=u16::MAX).map(|index| base.offset(start.wrapping_add(index).into())))
}

/// Collects and echoes keys up to Enter. `None` means that the input ended before the line began.
fn edit_line(call: &mut Call, capacity: usize) -> Exec<Option<Vec<u8>>> {
    loop {
        let key = keyboard::take_for_line(call.system)?;
        let typed = &mut firmware(call.system).typed;
        match key {
            None if typed.is_empty() => return Ok(None),
            None | Some(ENTER) => return Ok(Some(std::mem::take(typed))),
            Some(BACKSPACE) => {
                if typed.pop().is_some() {
                    video::print(call, &[BACKSPACE, b' ', BACKSPACE])?;
                }
            }
            Some(key) if typed.len() < capacity => {
                typed.push(key);
                console::print(call, &[key])?;
            }
            Some(_) => {}
        }
    }
}

/// The buffer holds its size, the length typed, then the text and a carriage return.
fn buffered_input(call: &mut Call) -> Exec {
    let buffer = call.pointer(Seg::Ds, DX);
    let [size] = call.read(buffer)?;
    let Some(capacity) = size.checked_sub(1) else { return Ok(()) };
    let line = edit_line(call, capacity.into())?.ok_or_else(|| call.halt(Notice::EndOfInput))?;
    call.write(buffer.offset(1), &[&[line.len() as u8], &line[..], &[ENTER]].concat())?;
    video::print(call, &[ENTER])
}

fn read_console(call: &mut Call) -> Exec {
    const LONGEST_LINE: usize = 4096;
    if firmware(call.system).unread.is_empty()
        && let Some(line) = edit_line(call, LONGEST_LINE)?
    {
        firmware(call.system).unread = [&line, &b"\r\n"[..]].concat();
        video::print(call, b"\r\n")?;
    }
    let unread = firmware(call.system).unread.clone();
    let (part, rest) = unread.split_at(unread.len().min(call.word(CX).into()));
    call.write(call.pointer(Seg::Ds, DX), part)?;
    call.succeed()?;
    firmware(call.system).unread = rest.to_vec();
    call.set_word(AX, part.len() as u16);
    Ok(())
}

fn write_console(call: &mut Call, is_error: bool) -> Exec {
    let text = call.system.read_buffer(call.pointer(Seg::Ds, DX), call.word(CX).into())?;
    call.succeed()?;
    if is_error {
        console::print_error(call, &text)?;
    } else {
        console::print(call, &text)?;
    }
    call.set_word(AX, call.word(CX));
    Ok(())
}

fn clock_field(call: &mut Call, register: u8) -> u8 {
    let bcd = clock::read_cmos(call.system, register);
    (bcd >> 4) * 10 + (bcd & 0xF)
}

fn date(call: &mut Call) {
    let [year, month, day, weekday] =
        [clock::YEAR, clock::MONTH, clock::DAY, clock::WEEKDAY].map(|register| clock_field(call, register));
    call.set_word(CX, 2000 + u16::from(year));
    call.set_word(DX, u16::from_be_bytes([month, day]));
    call.set_byte(AL, weekday.wrapping_sub(1));
}

/// DOS tells the time from the BIOS's count of ticks.
fn time(call: &mut Call) -> Exec {
    const TIMER_HERTZ: u64 = 1_193_182;
    let hundredths = u64::from(clock::ticks(call)?) * 0x1_0000 * 100 / TIMER_HERTZ;
    for (register, unit, count) in [(CH, 360_000, 24), (CL, 6000, 60), (DH, 100, 60), (DL, 1, 100)] {
        call.set_byte(register, (hundredths / unit % count) as u8);
    }
    Ok(())
}
