//! One run, with its faults, history and explanations.
//!
//! A [`Session`] is a machine under its faults, moved on from one thing worth telling to the next; it prints nothing.
//! A [`Host`] gives it input and takes its output, a [`Reporter`] explains what happens, and a
//! [`timeline::Timeline`] moves it backwards too. A front end begins with a [`Run`].

mod comparison;
mod ending;
mod experiment_record;
mod explain;
mod names;
mod outside;
mod record;
mod retell;
mod start;
pub mod timeline;

pub use ending::Ending;
pub use explain::{Log, ReportOptions, Reporter};
pub use names::Names;
pub use outside::{Host, Peripherals, run_to_end};
pub use record::RECORD_START;
pub use start::{Run, RunOptions};
use syndrome_faults::{Injector, Strike};
use syndrome_vm::{AccessKind, Disassembly, Event, Linear, Machine, Pause, Register, Trace};

/// Something that happened in a run.
#[derive(Clone)]
pub enum Entry {
    Fault(Strike),
    Event(Event),
    /// Only when tracing.
    Step(Step),
}

/// An instruction, or the entry to an interrupt handler.
#[derive(Clone)]
pub struct Step {
    /// The steps that had passed before.
    pub number: u64,
    pub address: Linear,
    /// `None` if the processor took an interrupt, or could fetch nothing.
    pub instruction: Option<Disassembly>,
    /// Whether it ran to its end.
    pub retired: bool,
    /// The new values of the registers that changed, and of the wide ones that were written.
    pub registers: Vec<(Register, u128)>,
    /// The first address and the length of each write.
    pub writes: Vec<(Linear, u32)>,
}

pub struct Session {
    pub machine: Machine,
    pub injector: Injector,
    is_traced: bool,
    /// Kept for its buffers.
    trace: Trace,
}

impl Session {
    pub fn new(machine: Machine, mut injector: Injector, is_traced: bool) -> Self {
        injector.follow();
        Self { machine, injector, is_traced, trace: Trace::default() }
    }

    /// Runs towards `limit`, and adds what happened to `entries`. A traced step counts as news.
    /// The guest's output is left in the machine.
    pub fn advance(&mut self, limit: u64, entries: &mut Vec<Entry>) -> Pause {
        if self.is_traced {
            return self.advance_once(limit, entries);
        }
        let pause = self.injector.run_until(&mut self.machine, limit);
        self.collect(entries);
        pause
    }

    /// Like [`Self::advance`], but does just one thing, such as an instruction or the entry to a handler.
    pub fn advance_once(&mut self, limit: u64, entries: &mut Vec<Entry>) -> Pause {
        let pause = match self.is_traced {
            true => self.traced_step(limit, entries),
            false => self.injector.step_traced(&mut self.machine, limit, &mut self.trace),
        };
        self.collect(entries);
        pause.unwrap_or(Pause::News)
    }

    /// Lets all that is due happen, short of the next instruction. Returns the watchpoint that this met, if any.
    pub fn settle(&mut self, entries: &mut Vec<Entry>) -> Option<Pause> {
        let pause = self.injector.settle(&mut self.machine);
        self.collect(entries);
        pause
    }

    /// Faults come first: the injector pauses for all that happens before one.
    fn collect(&mut self, entries: &mut Vec<Entry>) {
        entries.extend(self.injector.take_strikes().into_iter().map(Entry::Fault));
        for event in self.machine.take_events() {
            self.injector.observe(&event);
            entries.push(Entry::Event(event));
        }
    }

    fn traced_step(&mut self, limit: u64, entries: &mut Vec<Entry>) -> Option<Pause> {
        let Self { machine, trace, .. } = self;
        let (number, address) = (machine.steps(), machine.next_instruction());
        let instruction = machine.disassemble(address);
        let before: Vec<_> = followed_registers(machine).collect();
        let pause = self.injector.step_traced(machine, limit, trace);

        let waits = pause == Some(Pause::Input);
        if !waits && (trace.instruction.is_some() || !trace.accesses.is_empty()) {
            let changed =
                followed_registers(machine).zip(before).filter(|(new, old)| new != old).map(|(new, _)| new);
            let is_x87 = instruction.as_ref().is_some_and(|instruction| instruction.text.starts_with('f'));
            let retired = machine.steps() > number;
            let writes = trace.accesses.iter().filter(|access| retired && access.kind == AccessKind::Write);
            entries.push(Entry::Step(Step {
                number,
                address,
                instruction: trace.instruction.and(instruction),
                retired,
                registers: changed.chain(written_wide_registers(machine, trace, is_x87)).collect(),
                writes: writes.filter_map(|access| Some((access.linear?, access.length))).collect(),
            }));
        }
        pause
    }
}

/// The registers whose changes a trace shows. The x87's status word changes with nearly every instruction.
fn followed_registers(machine: &Machine) -> impl Iterator<Item = (Register, u128)> {
    let registers = Register::ALL.iter().copied().filter(|&register| register != Register::Eip);
    registers
        .chain([Register::Fcw, Register::Mxcsr])
        .map(|register| (register, machine.wide_register(register)))
}

/// An x87 instruction's results are named by their places on the stack afterwards.
fn written_wide_registers(
    machine: &Machine,
    trace: &Trace,
    is_x87: bool,
) -> impl Iterator<Item = (Register, u128)> {
    let shared = if is_x87 { &Register::X87[..] } else { &Register::WIDE[..Register::X87.len()] };
    let is_written = |&register: &Register| {
        machine.wide_index(register).is_some_and(|index| trace.wide_bytes_written[index] != 0)
    };
    let written = shared.iter().copied().chain(Register::XMM).filter(is_written);
    written
        .filter(|&register| !machine.is_empty_register(register))
        .map(|register| (register, machine.wide_register(register)))
}
