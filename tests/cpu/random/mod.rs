//! Seeded random instruction sequences, and divisions at their limits, against the host CPU.

mod forms;
mod sequence;

use std::fmt::Write;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sequence::Sequence;
use syndrome_vm::Kind;

use crate::guest::{Guest, assemble, engines};
use crate::host;

/// The only memory that a sequence writes.
const SCRATCH: u32 = 0x1000_0000;
const SCRATCH_SIZE: u32 = 128;
const SEQUENCES: usize = 1500;
/// Each sequence runs this often, on new values each time.
const ROUNDS: usize = 100;
const POOL_WORDS: usize = 1 << 14;
/// What the guest writes after a sequence: the scratch memory, PUSHAD, EFLAGS and the real ESP.
const RECORD_SIZE: usize = SCRATCH_SIZE as usize + 32 + 4 + 4;

/// Values at which carries, signs and overflows change, mixed with arbitrary ones.
fn edgy_value(rng: &mut ChaCha8Rng) -> u32 {
    const EDGES: [u32; 9] = [0, 0, 0, 0x10, 0x80, 0x100, 0x8000, 0x1_0000, 0x8000_0000];
    match rng.random_range(0..8) {
        0..3 => rng.random(),
        3 => rng.random::<u32>() >> rng.random_range(0..32),
        _ => EDGES.choose(rng).unwrap().wrapping_add_signed(rng.random_range(-1..=1)),
    }
}

/// The operands of DIV or IDIV, each of `bits` bits.
struct Division {
    bits: u32,
    signed: bool,
    high: u32,
    low: u32,
    divisor: u32,
}

impl Division {
    /// Half of them have a quotient within 1 of the greatest or least that fits.
    fn random(rng: &mut ChaCha8Rng, bits: u32, signed: bool) -> Self {
        let mask = !0 >> (32 - bits);
        let [high, low, divisor] = [(); 3].map(|()| edgy_value(rng) & mask);
        let drawn = Self { bits, signed, high, low, divisor };
        let limit = if signed { *[-1, 1].choose(rng).unwrap() << (bits - 1) } else { 1 << bits };
        let dividend = (limit + rng.random_range(-1..=1)) * drawn.value(divisor.into(), bits);
        let at_limit = Self { high: (dividend >> bits) as u32 & mask, low: dividend as u32 & mask, ..drawn };
        if rng.random() { at_limit } else { drawn }
    }

    fn value(&self, raw: u64, bits: u32) -> i128 {
        if self.signed { i128::from(raw) << (128 - bits) >> (128 - bits) } else { raw.into() }
    }

    fn fits(&self) -> bool {
        let dividend = self.value(u64::from(self.high) << self.bits | u64::from(self.low), 2 * self.bits);
        let quotient = dividend.checked_div(self.value(self.divisor.into(), self.bits));
        quotient.is_some_and(|quotient| {
            self.value(quotient as u64 & (!0 >> (64 - self.bits)), self.bits) == quotient
        })
    }
}

fn program(rng: &mut ChaCha8Rng, sequences: &[Sequence]) -> String {
    let mut source = format!(
        "SCRATCH equ {SCRATCH}\nSCRATCH_SIZE equ {SCRATCH_SIZE}\nRECORD_SIZE equ {RECORD_SIZE}\n\
         ROUNDS equ {ROUNDS}\nPOOL_WORDS equ {POOL_WORDS}\n{}",
        include_str!("harness.asm")
    );
    for sequence in sequences {
        writeln!(source, "begin\n{}end {:#x}", sequence.source, sequence.flags_mask()).unwrap();
    }
    source += "jmp next_round\nsection .data\npool:\n";
    for _ in 0..POOL_WORDS + 64 {
        writeln!(source, "dd {}", edgy_value(rng)).unwrap();
    }
    source
}

fn describe(record: &[u8]) -> String {
    let (memory, registers) = record.split_at(SCRATCH_SIZE as usize);
    let names = ["edi", "esi", "ebp", "-", "ebx", "edx", "ecx", "eax", "eflags", "esp"];
    let values = registers.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word));
    let registers: Vec<_> =
        names.iter().zip(values).map(|(name, value)| format!("{name}={value:x}")).collect();
    format!(
        "{}\n{}",
        registers.join(" "),
        memory.iter().map(|byte| format!("{byte:02x}")).collect::<String>()
    )
}

/// `SYNDROME_SEEDS=100` tries more than the usual few.
#[test]
#[ignore = "runs 32-bit programs on the host CPU"]
fn sequences_agree_with_the_host() {
    let seeds = std::env::var("SYNDROME_SEEDS").map_or(2, |count| count.parse().unwrap());
    for seed in 0..seeds {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let forms = forms::sample(rng);
        let sequences: Vec<_> = (0..SEQUENCES).map(|_| Sequence::random(rng, &forms)).collect();
        let guest = Guest::new(Kind::Linux, assemble(Kind::Linux, &program(rng, &sequences)));
        let native = host::run(&guest);
        let last = &sequences[native.stdout.len() / RECORD_SIZE % SEQUENCES];
        assert_eq!(
            (native.status, native.stdout.len()),
            (0, ROUNDS * SEQUENCES * RECORD_SIZE),
            "{}",
            last.source
        );
        for engine in engines() {
            let ours = guest.run_on(engine);
            let mut records = ours.stdout.chunks(RECORD_SIZE);
            for (expected, sequence) in native.stdout.chunks(RECORD_SIZE).zip(sequences.iter().cycle()) {
                let context = || format!("seed {seed}, {engine:?}:\n{}", sequence.source);
                let record = records.next().unwrap_or_else(|| panic!("{}{:?}", context(), ours.stop));
                assert!(
                    record == expected,
                    "{}host {}\nours {}",
                    context(),
                    describe(expected),
                    describe(record)
                );
            }
        }
    }
}

#[test]
#[ignore = "runs 32-bit programs on the host CPU"]
fn divide_errors_agree_with_the_host() {
    let rng = &mut ChaCha8Rng::seed_from_u64(0);
    let mut errors = 0;
    for case in 0..600 {
        let (bits, register) = [(8, "bl"), (16, "bx"), (32, "ebx")][case % 3];
        let Division { signed, high, low, divisor, .. } = Division::random(rng, bits, case % 2 == 0);
        let eax = if bits == 8 { high << 8 | low } else { low };
        let mnemonic = if signed { "idiv" } else { "div" };
        let source = format!(
            "mov edx, {high}\nmov eax, {eax}\nmov ebx, {divisor}\n\
             {mnemonic} {register}\nmovzx ebx, al\nand ebx, 0x7F\nmov eax, 1\nint 0x80\n"
        );
        let guest = Guest::assemble(Kind::Linux, &source);
        let expected = host::run(&guest).status;
        errors += usize::from(expected == 136);
        for engine in engines() {
            assert_eq!(guest.run_on(engine).status, expected, "{engine:?}:\n{source}");
        }
    }
    assert!((150..450).contains(&errors), "{errors} of the divisions fail");
}
