//! The instructions that programs spend their time in, each compiled for the common forms of its operands.

use iced_x86::Mnemonic as M;

use super::chain::{Quick, decline, proceed};
use crate::cpu::flags::Condition;
use crate::cpu::form::{Fixed, Plain};
use crate::cpu::instructions::arithmetic::{
    Adc, Add, And, Dec, Inc, Neg, Not, Or, Sbb, Sub, Xor, compare, update,
};
use crate::cpu::instructions::branch::{call, count_down, jcc, jump, ret};
use crate::cpu::instructions::moves::{cmov, extend, lea, mov, nop, setcc, spread_sign, xchg};
use crate::cpu::instructions::multiply::{div, idiv, imul, imul_wide, mul};
use crate::cpu::instructions::shift::{Rol, Ror, Sar, Shl, Shr, shift};
use crate::cpu::instructions::stack::{leave, pop, push};
use crate::cpu::op::{Flow, Op, Place};
use crate::cpu::segment::Seg;
use crate::units::Width;

pub(super) const REG: usize = Place::Register as usize;
pub(super) const MEM: usize = Place::Memory as usize;
pub(super) const IMM: usize = Place::Immediate as usize;

pub(super) fn has_flat_address(op: &Op) -> bool {
    op.address.mask == u32::MAX && matches!(op.address.segment, Seg::Ds | Seg::Es | Seg::Ss)
}

/// The quick handler of an instruction. `flat` says that the stack is 32-bit, and DS, ES and SS are flat.
pub(super) fn quick(op: &Op, flat: bool) -> Quick {
    if op.dst.place == Place::Special || op.src.place == Place::Special {
        return decline;
    }
    let flat = flat && has_flat_address(op);
    let form = (flat, op.width.bytes(), op.dst.place as usize, op.src.place as usize);

    macro_rules! forms {
        ($jumps:literal $handler:ident $rules:tt $(($bytes:literal, $dst:ident, $src:ident))*) => {
            match form {
                $((true, $bytes, $dst, $src) => forms!(@quick $jumps $handler $rules Fixed<$bytes, $dst, $src>),)*
                _ => forms!(@quick $jumps $handler $rules Plain),
            }
        };
        (@for $handler:ident [$($rule:tt),*] $form:ty) => { $handler::<$form, $($rule),*> };
        (@quick $jumps:literal $handler:ident $rules:tt $form:ty) => {
            |system, this, rest| proceed::<$jumps>(system, &this.op, rest, forms!(@for $handler $rules $form))
        };
    }
    macro_rules! two_operands {
        ($handler:ident $rules:tt) => {
            forms!(false $handler $rules (4, REG, REG) (4, REG, MEM) (4, REG, IMM) (4, MEM, REG) (4, MEM, IMM)
                (1, REG, REG) (1, REG, MEM) (1, REG, IMM) (1, MEM, REG) (1, MEM, IMM))
        };
    }
    macro_rules! to_register {
        ($handler:ident $rules:tt) => { forms!(false $handler $rules (4, REG, REG) (4, REG, MEM) (4, REG, IMM)) };
    }
    macro_rules! one_operand {
        ($handler:ident $rules:tt) => { forms!(false $handler $rules (4, REG, IMM) (4, MEM, IMM) (4, IMM, IMM)) };
    }
    macro_rules! conditional_jumps {
        ($($condition:literal)*) => {{
            let all: [Quick; 16] = [$(|system, this, rest| {
                proceed::<true>(system, &this.op, rest, |system, op| jcc(system, op, Condition($condition)))
            }),*];
            all[usize::from(op.condition.0)]
        }};
    }

    let from_byte = op.src_width == Width::Byte;
    match op.mnemonic {
        M::Add => two_operands!(update[Add]),
        M::Sub => two_operands!(update[Sub]),
        M::And => two_operands!(update[And]),
        M::Or => two_operands!(update[Or]),
        M::Xor => two_operands!(update[Xor]),
        M::Cmp => two_operands!(compare[Sub]),
        M::Test => two_operands!(compare[And]),
        M::Adc => to_register!(update[Adc]),
        M::Sbb => to_register!(update[Sbb]),
        M::Inc => one_operand!(update[Inc]),
        M::Dec => one_operand!(update[Dec]),
        M::Neg => one_operand!(update[Neg]),
        M::Not => one_operand!(update[Not]),

        M::Mul => one_operand!(mul[]),
        M::Imul if op.src.place == Place::Immediate => one_operand!(imul_wide[]),
        M::Imul => to_register!(imul[]),
        M::Div => one_operand!(div[]),
        M::Idiv => one_operand!(idiv[]),

        M::Shl => to_register!(shift[Shl]),
        M::Shr => to_register!(shift[Shr]),
        M::Sar => to_register!(shift[Sar]),
        M::Rol => to_register!(shift[Rol]),
        M::Ror => to_register!(shift[Ror]),

        M::Nop => forms!(false nop[]),
        M::Mov => two_operands!(mov[]),
        M::Movzx if from_byte => to_register!(extend[false, 1]),
        M::Movzx => to_register!(extend[false, 2]),
        M::Movsx if from_byte => to_register!(extend[true, 1]),
        M::Movsx => to_register!(extend[true, 2]),
        M::Lea => to_register!(lea[]),
        M::Cmove => to_register!(cmov[]),
        M::Xchg => to_register!(xchg[]),
        M::Sete => forms!(false setcc[] (1, REG, IMM)),
        M::Cwd | M::Cdq => forms!(false spread_sign[]),

        M::Push => one_operand!(push[]),
        M::Pop => one_operand!(pop[]),
        M::Leave => one_operand!(leave[]),

        M::Je => conditional_jumps!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15),
        M::Loop => forms!(true count_down[false]),
        M::Loope | M::Loopne => forms!(true count_down[true]),
        M::Jmp if op.flow == Flow::Jump => forms!(true jump[] (4, IMM, IMM)),
        M::Call if op.flow == Flow::Call => forms!(true call[] (4, IMM, IMM)),
        M::Ret => forms!(true ret[] (4, IMM, IMM)),
        _ => decline,
    }
}
