//! However a run is cut into slices, traced, followed or restored, the injector makes the same run of it.

use rand::prelude::*;
use rand_chacha::ChaCha8Rng;
use syndrome_faults::{Bits, Fault, Injector, Model, Rain, Target, When};
use syndrome_vm::{Engine, Kind, Likeness, Linear, Machine, Pause, Register, Trace};

use crate::guest::{Guest, engines};

const LIMIT: u64 = 30_000;
const START: u32 = 0x10100;

/// Mixes a table, with string instructions and a fast timer that it halts for.
fn guest() -> Guest {
    let code = "again: mov si, table
        mov di, table + 1
        mov cx, 6
        rep movsb
        mov cl, 40
    mix: add [table], bx
        rol bx, 1
        xor bx, cx
        loop mix
        mov al, 0x34
        out 0x43, al
        mov al, 9
        out 0x40, al
        mov al, 0
        out 0x40, al
        sti
        hlt
        jmp again
        times 0x40 - ($ - $$) nop
    table: times 16 db 7";
    Guest::assemble(Kind::Dos, code)
}

fn random_fault(random: &mut ChaCha8Rng) -> Fault {
    let model =
        *[Model::Flip, Model::Stuck(true), Model::Stuck(false), Model::Burst(2)].choose(random).unwrap();
    let bits = Bits::data([random.random_range(0..8)]);
    let mut fault = match random.random_range(0..5) {
        0 => Fault::skip(),
        1 | 2 => {
            Fault::new(model, *[Register::Ebx, Register::Ecx, Register::Edx].choose(random).unwrap(), bits)
        }
        _ => Fault::new(model, Linear(START + random.random_range(0..0x50)), bits),
    };
    fault.duration = random.random_range(1..3000).try_into().ok();
    let (address, count) =
        (Linear(START + *[0, 9, 13].choose(random).unwrap()).into(), random.random_range(1..20));
    let label = When::Label { address, count: count.try_into().unwrap() };
    fault.at(if random.random() { label } else { random.random_range(0..LIMIT / 8).into() })
}

fn start(guest: &Guest, engine: Engine, seed: u64) -> (Machine, Injector) {
    let (machine, mut injector, mut random) =
        (guest.machine(engine), Injector::new(), ChaCha8Rng::seed_from_u64(seed));
    for _ in 0..4 {
        injector.add(random_fault(&mut random), guest.program.debug_info(), &machine).unwrap();
    }
    injector.set_rain(Rain::new(500.0, &[Target::Data], seed, &guest.program, &machine).unwrap());
    (machine, injector)
}

#[test]
fn slices_traces_and_snapshots_change_nothing() {
    let mut guest = guest();
    guest.config.memory_bytes = Some(1 << 20);
    for seed in 0..60 {
        let (mut plain, mut injector) = start(&guest, Engine::Interpreter, seed);
        injector.run(&mut plain, LIMIT);
        let expected = plain.snapshot();
        // Compiling is slow in a test build.
        for engine in engines().filter(|&engine| engine == Engine::Interpreter || seed < 3) {
            let (mut machine, mut injector) = start(&guest, engine, seed);
            let (mut random, mut trace) = (ChaCha8Rng::seed_from_u64(seed), Trace::default());
            if seed % 2 == 0 {
                injector.follow();
            }
            while machine.stop().is_none() && machine.steps() < LIMIT {
                let limit = LIMIT.min(machine.steps() + random.random_range(0..200));
                match random.random_range(0..8) {
                    0..4 => _ = injector.step_traced(&mut machine, limit, &mut trace),
                    4 => _ = injector.settle(&mut machine),
                    5 => {
                        let saved = (machine.snapshot(), injector.clone());
                        injector.run(&mut machine, limit);
                        machine.restore(&saved.0);
                        injector = saved.1;
                    }
                    _ => _ = injector.run_until(&mut machine, limit),
                }
            }
            assert_eq!(machine.compare(&expected), Likeness::Same, "seed {seed}, {engine}");
            assert_eq!(machine.counters(), plain.counters(), "seed {seed}, {engine}");
        }
    }
}

#[test]
fn the_callers_breakpoint_outlives_a_fault_on_its_label() {
    let guest = guest();
    let (mut machine, mut injector, mix) =
        (guest.machine(Engine::default()), Injector::new(), Linear(START + 13));
    injector
        .add(format!("flip,reg=edx,at={mix}#2").parse().unwrap(), guest.program.debug_info(), &machine)
        .unwrap();
    machine.add_breakpoint(mix);
    injector.share_breakpoints([mix]);
    for edx in [0, 0, 1, 1] {
        assert_eq!(injector.run(&mut machine, LIMIT), Pause::Breakpoint(mix));
        assert_eq!(machine.register(Register::Edx) & 1, edx);
    }
    assert!(injector.is_spent());
}

#[test]
fn faults_that_are_due_together_fire_in_the_order_given_and_a_skip_last() {
    let mut machine = guest().machine(Engine::default());
    machine.run(5);
    let mut injector = Injector::new();
    injector.follow();
    for fault in ["skip,at=1", "flip,reg=ebp,at=5", "flip,reg=ebp,at=6", "flip,reg=ebp,at=2"] {
        injector.add(fault.parse().unwrap(), &Default::default(), &machine).unwrap();
    }
    injector.run(&mut machine, 10);
    let order: Vec<_> =
        injector.take_strikes().iter().map(|strike| (strike.index.unwrap(), strike.step)).collect();
    assert_eq!(order, [(1, 5), (3, 5), (0, 5), (2, 6)]);
}
