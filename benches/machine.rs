//! The machine's hot paths: running code, correcting a word, and going back to a snapshot.

use std::hint::black_box;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use syndrome_asm::{Format, Options};
use syndrome_vm::{Cells, Config, Engine, Machine, Physical, Program, Register, Scheme};

/// As in `workload.asm`.
const TABLE: u32 = 0x20_0000;
const DATA_PAGES: u32 = 33;
const HOLE: u32 = 2048;

const STEPS: u64 = 2_000_000;

/// The workload, run for long enough that the compiler has done its work.
fn warm_machine(engine: Engine, ecc: Scheme, paging: bool) -> Machine {
    let options = Options::new().format(Format::Bin);
    let options = if paging { options.define("PAGING", "1") } else { options };
    let assembly = syndrome_asm::assemble("workload.asm", include_bytes!("workload.asm"), &options).unwrap();
    warm("workload", assembly.bytes, engine, ecc)
}

fn warm(name: &str, file: Vec<u8>, engine: Engine, ecc: Scheme) -> Machine {
    syndrome_vm::use_host_mmu();
    let mut config = Config::default();
    (config.engine, config.ecc) = (engine, ecc);
    let mut machine = Machine::new(&Program::new(name, file).unwrap(), &config).unwrap();
    machine.run(10 * STEPS);
    machine
}

/// The first word of code, which is never read either, and a word in the middle of each data page.
fn damage_every_page(mut machine: Machine) -> Machine {
    for address in (0..DATA_PAGES).map(|page| TABLE + page * 4096 + HOLE).chain([0x10_0000]) {
        machine.flip_cells(Physical(address), Cells::single(3));
    }
    machine
}

fn running(criterion: &mut Criterion) {
    for engine in [Engine::Interpreter, Engine::Jit, Engine::PortableJit] {
        let mut group = criterion.benchmark_group(engine.to_string());
        group.throughput(Throughput::Elements(STEPS));
        let cases = [
            ("none", warm_machine(engine, Scheme::None, false)),
            ("secded", warm_machine(engine, Scheme::Secded, false)),
            ("secded, paging", warm_machine(engine, Scheme::Secded, true)),
            ("secded, every page damaged", damage_every_page(warm_machine(engine, Scheme::Secded, false))),
        ];
        for (name, mut machine) in cases {
            group.bench_function(name, |bencher| bencher.iter(|| machine.run(machine.steps() + STEPS)));
            assert_eq!((machine.stop(), machine.counters().corrected), (None, 0));
        }
    }
}

/// What a campaign does for each experiment, with 1,000 steps between.
fn experiments(criterion: &mut Criterion) {
    let mut machine = warm_machine(Engine::default(), Scheme::Secded, false);
    let before = machine.snapshot();
    let end = before.steps() + 1000;
    machine.run(end);
    let after = machine.snapshot();
    criterion.bench_function("restore, run and compare", |bencher| {
        bencher.iter(|| {
            machine.restore(&before);
            machine.run(end);
            black_box(machine.compare(&after))
        })
    });

    // The stack's top word is a return address, which is written and read all the time.
    machine.stick_cells(Physical(TABLE + DATA_PAGES * 4096 - 1), Cells::single(3), true);
    criterion.bench_function("1,000 steps on a stuck cell", |bencher| {
        bencher.iter(|| {
            machine.run(machine.steps() + 1000);
            assert!(!machine.take_events().is_empty());
        })
    });
}

/// Loops that could fall far behind the first, which is their plain form.
fn cliffs(criterion: &mut Criterion) {
    let looping = |body: &str| {
        let source = format!(
            "bits 32\norg 0x100000\ndd 0x1BADB002, 1 << 16, -(0x1BADB002 + (1 << 16)), $$, $$, 0, 0, again\nagain:\n{body}\njmp again"
        );
        let assembly =
            syndrome_asm::assemble("cliff.asm", source.as_bytes(), &Options::new().format(Format::Bin));
        warm("cliff", assembly.unwrap().bytes, Engine::Jit, Scheme::Secded)
    };
    let turn = format!("add eax, [{0}]\nrol eax, 5\nxor ebx, eax\nmov [{0}], ebx", TABLE);
    let turns = |count: u32| format!("%rep {count}\n{turn}\n%endrep");
    let flipped = |offset: u32| {
        let mut machine = looping(&turns(16));
        machine.flip_cells(Physical(TABLE + offset), Cells::single(3));
        machine
    };
    let cases = [
        ("plain", looping(&turns(16)), None),
        ("a long loop", looping(&turns(2048)), None),
        ("a repaired word", flipped(1), None),
        ("a damaged word nearby", flipped(40), None),
        ("a stuck register bit", looping(&turns(16)), Some((Register::Ebx, 8, true))),
        ("a stuck flag", looping(&turns(16)), Some((Register::Eflags, 1, true))),
        ("a patch in every turn", looping(&format!("inc byte [$ + 7]\nadd al, 0\n{}", turns(16))), None),
    ];
    let mut group = criterion.benchmark_group("cliffs");
    group.throughput(Throughput::Elements(STEPS));
    for (name, mut machine, stuck) in cases {
        group.bench_function(name, |bencher| {
            bencher.iter(|| machine.run_until_holding(machine.steps() + STEPS, stuck.as_slice()));
        });
        assert_eq!(machine.stop(), None);
    }
}

criterion_group!(benches, running, experiments, cliffs);
criterion_main!(benches);
