//! `--in`, `--model result`, and the function of each row.

use std::collections::BTreeMap;

use syndrome_faults::campaign::Sampling::{Exhaustive, Runs};
use syndrome_faults::campaign::{Outcome, Shard};
use syndrome_vm::Pause;

use super::*;

/// The function at each step of the fault-free run, found by pausing at every one.
fn functions_by_step(subject: &Subject) -> Vec<Option<String>> {
    let (mut machine, mut functions) = (subject.machine(Scheme::None).unwrap(), Vec::new());
    while machine.run(functions.len() as u64) == Pause::Limit {
        let symbol = subject.program.debug_info().symbol_at(machine.next_instruction());
        functions.push(symbol.map(|(symbol, _)| symbol.name.split('.').next().unwrap().to_owned()));
    }
    functions.truncate(machine.steps() as usize);
    functions
}

fn within(functions: &[&str], mut plan: Plan) -> Plan {
    plan.functions = functions.iter().map(|&name| name.into()).collect();
    plan
}

#[test]
fn each_row_names_the_function_that_runs_at_its_step() {
    for source in [STAGES, MIXED, CATCHER, SLEEPER, PAGED, HEAP] {
        let subject = subject(source);
        let (expected, plan) =
            (functions_by_step(&subject), plan(&[Scheme::Secded], "reg,mem", "flip", 1, Runs(2000)));
        for row in experiments(&subject, &plan) {
            assert_eq!(row.function, expected[row.step as usize], "{row:?}");
        }
        let stays = Campaign::new(subject, plan).unwrap().description().stays(Scheme::Secded).unwrap();
        let steps = stays
            .iter()
            .flat_map(|stay| stay.steps.clone().map(|_| stay.function.as_deref().map(String::from)));
        assert_eq!(Vec::from_iter(steps), expected);
    }
}

#[test]
fn faults_strike_at_every_step_of_the_chosen_functions_and_no_other() {
    let subject = subject(STAGES);
    let functions = functions_by_step(&subject);
    let chosen = |step: &u64| matches!(functions[*step as usize].as_deref(), Some("scale" | "_start"));
    let steps: Vec<u64> = (0..functions.len() as u64).filter(chosen).collect();
    // Five instructions three times; and one, three times three, and four.
    assert_eq!(steps.len(), 15 + 14);

    let mut plan = within(
        &["scale", "_START"],
        plan(&[Scheme::None, Scheme::Secded], "reg,state,noise", "flip", 1, Exhaustive),
    );
    let campaign = Campaign::new(subject.clone(), plan.clone()).unwrap();
    assert_eq!(campaign.description().spaces[0].size(), (8 * 32 + 5 * 8) * 29);
    let claims = |rows: Vec<Experiment>| {
        let mut claims = BTreeMap::new();
        for row in rows {
            let last = steps.binary_search(&row.step).unwrap();
            for &step in &steps[last + 1 - row.weight as usize..=last] {
                let fault = row.fault.split(",at=").next().unwrap().to_owned();
                assert_eq!(claims.insert((row.ecc.name(), fault, step), row.outcome), None);
            }
        }
        claims
    };
    let pruned = claims(rows(&campaign, Work::default()));
    assert_eq!(pruned.len(), (8 * 32 + 5 * 8 + 8 * 32 + 5 * 13) * 29);
    plan.prune = false;
    assert_eq!(pruned, claims(experiments(&subject, &plan)));

    (plan.sampling, plan.prune) = (Runs(2900), true);
    let sample = experiments(&subject, &plan);
    for step in &steps {
        let hits = sample.iter().filter(|row| row.step == *step && row.ecc == Scheme::None).count();
        assert!((60..140).contains(&hits), "{hits} at step {step}");
    }
    assert!(sample.iter().all(|row| chosen(&row.step)));
}

#[test]
fn each_bit_that_an_instruction_computes_is_flipped_once() {
    let subject = subject(STAGES);
    let rows =
        experiments(&subject, &within(&["scale"], plan(&[Scheme::None], "reg", "result", 1, Exhaustive)));
    // `scale` is entered at steps 2, 10 and 18. Its `ret` computes nothing.
    let results =
        [(1, "eax", 0..32), (2, "edx", 0..32), (3, "eax", 0..32), (3, "edx", 0..32), (4, "ebx", 8..16)];
    let expected = [2, 10, 18].into_iter().flat_map(|entry| {
        results.clone().into_iter().flat_map(move |(after, register, bits)| {
            bits.map(move |bit| format!("flip,reg={register},bits={bit},at={}", entry + after))
        })
    });
    assert_eq!(Vec::from_iter(rows.iter().map(|row| row.fault.clone())), Vec::from_iter(expected));
    assert!(rows.iter().all(|row| row.function.as_deref() == Some("scale") && row.weight == 1));
    // Only the last call's quotient is printed, and its instruction is to blame.
    let quotient = rows.iter().find(|row| row.fault == "flip,reg=eax,bits=0,at=21").unwrap();
    assert_eq!(
        (quotient.outcome, quotient.instruction),
        (Outcome::Sdc, Some(address(&subject, "scale").offset(7)))
    );
}

