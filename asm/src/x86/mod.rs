//! Instructions: from a mnemonic and its operands to bytes, choosing among encodings as NASM does.

mod address;
mod encode;
mod forms;
mod mismatch;
mod select;
mod spelling;

use std::cell::Cell;

pub(crate) use encode::Encoders;
pub(crate) use forms::{MnemonicId, mnemonics};
use iced_x86::Register;
pub(crate) use spelling::{condition_code, registers};

use crate::expr::Expr;
use crate::sources::Position;

pub(crate) const MOST_OPERANDS: usize = 3;

/// An instruction as written. All sizes are in bytes, and 0 means that none was given.
#[derive(Clone)]
pub(crate) struct Instruction {
    pub mnemonic: MnemonicId,
    pub position: Position,
    pub prefixes: Prefixes,
    pub operands: [Operand; MOST_OPERANDS],
    pub operand_count: u8,
    /// The default size of operands and addresses: 2 or 4.
    pub mode: u8,
    /// Whether `cpu` names a processor before the 386, whose conditional jumps are all short.
    pub before_386: bool,
    /// For a jump: its lengths in the near and in the short form, once measured.
    pub jump_lengths: Cell<[u8; 2]>,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Operand {
    pub kind: OperandKind,
    pub size: u8,
    pub strict: bool,
    pub distance: Option<Distance>,
    pub position: Position,
}

#[derive(Clone, Copy)]
pub(crate) enum OperandKind {
    Register(Register),
    Immediate(Expr),
    Memory(Memory),
    /// `selector:offset`
    Far(Expr, Expr),
}

impl Default for OperandKind {
    fn default() -> Self {
        Self::Register(Register::None)
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Memory {
    pub expr: Expr,
    pub displacement_size: u8,
    /// Whether `[eax*2]` must not become `[eax+eax]`.
    pub no_split: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Distance {
    Short,
    Near,
    Far,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Prefix {
    Lock,
    Repeat(u8),
    Segment(Register),
    OperandSize(u8),
    AddressSize(u8),
}

/// The first three are the prefix bytes themselves; 0 is none.
#[derive(Clone, Copy, Default)]
pub(crate) struct Prefixes {
    repeat: u8,
    lock: u8,
    segment: u8,
    operand_size: u8,
    address_size: u8,
}

const OPERAND_SIZE_PREFIX: u8 = 0x66;
const ADDRESS_SIZE_PREFIX: u8 = 0x67;

impl Prefixes {
    /// Adds a prefix, and tells whether it agrees with those before it.
    pub fn add(&mut self, prefix: Prefix) -> bool {
        let (slot, value) = match prefix {
            Prefix::Lock => (&mut self.lock, 0xF0),
            Prefix::Repeat(byte) => (&mut self.repeat, byte),
            Prefix::Segment(register) => {
                (&mut self.segment, [0x26, 0x2E, 0x36, 0x3E, 0x64, 0x65][register.number()])
            }
            Prefix::OperandSize(size) => (&mut self.operand_size, size),
            Prefix::AddressSize(size) => (&mut self.address_size, size),
        };
        let before = std::mem::replace(slot, value);
        before == 0 || before == value
    }

    /// The bytes, in NASM's order.
    pub fn bytes(self, mode: u8) -> impl Iterator<Item = u8> {
        let switch = |size: u8, byte: u8| if size == 0 || size == mode { 0 } else { byte };
        let operand = switch(self.operand_size, OPERAND_SIZE_PREFIX);
        let address = switch(self.address_size, ADDRESS_SIZE_PREFIX);
        [self.repeat, self.lock, self.segment, operand, address].into_iter().filter(|&byte| byte != 0)
    }
}

impl Instruction {
    pub fn operands(&self) -> &[Operand] {
        &self.operands[..usize::from(self.operand_count)]
    }

    /// Whether its bytes depend on its own address.
    pub fn is_branch(&self) -> bool {
        self.mnemonic.get().branches && matches!(self.operands[0].kind, OperandKind::Immediate(_))
    }

    fn default_operand_size(&self) -> u8 {
        if self.prefixes.operand_size == 0 { self.mode } else { self.prefixes.operand_size }
    }

    fn default_address_size(&self) -> u8 {
        if self.prefixes.address_size == 0 { self.mode } else { self.prefixes.address_size }
    }
}
