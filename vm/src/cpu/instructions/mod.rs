//! What each instruction does, one family a file.
//!
//! A handler changes no register until nothing can fault any more, so that every exception is precise.

pub(crate) mod arithmetic;
pub(crate) mod availability;
mod bcd;
mod bits;
pub(crate) mod branch;
mod control;
mod far;
mod flag_control;
pub(crate) mod moves;
pub(crate) mod multiply;
mod ports;
mod segments;
pub(crate) mod shift;
mod simd;
pub(crate) mod stack;
mod strings;
mod traps;
mod x87;

use arithmetic::{compare, update};
pub(super) use availability::{FPU_IRQ, lacking};
pub(super) use control::writable_in_cr4;
use iced_x86::{CpuidFeature, Instruction, Mnemonic as M};
use strings::string;

use super::form::Full;
use super::op::{Flow, Handler, Op, Place};
use super::segment::Seg;
use crate::units::Width;

/// Finds the handler of a decoded instruction, or `None` if no model has one.
pub(super) fn handler(instruction: &Instruction, op: &Op) -> Option<Handler> {
    use CpuidFeature::*;
    match instruction.cpuid_features() {
        // Prefetches and PAUSE count as parts of these extensions, but any i686 passes over them.
        _ if op.mnemonic == M::Nop => {}
        [FPU | FPU287 | FPU387 | FXSR] | [FPU, CMOV] => return x87::handler(op),
        [MMX | SSE | SSE2 | CLFSH] => return simd::handler(op),
        _ if op.mnemonic == M::Wait => return x87::handler(op),
        _ => {}
    }
    if op.dst.place == Place::Special || op.src.place == Place::Special {
        return system(instruction, op);
    }
    computation(op)
        .or_else(|| movement(instruction, op))
        .or_else(|| transfer(instruction, op))
        .or_else(|| system(instruction, op))
}

fn computation(op: &Op) -> Option<Handler> {
    Some(match op.mnemonic {
        M::Add => update::<Full, arithmetic::Add>,
        M::Adc => update::<Full, arithmetic::Adc>,
        M::Sub => update::<Full, arithmetic::Sub>,
        M::Sbb => update::<Full, arithmetic::Sbb>,
        M::Inc => update::<Full, arithmetic::Inc>,
        M::Dec => update::<Full, arithmetic::Dec>,
        M::Neg => update::<Full, arithmetic::Neg>,
        M::And => update::<Full, arithmetic::And>,
        M::Or => update::<Full, arithmetic::Or>,
        M::Xor => update::<Full, arithmetic::Xor>,
        M::Not => update::<Full, arithmetic::Not>,
        M::Cmp => compare::<Full, arithmetic::Sub>,
        M::Test => compare::<Full, arithmetic::And>,

        M::Mul => multiply::mul::<Full>,
        M::Imul if op.src.place == Place::Immediate => multiply::imul_wide::<Full>,
        M::Imul => multiply::imul::<Full>,
        M::Div => multiply::div::<Full>,
        M::Idiv => multiply::idiv::<Full>,

        M::Daa => bcd::daa,
        M::Das => bcd::das,
        M::Aaa => bcd::aaa,
        M::Aas => bcd::aas,
        M::Aam => bcd::aam,
        M::Aad => bcd::aad,

        M::Shl => shift::shift::<Full, shift::Shl>,
        M::Shr => shift::shift::<Full, shift::Shr>,
        M::Sar => shift::shift::<Full, shift::Sar>,
        M::Rol => shift::shift::<Full, shift::Rol>,
        M::Ror => shift::shift::<Full, shift::Ror>,
        M::Rcl => shift::shift::<Full, shift::Rcl>,
        M::Rcr => shift::shift::<Full, shift::Rcr>,
        M::Shld => shift::double_shift::<true>,
        M::Shrd => shift::double_shift::<false>,

        M::Bt => bits::test,
        M::Bts => bits::test_and::<bits::Set>,
        M::Btr => bits::test_and::<bits::Reset>,
        M::Btc => bits::test_and::<bits::Complement>,
        M::Bsf => bits::scan::<true>,
        M::Bsr => bits::scan::<false>,

        M::Clc => flag_control::set_carry::<false>,
        M::Stc => flag_control::set_carry::<true>,
        M::Cmc => flag_control::cmc,
        M::Cld => flag_control::set_direction::<false>,
        M::Std => flag_control::set_direction::<true>,
        M::Lahf => flag_control::lahf,
        M::Sahf => flag_control::sahf,
        M::Salc => flag_control::salc,
        _ => return None,
    })
}

