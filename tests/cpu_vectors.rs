//! Single real-mode instructions, as recorded from an 80286 by Daniel Balsom (SingleStepTests/80286).
//!
//! The cases are in the folder that `SYNDROME_CPU_VECTORS` names, by default `../shared/cpu-vectors`.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};

use serde::Deserialize;
use syndrome_vm::{Config, Engine, Kind, Linear, Machine, Program, Register};

#[derive(Deserialize)]
struct Case {
    name: String,
    bytes: String,
    flags_mask: u16,
    before: State,
    after: State,
    interrupt: Option<Interrupt>,
}

#[derive(Deserialize)]
struct State {
    regs: BTreeMap<String, u16>,
    ram: Vec<(u32, u8)>,
}

#[derive(Deserialize)]
struct Interrupt {
    flags_at: u32,
}

fn read_cases() -> Vec<Case> {
    let default = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/cpu-vectors");
    let path = std::env::var_os("SYNDROME_CPU_VECTORS")
        .map_or_else(default, PathBuf::from)
        .join("real-mode.jsonl.gz");
    let file = File::open(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
    let lines = BufReader::new(flate2::read::MultiGzDecoder::new(file)).lines();
    lines.map(|line| serde_json::from_str(&line.unwrap()).unwrap()).collect()
}

fn register(name: &str) -> Register {
    Register::named(name).or_else(|| Register::named(&format!("e{name}"))).unwrap()
}

impl Case {
    /// Runs up to the HLT behind the instruction, and lists what differs from the recording.
    fn differences(&self, machine: &mut Machine) -> Vec<String> {
        const MOST_STEPS: u64 = 0x1_0010;
        for (name, &value) in &self.before.regs {
            machine.set_register(register(name), value.into());
        }
        for &(address, byte) in &self.before.ram {
            machine.poke(Linear(address), &[byte]);
        }
        machine.run(MOST_STEPS);

        let mut differences = Vec::new();
        let mut compare = |place: &str, ours: u16, recorded: u16, mask: u16| {
            if (ours ^ recorded) & mask != 0 {
                differences.push(format!("{place} is {ours:#x}, not {recorded:#x}"));
            }
        };
        compare("halted", machine.is_halted().into(), 1, 1);
        for (name, &value) in &self.after.regs {
            let mask = if name == "flags" { self.flags_mask } else { !0 };
            compare(name, machine.register(register(name)) as u16, value, mask);
        }
        let ram: BTreeMap<u32, u8> = self.before.ram.iter().chain(&self.after.ram).copied().collect();
        for (address, byte) in ram {
            let mut ours = [0];
            machine.peek(Linear(address), &mut ours);
            compare(&format!("[{address:#x}]"), ours[0].into(), byte.into(), self.memory_mask(address));
        }
        differences
    }

    /// The flags that an interrupt pushes are as undefined as those in the register.
    fn memory_mask(&self, address: u32) -> u16 {
        match self.interrupt.as_ref().map(|interrupt| address.wrapping_sub(interrupt.flags_at)) {
            Some(0) => self.flags_mask & 0xFF,
            Some(1) => self.flags_mask >> 8 & 0x0F,
            _ => 0xFF,
        }
    }
}

#[test]
#[ignore = "needs the recorded cases"]
fn every_recorded_case_passes() {
    let cases = read_cases();
    assert!(!cases.is_empty());
    // A ROM gets no services, so all memory is plain and empty.
    let blank = Program::with_kind("blank", [0; 16], Kind::Rom).unwrap();
    for &engine in Engine::ALL {
        let mut config = Config::default();
        (config.engine, config.memory_bytes) = (engine, Some(0x11_0000));
        let mut machine = Machine::new(&blank, &config).unwrap();
        let fresh = machine.snapshot();
        let mut failures = Vec::new();
        for case in &cases {
            machine.restore(&fresh);
            let differences = case.differences(&mut machine);
            if !differences.is_empty() {
                failures.push(format!("{} ({}): {}", case.name, case.bytes, differences.join(", ")));
            }
        }
        let shown = failures[..failures.len().min(30)].join("\n");
        assert!(
            failures.is_empty(),
            "{} of {} cases fail under {engine}:\n{shown}",
            failures.len(),
            cases.len()
        );
        println!("{} cases pass under {engine}", cases.len());
    }
}
