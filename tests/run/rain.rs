//! Random flips: their rate, their spread, and that a seed always draws the same ones.

use std::collections::BTreeMap;

use syndrome_faults::{Injector, Place, Rain, Strike};
use syndrome_vm::{Engine, Kind, Linear};

use crate::guest::Guest;
use crate::{Folder, record};

fn strikes(guest: &Guest, rate: f64, targets: &str, seed: u64, steps: u64) -> Vec<Strike> {
    let (mut machine, mut injector) = (guest.machine(Engine::default()), Injector::new());
    let targets: Vec<_> = targets.split(',').map(|target| target.parse().unwrap()).collect();
    injector.set_rain(Rain::new(rate, &targets, seed, &guest.program, &machine).unwrap());
    injector.follow();
    injector.run(&mut machine, steps);
    injector.take_strikes()
}

fn spinner() -> Guest {
    Guest::assemble(Kind::Linux, "jmp $\nsection .data\ndd 0")
}

#[test]
fn a_seed_draws_the_same_flips_in_every_release() {
    let drawn = strikes(&spinner(), 1000.0, "reg,0xbfffe000+4", 7, 5000);
    let drawn: Vec<_> = drawn.iter().map(|strike| strike.fault.to_string()).collect();
    assert_eq!(
        drawn,
        [
            "flip,reg=eax,bits=2,at=1775",
            "flip,mem=0xbfffe001,cells=7,at=2156",
            "flip,reg=edi,bits=11,at=2731"
        ]
    );
}

/// The places are those that release 0.1.1 drew.
#[test]
fn what_the_bios_has_gained_moves_no_flip() {
    let kernel =
        "bits 32\norg 0x100000\ndd 0x1BADB002, 0x10003, -(0x1BADB002 + 0x10003), $$, $$, 0, 0, $$ + 32";
    for (kind, start, places) in [
        (Kind::Boot, "", ["0xdc", "0xff7cd", "0xfe94e"]),
        (Kind::Boot, "push 0x9F00\npop es\nmov [es:0], sp", ["0x11d", "0xff512", "0xfe1be"]),
        (Kind::Dos, "", ["0xdc", "0xff7cd", "0xfe94e"]),
        (Kind::Multiboot, kernel, ["0xbb", "0x1007cd", "0xf092a"]),
    ] {
        let guest = Guest::assemble(kind, &format!("{start}\nagain: inc ax\njmp again"));
        let drawn = strikes(&guest, 1000.0, "mem", 7, 5000);
        let drawn: Vec<_> = drawn.iter().map(|strike| strike.fault.to_string()).collect();
        assert_eq!(Vec::from_iter(drawn.iter().map(|fault| fault.split(['=', ',']).nth(2).unwrap())), places);
    }
}

#[test]
fn flips_are_poisson_in_time() {
    let steps: Vec<u64> =
        strikes(&spinner(), 10_000.0, "eax", 1, 2_000_000).iter().map(|strike| strike.step).collect();
    // 20,000 are expected, with a standard deviation of 141.
    assert!(steps.len().abs_diff(20_000) < 500, "{}", steps.len());
    for means in [1, 2, 4] {
        let longer = steps.windows(2).filter(|pair| pair[1] - pair[0] > 100 * means).count();
        let share = longer as f64 / steps.len() as f64;
        assert!((share - (-(means as f64)).exp()).abs() < 0.012, "{share} are longer than {means} means");
    }
}

#[test]
fn flips_are_uniform_over_cells_even_where_targets_overlap() {
    let guest = spinner();
    let data = guest.program.segments().iter().find(|segment| segment.writable).unwrap().start;
    let mut counts: BTreeMap<String, u32> = BTreeMap::new();
    for strike in strikes(&guest, 1e6, &format!("ebx,EBX,{data}+4,{data}+2"), 2, 84_000) {
        *counts.entry(strike.fault.at(0).to_string()).or_default() += 1;
    }
    assert_eq!(counts.len(), 32 + 4 * 13);
    assert!(counts.values().all(|count| count.abs_diff(1000) < 130), "{counts:?}");
}

#[test]
fn data_is_the_writable_segments_and_the_stack_in_use() {
    let guest = Guest::assemble(Kind::Linux, "jmp $\nsection .bss\nresb 4096");
    let bss = guest.program.segments().iter().find(|segment| segment.writable).unwrap();
    let addresses: Vec<Linear> = strikes(&guest, 1e5, "data", 3, 10_000)
        .into_iter()
        .map(|strike| match strike.fault.place {
            Some(Place::Memory(address)) => address.number().unwrap(),
            other => panic!("{other:?}"),
        })
        .collect();
    let (in_bss, others): (Vec<Linear>, Vec<Linear>) =
        addresses.iter().partition(|&&address| bss.contains(address));
    assert!(in_bss.len() > 200 && others.len() > 200);
    assert!(others.iter().all(|address| address.0 >= 0xBFF0_0000), "{others:?}");
}

#[test]
fn a_command_repeats_byte_for_byte_under_every_engine() {
    let folder = Folder::new();
    let outcome = |options: &str| {
        let outcome =
            folder.run(&format!("kernel --rate 300 --scrub 20000 --max-steps 1500000 --json - {options}"));
        (outcome.status, outcome.output, outcome.messages)
    };
    let first = outcome("--seed 5");
    assert!(first.2.contains("corrected 1-bit error"), "{}", first.2);
    for engine in Engine::ALL {
        assert_eq!(outcome(&format!("--seed 5 --engine {engine}")), first);
    }
    assert_ne!(outcome("--seed 6"), first);
}

#[test]
fn a_rate_of_zero_flips_nothing_and_disks_are_a_target() {
    assert_eq!(record("sum --rate 0")["random_flips"], 0);
    let folder = Folder::new().with("disk.img", [0; 1024]);
    folder.run("sum --disk disk.img --rate 1e5 --target disk").exits(0).says("random fault flip,disk=");
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "damages two million words"]
fn endless_rain_ends_at_a_limit_and_leaves_a_record() {
    let folder = crate::Folder::new().with_guest("jmp _start");
    let script = r#"ulimit -d 800000 && exec "$0" run guest.asm --rate 1000000 --target ram --json r.json"#;
    let mut shell = std::process::Command::new("sh");
    shell.current_dir(folder.path()).args(["-c", script, env!("CARGO_BIN_EXE_syndrome")]);
    crate::Outcome::from(shell.output().unwrap()).exits(124).says("limit of 2097152 damaged words");
    let record: serde_json::Value =
        serde_json::from_slice(&std::fs::read(folder.path().join("r.json")).unwrap()).unwrap();
    assert_eq!(record["stop"], "damage-limit");
}
