//! Lengths that depend on addresses, in random programs.

use std::fmt::Write;

use iced_x86::{Decoder, DecoderOptions};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use syndrome_asm::Format;

use crate::tools::{flat, nasm, try_as};

/// Labelled lines, many of which name a label nearby. With `tangled`, not only in jumps.
fn program(seed: u64, lines: usize, tangled: bool) -> String {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut source = format!("bits {}\n", if tangled && seed.is_multiple_of(2) { 16 } else { 32 });
    for line in 0..lines {
        let mut near =
            |reach: usize| random.random_range(line.saturating_sub(reach)..lines.min(line + reach));
        let (a, b) = (near(50), near(30));
        let text = match random.random_range(0..if tangled { 24 } else { 18 }) {
            0..4 => format!("jnz l{a}"),
            4..6 => format!("jmp l{a}"),
            6..18 => ["nop", "mov eax, 1", "add bx, 300"][line % 3].to_owned(),
            18 => format!("add ax, l{a} - l{b}"),
            19 => format!("mov al, [ebx + l{} - l{}]", a.max(b), a.min(b)),
            20 => format!("push k{line}\nk{line} equ l{a} - l{b}"),
            21 if seed.is_multiple_of(3) => "align 4".to_owned(),
            _ => format!("dw l{a}"),
        };
        writeln!(source, "l{line}: {text}").unwrap();
    }
    source
}

#[test]
fn every_jump_of_a_long_program_reaches_its_label() {
    let source = program(1, 60_000, false);
    let assembly = try_as(Format::Bin, &source).unwrap();
    let mut short = 0;
    for (instruction, line) in
        Decoder::new(32, &assembly.bytes, DecoderOptions::NONE).iter().zip(source.lines().skip(1))
    {
        let Some((_, label)) = line.rsplit_once(" l") else { continue };
        let target = assembly.symbols[label.parse::<usize>().unwrap()].address;
        assert_eq!(instruction.near_branch32(), target, "{line}");
        let distance = i64::from(target) - instruction.next_ip() as i64;
        assert!(
            instruction.len() == 2 || i8::try_from(distance).is_err() || distance > 120,
            "{line} could be short"
        );
        short += usize::from(instruction.len() == 2);
    }
    assert!(short > 10_000);
}

#[test]
#[ignore = "needs NASM"]
fn tangled_programs_settle_as_in_nasm() {
    let mut compared = 0;
    for seed in 0..300 {
        let source = program(seed, 20 + seed as usize, true);
        if let Ok(expected) = nasm(&format!("%pragma limit passes 500\n{source}")) {
            assert!(flat(&source) == expected, "seed {seed}");
            compared += 1;
        }
    }
    assert!(compared > 200);
}

#[test]
#[ignore = "needs NASM"]
fn long_programs_settle_as_in_nasm() {
    for seed in 0..3 {
        let source = program(seed, 15_000, false);
        assert!(flat(&source) == nasm(&source).unwrap(), "seed {seed}");
    }
}
