//! Just enough of an x86-64 assembler for the code that goes around the guest's own instructions.
//!
//! The host's flags are the guest's, so that code must branch without them. Only JRCXZ does, and it reaches 127 bytes.
//! So it jumps to an *island* of long jumps, which is placed where no code runs, or else is jumped over.

use crate::units::Width;

/// A general register of the host, by its number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Reg(pub u8);

pub(super) const RAX: Reg = Reg(0);
pub(super) const RCX: Reg = Reg(1);
pub(super) const RDX: Reg = Reg(2);
pub(super) const RSP: Reg = Reg(4);
pub(super) const R10: Reg = Reg(10);
pub(super) const R11: Reg = Reg(11);

/// `[base + (index << scale) + displacement]`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mem {
    pub base: Option<Reg>,
    pub index: Option<Reg>,
    pub scale: u8,
    pub displacement: i32,
}

impl Reg {
    pub const fn at(self, displacement: i32) -> Mem {
        Mem { base: Some(self), index: None, scale: 0, displacement }
    }

    pub const fn plus(self, index: Reg, scale: u8, displacement: i32) -> Mem {
        Mem { base: Some(self), index: Some(index), scale, displacement }
    }
}

/// What the ModRM byte names.
#[derive(Clone, Copy)]
pub(super) enum Rm {
    Reg(Reg),
    Mem(Mem),
}

impl From<Reg> for Rm {
    fn from(register: Reg) -> Self {
        Self::Reg(register)
    }
}

impl From<Mem> for Rm {
    fn from(memory: Mem) -> Self {
        Self::Mem(memory)
    }
}

/// An operand's size. Of registers, a byte is only for RAX to RBX and from R8 on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Size {
    Byte,
    Word,
    Dword,
    Qword,
}

impl From<Width> for Size {
    fn from(width: Width) -> Self {
        match width {
            Width::Byte => Self::Byte,
            Width::Word => Self::Word,
            Width::Dword => Self::Dword,
        }
    }
}

/// The arithmetic that shares one family of opcodes, by its place in it.
#[derive(Clone, Copy)]
pub(super) enum Alu {
    Add = 0,
    Or = 1,
    And = 4,
    Sub = 5,
    Cmp = 7,
}

/// Likewise, those with one operand.
#[derive(Clone, Copy)]
pub(super) enum Unary {
    Not = 2,
    Neg = 3,
    Div = 6,
    Idiv = 7,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Label(usize);

const LONGEST_INSTRUCTION: usize = 15;
const LONG_JUMP: usize = 5;
const SHORT_JUMP: usize = 2;
const SHORT_REACH: usize = 127;

#[derive(Default)]
pub(super) struct Assembler {
    code: Vec<u8>,
    labels: Vec<Option<usize>>,
    /// Where each long jump ends, and its target.
    long_jumps: Vec<(usize, Label)>,
    /// The same for the short ones that wait for an island.
    short_jumps: Vec<(usize, Label)>,
}

impl Assembler {
    pub fn offset(&self) -> usize {
        self.code.len()
    }

    pub fn label(&mut self) -> Label {
        self.labels.push(None);
        Label(self.labels.len() - 1)
    }

    pub fn bind(&mut self, label: Label) {
        self.labels[label.0] = Some(self.offset());
    }

    /// The machine code, or `None` if it jumps to a label that was never bound.
    pub fn finish(mut self) -> Option<Vec<u8>> {
        self.place_island();
        for (end, label) in self.long_jumps {
            let distance = self.labels[label.0]?.wrapping_sub(end) as u32;
            self.code[end - 4..end].copy_from_slice(&distance.to_le_bytes());
        }
        Some(self.code)
    }

    /// Places the island if the next instruction could put it out of reach.
    fn keep_island_in_reach(&mut self) {
        let island = self.offset() + LONGEST_INSTRUCTION + SHORT_JUMP;
        let is_far = |(slot, &(end, _)): (usize, _)| island + slot * LONG_JUMP - end > SHORT_REACH;
        if self.short_jumps.iter().enumerate().any(is_far) || self.short_jumps.len() > 20 {
            self.code.extend([0xEB, (self.short_jumps.len() * LONG_JUMP) as u8]);
            self.place_island();
        }
    }

    /// Call this where control cannot come.
    pub fn place_island(&mut self) {
        for (end, label) in std::mem::take(&mut self.short_jumps) {
            self.code[end - 1] = (self.offset() - end) as u8;
            self.long_jump(&[0xE9], label);
        }
    }

