//! Pruning changes no outcome: each campaign is compared with one that runs every experiment in full.

use std::collections::BTreeSet;
use std::num::NonZeroU64;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use syndrome_faults::campaign::Outcome::{self, *};
use syndrome_faults::campaign::Sampling::{Exhaustive, Runs};
use syndrome_faults::campaign::{Experiment, Guard, Plan, Subject};
use syndrome_vm::Scheme;

use super::*;

const NARROW_AND_WIDE: &[Scheme] = &[Scheme::None, Scheme::Hamming, Scheme::Secded32];

/// Each fault that an experiment stands for, and the outcome that it claims for it.
fn claims(experiments: &[Experiment]) -> Vec<(Scheme, &str, u64, Outcome)> {
    let mut claims: Vec<_> = experiments
        .iter()
        .flat_map(|row| {
            let timeless = row.fault.split(",at=").next().unwrap();
            (row.step + 1 - row.weight..=row.step).map(move |step| (row.ecc, timeless, step, row.outcome))
        })
        .collect();
    claims.sort_by_key(|&(ecc, fault, step, _)| (ecc.name(), fault, step));
    claims
}

/// Returns the outcomes that occurred.
#[track_caller]
pub fn assert_exact(subject: &Subject, plan: &Plan) -> BTreeSet<Outcome> {
    let mut unpruned = plan.clone();
    unpruned.prune = false;
    let (pruned, full) = (experiments(subject, plan), experiments(subject, &unpruned));
    if plan.sampling == Exhaustive {
        let (pruned, full) = (claims(&pruned), claims(&full));
        assert_eq!(pruned.len(), full.len(), "{plan:?}");
        assert_eq!(pruned.iter().zip(&full).find(|(pruned, full)| pruned != full), None, "{plan:?}");
    } else {
        assert_eq!(pruned.len(), full.len());
        assert_eq!(pruned.iter().zip(&full).find(|(pruned, full)| pruned != full), None, "{plan:?}");
    }
    full.iter().map(|experiment| experiment.outcome).collect()
}

fn scrubbed(source: &str, period: u64) -> Subject {
    let mut subject = subject(source);
    subject.config.scrub_period = NonZeroU64::new(period);
    subject
}

#[test]
fn every_flip_of_memory_under_every_scheme() {
    let subject = subject(MIXED);
    let seen = assert_exact(&subject, &plan(Scheme::ALL, &state(&subject), "flip", 1, Exhaustive));
    assert_eq!(seen, [Detected, Sdc, Corrected, Masked].into());
}

#[test]
fn a_result_that_lies_only_in_files() {
    let mut subject = subject(COPIER);
    subject.config.files.add_file(b"in.txt", b"0123456789").unwrap();
    let seen = assert_exact(&subject, &plan(&[Scheme::None], &state(&subject), "flip", 1, Exhaustive));
    assert_eq!(seen, [Sdc, Masked].into());
    assert_exact(&subject, &plan(NARROW_AND_WIDE, "reg,code,data", "flip", 2, Runs(600)));
    // The bytes of the file, where it is mapped.
    let seen = assert_exact(&subject, &plan(&[Scheme::None], "0xB7EFF000+12", "flip", 1, Exhaustive));
    assert_eq!(seen, [Sdc, Masked].into());
}

#[test]
fn a_program_with_signal_handlers() {
    let subject = subject(CATCHER);
    let seen = assert_exact(&subject, &plan(&[Scheme::Parity], &state(&subject), "flip", 1, Runs(400)));
    assert!(seen.contains(&Recovered) && seen.contains(&Detected), "{seen:?}");
    assert_exact(&subject, &plan(&[Scheme::None], "ebx", "flip", 1, Exhaustive));
    // The last holds the signal frames.
    for targets in ["reg,eflags,eip", "code,data", "0xBFFFF600..0xBFFFFC00"] {
        assert_exact(&subject, &plan(NARROW_AND_WIDE, targets, "flip", 2, Runs(400)));
    }
}

#[test]
fn every_fault_of_the_processor() {
    let subject = subject(MIXED);
    let seen = assert_exact(&subject, &plan(&[Scheme::Secded], "reg,eflags,eip", "flip", 1, Exhaustive));
    assert_eq!(seen, [Hang, Crash, Sdc, Masked].into());
    assert_exact(&subject, &plan(&[Scheme::None], "eax,edx", "burst", 12, Exhaustive));
    assert_exact(&subject, &plan(&[Scheme::None], "eax,ecx", "stuck1", 1, Exhaustive));
    assert_exact(&subject, &plan(&[Scheme::None], "reg", "skip", 1, Exhaustive));
}

