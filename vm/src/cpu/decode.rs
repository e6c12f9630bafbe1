//! Turns machine code into [`Op`]s. iced-x86 does the decoding; this resolves the operands.

use iced_x86::{
    Code, ConditionCode, Decoder, DecoderError, DecoderOptions, FlowControl, Instruction, MemorySize,
    Mnemonic, OpKind, Register,
};

use super::flags::Condition;
use super::op::{Address, Flow, Op, Operand, Place, Repeat};
use super::segment::Seg;
use super::{NO_REGISTER, instructions};
use crate::units::Width;

pub(crate) const LONGEST_INSTRUCTION: usize = 15;

/// An i686 ignores the prefixes that make TZCNT, LZCNT and WBNOINVD, and runs all of 0F 18 to 0F 1F as NOP.
const I686: u32 = DecoderOptions::NO_MPFX_0FBC | DecoderOptions::NO_MPFX_0FBD | DecoderOptions::NO_WBNOINVD;

/// The instruction at the start of `bytes`, or `None` if it goes on past their end.
pub(crate) fn decode(bytes: &[u8], eip: u32, big: bool) -> Option<Instruction> {
    let mut decoder = Decoder::with_ip(if big { 32 } else { 16 }, bytes, eip.into(), I686);
    let instruction = decoder.decode();
    let cut_short = decoder.last_error() == DecoderError::NoMoreBytes && bytes.len() < LONGEST_INSTRUCTION;
    (!cut_short).then_some(instruction)
}

impl Op {
    pub fn new(instruction: &Instruction) -> Self {
        let mut op = Self {
            run: instructions::lacking,
            eip: instruction.ip32(),
            next: instruction.next_ip32(),
            immediate: immediate(instruction),
            second_immediate: second_immediate(instruction),
            address: address(instruction),
            dst: operand(instruction, 0),
            src: operand(instruction, 1),
            third: operand(instruction, if instruction.op_count() == 3 { 2 } else { 0 }),
            width: width(instruction),
            src_width: operand_width(instruction, 1),
            condition: condition(instruction),
            repeat: repeat(instruction),
            mnemonic: family(instruction),
            flow: flow(instruction),
        };
        match instructions::handler(instruction, &op) {
            Some(handler) => op.run = handler,
            None => op.flow = Flow::Away,
        }
        op
    }
}

/// The mnemonic, with one standing for all that differ only in their condition, and NOP for every hint.
pub(crate) fn family(instruction: &Instruction) -> Mnemonic {
    use Mnemonic::*;
    match instruction.mnemonic() {
        Reservednop | Endbr32 | Endbr64 | Rdsspd | Pause | Cldemote => Nop,
        Prefetchnta | Prefetcht0 | Prefetcht1 | Prefetcht2 | Prefetchit0 | Prefetchit1 => Nop,
        Sal => Shl,
        _ if instruction.is_jcc_short_or_near() => Je,
        mnemonic if instruction.condition_code() == ConditionCode::None || instruction.is_loopcc() => {
            mnemonic
        }
        _ if instruction.op_count() == 1 => Sete,
        _ if instruction.op_count() == 2 => Cmove,
        mnemonic => mnemonic,
    }
}

fn condition(instruction: &Instruction) -> Condition {
    // iced-x86 lists the conditions in opcode order, after `None`.
    Condition((instruction.condition_code() as u8).saturating_sub(1))
}

fn repeat(instruction: &Instruction) -> Repeat {
    match () {
        () if !instruction.is_string_instruction() => Repeat::Once,
        () if instruction.has_repne_prefix() => Repeat::WhileUnequal,
        () if instruction.has_repe_prefix() => Repeat::WhileEqual,
        () => Repeat::Once,
    }
}

fn flow(instruction: &Instruction) -> Flow {
    match instruction.flow_control() {
        _ if instruction.mnemonic() == Mnemonic::Hlt => Flow::Away,
        _ if instruction.is_jmp_short_or_near() && instruction.near_branch_target() == instruction.ip() => {
            Flow::Away
        }
        FlowControl::Next => Flow::Next,
        FlowControl::ConditionalBranch => Flow::Branch,
        _ if instruction.is_jmp_short_or_near() || instruction.is_jmp_near_indirect() => Flow::Jump,
        _ if instruction.is_call_near() || instruction.is_call_near_indirect() => Flow::Call,
        _ if instruction.mnemonic() == Mnemonic::Ret => Flow::Return,
        _ => Flow::Away,
    }
}

