//! Short sequences of x87, MMX and SSE instructions, and what the manuals leave open in their results.

use std::collections::BTreeMap;

use iced_x86::CpuidFeature::*;
use iced_x86::{Code, Decoder, DecoderOptions, Instruction, Mnemonic as M, Register, RflagsBits};
use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

use super::state::{MEMORY, MXCSR, STACK, STATUS, XMM, row};

/// The encodings of one form of an instruction.
pub type Form = Vec<(Instruction, Vec<u8>)>;

/// Every form, with each of its registers and with `[esi]`.
pub fn forms() -> Vec<Form> {
    let vector = (0..=0xFF).flat_map(|opcode| {
        [&[][..], &[0x66], &[0xF2], &[0xF3]].map(|prefix| [prefix, &[0x0F, opcode]].concat())
    });
    let x87 = (0xD8..=0xDF).flat_map(|opcode| [vec![opcode], vec![0x66, opcode]]);
    let mut forms: BTreeMap<Code, Form> = BTreeMap::new();
    for opcode in vector.chain(x87) {
        for operands in (0..8).map(|register| register << 3 | 6).chain(0xC0..=0xFF) {
            let bytes = [&opcode[..], &[operands, 0]].concat();
            let instruction = Decoder::new(32, &bytes, DecoderOptions::NONE).decode();
            if is_tried(&instruction) {
                forms
                    .entry(instruction.code())
                    .or_default()
                    .push((instruction, bytes[..instruction.len()].to_vec()));
            }
        }
    }
    forms.into_values().collect()
}

/// The harness itself uses FXSAVE and FXRSTOR, and keeps its pointers in the upper four registers.
fn is_tried(instruction: &Instruction) -> bool {
    let ours = |feature| matches!(feature, &(FPU | FPU287 | FPU387 | MMX | SSE | SSE2 | CLFSH | CMOV));
    let features = instruction.cpuid_features();
    let registers = [instruction.op0_register(), instruction.op1_register()];
    features.iter().all(ours)
        && features != [CMOV]
        && instruction.mnemonic() != M::Ldmxcsr
        && !registers.iter().any(|register| (Register::ESP..=Register::EDI).contains(register))
}

fn is_transcendental(mnemonic: M) -> bool {
    matches!(
        mnemonic,
        M::F2xm1 | M::Fyl2x | M::Fyl2xp1 | M::Fpatan | M::Fsin | M::Fcos | M::Fsincos | M::Fptan
    )
}

fn is_approximate(mnemonic: M) -> bool {
    matches!(mnemonic, M::Rcpss | M::Rcpps | M::Rsqrtss | M::Rsqrtps)
}

/// Those whose results differ among processors, show what does, or can leave an exception pending.
fn must_be_alone(mnemonic: M) -> bool {
    let controls = matches!(mnemonic, M::Fnstsw | M::Fnstenv | M::Fnsave | M::Fldcw | M::Fldenv | M::Frstor);
    controls || is_transcendental(mnemonic) || is_approximate(mnemonic)
}

pub struct Sequence(Vec<(Instruction, Vec<u8>)>);

impl Sequence {
    /// One that begins with this form. Half of them go on with others, x87 after x87 and vectors after vectors.
    pub fn random(rng: &mut ChaCha8Rng, first: &Form, forms: &[Form]) -> Self {
        let is_x87 = |form: &Form| format!("{:?}", form[0].0.mnemonic()).starts_with('F');
        let may_follow = |form: &&Form| !must_be_alone(form[0].0.mnemonic());
        let followers: Vec<_> =
            forms.iter().filter(may_follow).filter(|form| is_x87(form) == is_x87(first)).collect();
        let more = if may_follow(&first) && rng.random() { rng.random_range(1..6) } else { 0 };
        let chosen: Vec<_> = (0..more).map(|_| *followers.choose(rng).unwrap()).collect();
        let encode = |form: &Form| {
            let (instruction, mut bytes) = form.choose(rng).unwrap().clone();
            if instruction.op_kinds().any(|kind| kind == iced_x86::OpKind::Immediate8) {
                *bytes.last_mut().unwrap() = rng.random::<u8>() >> [0, 0, 2, 4].choose(rng).unwrap();
            }
            (instruction, bytes)
        };
        Self([first].into_iter().chain(chosen).map(encode).collect())
    }

    /// An instruction that has an unmasked exception retires, and only the next would report it.
    pub fn masks(&self) -> u8 {
        if self.0.len() == 1 { 0 } else { 0x3F }
    }

