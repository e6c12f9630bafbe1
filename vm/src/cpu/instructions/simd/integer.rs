//! Logic, and arithmetic on packed integers.

use iced_x86::Mnemonic as M;

use super::lanes::{Lane, build, zip};
use super::operands::{XMM_BYTES, combine, write};
use super::run;
use crate::cpu::op::{Handler, Op};

pub(super) fn handler(op: &Op) -> Option<Handler> {
    macro_rules! each {
        ($lane:ty, $combine:expr) => {
            run!(combine, |a, b, _| zip::<$lane>(a, b, $combine))
        };
    }
    macro_rules! shift {
        ($lane:ty, $shift:ident) => {
            run!(combine, |a, count, _| build(XMM_BYTES, |index| <$lane>::get(a, index)
                .$shift(shift_count(count))))
        };
    }
    Some(match op.mnemonic {
        // The usual way to clear a register does not depend on what it held, and a trace should say so.
        M::Pxor | M::Xorps | M::Xorpd if op.dst == op.src => run!(write, 0),
        M::Pxor | M::Xorps | M::Xorpd => run!(combine, |a, b, _| a ^ b),
        M::Pand | M::Andps | M::Andpd => run!(combine, |a, b, _| a & b),
        M::Pandn | M::Andnps | M::Andnpd => run!(combine, |a, b, _| !a & b),
        M::Por | M::Orps | M::Orpd => run!(combine, |a, b, _| a | b),

        M::Paddb => each!(u8, u8::wrapping_add),
        M::Paddw => each!(u16, u16::wrapping_add),
        M::Paddd => each!(u32, u32::wrapping_add),
        M::Paddq => each!(u64, u64::wrapping_add),
        M::Paddsb => each!(i8, i8::saturating_add),
        M::Paddsw => each!(i16, i16::saturating_add),
        M::Paddusb => each!(u8, u8::saturating_add),
        M::Paddusw => each!(u16, u16::saturating_add),
        M::Psubb => each!(u8, u8::wrapping_sub),
        M::Psubw => each!(u16, u16::wrapping_sub),
        M::Psubd => each!(u32, u32::wrapping_sub),
        M::Psubq => each!(u64, u64::wrapping_sub),
        M::Psubsb => each!(i8, i8::saturating_sub),
        M::Psubsw => each!(i16, i16::saturating_sub),
        M::Psubusb => each!(u8, u8::saturating_sub),
        M::Psubusw => each!(u16, u16::saturating_sub),

        M::Pmullw => each!(u16, u16::wrapping_mul),
        M::Pmulhw => each!(i16, |a, b| ((i32::from(a) * i32::from(b)) >> 16) as i16),
        M::Pmulhuw => each!(u16, |a, b| ((u32::from(a) * u32::from(b)) >> 16) as u16),
        M::Pmuludq => each!(u64, |a, b| u64::from(a as u32) * u64::from(b as u32)),
        M::Pmaddwd => each!(i32, multiply_and_add_halves),
        M::Psadbw => each!(u64, sum_of_differences),

        M::Pavgb => each!(u8, |a, b| (a | b) - ((a ^ b) >> 1)),
        M::Pavgw => each!(u16, |a, b| (a | b) - ((a ^ b) >> 1)),
        M::Pminub => each!(u8, u8::min),
        M::Pmaxub => each!(u8, u8::max),
        M::Pminsw => each!(i16, i16::min),
        M::Pmaxsw => each!(i16, i16::max),

        M::Pcmpeqb => each!(i8, |a, b| -i8::from(a == b)),
        M::Pcmpeqw => each!(i16, |a, b| -i16::from(a == b)),
        M::Pcmpeqd => each!(i32, |a, b| -i32::from(a == b)),
        M::Pcmpgtb => each!(i8, |a, b| -i8::from(a > b)),
        M::Pcmpgtw => each!(i16, |a, b| -i16::from(a > b)),
        M::Pcmpgtd => each!(i32, |a, b| -i32::from(a > b)),

        M::Psllw => shift!(u16, unbounded_shl),
        M::Pslld => shift!(u32, unbounded_shl),
        M::Psllq => shift!(u64, unbounded_shl),
        M::Psrlw => shift!(u16, unbounded_shr),
        M::Psrld => shift!(u32, unbounded_shr),
        M::Psrlq => shift!(u64, unbounded_shr),
        M::Psraw => shift!(i16, unbounded_shr),
        M::Psrad => shift!(i32, unbounded_shr),
        M::Pslldq => run!(combine, |a, bytes, _| a.unbounded_shl(8 * shift_count(bytes))),
        M::Psrldq => run!(combine, |a, bytes, _| a.unbounded_shr(8 * shift_count(bytes))),
        _ => return None,
    })
}

/// All of the low 64 bits count, and too many shift everything out.
fn shift_count(source: u128) -> u32 {
    (source as u64).min(64) as u32
}

fn multiply_and_add_halves(a: i32, b: i32) -> i32 {
    ((a >> 16) * (b >> 16)).wrapping_add(i32::from(a as i16) * i32::from(b as i16))
}

fn sum_of_differences(a: u64, b: u64) -> u64 {
    a.to_le_bytes().into_iter().zip(b.to_le_bytes()).map(|(a, b)| u64::from(a.abs_diff(b))).sum()
}
