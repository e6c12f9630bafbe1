//! The values that an instruction computes: what it leaves in its destination registers.

use std::ops::Range;

use iced_x86::{
    Instruction, InstructionInfoFactory, InstructionInfoOptions, Mnemonic as M, OpAccess, OpKind,
    Register as R,
};

use super::register::Register;
use super::uses::eflags;
use super::{ESP, flags};
use crate::units::Linear;

/// The bits of registers in which an instruction leaves a result. The x87's are named as its stack is afterwards.
///
/// A store has none, nor has a jump. ESP counts only where it is an operand.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Results {
    /// Four bits for each general register, one a byte.
    general: u32,
    flags: u16,
    /// One bit for each register, and the bytes that are written in each.
    x87: u8,
    x87_bytes: u8,
    xmm: u8,
    xmm_bytes: [u8; 2],
}

/// An instruction that a [followed run](crate::Machine::run_followed) has come to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Pass {
    /// The steps that had passed.
    pub step: u64,
    /// Its address.
    pub instruction: Linear,
    /// What it computed in that step. Nothing, if it did not retire.
    pub results: Results,
}

impl Results {
    pub(crate) fn of(instruction: &Instruction) -> Self {
        if !computes(instruction) {
            return Self::default();
        }
        let flags =
            eflags(instruction.rflags_modified() & !instruction.rflags_undefined()) & flags::ARITHMETIC;
        let mut results = Self { flags: flags as u16, x87_bytes: 10, ..Self::default() };
        let stack = instruction.fpu_stack_increment_info();
        if stack.increment() < 0 {
            results.x87 = 1;
        }
        let mut factory = InstructionInfoFactory::new();
        let info = factory.info_options(instruction, InstructionInfoOptions::NO_MEMORY_USAGE);
        let writes = |access| !matches!(access, OpAccess::Read | OpAccess::CondRead | OpAccess::NoMemAccess);
        let names_esp = (0..instruction.op_count()).any(|operand| {
            instruction.op_kind(operand) == OpKind::Register
                && matches!(instruction.op_register(operand), R::ESP | R::SP)
                && writes(info.op_access(operand))
        });
        for register in
            info.used_registers().iter().filter(|used| writes(used.access())).map(|used| used.register())
        {
            if register.is_gpr() {
                let index = register.full_register32().number();
                let bytes = if (R::AH..=R::BH).contains(&register) { 2 } else { (1 << register.size()) - 1 };
                results.general |= if index != ESP.into() || names_esp { bytes << (4 * index) } else { 0 };
            } else if register.is_st() {
                let depth = u32::try_from(register.number() as i32 - stack.increment()).ok();
                results.x87 |= depth.map_or(0, |depth| 1u8.unbounded_shl(depth));
            } else if register.is_mm() {
                // MMX resets the top of the stack, so that the two names agree.
                (results.x87, results.x87_bytes) = (1 << register.number(), 8);
            } else if register.is_xmm() {
                (results.xmm, results.xmm_bytes) = (1 << register.number(), vector_bytes(instruction));
            }
        }
        results
    }

    /// Each register and its bits, in the order of [`Register`]. Each flag stands alone.
    pub fn parts(self) -> impl Iterator<Item = (Register, Range<u32>)> {
        let members = |set: u32| {
            let rests = std::iter::successors(Some(set), |rest| Some(rest & rest.wrapping_sub(1)));
            rests.take_while(|&rest| rest != 0).map(u32::trailing_zeros)
        };
        let used = (self.general | self.general >> 1) & 0x1111_1111;
        let general = members(used).map(move |shift| {
            let bytes = self.general >> shift & 0xF;
            (Register::GENERAL[shift as usize / 4], 8 * bytes.trailing_zeros()..8 * (bytes.ilog2() + 1))
        });
        let [first, end] = self.xmm_bytes.map(|byte| 8 * u32::from(byte));
        general
            .chain(members(self.flags.into()).map(|bit| (Register::Eflags, bit..bit + 1)))
            .chain(
                members(self.x87.into())
                    .map(move |index| (Register::X87[index as usize], 0..8 * u32::from(self.x87_bytes))),
            )
            .chain(members(self.xmm.into()).map(move |index| (Register::XMM[index as usize], first..end)))
    }
}

/// False for those that only manage the floating-point unit, or enter or leave a handler.
fn computes(instruction: &Instruction) -> bool {
    !matches!(
        instruction.mnemonic(),
        M::Emms
            | M::Ffree
            | M::Ffreep
            | M::Fincstp
            | M::Fdecstp
            | M::Fninit
            | M::Fnsave
            | M::Frstor
            | M::Fldenv
            | M::Fxrstor
            | M::Int
            | M::Int1
            | M::Int3
            | M::Into
            | M::Iret
            | M::Iretd
    )
}

/// The first byte of an XMM register that holds the result, and the one after the last.
fn vector_bytes(instruction: &Instruction) -> [u8; 2] {
    use M::*;
    match instruction.mnemonic() {
        Movss | Movd | Addss | Subss | Mulss | Divss | Sqrtss | Minss | Maxss | Cmpss | Rcpss | Rsqrtss
        | Cvtsi2ss | Cvtsd2ss => [0, 4],
        Movsd | Movq | Addsd | Subsd | Mulsd | Divsd | Sqrtsd | Minsd | Maxsd | Cmpsd | Cvtsi2sd
        | Cvtss2sd | Movlps | Movlpd | Movhlps | Movq2dq | Cvtpi2ps => [0, 8],
        Movhps | Movhpd | Movlhps => [8, 16],
        _ => [0, 16],
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cpu::decode::decode;

    /// The bytes are NASM's, and the destinations those of Intel's manual.
    #[test]
    fn results_are_the_destinations_that_the_manual_gives() {
        let cases: [(&str, &[u8], &str); 19] = [
            ("mov eax, 1", b"\xB8\x01\0\0\0", "eax 0..32"),
            ("mov bh, al", b"\x88\xC7", "ebx 8..16"),
            ("xchg ah, al", b"\x86\xE0", "eax 0..16"),
            ("mov [eax], ebx", b"\x89\x18", ""),
            ("push eax", b"\x50", ""),
            ("pop si", b"\x66\x5E", "esi 0..16"),
            ("mov esp, ebp", b"\x89\xEC", "esp 0..32"),
            ("ret", b"\xC3", ""),
            ("int 0x80", b"\xCD\x80", ""),
            ("mul ecx", b"\xF7\xE1", "eax 0..32, edx 0..32, eflags 0..1, eflags 11..12"),
            ("fld1", b"\xD9\xE8", "st0 0..80"),
            ("faddp st3, st0", b"\xDE\xC3", "st2 0..80"),
            ("fstp st0", b"\xDD\xD8", ""),
            ("fstp dword [eax]", b"\xD9\x18", ""),
            ("fsincos", b"\xD9\xFB", "st0 0..80, st1 0..80"),
            ("fyl2x", b"\xD9\xF1", "st0 0..80"),
            ("paddb mm3, mm1", b"\x0F\xFC\xD9", "st3 0..64"),
            ("addsd xmm2, xmm1", b"\xF2\x0F\x58\xD1", "xmm2 0..64"),
            ("mulps xmm7, xmm0", b"\x0F\x59\xF8", "xmm7 0..128"),
        ];
        for (text, bytes, expected) in cases {
            let parts = Results::of(&decode(bytes, 0, true).unwrap()).parts();
            let parts: Vec<_> = parts.map(|(register, bits)| format!("{register} {bits:?}")).collect();
            assert_eq!(parts.join(", "), expected, "{text}");
        }
    }
}