    pub fn source(&self) -> String {
        let line = |(instruction, bytes): &(Instruction, Vec<u8>)| {
            let bytes: Vec<_> = bytes.iter().map(|byte| format!("{byte:#x}")).collect();
            format!("db {} ; {instruction}\n", bytes.join(", "))
        };
        format!("mov ebp, {}\nbegin\n{}end\n", self.masks(), self.0.iter().map(line).collect::<String>())
    }

    /// The condition bits that the manuals leave undefined afterwards.
    fn undefined_conditions(&self) -> u16 {
        const PLACES: [(u32, u16); 4] = [
            (RflagsBits::C0, 1 << 8),
            (RflagsBits::C1, 1 << 9),
            (RflagsBits::C2, 1 << 10),
            (RflagsBits::C3, 1 << 14),
        ];
        // FCOMI is said to clear C1, and does not.
        let undefined = |instruction: &Instruction| match instruction.mnemonic() {
            M::Fcomi | M::Fcomip | M::Fucomi | M::Fucomip => RflagsBits::C1,
            _ => instruction.rflags_undefined(),
        };
        let undefined = self.0.iter().fold(0, |bits, (instruction, _)| bits | undefined(instruction));
        PLACES.iter().filter(|(theirs, _)| undefined & theirs != 0).map(|(_, ours)| ours).sum()
    }

    /// Whether two processors may leave these two states, having started from `before`.
    pub fn agree(&self, before: &[u8], host: &[u8], ours: &[u8]) -> bool {
        let (first, mut ours) = (&self.0[0].0, ours.to_vec());
        let mut excuse = |offset: usize, bits: u128| {
            let mixed = row(&ours, offset) & !bits | row(host, offset) & bits;
            ours[offset..][..16].copy_from_slice(&mixed.to_le_bytes());
        };
        // Makers differ in when they store the last opcode and pointers, and in MXCSR's mask.
        excuse(6, u128::MAX);
        excuse(22, 0xFFFF);
        excuse(MXCSR + 4, u32::MAX.into());
        excuse(STATUS, self.undefined_conditions().into());
        match first.mnemonic() {
            M::Fnstenv | M::Fnsave if [14, 94].contains(&first.memory_size().size()) => {
                excuse(MEMORY + 6, u64::MAX.into())
            }
            M::Fnstenv | M::Fnsave => excuse(MEMORY + 12, u128::MAX),
            mnemonic if is_transcendental(mnemonic) => {
                return transcendentals_agree(mnemonic, before, host, ours);
            }
            mnemonic if is_approximate(mnemonic) => return reciprocals_agree(host, &ours),
            _ => {}
        }
        ours == host
    }
}

/// Where an extended number stands among all of them.
fn rank(bits: u128) -> i128 {
    let magnitude = ((bits >> 64 & 0x7FFF) << 63 | bits & (u64::MAX >> 1) as u128) as i128;
    if bits >> 79 == 0 { magnitude } else { -magnitude }
}

fn transcendentals_agree(mnemonic: M, before: &[u8], host: &[u8], mut ours: Vec<u8>) -> bool {
    const C1: u8 = 2;
    let operand = rank(row(before, STACK)).abs();
    let (one, infinity) = (0x3FFF << 63, 0x7FFF << 63);
    let undefined = match mnemonic {
        M::F2xm1 => one + 1..infinity,
        // From 1 - 1/sqrt(2), about 0.29.
        M::Fyl2xp1 => one - (2 << 63) + (1 << 60)..infinity + 1,
        _ => 0..0,
    };
    ours[STATUS + 1] = ours[STATUS + 1] & !C1 | host[STATUS + 1] & C1;
    for offset in (STACK..XMM).step_by(16) {
        if rank(row(host, offset)).abs_diff(rank(row(&ours, offset))) == 1 {
            ours[offset..][..16].copy_from_slice(&host[offset..][..16]);
        }
    }
    ours == host || undefined.contains(&operand)
}

/// Each is within 1.5 parts in 4,096 of the truth, and near the least normal number either may give zero.
fn reciprocals_agree(host: &[u8], ours: &[u8]) -> bool {
    let pairs = host.as_chunks().0.iter().zip(ours.as_chunks().0);
    (0..).step_by(4).zip(pairs).all(|(offset, (&host, &ours))| {
        let (theirs, mine) = (f32::from_le_bytes(host), f32::from_le_bytes(ours));
        let near = (theirs / mine - 1.0).abs() < 2.0 / 4096.0
            || theirs.abs() + mine.abs() < 1.001 * f32::MIN_POSITIVE;
        host == ours || (XMM..MEMORY).contains(&offset) && near
    })
}
