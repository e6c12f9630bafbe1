//! Rearranging the numbers of vectors: packing, interleaving and shuffling.

use iced_x86::Mnemonic as M;

use super::lanes::{Lane, build};
use super::operands::{XMM_BYTES, combine, transform};
use super::run;
use crate::cpu::fpu::low_bytes;
use crate::cpu::op::{Handler, Op};

pub(super) fn handler(op: &Op) -> Option<Handler> {
    Some(match op.mnemonic {
        M::Packsswb => run!(combine, |a, b, op| pack(a, b, op, |word: i16| word.clamp(-128, 127) as i8)),
        M::Packuswb => run!(combine, |a, b, op| pack(a, b, op, |word: i16| word.clamp(0, 255) as u8)),
        M::Packssdw => run!(combine, |a, b, op| pack(a, b, op, |long: i32| long.clamp(-32768, 32767) as i16)),

        M::Punpcklbw => run!(combine, interleave::<u8, false>),
        M::Punpcklwd => run!(combine, interleave::<u16, false>),
        M::Punpckldq | M::Unpcklps => run!(combine, interleave::<u32, false>),
        M::Punpcklqdq | M::Unpcklpd => run!(combine, interleave::<u64, false>),
        M::Punpckhbw => run!(combine, interleave::<u8, true>),
        M::Punpckhwd => run!(combine, interleave::<u16, true>),
        M::Punpckhdq | M::Unpckhps => run!(combine, interleave::<u32, true>),
        M::Punpckhqdq | M::Unpckhpd => run!(combine, interleave::<u64, true>),

        M::Pshufw | M::Pshuflw => run!(transform, |b, op| b & !low_bytes(8) | choose_four::<u16>(b, b, op)),
        M::Pshufhw => {
            run!(transform, |b, op| b & low_bytes(8) | choose_four::<u16>(b >> 64, b >> 64, op) << 64)
        }
        M::Pshufd => run!(transform, |b, op| choose_four::<u32>(b, b, op)),
        M::Shufps => run!(combine, choose_four::<u32>),
        M::Shufpd => run!(combine, |a, b, op| {
            build(XMM_BYTES, |index| u64::get([a, b][index], op.immediate as usize >> index & 1))
        }),
        _ => return None,
    })
}

/// Narrows the numbers of `a` into the low half, and those of `b` into the high half.
fn pack<Wide: Lane, Narrow: Lane>(a: u128, b: u128, op: &Op, narrow: impl Fn(Wide) -> Narrow) -> u128 {
    let half = usize::from(op.dst.bytes) / 2;
    let narrowed = |vector| build(half, |index| narrow(Wide::get(vector, index)));
    narrowed(a) | narrowed(b) << (8 * half)
}

/// Takes numbers in turn from the low halves, or from the high ones.
fn interleave<L: Lane, const HIGH: bool>(a: u128, b: u128, op: &Op) -> u128 {
    let skipped = if HIGH { 4 * op.dst.bytes } else { 0 };
    let halves = [a >> skipped, b >> skipped];
    build(XMM_BYTES, |index| L::get(halves[index % 2], index / 2))
}

/// Two numbers of `a` and then two of `b`, each chosen by two bits of the immediate byte.
fn choose_four<L: Lane>(a: u128, b: u128, op: &Op) -> u128 {
    build(4 * L::BYTES, |index| L::get([a, b][index / 2], op.immediate as usize >> (2 * index) & 3))
}