fn movement(instruction: &Instruction, op: &Op) -> Option<Handler> {
    let from_byte = op.src_width == Width::Byte;
    Some(match op.mnemonic {
        M::Nop => moves::nop::<Full>,
        M::Mov => moves::mov::<Full>,
        M::Movzx if from_byte => moves::extend::<Full, false, 1>,
        M::Movzx => moves::extend::<Full, false, 2>,
        M::Movsx if from_byte => moves::extend::<Full, true, 1>,
        M::Movsx => moves::extend::<Full, true, 2>,
        M::Lea => moves::lea::<Full>,
        M::Cmove => moves::cmov::<Full>,
        M::Sete => moves::setcc::<Full>,
        M::Xchg => moves::xchg::<Full>,
        M::Cwd | M::Cdq => moves::spread_sign::<Full>,
        M::Cbw | M::Cwde => moves::widen_accumulator,
        M::Xlatb => moves::xlat,
        M::Bswap => moves::bswap,
        M::Xadd => moves::xadd,
        M::Cmpxchg => moves::cmpxchg,
        M::Cmpxchg8b => moves::cmpxchg8b,

        M::Push => stack::push::<Full>,
        M::Pop => stack::pop::<Full>,
        M::Leave => stack::leave::<Full>,
        M::Pusha | M::Pushad => stack::pusha,
        M::Popa | M::Popad => stack::popa,
        M::Enter => stack::enter,

        _ if !instruction.is_string_instruction() => return None,
        M::Movsb | M::Movsw | M::Movsd => string::<strings::Movs>,
        M::Stosb | M::Stosw | M::Stosd => string::<strings::Stos>,
        M::Lodsb | M::Lodsw | M::Lodsd => string::<strings::Lods>,
        M::Cmpsb | M::Cmpsw | M::Cmpsd => string::<strings::Cmps>,
        M::Scasb | M::Scasw | M::Scasd => string::<strings::Scas>,
        M::Insb | M::Insw | M::Insd => string::<strings::Ins>,
        M::Outsb | M::Outsw | M::Outsd => string::<strings::Outs>,
        _ => return None,
    })
}

fn transfer(instruction: &Instruction, op: &Op) -> Option<Handler> {
    Some(match (op.mnemonic, op.flow) {
        (M::Je, _) => |system, op| branch::jcc(system, op, op.condition),
        (M::Loop, _) => branch::count_down::<Full, false>,
        (M::Loope | M::Loopne, _) => branch::count_down::<Full, true>,
        (M::Jmp, Flow::Jump) => branch::jump::<Full>,
        (M::Call, Flow::Call) => branch::call::<Full>,
        (M::Ret, _) => branch::ret::<Full>,
        (M::Jcxz | M::Jecxz, _) => branch::jcxz,
        (_, Flow::Away) if instruction.is_jmp_short_or_near() => branch::spin,

        (M::Jmp, _) => far::transfer::<false>,
        (M::Call, _) => far::transfer::<true>,
        (M::Retf, _) => far::ret,
        (M::Iret | M::Iretd, _) => far::iret,

        (M::Int, _) => traps::int,
        (M::Int1, _) => traps::int1,
        (M::Int3, _) => traps::int3,
        (M::Into, _) => traps::into,
        (M::Bound, _) => traps::bound,
        (M::Ud2, _) if instruction.len() == 2 => traps::ud2,
        _ => return None,
    })
}

fn system(instruction: &Instruction, op: &Op) -> Option<Handler> {
    let (to, from) = (instruction.op0_register(), instruction.op1_register());
    Some(match op.mnemonic {
        M::Mov if to.is_segment_register() => segments::mov_to,
        M::Mov if from.is_segment_register() => segments::mov_from,
        M::Push => segments::push,
        M::Pop => segments::pop,
        M::Lds => segments::load_pointer::<{ Seg::Ds as usize }>,
        M::Les => segments::load_pointer::<{ Seg::Es as usize }>,
        M::Lfs => segments::load_pointer::<{ Seg::Fs as usize }>,
        M::Lgs => segments::load_pointer::<{ Seg::Gs as usize }>,
        M::Lss => segments::load_pointer::<{ Seg::Ss as usize }>,
        M::Lgdt => segments::load_table::<false>,
        M::Lidt => segments::load_table::<true>,
        M::Sgdt => segments::store_table::<false>,
        M::Sidt => segments::store_table::<true>,
        M::Lldt => segments::lldt,
        M::Sldt => segments::sldt,
        M::Ltr => segments::ltr,
        M::Str => segments::str,
        M::Lar => segments::lar,
        M::Lsl => segments::lsl,
        M::Verr => segments::verr,
        M::Verw => segments::verw,
        M::Arpl => segments::arpl,

        M::Mov if to.is_cr() => control::write_control,
        M::Mov if from.is_cr() => control::read_control,
        M::Mov if to.is_dr() => control::write_debug,
        M::Mov if from.is_dr() => control::read_debug,
        M::Smsw => control::smsw,
        M::Lmsw => control::lmsw,
        M::Clts => control::clts,
        M::Invlpg | M::Invd | M::Wbinvd => control::drop_caches,
        M::Hlt => control::hlt,
        M::Cpuid => control::cpuid,
        M::Rdtsc => control::rdtsc,
        M::Rdmsr => control::rdmsr,
        M::Wrmsr => control::wrmsr,

        M::Cli => flag_control::cli,
        M::Sti => flag_control::sti,
        M::Pushf | M::Pushfd => flag_control::pushf,
        M::Popf | M::Popfd => flag_control::popf,
        M::In => ports::input,
        M::Out => ports::output,
        _ => return None,
    })
}