    /// At most 15 bytes, which stay together.
    pub fn bytes(&mut self, bytes: &[u8]) {
        self.keep_island_in_reach();
        self.code.extend(bytes);
    }

    fn operands(&mut self, reg: u8, rm: Rm) {
        let reg = (reg & 7) << 3;
        let Mem { base, index, scale, displacement } = match rm {
            Rm::Reg(register) => return self.code.push(0xC0 | reg | register.0 & 7),
            Rm::Mem(memory) => memory,
        };
        let low = base.map_or(5, |base| base.0 & 7);
        let (mode, length) = match i8::try_from(displacement) {
            _ if base.is_none() => (0x00, 4),
            Ok(0) if low != 5 => (0x00, 0),
            Ok(_) => (0x40, 1),
            Err(_) => (0x80, 4),
        };
        if index.is_some() || base.is_none() || low == 4 {
            self.code.extend([mode | reg | 4, scale << 6 | index.map_or(4, |index| index.0 & 7) << 3 | low]);
        } else {
            self.code.push(mode | reg | low);
        }
        self.code.extend(&displacement.to_le_bytes()[..length]);
    }

    /// The fourth bits of the registers' numbers, in the order of REX and VEX.
    fn extensions(reg: u8, rm: Rm) -> u8 {
        let (index, base) = match rm {
            Rm::Reg(register) => (None, Some(register)),
            Rm::Mem(memory) => (memory.index, memory.base),
        };
        let high = |register: Option<Reg>| register.map_or(0, |register| register.0 >> 3);
        reg >> 3 << 2 | high(index) << 1 | high(base)
    }

    /// An instruction with a ModRM byte. For a byte, the opcode is the one below that given.
    pub fn instruction(&mut self, size: Size, opcode: &[u8], reg: Reg, rm: impl Into<Rm>) {
        let rm = rm.into();
        self.bytes(if size == Size::Word { &[0x66] } else { &[] });
        let rex = u8::from(size == Size::Qword) << 3 | Self::extensions(reg.0, rm);
        self.code.extend((rex != 0).then_some(0x40 | rex));
        self.code.extend(opcode.iter().map(|byte| byte - u8::from(size == Size::Byte)));
        self.operands(reg.0, rm);
    }

    /// The same, with a byte after it.
    pub fn with_immediate(&mut self, size: Size, opcode: &[u8], reg: Reg, rm: impl Into<Rm>, immediate: u8) {
        self.instruction(size, opcode, reg, rm);
        self.code.push(immediate);
    }

    /// One of BMI2's, which leave the flags alone. `map` and `prefix` are numbered as in VEX.
    fn vex(&mut self, size: Size, [map, prefix, opcode]: [u8; 3], reg: Reg, second: Reg, rm: Rm) {
        let wide = u8::from(size == Size::Qword) << 7;
        self.bytes(&[
            0xC4,
            !Self::extensions(reg.0, rm) << 5 | map,
            wide | (!second.0 & 15) << 3 | prefix,
            opcode,
        ]);
        self.operands(reg.0, rm);
    }

    pub fn shrx(&mut self, size: Size, to: Reg, from: Reg, count: Reg) {
        self.vex(size, [2, 3, 0xF7], to, count, from.into());
    }

    pub fn rorx(&mut self, size: Size, to: Reg, from: Reg, count: u8) {
        self.vex(size, [3, 3, 0xF0], to, RAX, from.into());
        self.code.push(count);
    }

    pub fn pext(&mut self, to: Reg, from: Reg, mask: Reg) {
        self.vex(Size::Dword, [2, 2, 0xF5], to, from, mask.into());
    }

    pub fn pdep(&mut self, to: Reg, from: Reg, mask: Reg) {
        self.vex(Size::Dword, [2, 3, 0xF5], to, from, mask.into());
    }

    /// A byte or word keeps the rest of the register.
    pub fn mov(&mut self, size: Size, to: Reg, from: impl Into<Rm>) {
        self.instruction(size, &[0x8B], to, from);
    }

    /// Clears the rest of the register.
    pub fn load(&mut self, size: Size, to: Reg, from: impl Into<Rm>) {
        match size {
            Size::Byte => self.instruction(Size::Dword, &[0x0F, 0xB6], to, from),
            Size::Word => self.instruction(Size::Dword, &[0x0F, 0xB7], to, from),
            _ => self.mov(size, to, from),
        }
    }

