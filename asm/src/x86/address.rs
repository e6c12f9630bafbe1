//! Sorts the terms of a memory operand into base, index, scale and displacement.

use iced_x86::Register;

use super::{Instruction, Memory, spelling};
use crate::diagnostics::{Outcome, Problem};
use crate::expr::{Base, Field, Hint, Value};

#[derive(Clone, Copy, Default)]
pub(super) struct Address {
    pub base: Register,
    pub index: Register,
    pub scale: u32,
    /// The address size: 2 or 4.
    pub size: u8,
    pub displacement_size: u8,
}

impl Address {
    pub fn new(
        instruction: &Instruction,
        memory: &Memory,
        value: &Value,
        displacement: Field,
    ) -> Outcome<Self> {
        let mut registers = value.terms().iter().filter_map(|&(base, factor)| match base {
            Base::Register(register) => Some((register, factor)),
            _ => None,
        });
        let mut address = match (registers.next(), registers.next(), registers.next()) {
            (None, ..) => return Ok(Self::direct(instruction, memory)),
            (Some(first), second, None)
                if first.0.is_gpr32() && second.is_none_or(|term| term.0.is_gpr32()) =>
            {
                Self::wide(first, second, value.hint, memory.no_split)?
            }
            (Some(first), second, None) => Self::narrow(first, second)?,
            _ => return Err(Problem::error("an address can add at most two registers")),
        };
        let asked = [memory.displacement_size, instruction.prefixes.address_size];
        if asked.iter().any(|&size| size > 1 && size != address.size) {
            return Err(Problem::error(format!("these registers make a {}-bit address", address.size * 8)));
        }
        address.displacement_size = match memory.displacement_size {
            _ if address.size == 4 && address.base == Register::None => 4,
            0 if value.is_unknown() || !displacement.is_number() => address.size,
            0 => address.shortest_displacement(displacement.target.offset),
            size => size,
        };
        Ok(address)
    }

    pub fn is_direct(&self) -> bool {
        self.base == Register::None && self.index == Register::None
    }

    fn direct(instruction: &Instruction, memory: &Memory) -> Self {
        let size = if memory.displacement_size > 1 {
            memory.displacement_size
        } else {
            instruction.default_address_size()
        };
        Self { size, displacement_size: size, scale: 1, ..Self::default() }
    }

    fn shortest_displacement(&self, offset: i64) -> u8 {
        let offset = if self.size == 2 { i32::from(offset as i16) } else { offset as i32 };
        // The encodings that would mean [bp] and [ebp] are taken by addresses without a base.
        let needs_one =
            self.base == Register::EBP || (self.base == Register::BP && self.index == Register::None);
        match offset {
            0 if !needs_one => 0,
            -128..=127 => 1,
            _ => self.size,
        }
    }

    fn narrow(first: (Register, i32), second: Option<(Register, i32)>) -> Outcome<Self> {
        use Register::{BP, BX, DI, SI};
        let (base, index) = match (first, second) {
            ((base @ (BX | BP | SI | DI), 1), None) => (base, Register::None),
            ((base @ (BX | BP), 1), Some((index @ (SI | DI), 1)))
            | ((index @ (SI | DI), 1), Some((base @ (BX | BP), 1))) => (base, index),
            _ => {
                let name = |term: (Register, i32)| spelling::register_name(term.0);
                let names =
                    second.map_or(name(first), |second| format!("{}` and `{}", name(first), name(second)));
                return Err(Problem::error(format!("the processor cannot form this address from `{names}`"))
                    .help("a 16-bit address adds `bx` or `bp`, `si` or `di`, and a number; a 32-bit one takes any two 32-bit registers"));
            }
        };
        Ok(Self { base, index, scale: 1, size: 2, displacement_size: 0 })
    }

    fn wide(
        first: (Register, i32),
        second: Option<(Register, i32)>,
        hint: Hint,
        no_split: bool,
    ) -> Outcome<Self> {
        const NONE: Register = Register::None;
        let (mut base, mut index, scale) = match (first, second) {
            ((only, 1), None) if no_split && hint == Hint::Index(only) && only != Register::ESP => {
                (NONE, only, 1)
            }
            ((only, 1), None) => (only, NONE, 1),
            ((only, 2), None) if no_split && hint != Hint::Summed => (NONE, only, 2),
            ((only, factor @ (2 | 3 | 5 | 9)), None) => (only, only, factor - 1),
            ((only, factor), None) => (NONE, only, factor),
            ((a, 1), Some((b, 1))) => {
                let (a, b) = if alphabetical(a) < alphabetical(b) { (a, b) } else { (b, a) };
                if hint == Hint::Index(a) || hint == Hint::Base(b) { (b, a, 1) } else { (a, b, 1) }
            }
            ((base, 1), Some((index, factor))) | ((index, factor), Some((base, 1))) => (base, index, factor),
            _ => return Err(Problem::error("only one register of an address can be multiplied")),
        };
        if index == Register::ESP && scale == 1 {
            (base, index) = (index, base);
        }
        if index == Register::ESP {
            return Err(Problem::error("`esp` cannot be multiplied in an address"));
        }
        if !matches!(scale, 1 | 2 | 4 | 8) {
            let help = if scale < 0 {
                "negate the register first, with `neg`"
            } else {
                "the factor is 1, 2, 4 or 8"
            };
            return Err(
                Problem::error(format!("an address cannot multiply a register by {scale}")).help(help)
            );
        }
        Ok(Self { base, index, scale: scale as u32, size: 4, displacement_size: 0 })
    }
}

/// The place of a 32-bit register's name in the alphabet: eax, ebp, ebx, ecx, edi, edx, esi, esp.
fn alphabetical(register: Register) -> u8 {
    [0, 3, 5, 2, 7, 1, 6, 4][register.number()]
}