fn operand(instruction: &Instruction, index: u32) -> Operand {
    match instruction.op_kind(index) {
        _ if index >= instruction.op_count() => Operand::IMMEDIATE,
        OpKind::Memory => {
            let bytes = instruction.memory_size().size().try_into().unwrap_or(u8::MAX);
            Operand { place: Place::Memory, bytes, ..Operand::IMMEDIATE }
        }
        OpKind::Register => {
            let register = instruction.op_register(index);
            let place = if register.is_gpr() { Place::Register } else { Place::Special };
            let high_byte = (Register::AH..=Register::BH).contains(&register);
            Operand {
                place,
                register: number(register),
                shift: if high_byte { 8 } else { 0 },
                bytes: register.size() as u8,
            }
        }
        _ => Operand::IMMEDIATE,
    }
}

fn number(register: Register) -> u8 {
    match register {
        Register::None => NO_REGISTER,
        _ if register.is_gpr() => register.full_register32().number() as u8,
        _ => register.number() as u8,
    }
}

fn immediate(instruction: &Instruction) -> u32 {
    match instruction.op0_kind() {
        OpKind::NearBranch16 | OpKind::NearBranch32 => instruction.near_branch_target() as u32,
        OpKind::FarBranch16 => instruction.far_branch16().into(),
        OpKind::FarBranch32 => instruction.far_branch32(),
        _ => (0..instruction.op_count()).find_map(|index| instruction.try_immediate(index).ok()).unwrap_or(0)
            as u32,
    }
}

fn second_immediate(instruction: &Instruction) -> u16 {
    match instruction.mnemonic() {
        Mnemonic::Enter => instruction.immediate8_2nd().into(),
        _ => instruction.far_branch_selector(),
    }
}

fn address(instruction: &Instruction) -> Address {
    Address {
        displacement: instruction.memory_displacement32(),
        mask: if has_16_bit_addresses(instruction) { 0xFFFF } else { u32::MAX },
        base: number(instruction.memory_base()),
        index: number(instruction.memory_index()),
        scale: instruction.memory_index_scale().trailing_zeros() as u8,
        segment: Seg::ALL[instruction.memory_segment().number()],
    }
}

fn has_16_bit_addresses(instruction: &Instruction) -> bool {
    use Code::*;
    let counts_in_cx = matches!(
        instruction.code(),
        Loop_rel8_16_CX
            | Loop_rel8_32_CX
            | Loope_rel8_16_CX
            | Loope_rel8_32_CX
            | Loopne_rel8_16_CX
            | Loopne_rel8_32_CX
    );
    counts_in_cx
        || instruction.mnemonic() == Mnemonic::Jcxz
        || instruction
            .op_kinds()
            .any(|kind| matches!(kind, OpKind::MemorySegSI | OpKind::MemorySegDI | OpKind::MemoryESDI))
        || instruction.memory_base().is_gpr16()
        || instruction.memory_displ_size() == 2
}

fn operand_width(instruction: &Instruction, index: u32) -> Width {
    match instruction.op_kind(index) {
        OpKind::Register => Width::of(instruction.op_register(index).size()),
        OpKind::NearBranch16 | OpKind::FarBranch16 => Width::Word,
        OpKind::NearBranch32 | OpKind::FarBranch32 => Width::Dword,
        _ if instruction.memory_size() == MemorySize::SegPtr16 => Width::Word,
        _ => Width::of(instruction.memory_size().size()),
    }
}

/// The operand size. Where no operand shows it, the mnemonic or the stack's movement does.
fn width(instruction: &Instruction) -> Width {
    use Mnemonic::*;
    let popped_per_item = |items| {
        let moved = instruction.stack_pointer_increment().unsigned_abs();
        let released = if matches!(instruction.mnemonic(), Ret | Retf) { immediate(instruction) } else { 0 };
        Width::of(((moved - released) / items) as usize)
    };
    match instruction.mnemonic() {
        Push | Pop | Pushf | Pushfd | Popf | Popfd | Ret => popped_per_item(1),
        Retf => popped_per_item(2),
        Cbw | Cwd | Pusha | Popa | Iret => Width::Word,
        Enter | Leave if matches!(instruction.code(), Code::Enterw_imm16_imm8 | Code::Leavew) => Width::Word,
        Lgdt | Lidt if matches!(instruction.code(), Code::Lgdt_m1632_16 | Code::Lidt_m1632_16) => Width::Word,
        Cwde | Cdq | Pushad | Popad | Iretd | Enter | Leave => Width::Dword,
        _ if instruction.is_string_instruction() => Width::of(instruction.memory_size().size()),
        _ => operand_width(instruction, 0),
    }
}
