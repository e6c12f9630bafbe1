//! Random programs, faults and stopping points: compiled code must leave the machine as the full path does.

mod guest;

use std::collections::BTreeMap;

use guest::{Setting, boot, disturb};
use proptest::prelude::RngExt;
use proptest::test_runner::TestRng;

use crate::Register;
use crate::engine::{Engine, use_host_mmu};
use crate::events::Pause;
use crate::machine::{Likeness, Machine};
use crate::units::Linear;

/// A register, its stuck bits and their value.
type Stuck = Option<(Register, u128, bool)>;

/// Runs to `limit`, and lists each pause with its step.
fn pauses(
    machine: &mut Machine,
    mut advance: impl FnMut(&mut Machine) -> Option<Pause>,
) -> Vec<(u64, Pause)> {
    let mut pauses = Vec::new();
    while !matches!(pauses.last(), Some((_, Pause::Limit | Pause::Stopped))) {
        pauses.extend(
            advance(machine).filter(|&pause| pause != Pause::News).map(|pause| (machine.steps(), pause)),
        );
    }
    pauses
}

/// Takes one step by the full path, with no cache at all, and forces the stuck bits after it.
fn step_in_full(machine: &mut Machine, limit: u64, stuck: Stuck) -> Option<Pause> {
    let before = machine.steps();
    let pause = machine.step_traced(limit, &mut Default::default());
    if let Some((register, mask, value)) = stuck.filter(|_| machine.steps() != before) {
        machine.set_wide_register(
            register,
            machine.wide_register(register) & !mask | if value { mask } else { 0 },
        );
    }
    pause
}

fn stuck_bit(rng: &mut TestRng) -> Stuck {
    let kinds =
        [&Register::GENERAL[..], &Register::GENERAL, &Register::WIDE, &[Register::Eflags], &[Register::Eip]];
    let kind = kinds.get(rng.random_range(0..20))?;
    Some((kind[rng.random_range(0..kind.len())], 1 << rng.random_range(0..12), rng.random()))
}

/// Compares an engine with the full path, or with the interpreter where rounds are long. Returns the steps compared.
fn compare(setting: Setting, engine: Engine, seed: u64, longest_round: u64) -> u64 {
    use_host_mmu();
    let (mut reference, mut rng, code_bytes) = boot(seed, setting, Engine::Interpreter);
    let (mut machine, ..) = boot(seed, setting, engine);
    let (mut saved, mut steps) = (None, 0);
    for round in 0..10 {
        let case = format!("seed {seed}, round {round}, {setting:?}, {engine}");
        let (start, stuck) = (reference.steps(), stuck_bit(&mut rng));
        let limit = start + rng.random_range(1..longest_round);
        let run = |machine: &mut Machine| Some(machine.run_until_holding(limit, stuck.as_slice()));
        let expected = if longest_round > 5000 {
            pauses(&mut reference, run)
        } else {
            pauses(&mut reference, |machine| step_in_full(machine, limit, stuck))
        };
        assert_eq!(pauses(&mut machine, run), expected, "{case}");
        assert_eq!(machine.system.cpu, reference.system.cpu, "{case}");
        assert_eq!(machine.system.fpu, reference.system.fpu, "{case}");
        assert_eq!(machine.take_events(), reference.take_events(), "{case}");
        let snapshot = reference.snapshot();
        assert_eq!(machine.compare(&snapshot), Likeness::Same, "{case}");
        steps += reference.steps() - start;
        match (round, &saved) {
            (0 | 1, _) => {}
            (2, _) => saved = Some(if rng.random() { snapshot } else { machine.snapshot() }),
            (7, Some(saved)) => {
                [&mut machine, &mut reference].into_iter().for_each(|machine| machine.restore(saved))
            }
            _ => {
                disturb(&mut machine, &mut rng.clone(), code_bytes);
                disturb(&mut reference, &mut rng, code_bytes);
            }
        }
    }
    steps
}

fn check(setting: Setting, engine: Engine, seeds: u64, longest_round: u64) {
    let seeds = std::env::var("SYNDROME_RANDOM_PROGRAMS").map_or(seeds, |count| count.parse().unwrap());
    (0..seeds).for_each(|seed| _ = compare(setting, engine, seed, longest_round));
}

#[test]
fn the_interpreters_caches_never_show() {
    Setting::ALL.into_iter().for_each(|setting| check(setting, Engine::Interpreter, 100, 600));
}

#[test]
fn real_mode_code_is_compiled_exactly() {
    check(Setting::Real, Engine::EagerJit, 100, 2000);
}

#[test]
fn flat_code_is_compiled_exactly() {
    check(Setting::Flat, Engine::EagerJit, 100, 2000);
}

#[test]
fn paged_code_is_compiled_exactly() {
    check(Setting::Paged, Engine::EagerJit, 200, 2000);
}

#[test]
fn segmented_code_is_compiled_exactly() {
    check(Setting::Segmented, Engine::EagerJit, 100, 2000);
}

#[test]
fn code_that_is_compiled_from_its_profile_is_exact() {
    [Engine::Jit, Engine::PortableJit]
        .into_iter()
        .for_each(|engine| check(Setting::Paged, engine, 12, 60_000));
}