#[test]
fn floating_point_and_vector_registers() {
    let subject = subject(include_str!("guests/floats.asm"));
    let seen =
        assert_exact(&subject, &plan(&[Scheme::None], "x87,xmm1,xmm2,mm3,state", "flip", 1, Exhaustive));
    assert_eq!(seen, [Sdc, Masked].into());
    assert_exact(&subject, &plan(&[Scheme::None], "st0,st7,xmm2", "stuck1", 1, Exhaustive));
    assert_exact(&subject, &plan(&[Scheme::None], "st1,xmm2", "burst", 20, Exhaustive));
    for (model, faults) in [("flip", 1), ("flip", 3), ("skip", 1)] {
        let mut plan = plan(&[Scheme::None], "x87,xmm,reg,code", model, 1, Runs(1500));
        plan.faults = faults;
        assert_exact(&subject, &plan);
    }
}

#[test]
fn every_model_with_and_without_a_scrubber() {
    for period in [0, 23] {
        let subject = scrubbed(MIXED, period);
        for (model, bits) in [(if period == 0 { "stuck0" } else { "stuck1" }, 1), ("burst", 7)] {
            assert_exact(&subject, &plan(NARROW_AND_WIDE, &state(&subject), model, bits, Exhaustive));
        }
        for (model, bits) in [("flip", 1), ("flip", 2), ("flip", 3), ("stuck1", 2)] {
            assert_exact(
                &subject,
                &plan(Scheme::ALL, &format!("{},code", state(&subject)), model, bits, Runs(150)),
            );
        }
    }
}

#[test]
fn several_faults_a_run_and_cells_that_come_unstuck() {
    for (period, targets) in [(0, "state,parts"), (31, "state,parts"), (0, "state,reg")] {
        for (model, duration) in [("flip", 0), ("stuck1", 0), ("stuck0", 9), ("skip", 0)] {
            for faults in [1, 4] {
                let mut plan =
                    plan(&[Scheme::None, Scheme::Secded, Scheme::Secded64], targets, model, 1, Runs(300));
                (plan.faults, plan.duration) = (faults, NonZeroU64::new(duration));
                assert_exact(&scrubbed(MIXED, period), &plan);
            }
        }
    }
}

#[test]
fn pages_that_come_and_go() {
    for (period, model) in [(0, "flip"), (0, "stuck1"), (17, "flip")] {
        let plan = plan(NARROW_AND_WIDE, "0x20000000+8,0x30000000+8", model, 1, Exhaustive);
        assert!(assert_exact(&scrubbed(HEAP, period), &plan).contains(&Sdc));
    }
}

#[test]
fn a_guest_that_counts_corrections() {
    for period in [0, 19] {
        let subject = scrubbed(WATCHER, period);
        let seen = assert_exact(
            &subject,
            &plan(&[Scheme::Secded, Scheme::Secded32], &state(&subject), "flip", 1, Exhaustive),
        );
        assert!(seen.contains(&Sdc), "a correction changes its exit code");
        assert_exact(&subject, &plan(NARROW_AND_WIDE, "reg,code", "flip", 1, Runs(1000)));
    }
}

#[test]
fn halted_steps_interrupts_and_the_screen() {
    let subject = subject(SLEEPER);
    assert_exact(&subject, &plan(&[Scheme::None, Scheme::Parity], &state(&subject), "flip", 1, Exhaustive));
    for targets in ["reg,eflags", "eip", "0x7c00+128", "0x20+4,0xb8000+4,0xb8140+2"] {
        assert_exact(&subject, &plan(&[Scheme::None, Scheme::Secded], targets, "flip", 1, Runs(1000)));
    }
}

#[test]
fn sectors() {
    let subject = subject(SLEEPER);
    assert_eq!(
        assert_exact(&subject, &plan(&[Scheme::None], "disk", "transient", 1, Exhaustive)),
        [Recovered, Masked].into()
    );
    assert_eq!(
        assert_exact(&subject, &plan(&[Scheme::None], "disk", "burst", 4128, Exhaustive)),
        [Detected, Masked].into()
    );
    assert_exact(&subject, &plan(&[Scheme::None], "disk", "stuck1", 1, Runs(1000)));
}

#[test]
fn paging_and_the_serial_line() {
    let subject = subject(PAGED);
    let plan_for = |targets: &str, model| plan(NARROW_AND_WIDE, targets, model, 1, Exhaustive);
    assert_exact(&subject, &plan_for(&format!("{},phys:0x200000+8", state(&subject)), "flip"));
    assert!(assert_exact(&subject, &plan_for("serial", "flip")).contains(&Detected));
    assert_exact(&subject, &plan_for("serial", "stuck0"));
    assert_exact(&subject, &plan(NARROW_AND_WIDE, "reg,code", "flip", 1, Runs(1000)));
}