    pub fn store(&mut self, size: Size, to: Mem, from: Reg) {
        self.instruction(size, &[0x89], from, to);
    }

    /// A quadword gets the value with its sign extended.
    pub fn store_constant(&mut self, size: Size, to: Mem, value: u32) {
        self.instruction(size, &[0xC7], Reg(0), to);
        self.code.extend(&value.to_le_bytes()[..4.min(1 << size as usize)]);
    }

    pub fn constant(&mut self, to: Reg, value: u32) {
        self.bytes(if to.0 >= 8 { &[0x41] } else { &[] });
        self.code.push(0xB8 | to.0 & 7);
        self.code.extend(value.to_le_bytes());
    }

    pub fn wide_constant(&mut self, to: Reg, value: u64) {
        self.bytes(&[0x48 | to.0 >> 3, 0xB8 | to.0 & 7]);
        self.code.extend(value.to_le_bytes());
    }

    /// Pads with NOPs to a multiple of `bytes`.
    pub fn align(&mut self, bytes: usize) {
        const NOPS: [&[u8]; 4] =
            [&[0x90], &[0x66, 0x90], &[0x0F, 0x1F, 0x40, 0], &[0x0F, 0x1F, 0x84, 0, 0, 0, 0, 0]];
        while let missing @ 1.. = self.offset().wrapping_neg() % bytes {
            self.bytes(NOPS[missing.min(8).ilog2() as usize]);
        }
    }

    /// Replaces the eight bytes before `end`.
    pub fn patch(&mut self, end: usize, value: u64) {
        self.code[end - 8..end].copy_from_slice(&value.to_le_bytes());
    }

    pub fn lea(&mut self, size: Size, to: Reg, address: Mem) {
        self.instruction(size, &[0x8D], to, address);
    }

    pub fn alu(&mut self, size: Size, operation: Alu, to: Reg, from: impl Into<Rm>) {
        self.instruction(size, &[(operation as u8) << 3 | 3], to, from);
    }

    pub fn alu_constant(&mut self, size: Size, operation: Alu, to: impl Into<Rm>, value: u32) {
        let (opcode, length) = if i8::try_from(value as i32).is_ok() { (0x83, 1) } else { (0x81, 4) };
        self.instruction(size, &[opcode], Reg(operation as u8), to);
        self.code.extend(&value.to_le_bytes()[..length]);
    }

    pub fn unary(&mut self, size: Size, operation: Unary, operand: impl Into<Rm>) {
        self.instruction(size, &[0xF7], Reg(operation as u8), operand);
    }

    fn long_jump(&mut self, opcode: &[u8], to: Label) {
        self.code.extend(opcode);
        self.code.extend([0; 4]);
        self.long_jumps.push((self.offset(), to));
    }

    /// `condition` is the low four bits of the opcode.
    pub fn jump_if(&mut self, condition: u8, to: Label) {
        self.keep_island_in_reach();
        self.long_jump(&[0x0F, 0x80 | condition], to);
    }

    pub fn jump(&mut self, to: Label) {
        self.keep_island_in_reach();
        self.long_jump(&[0xE9], to);
        self.place_island();
    }

    pub fn jump_to(&mut self, target: impl Into<Rm>) {
        self.instruction(Size::Dword, &[0xFF], Reg(4), target);
        self.place_island();
    }

    pub fn call(&mut self, to: Label) {
        self.keep_island_in_reach();
        self.long_jump(&[0xE8], to);
    }

    pub fn call_to(&mut self, target: impl Into<Rm>) {
        self.instruction(Size::Dword, &[0xFF], Reg(2), target);
    }

    pub fn ret(&mut self) {
        self.bytes(&[0xC3]);
        self.place_island();
    }

    /// Jumps if RCX, or with a smaller size ECX, is 0.
    pub fn jump_if_zero(&mut self, size: Size, to: Label) {
        self.bytes(if size == Size::Qword { &[0xE3, 0] } else { &[0x67, 0xE3, 0] });
        self.short_jumps.push((self.offset(), to));
    }

    /// Jumps unless RCX is 0.
    pub fn jump_unless_zero(&mut self, to: Label) {
        self.bytes(&[0xE3, 0]);
        let over = self.offset();
        self.long_jump(&[0xE9], to);
        self.place_island();
        self.code[over - 1] = (self.offset() - over) as u8;
    }
}
