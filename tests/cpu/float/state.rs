//! Random states of the x87 and SSE, full of values at the edges, in the layout of FXSAVE.

use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

pub const STATUS: usize = 2;
pub const MXCSR: usize = 24;
pub const STACK: usize = 32;
pub const XMM: usize = 160;
/// Behind what FXSAVE writes: the memory operand, then EAX, ECX, EDX, EBX and EFLAGS.
pub const MEMORY: usize = 288;
pub const REGISTERS: usize = MEMORY + 112;
pub const SIZE: usize = REGISTERS + 32;

/// Bits in runs, which is where carries and ties are.
fn pattern(rng: &mut ChaCha8Rng) -> u64 {
    let bit = 1_u64 << rng.random_range(0..64);
    let tie = 1_u64 << [10, 11, 39, 40].choose(rng).unwrap();
    match rng.random_range(0..10) {
        0 => 0,
        1 => bit,
        2 => bit.wrapping_neg(),
        3 => u64::MAX ^ if rng.random() { bit } else { 0 },
        4 => rng.random::<u64>() & bit.wrapping_neg(),
        5 => rng.random::<u64>() & tie.wrapping_neg(),
        _ => rng.random(),
    }
}

fn number(rng: &mut ChaCha8Rng, exponent_bits: u32, stored_bits: u32) -> u128 {
    let bias = (1 << (exponent_bits - 1)) - 1;
    let landmarks = [15, 31, 59, 63, 127, 1023, -126, -149, -1022, -1074, bias / 2, -bias / 2, -64];
    let exponent = match rng.random_range(0..16) {
        0 | 1 => 0,
        2 => 2 * bias + 1,
        3 => *[1, 2, 2 * bias - 1, 2 * bias].choose(rng).unwrap(),
        4 => rng.random_range(0..2 * bias),
        5..8 => bias + landmarks.choose(rng).unwrap() + rng.random_range(-2..=2),
        8..11 => bias + rng.random_range(-70..70),
        _ => bias + rng.random_range(-4..4),
    };
    let exponent = exponent.clamp(0, 2 * bias + 1) as u128;
    let mut stored = if rng.random_ratio(1, 8) { 0 } else { pattern(rng) >> (64 - stored_bits) };
    if stored_bits == 64 && rng.random_ratio(29, 30) {
        stored = stored & u64::MAX >> 1 | u64::from(exponent != 0) << 63;
    }
    (u128::from(rng.random::<bool>()) << exponent_bits | exponent) << stored_bits | u128::from(stored)
}

fn integers(rng: &mut ChaCha8Rng) -> u128 {
    let byte =
        |_| if rng.random() { rng.random() } else { *[0, 0, 1, 0x7F, 0x80, 0xFF, 0xFF].choose(rng).unwrap() };
    let bytes = u128::from_le_bytes(std::array::from_fn(byte));
    // Small ones serve as the counts of shifts.
    if rng.random_ratio(1, 5) { bytes & (0x3F | u128::MAX << 64) } else { bytes }
}

fn vector(rng: &mut ChaCha8Rng, kind: u8) -> u128 {
    match kind {
        0 => (0..4).map(|lane| number(rng, 8, 23) << (32 * lane)).sum(),
        1 => (0..2).map(|lane| number(rng, 11, 52) << (64 * lane)).sum(),
        2 => integers(rng),
        3 => number(rng, 15, 64),
        _ => {
            let digits = (0..rng.random_range(0..=18)).map(|place| rng.random_range(0..10) << (4 * place));
            digits.sum::<u128>() | u128::from(rng.random::<bool>()) << 79
        }
    }
}

/// Eight registers, some of which nearly equal the one before, so that they cancel.
fn registers(rng: &mut ChaCha8Rng, kind: u8) -> Vec<u128> {
    let mut values = vec![vector(rng, kind)];
    for index in 0..7 {
        let near = values[index] ^ rng.random_range(0..4) ^ u128::from(rng.random::<bool>()) << 79;
        values.push(if rng.random_ratio(1, 6) { near } else { vector(rng, kind) });
    }
    values
}

/// Some exceptions may be unmasked, but none of the x87's is pending.
pub fn random(rng: &mut ChaCha8Rng) -> Vec<u8> {
    let masks: u32 = if rng.random() { 0x3F } else { rng.random_range(0..0x40) };
    let flags = if rng.random_ratio(1, 8) { rng.random::<u32>() & masks } else { 0 };
    let precision = [0, 2, 3, 3].choose(rng).unwrap();
    let control = masks | 0x40 | precision << 8 | rng.random_range(0..4) << 10;
    let status = rng.random::<u32>() & 0x7F00 | flags;
    let depth = *[0, 1, 2, 3, 5, 6, 7, 7, 7, 7, 7, 8].choose(rng).unwrap();
    let full = (((1_u32 << depth) - 1) as u8).rotate_left(status >> 11 & 7);
    let zeroing = if rng.random_ratio(1, 3) { rng.random::<u32>() & 0x8040 } else { 0 };
    let mxcsr = masks << 7 | rng.random_range(0..4) << 13 | zeroing | flags | rng.random::<u32>() & 0x20;

    let kind = *[0, 0, 0, 1, 1, 1, 2, 2, 3, 4].choose(rng).unwrap();
    let mut rows = vec![u128::from(control | status << 16) | u128::from(full) << 32, u128::from(mxcsr) << 64];
    rows.extend(registers(rng, if kind == 2 { 2 } else { 3 }).into_iter().map(|value| value << 48 >> 48));
    rows.extend(registers(rng, kind.min(2)));
    rows.extend((0..7).map(|_| vector(rng, kind)));
    rows.extend([integers(rng), (rng.random::<u32>() & 0x8D5).into()]);
    rows.into_iter().flat_map(u128::to_le_bytes).collect()
}

pub fn row(state: &[u8], offset: usize) -> u128 {
    u128::from_le_bytes(*state[offset..].first_chunk().unwrap())
}

pub fn describe(state: &[u8]) -> String {
    let rows = |first: usize, count: usize| {
        (0..count).map(|index| format!("{:x}", row(state, first + 16 * index))).collect::<Vec<_>>().join(" ")
    };
    let [control, status, tags] = [0, STATUS, 4].map(|offset| row(state, offset) as u16);
    format!(
        "fcw {control:04x} fsw {status:04x} tags {tags:02x} mxcsr {:04x}\n  st {}\n  xmm {}\n  memory {}\n  registers {}",
        row(state, MXCSR) as u32,
        rows(STACK, 8),
        rows(XMM, 8),
        rows(MEMORY, 2),
        rows(REGISTERS, 2),
    )
}
