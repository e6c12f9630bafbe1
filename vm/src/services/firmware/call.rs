//! A real-mode call as its service sees it: the 8086's registers, far pointers, and the caller's flags.

use crate::cpu::flags::CF;
use crate::cpu::segment::Seg;
use crate::cpu::{EAX, EBP, EBX, ECX, EDI, EDX, ESI, ESP};
use crate::events::{Abort, Exec, Stop};
use crate::services::Notice;
use crate::system::System;
use crate::units::{Linear, Width};

/// The low 16 bits of a register.
#[derive(Clone, Copy)]
pub(super) struct Word(u8);
/// A register, and how far up in it the byte lies.
#[derive(Clone, Copy)]
pub(super) struct Byte(u8, u8);

pub(super) const AX: Word = Word(EAX);
pub(super) const BX: Word = Word(EBX);
pub(super) const CX: Word = Word(ECX);
pub(super) const DX: Word = Word(EDX);
pub(super) const SI: Word = Word(ESI);
pub(super) const DI: Word = Word(EDI);
pub(super) const BP: Word = Word(EBP);
pub(super) const AL: Byte = Byte(EAX, 0);
pub(super) const AH: Byte = Byte(EAX, 8);
pub(super) const BL: Byte = Byte(EBX, 0);
pub(super) const BH: Byte = Byte(EBX, 8);
pub(super) const CL: Byte = Byte(ECX, 0);
pub(super) const CH: Byte = Byte(ECX, 8);
pub(super) const DL: Byte = Byte(EDX, 0);
pub(super) const DH: Byte = Byte(EDX, 8);

pub(super) struct Call<'a> {
    pub system: &'a mut System,
    pub vector: u8,
}

/// Where a far pointer, with its segment in the high half, points.
pub(super) fn far_address(pointer: u32) -> Linear {
    Linear((pointer >> 16) * 16 + (pointer & 0xFFFF))
}

/// The INT instruction that led to a stub, given where its frame lies. A hook that chains to the stub has put a frame
/// of its own and a few registers on top of that one. This is no read by the guest.
pub(super) fn caller(system: &System, vector: u8, frame: Linear) -> Option<Linear> {
    const MOST_PUSHED: u32 = 64;
    (0..=MOST_PUSHED).step_by(2).find_map(|depth| {
        let (mut pointer, mut code) = ([0; 4], [0; 2]);
        system.peek(frame.offset(depth), &mut pointer);
        let instruction = Linear(far_address(u32::from_le_bytes(pointer)).0.checked_sub(2)?);
        system.peek(instruction, &mut code);
        (code == [0xCD, vector]).then_some(instruction)
    })
}

impl Call<'_> {
    pub fn word(&self, register: Word) -> u16 {
        self.system.cpu.get(register.0) as u16
    }

    pub fn set_word(&mut self, register: Word, value: u16) {
        self.system.cpu.set_low(register.0, Width::Word, value.into());
    }

    pub fn byte(&self, register: Byte) -> u8 {
        (self.system.cpu.get(register.0) >> register.1) as u8
    }

    pub fn set_byte(&mut self, register: Byte, value: u8) {
        self.system.cpu.set_masked(register.0, 0xFF << register.1, u32::from(value) << register.1);
    }

    pub fn address(&self, seg: Seg, offset: u16) -> Linear {
        Linear(self.system.cpu.segment(seg).base).offset(offset.into())
    }

    pub fn pointer(&self, seg: Seg, register: Word) -> Linear {
        self.address(seg, self.word(register))
    }

    /// Answers with a far pointer, in ES and a register.
    pub fn set_far_pointer(&mut self, register: Word, pointer: u32) {
        self.set_word(register, pointer as u16);
        self.system.cpu.load_paragraph(Seg::Es, (pointer >> 16) as u16);
    }

    pub fn read<const N: usize>(&mut self, address: Linear) -> Exec<[u8; N]> {
        let bytes = self.system.read_buffer(address, N)?;
        Ok(std::array::from_fn(|index| bytes[index]))
    }

    pub fn read_word(&mut self, address: Linear) -> Exec<u16> {
        self.read(address).map(u16::from_le_bytes)
    }

    pub fn write(&mut self, address: Linear, bytes: &[u8]) -> Exec {
        self.system.write_buffer(address, bytes)
    }

    /// One of the three words that the interrupt pushed: IP, CS or FLAGS.
    pub fn frame(&self, index: u16) -> Linear {
        self.address(Seg::Ss, self.word(Word(ESP)).wrapping_add(2 * index))
    }

    /// Sets a flag as the caller will find it after IRET.
    pub fn set_flag(&mut self, flag: u32, on: bool) -> Exec {
        let (address, flag) = (self.frame(2), flag as u16);
        let flags = self.read_word(address)?;
        self.write(address, &if on { flags | flag } else { flags & !flag }.to_le_bytes())
    }

    pub fn succeed(&mut self) -> Exec {
        self.set_flag(CF, false)
    }

    /// Does what IRET would.
    fn unwind(&mut self) -> Exec {
        let [ip, cs, flags] = [0, 1, 2].map(|index| self.frame(index));
        let (ip, cs, flags) = (self.read_word(ip)?, self.read_word(cs)?, self.read_word(flags)?);
        self.set_word(Word(ESP), self.word(Word(ESP)).wrapping_add(6));
        self.system.cpu.load_paragraph(Seg::Cs, cs);
        self.system.cpu.flags.update(0xFFFF, flags.into());
        (self.system.instruction, self.system.cpu.eip) = (ip.into(), ip.into());
        Ok(())
    }

    /// Ends the run with the registers as they were in the guest's own code.
    pub fn stop(&mut self, stop: Stop) -> Abort {
        // With a damaged stack, the run ends in the stub.
        let _ = self.unwind();
        self.system.finish(stop);
        Abort::Stopped
    }

    pub fn halt(&mut self, reason: Notice) -> Abort {
        self.system.notify(reason);
        self.stop(Stop::Halt)
    }

    /// Names the call to the user, and fails it in the way that its interrupt does.
    pub fn unsupported(&mut self) -> Exec {
        self.system.notify(Notice::UnknownService { vector: self.vector, function: self.byte(AH) });
        self.set_flag(CF, true)?;
        match self.vector {
            0x13 => self.set_byte(AH, 0x01),
            0x15 => self.set_byte(AH, 0x86),
            0x21 => self.set_word(AX, 0x0001),
            _ => {}
        }
        Ok(())
    }
}
