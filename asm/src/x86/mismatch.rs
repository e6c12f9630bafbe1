//! Explains why no form fits an instruction's operands.

use iced_x86::Register;

use super::forms::{Form, Slot};
use super::spelling::register_name;
use super::{Distance, Instruction, Operand, OperandKind};
use crate::diagnostics::Problem;
use crate::keywords::size_word;

const MOST_FORMS_SHOWN: usize = 8;

fn memory_operand(instruction: &Instruction) -> Option<&Operand> {
    instruction.operands().iter().find(|operand| matches!(operand.kind, OperandKind::Memory(_)))
}

#[cold]
pub(super) fn size_needed(instruction: &Instruction) -> Problem {
    Problem::error("the size of this memory operand is not given")
        .at(memory_operand(instruction).map(|operand| operand.position))
        .help("write `byte`, `word` or `dword` before the bracket; NASM syntax does not remember a variable's size")
}

#[cold]
pub(super) fn no_form(instruction: &Instruction) -> Problem {
    let mnemonic = instruction.mnemonic.get();
    let (name, operands) = (&mnemonic.name, instruction.operands());
    let mut counts: Vec<usize> = mnemonic.forms.iter().map(|form| form.written.len()).collect();
    counts.sort_unstable();
    counts.dedup();
    let problem = if counts.contains(&operands.len()) {
        let given: Vec<String> = operands.iter().map(describe).collect();
        Problem::error(format!("`{name}` cannot take {}", given.join(" and ")))
            .at(operands.first().map(|o| o.position))
    } else {
        let plural = if counts == [1] { "" } else { "s" };
        let counts: Vec<String> = counts.iter().map(usize::to_string).collect();
        let message =
            format!("`{name}` takes {} operand{plural}, not {}", counts.join(" or "), operands.len());
        return Problem::error(message).at(instruction.position).help(list_forms(instruction));
    };
    problem.help(likely_cause(name, operands).map_or_else(|| list_forms(instruction), str::to_owned))
}

fn size_of(operand: &Operand) -> u8 {
    match operand.kind {
        OperandKind::Register(register) => register.size() as u8,
        _ => operand.size,
    }
}

fn describe(operand: &Operand) -> String {
    let size = if operand.size == 0 { String::new() } else { format!("{} ", size_word(operand.size)) };
    match operand.kind {
        OperandKind::Register(register) => {
            format!("`{}` ({} bits)", register_name(register), register.size() * 8)
        }
        OperandKind::Immediate(_) => format!("a {size}constant"),
        OperandKind::Memory(_) => format!("{size}memory"),
        OperandKind::Far(..) => "a far address".to_owned(),
    }
}

fn likely_cause(name: &str, operands: &[Operand]) -> Option<&'static str> {
    use OperandKind::{Immediate, Memory, Register as Reg};
    let is_shift = matches!(name, "shl" | "shr" | "sal" | "sar" | "rol" | "ror" | "rcl" | "rcr");
    Some(match operands {
        [only] if only.distance == Some(Distance::Far) => {
            "a far target is written `segment:offset` or `far [pointer]`"
        }
        [only] if size_of(only) == 1 && matches!(name, "push" | "pop") => {
            "the stack holds words and dwords only"
        }
        [Operand { kind: Immediate(_), .. }] if matches!(name, "mul" | "div" | "idiv" | "imul") => {
            "put the constant in a register first"
        }
        [Operand { kind: Immediate(_), .. }] => {
            "a label alone is an address; the variable there is `[label]`"
        }
        [_, _] if matches!(name, "movzx" | "movsx") => {
            "it widens a smaller register or memory operand into a larger register"
        }
        [_, _] if matches!(name, "in" | "out" | "lea") => return None,
        [first, second] => match (first.kind, second.kind) {
            (Memory(_), Memory(_)) => {
                "only one operand can be in memory; load the other into a register first"
            }
            (Immediate(_), _) => {
                "the destination comes first; a label alone is an address, and the variable there is `[label]`"
            }
            (_, Reg(_)) if is_shift => "the count is a constant or `cl`",
            (Reg(to), Immediate(_)) if to.is_segment_register() => {
                "load a general register first, and move that"
            }
            (Reg(to), Reg(from)) if to.is_segment_register() && from.is_segment_register() => {
                "go through a general register, or `push` one and `pop` the other"
            }
            _ if size_of(first) != 0 && size_of(second) != 0 && size_of(first) != size_of(second) => {
                "the operands must have the same size; `movzx` and `movsx` widen a value"
            }
            _ => return None,
        },
        _ => return None,
    })
}

fn list_forms(instruction: &Instruction) -> String {
    let mnemonic = instruction.mnemonic.get();
    let mut shown: Vec<String> = Vec::new();
    for form in &mnemonic.forms {
        let slots: Vec<String> = form.written.iter().map(|&slot| slot_name(slot, form)).collect();
        let text = format!("`{}`", format!("{} {}", mnemonic.name, slots.join(", ")).trim_end());
        if !shown.contains(&text) {
            shown.push(text);
        }
    }
    let more = if shown.len() > MOST_FORMS_SHOWN { " and more" } else { "" };
    shown.truncate(MOST_FORMS_SHOWN);
    format!("it is written {}{more}", shown.join(", "))
}

fn slot_name(slot: Slot, form: &Form) -> String {
    let class = |class: Register| match class {
        Register::AL | Register::AX | Register::EAX => "reg".to_owned(),
        Register::ES => "segreg".to_owned(),
        _ => register_name(class).replace('0', "N"),
    };
    match slot {
        Slot::Exactly(register) | Slot::Counter(register) => register_name(register),
        Slot::Register(register) => class(register),
        Slot::RegisterOrMemory(register) | Slot::Selector(register)
            if form.memory_size < register.size() as u8 =>
        {
            format!("{}/mem{}", class(register), form.memory_size * 8)
        }
        Slot::RegisterOrMemory(register) | Slot::Selector(register) => format!("{}/mem", class(register)),
        Slot::Memory | Slot::Offset | Slot::Implied(_) => "[mem]".to_owned(),
        Slot::FarMemory => "far [mem]".to_owned(),
        Slot::Immediate(_) | Slot::SignedByte(_) | Slot::One => "constant".to_owned(),
        Slot::Branch(_) => "label".to_owned(),
        Slot::FarPointer(_) => "segment:offset".to_owned(),
    }
}
