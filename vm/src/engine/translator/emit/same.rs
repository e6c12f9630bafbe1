//! Encodes a guest's instruction for the host, with the host's registers and a checked operand in memory.

use iced_x86::{OpKind, Register};

use super::{Emitter, host};
use crate::cpu::op::Place;
use crate::cpu::{ECX, ESP};
use crate::engine::translator::assembler::{Mem, RCX, Reg, Size};
use crate::engine::translator::kind::{Kind, host_code};

/// The part of a host's register that is as large as `like`. Its low byte has no other name below R8.
fn part(Reg(number): Reg, like: Register) -> Register {
    match like.size() {
        1 if number < 8 => Register::AL + u32::from(number),
        1 => Register::R8L + u32::from(number - 8),
        2 => Register::AX + u32::from(number),
        4 => Register::EAX + u32::from(number),
        _ => Register::RAX + u32::from(number),
    }
}

fn number(register: Register) -> u8 {
    register.full_register32().number() as u8
}

impl Emitter<'_> {
    /// AH to BH cannot be named beside a register from R8 on, as ECX's stand-in is and most addresses use.
    pub(super) fn same(&mut self) {
        let node = self.node();
        let operands = [node.op.dst, node.op.src];
        let high = operands.iter().find(|operand| operand.shift != 0).map(|operand| host(operand.register));
        let names_ecx =
            operands.iter().any(|operand| operand.place == Place::Register && operand.register == ECX);
        match (high, node.accesses[0]) {
            (Some(register), Some(_)) => {
                let memory = self.locate_in_scratch(0);
                // The guest's register stays as it is until the access can no longer fault.
                self.asm.rorx(Size::Dword, RCX, register, 8);
                self.encode_with(Some(memory), |_| Register::CL);
                self.asm.rorx(Size::Dword, register, RCX, 24);
            }
            (Some(_), None) if names_ecx => {
                self.asm.mov(Size::Dword, RCX, host(ECX));
                self.encode_with(None, |register| register);
                self.asm.mov(Size::Dword, host(ECX), RCX);
            }
            (Some(_), None) => self.encode_with(None, |register| register),
            (None, access) => {
                let memory = access.map(|_| self.locate(0));
                self.encode(memory);
                memory.inspect(|&result| self.keep_shifted(result));
            }
        }
    }

    pub(super) fn encode(&mut self, memory: Option<Mem>) {
        self.encode_with(memory, |register| part(host(number(register)), register));
    }

    fn encode_with(&mut self, memory: Option<Mem>, rename: impl Fn(Register) -> Register) {
        let mut instruction = self.node().instruction;
        instruction.set_code(host_code(instruction.code()));
        instruction.set_segment_prefix(Register::None);
        instruction.set_has_lock_prefix(false);
        instruction.set_has_repe_prefix(false);
        instruction.set_has_repne_prefix(false);
        let count_stays = u32::from(self.node().kind == Kind::ShiftByCl);
        for operand in 0..instruction.op_count() - count_stays {
            let register = instruction.op_register(operand);
            if instruction.op_kind(operand) == OpKind::Register && register.is_gpr() {
                let renamed = rename(register);
                self.is_sound &= number(renamed) != ESP;
                instruction.set_op_register(operand, renamed);
            }
        }
        self.is_sound &= memory.is_some() == instruction.op_kinds().any(|kind| kind == OpKind::Memory);
        if let Some(Mem { base, index, scale, displacement }) = memory {
            let whole = |register: Option<Reg>| {
                register.map_or(Register::None, |register| part(register, Register::RAX))
            };
            instruction.set_memory_base(whole(base));
            instruction.set_memory_index(whole(index));
            instruction.set_memory_index_scale(1 << scale);
            instruction.set_memory_displacement64(i64::from(displacement) as u64);
            instruction.set_memory_displ_size((displacement != 0).into());
        }
        let encoded = self.encoder.encode(&instruction, 0);
        debug_assert!(encoded.is_ok() && self.is_sound, "{instruction}: {encoded:?}");
        self.is_sound &= encoded.is_ok();
        let mut bytes = self.encoder.take_buffer();
        self.asm.bytes(&bytes);
        bytes.clear();
        self.encoder.set_buffer(bytes);
    }
}