#[test]
fn windows_markers_and_guards() {
    let subject = subject(MIXED);
    let mut plan = plan(&[Scheme::None], &format!("ebp,esi,edi,{}", state(&subject)), "flip", 1, Exhaustive);
    (plan.from, plan.to) = (Some("again#2".parse().unwrap()), Some("60".parse().unwrap()));
    plan.guards = vec![Guard::Text, Guard::Outside];
    assert_exact(&subject, &plan);

    let subject = super::subject(SLEEPER);
    let mut plan = super::plan(&[Scheme::None], "reg,eflags,eip", "flip", 1, Runs(2000));
    (plan.ok, plan.detected) = (vec!["copy".parse().unwrap()], vec!["retry".parse().unwrap()]);
    plan.guards = vec![Guard::Text, Guard::Outside];
    assert_exact(&subject, &plan);
}

/// Instructions that use only part of their operands, or only sometimes. R, W and B are registers of each
/// width, and M is memory.
const FORMS: &str = "mov R, R|mov W, W|mov B, B|mov R, 77|mov B, 3|mov R, M|mov M, R|mov M, W|mov M, B|movzx R, B|movsx R, W|\
    add R, R|adc R, M|sbb B, B|sbb R, R|sub R, R|xor R, R|xor M, B|and W, 240|or R, R|cmp R, R|test B, B|inc R|dec B|neg W|not R|\
    shl R, cl|shr B, 1|sar W, 9|shl R, 32|shl B, 12|rol R, cl|ror B, 8|rcl B, 9|rcr R, 1|shld R, R, cl|shrd W, W, 20|imul R, R|\
    mul B|imul R|bt R, R|bts R, 5|bsf R, R|bsr W, W|setp B|seto B|setbe B|cmovl R, R|cmovz W, M|xchg B, B|xadd R, R|cmpxchg M, R|\
    cmpxchg8b M|bswap R|cdq|cbw|lahf|sahf|salc|cmc|stc|daa|das|aaa|aas|aam|aad|lea R, [R + 2 * R]|lea W, [R]|push R\npop R|\
    pushfd\npop R|pushad\npopad|cpuid|mov W, ds|jc $ + 3\ninc eax|jecxz $ + 3\ninc edx|\
    mov esi, state\nmov edi, state + 9\nand ecx, 3\nrep movsb|mov edi, state\nand ecx, 3\nrepne scasb|\
    std\nmov esi, state + 4\nlodsw\ncld|mov ebx, state\nand al, 15\nxlatb";

fn random_program(seed: u64) -> String {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let forms: Vec<_> = FORMS.split('|').collect();
    let mut body = String::new();
    for _ in 0..60 {
        for letter in forms.choose(&mut rng).unwrap().chars() {
            match letter {
                'R' => body += ["eax", "ecx", "edx", "ebx", "esi", "edi"].choose(&mut rng).unwrap(),
                'W' => body += ["ax", "cx", "dx", "bx", "si", "di"].choose(&mut rng).unwrap(),
                'B' => body += ["al", "cl", "dl", "bl", "ah", "ch", "dh", "bh"].choose(&mut rng).unwrap(),
                'M' => body += &format!("[state + {}]", rng.random_range(0..24)),
                _ => body.push(letter),
            }
        }
        body.push('\n');
    }
    format!(
        "global _start\nsection .data\nstate: times 8 dd 0x9E3779B9\nend:\nsection .text\n_start: mov ebp, 2\n\
         again: {body} dec ebp\njnz again\npushfd\npush eax\nmov ecx, esp\nmov eax, 4\nmov ebx, 1\nmov edx, 6\nint 0x80\n\
         mov eax, 1\nint 0x80"
    )
}

/// Long enough for compiled code, for a trace in parts, and for leaps that are too short to pay.
#[test]
fn a_long_run() {
    let subject = subject(&random_program(1).replace("mov ebp, 2", "mov ebp, 1500"));
    let mut plan = plan(&[Scheme::None], "reg,state", "flip", 1, Runs(300));
    plan.hang_factor = 1.5;
    assert!(assert_exact(&subject, &plan).len() > 2);
}

fn random_programs(seeds: std::ops::Range<u64>) {
    for seed in seeds {
        let subject = subject(&random_program(seed));
        assert_exact(&subject, &plan(&[Scheme::None], "reg", "flip", 1, Runs(1000)));
        assert_exact(&subject, &plan(&[Scheme::None], "eflags", "flip", 4, Runs(500)));
        assert_exact(&subject, &plan(&[Scheme::Hamming], &state(&subject), "flip", 2, Runs(500)));
        assert_exact(&subject, &plan(&[Scheme::None], "eax,ecx,edx", "burst", 29, Exhaustive));
    }
}

#[test]
fn a_few_random_programs() {
    random_programs(0..6);
}

#[test]
#[ignore = "takes half a minute"]
fn many_random_programs() {
    random_programs(6..150);
}
