//! Finds the form that fits an instruction's operands.

use iced_x86::{Mnemonic as Iced, Register};

use super::address::Address;
use super::forms::{Form, Slot};
use super::{Distance, Instruction, MOST_OPERANDS, Operand, OperandKind, mismatch, spelling};
use crate::diagnostics::Outcome;
use crate::expr::Field;

/// The values of an instruction's operands in one pass.
#[derive(Default)]
pub(super) struct Values {
    /// For each operand: its immediate, displacement or target.
    pub fields: [Field; MOST_OPERANDS],
    pub unknown: [bool; MOST_OPERANDS],
    pub address: Address,
    pub selector: Field,
    /// Whether a jump takes its short form.
    pub short: bool,
}

pub(super) fn select(instruction: &Instruction, values: &Values) -> Outcome<&'static Form> {
    let operands = instruction.operands();
    let is_memory = |operand: &Operand| matches!(operand.kind, OperandKind::Memory(_));
    let unsized_memory = operands.iter().any(|operand| is_memory(operand) && operand.size == 0);
    // In `mov [x], byte 1` the immediate gives the memory its size.
    let implied_size = match operands {
        [_, Operand { kind: OperandKind::Immediate(_), size, .. }] if unsized_memory => *size,
        _ => 0,
    };
    let size_prefixes = |form: &Form| {
        u8::from(![0, instruction.default_operand_size()].contains(&form.operand_size))
            + u8::from(![0, instruction.default_address_size()].contains(&form.address_size))
    };
    let mut best: Option<&Form> = None;
    for form in &instruction.mnemonic.get().forms {
        let fits = |index: usize| fits(instruction, form, index, values);
        if form.written.len() != operands.len()
            || !(0..operands.len()).all(fits)
            || (implied_size != 0 && implied_size != form.memory_size)
        {
            continue;
        }
        if unsized_memory && best.is_some_and(|best| differ_in_size(best, form)) {
            return Err(mismatch::size_needed(instruction));
        }
        if size_prefixes(form) == 0 && !unsized_memory {
            return Ok(form);
        }
        if best.is_none_or(|best| size_prefixes(form) < size_prefixes(best)) {
            best = Some(form);
        }
    }
    best.ok_or_else(|| mismatch::no_form(instruction))
}

/// Whether choosing between two forms would be guessing. Jumps and saved states follow the mode.
fn differ_in_size(first: &Form, second: &Form) -> bool {
    first.memory_size != second.memory_size
        && first.memory_size <= 10
        && !matches!(first.code.mnemonic(), Iced::Jmp | Iced::Call)
}

#[inline]
fn fits(instruction: &Instruction, form: &Form, index: usize, values: &Values) -> bool {
    let (slot, operand) = (form.written[index], &instruction.operands[index]);
    let sized = |size: u8| operand.size == 0 || operand.size == size;
    let far = operand.distance == Some(Distance::Far);
    match operand.kind {
        OperandKind::Register(register) => match slot {
            Slot::Exactly(only) | Slot::Counter(only) => register == only,
            Slot::Register(class) | Slot::RegisterOrMemory(class) => register.base() == class,
            Slot::Selector(_) => matches!(register.base(), Register::AX | Register::EAX),
            _ => false,
        },
        OperandKind::Memory(memory) => match slot {
            Slot::RegisterOrMemory(_) | Slot::Selector(_) => {
                !far && (sized(form.memory_size) || spelling::memory_size(form.code) == Some(operand.size))
            }
            Slot::Memory => form.memory_size == 0 || sized(form.memory_size),
            Slot::FarMemory => far && sized(form.operand_size),
            Slot::Offset => {
                values.address.is_direct() && memory.displacement_size != 1 && sized(form.memory_size)
            }
            _ => false,
        },
        OperandKind::Far(..) => matches!(slot, Slot::FarPointer(size) if sized(size)),
        OperandKind::Immediate(_) => {
            let field = values.fields[index];
            // Like NASM, hope that what is not known yet will be small.
            let may_shrink =
                |small: bool| !operand.strict && (values.unknown[index] || (field.is_number() && small));
            let value = field.target.offset;
            match slot {
                Slot::Immediate(size) => sized(size),
                Slot::One => operand.size == 0 && may_shrink(value == 1),
                Slot::SignedByte(size) => {
                    let extended = if size == 2 { i32::from(value as i16) } else { value as i32 };
                    operand.size == 1 || (sized(size) && may_shrink(i8::try_from(extended).is_ok()))
                }
                Slot::Branch(1) => !far && (values.short || !instruction.mnemonic.get().has_near_form),
                Slot::Branch(size) => !far && !values.short && sized(size),
                _ => false,
            }
        }
    }
}
