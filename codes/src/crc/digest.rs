//! CRCs of long inputs, many bytes at a step.

use super::Crc;

const STEP_BYTES: usize = 16;

/// Ethernet's and zip's CRC-32, for which processors have faster means than tables.
const CRC_32: Crc = Crc {
    width: 32,
    taps: 0x04C1_1DB7,
    init: 0xFFFF_FFFF,
    reflect_in: true,
    reflect_out: true,
    xor_out: 0xFFFF_FFFF,
};

/// A CRC being computed over bytes that arrive in pieces.
#[derive(Clone)]
pub struct Digest(Engine);

#[derive(Clone)]
enum Engine {
    Crc32(crc32fast::Hasher),
    Tables(Tables),
}

impl Digest {
    /// Starts with no bytes.
    pub fn new(crc: Crc) -> Self {
        Self(if crc == CRC_32 {
            Engine::Crc32(crc32fast::Hasher::new())
        } else {
            Engine::Tables(Tables::new(crc))
        })
    }

    /// Adds the next bytes.
    pub fn update(&mut self, bytes: &[u8]) {
        match &mut self.0 {
            Engine::Crc32(hasher) => hasher.update(bytes),
            Engine::Tables(tables) => tables.update(bytes),
        }
    }

    /// The CRC of the bytes so far.
    pub fn finish(&self) -> u128 {
        match &self.0 {
            Engine::Crc32(hasher) => hasher.clone().finalize().into(),
            Engine::Tables(Tables { crc, state, .. }) => crc.finish(mirror(crc, *state) >> (128 - crc.width)),
        }
    }
}

/// Turns a left-aligned register so that its low byte meets the next input byte, or turns it back.
/// One loop then serves both bit orders.
fn mirror(crc: &Crc, register: u128) -> u128 {
    if crc.reflect_in { register.reverse_bits() } else { register.swap_bytes() }
}

#[derive(Clone)]
struct Tables {
    crc: Crc,
    state: u128,
    /// Entry `[i][b]` is the state after byte `b` and then `i` zero bytes, starting from zero.
    effects: Vec<[u128; 256]>,
}

impl Tables {
    fn new(crc: Crc) -> Self {
        let to_state = |register: u128| mirror(&crc, register << (128 - crc.width));
        let first: [u128; 256] = std::array::from_fn(|byte| {
            let bits = (0..8).map(|i| byte >> if crc.reflect_in { i } else { 7 - i } & 1 == 1);
            to_state(bits.fold(0, |register, bit| crc.clock(register, bit).1))
        });
        let after_zero =
            |table: &[u128; 256]| Some(table.map(|state| state >> 8 ^ first[state as u8 as usize]));
        let effects = std::iter::successors(Some(first), after_zero).take(STEP_BYTES).collect();
        Self { crc, state: to_state(crc.init), effects }
    }

    fn update(&mut self, bytes: &[u8]) {
        let (steps, rest) = bytes.as_chunks::<STEP_BYTES>();
        let effects = &self.effects[..STEP_BYTES];
        for &step in steps {
            let mixed = (self.state ^ u128::from_le_bytes(step)).to_be_bytes();
            self.state =
                effects.iter().zip(mixed).fold(0, |state, (table, byte)| state ^ table[usize::from(byte)]);
        }
        for &byte in rest {
            self.state = self.state >> 8 ^ effects[0][usize::from(self.state as u8 ^ byte)];
        }
    }
}
