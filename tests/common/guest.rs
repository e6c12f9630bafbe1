//! Builds small guests, and runs them in this process under every engine.

// Each test program uses its own part of this.
#![allow(dead_code)]

use syndrome_asm::{Format, MemoryFiles, Options};
use syndrome_vm::{Config, Engine, EventKind, Kind, Machine, Program, Register, Stop};

const STEP_LIMIT: u64 = 2_000_000_000;

pub fn engines() -> impl Iterator<Item = Engine> {
    Engine::ALL.iter().copied()
}

/// The bytes of an executable for `Kind::Linux`, and of a flat binary for the other kinds.
pub fn assemble(kind: Kind, source: &str) -> Vec<u8> {
    let format = if kind == Kind::Linux { Format::Exe } else { Format::Bin };
    let files = MemoryFiles::from_iter([("kernel.inc", include_bytes!("kernel.inc").to_vec())]);
    let assembly =
        syndrome_asm::assemble("test.asm", source.as_bytes(), &Options::new().format(format).files(files));
    assembly.unwrap_or_else(|errors| panic!("{errors}")).bytes
}

pub struct Guest {
    pub program: Program,
    pub config: Config,
    pub input: Vec<u8>,
    pub limit: u64,
}

impl Guest {
    pub fn new(kind: Kind, bytes: Vec<u8>) -> Self {
        let program = Program::with_kind("folder/test", bytes, kind).unwrap();
        Self { program, config: Config::default(), input: Vec::new(), limit: STEP_LIMIT }
    }

    /// `code` follows the lines that each source of its kind begins with.
    pub fn assemble(kind: Kind, code: &str) -> Self {
        let start = match kind {
            Kind::Linux => "section .text\nglobal _start\n_start:",
            Kind::Boot => "org 0x7C00",
            Kind::Dos => "org 0x100",
            _ => "",
        };
        Self::new(kind, assemble(kind, &format!("{start}\n{code}\n")))
    }

    pub fn input(self, input: &str) -> Self {
        Self { input: input.into(), ..self }
    }

    pub fn arguments(mut self, arguments: &[&str]) -> Self {
        self.config.arguments = arguments.iter().map(|&argument| argument.into()).collect();
        self
    }

    pub fn machine(&self, engine: Engine) -> Machine {
        let mut config = self.config.clone();
        config.engine = engine;
        let mut machine = Machine::new(&self.program, &config).unwrap();
        machine.queue_input(&self.input);
        machine
    }

    pub fn run_on(&self, engine: Engine) -> Outcome {
        Outcome::of(self.machine(engine), self.limit)
    }

    /// The outcome, which must be the same under every engine.
    pub fn run(&self) -> Outcome {
        self.run_after(|_| {})
    }

    pub fn run_after(&self, prepare: impl Fn(&mut Machine)) -> Outcome {
        let outcomes = engines().map(|engine| {
            let mut machine = self.machine(engine);
            prepare(&mut machine);
            Outcome::of(machine, self.limit)
        });
        outcomes
            .reduce(|first, other| {
                assert_eq!(first, other, "the engines differ");
                first
            })
            .unwrap()
    }
}

#[derive(Debug, PartialEq)]
pub struct Outcome {
    pub stop: Option<Stop>,
    /// As `syndrome run` would exit.
    pub status: u8,
    pub steps: u64,
    pub corrected: u64,
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
    pub notices: Vec<String>,
    registers: Vec<u32>,
}

impl Outcome {
    pub fn of(mut machine: Machine, limit: u64) -> Self {
        machine.run(limit);
        let notices = machine.take_events().into_iter().filter_map(|event| match event.kind {
            EventKind::Notice(text) => Some(text),
            _ => None,
        });
        Self {
            notices: notices.collect(),
            stop: machine.stop().cloned(),
            status: machine.stop().map_or(124, Stop::exit_status),
            steps: machine.steps(),
            corrected: machine.counters().corrected,
            stdout: machine.take_output(),
            stderr: machine.take_error_output(),
            registers: Register::ALL.iter().map(|&register| machine.register(register)).collect(),
        }
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.stdout).into_owned()
    }

    pub fn register(&self, register: Register) -> u32 {
        self.registers[Register::ALL.iter().position(|&other| other == register).unwrap()]
    }
}