#[test]
fn counted_instructions_are_those_of_single_steps() {
    use_host_mmu();
    let (mut plain, mut given_up) = (0, 0);
    for seed in 0..200 {
        let setting = Setting::ALL[seed as usize % 4];
        let (mut reference, mut rng, _) = boot(seed, setting, Engine::Interpreter);
        let (mut machine, ..) = boot(seed, setting, Engine::EagerJit);
        for _ in 0..20 {
            let (start, mut counts) = (reference.steps(), BTreeMap::new());
            let limit = start + rng.random_range(100..300);
            let is_plain = machine
                .run_counted(limit, |instruction, _, steps| *counts.entry(instruction).or_insert(0) += steps);
            let (mut expected, mut is_undisturbed) = (BTreeMap::new(), true);
            while reference.steps() < limit && reference.stop().is_none() {
                let (step, next, mut trace) =
                    (reference.steps(), reference.next_instruction(), Default::default());
                is_undisturbed &= !reference.system.cpu.flags.has(crate::cpu::flags::TF);
                let pause = reference.step_traced(limit, &mut trace);
                is_undisturbed &= reference.steps() == step + 1
                    && trace.instruction.is_some()
                    && !reference.has_just_faulted();
                is_undisturbed &= matches!(pause, None | Some(Pause::Limit | Pause::News));
                *expected.entry(next).or_insert(0) += reference.steps() - step;
            }
            expected.retain(|_, steps| *steps > 0);
            assert!(is_plain || !is_undisturbed, "seed {seed}, step {start}");
            assert!(!is_plain || counts == expected, "seed {seed}, step {start}");
            *(if is_plain { &mut plain } else { &mut given_up }) += 1;
            pauses(&mut machine, |machine| Some(machine.run(limit)));
            assert_eq!(machine.system.cpu, reference.system.cpu, "seed {seed}");
        }
    }
    assert!(plain > 200 && given_up > 200, "{plain} and {given_up}");
}

#[test]
fn stuck_bits_of_the_x87_are_forced_exactly() {
    use_host_mmu();
    for seed in 0..300 {
        let (mut reference, mut rng, _) = boot(seed, Setting::Flat, Engine::Interpreter);
        let (mut machine, ..) = boot(seed, Setting::Flat, Engine::EagerJit);
        // A loop of loads, roundings, exchanges, conditional moves, comparisons and pops, some on an empty or full stack.
        let opcodes = [
            [0xD9, 0xC0],
            [0xD9, 0xC8],
            [0xD8, 0xF0],
            [0xDC, 0xC8],
            [0xDE, 0xF8],
            [0xDA, 0xC0],
            [0xDB, 0xF0],
            [0xDF, 0xE8],
            [0xDD, 0xD8],
            [0xDD, 0xD0],
        ];
        let mut code = vec![0xDB, 0xE3, 0xD9, 0xEB, 0xD9, 0xE9, 0xD9, 0xEC, 0xD9, 0xEA];
        for _ in 0..rng.random_range(2..18) {
            let [escape, first] = opcodes[rng.random_range(0..opcodes.len())];
            code.extend([escape, first + rng.random_range(0..3)]);
            // fnstsw ax; add ebx, eax
            code.extend(if rng.random_ratio(1, 3) { &[0xDF, 0xE0, 0x01, 0xC3][..] } else { &[] });
        }
        code.extend([0xEB, (-2 - code.len() as i8) as u8]);
        for machine in [&mut machine, &mut reference] {
            machine.system.cpu.cr0 &= !0xC;
            machine.poke(machine.next_instruction(), &code);
        }
        for _ in 0..8 {
            let stuck =
                Some((Register::WIDE[rng.random_range(3..8)], 1 << rng.random_range(0..80), rng.random()));
            let limit = reference.steps() + rng.random_range(200..400);
            pauses(&mut reference, |machine| step_in_full(machine, limit, stuck));
            pauses(&mut machine, |machine| Some(machine.run_until_holding(limit, stuck.as_slice())));
            assert_eq!(machine.system.fpu, reference.system.fpu, "seed {seed}: {code:02x?}");
            assert_eq!(machine.system.cpu, reference.system.cpu, "seed {seed}");
        }
    }
}

#[test]
fn a_copy_between_two_names_of_one_frame_is_exact() {
    // mov esi, 0x22300; mov edi, 0x3A301 (the same frame); mov ecx, 200; rep movsb; inc byte [0x22300]; jmp back.
    let code = b"\xBE\x00\x23\x02\0\xBF\x01\xA3\x03\0\xB9\xC8\0\0\0\xF3\xA4\xFE\x05\x00\x23\x02\0\xEB\xE7";
    use_host_mmu();
    let (mut machine, ..) = boot(0, Setting::Paged, Engine::EagerJit);
    machine.poke(machine.next_instruction(), code);
    machine.run(100 * 205);
    let mut bytes = [0; 201];
    machine.peek(Linear(0x22300), &mut bytes);
    assert_eq!(bytes[1..], [bytes[0].wrapping_sub(1); 200]);
}

#[test]
fn the_portable_compiler_is_exact() {
    Setting::ALL.into_iter().for_each(|setting| check(setting, Engine::EagerPortableJit, 15, 600));
}

#[test]
#[ignore = "takes minutes"]
fn a_billion_steps_of_random_guests_are_exact() {
    let half = |engine| {
        let (mut seed, mut steps) = (1000, 0);
        while steps < 500_000_000 {
            steps += compare(Setting::ALL[seed as usize % 4], engine, seed, 100_000);
            seed += 1;
        }
    };
    std::thread::scope(|scope| {
        [Engine::Jit, Engine::EagerJit].map(|engine| _ = scope.spawn(move || half(engine)))
    });
}

#[cfg(target_os = "linux")]
#[test]
fn no_page_is_both_writable_and_executable() {
    for engine in [Engine::EagerJit, Engine::EagerPortableJit] {
        boot(0, Setting::Flat, engine).0.run(1000);
    }
    let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
    assert!(maps.contains(" r-xp ") && !maps.contains(" rwx"), "{maps}");
}