#[test]
fn a_result_is_what_its_step_has_changed() {
    for source in [MIXED, CATCHER, SLEEPER, PAGED, include_str!("guests/floats.asm")] {
        let subject = subject(source);
        let rows = experiments(
            &subject,
            &plan(&[Scheme::None], "eax,ebx,ecx,edx,esi,edi,ebp", "result", 1, Exhaustive),
        );
        let (mut machine, mut trace) =
            (subject.machine(Scheme::None).unwrap(), syndrome_vm::Trace::default());
        // Every bit that the trace knows to be written must be among them.
        while machine.step_traced(u64::MAX, &mut trace) != Some(Pause::Stopped) {
            let written = syndrome_vm::Register::GENERAL.iter().zip(trace.registers_written);
            for (register, bits) in written.filter(|&(register, bits)| bits != 0 && register.name() != "esp")
            {
                let fault = format!("flip,reg={register},bits={},at={}", bits.ilog2(), trace.step + 1);
                assert!(rows.iter().any(|row| row.fault == fault), "{fault}");
            }
        }
    }
}

#[test]
fn the_rows_depend_on_neither_pruning_nor_threads_nor_shards() {
    let floats = include_str!("guests/floats.asm");
    let cases = [
        (STAGES, "reg,data", "flip", &["print"][..]),
        (STAGES, "reg", "skip", &["scale"]),
        (STAGES, "reg,eflags", "result", &[]),
        (floats, "x87,xmm", "result", &["again"]),
        (SLEEPER, "reg", "result", &[]),
    ];
    for (source, targets, model, functions) in cases {
        let mut plan = within(functions, plan(&[Scheme::None, Scheme::Parity], targets, model, 1, Runs(300)));
        let campaign = Campaign::new(subject(source), plan.clone()).unwrap();
        let mut sharded = Vec::new();
        for index in 0..3 {
            let mut work = Work::default();
            (work.shard, work.jobs) =
                (Shard::new(index, 3).unwrap(), (index as usize + 1).try_into().unwrap());
            sharded.extend(rows(&campaign, work));
        }
        sharded.sort_by_key(|row| row.id);
        plan.prune = false;
        assert_eq!(sharded, experiments(&subject(source), &plan));
        for row in sharded.iter().step_by(10) {
            let replay = campaign.description().replay(row).unwrap();
            assert_eq!(
                (replay.outcome, &replay.cause, replay.latency),
                (row.outcome, &row.cause, row.latency)
            );
        }
    }
}

#[test]
fn moments_that_are_too_many_to_keep_are_found_again() {
    let source = "global _start\nsection .text\n_start: mov ecx, 1500000\nturn: mov al, cl\ndec ecx\njnz turn\n\
                  mov eax, 1\nxor ebx, ebx\nint 0x80";
    for row in
        experiments(&subject(source), &within(&["turn"], plan(&[Scheme::None], "reg", "result", 1, Runs(40))))
    {
        let (register, bits) = if row.step % 3 == 2 { ("eax", 8) } else { ("ecx", 32) };
        assert!(
            row.step % 3 != 1 && row.site.columns().0 == register && row.bit().unwrap() < bits,
            "{row:?}"
        );
    }
}

#[test]
fn a_choice_that_leaves_no_fault_is_named() {
    let refusal = |functions, targets, model| {
        let plan = within(functions, plan(&[Scheme::None], targets, model, 1, Runs(1)));
        Campaign::new(subject(STAGES), plan).err().unwrap().to_string()
    };
    assert!(refusal(&["scael"], "reg", "flip").contains("the nearest is `scale`"));
    assert!(refusal(&["scale", "unused"], "reg", "flip").contains("`unused` never runs"));
    assert!(refusal(&["unused"], "reg", "result").contains("`unused` never runs"));
    assert!(
        refusal(&["divisr"], "reg", "flip").contains("no function")
            && !refusal(&["divisr"], "reg", "flip").contains("divisor")
    );
    assert!(refusal(&["divisor"], "reg", "flip").contains("is not a function"));
    assert!(refusal(&["print.digit"], "reg", "flip").contains("is a part of `print`"));
    assert!(refusal(&[], "xmm", "result").contains("leaves a result in the target"));
    assert!(refusal(&[], "data", "result").contains("never in `data`"));
}
