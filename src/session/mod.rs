//! One run, with its faults, history and explanations.
//!
//! A [`Session`] is a machine under its faults, moved on from one thing worth telling to the next; it prints nothing.
//! A [`Host`] gives it input and takes its output, a [`Reporter`] explains what happens, and a
//! [`timeline::Timeline`] moves it backwards too. A front end begins with a [`Run`].

mod comparison;
mod ending;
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
    /// The new values of the registers that changed.
    pub registers: Vec<(Register, u32)>,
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
        let before: Vec<u32> = Register::ALL.iter().map(|&register| machine.register(register)).collect();
        let pause = self.injector.step_traced(machine, limit, trace);

        let waits = pause == Some(Pause::Input);
        if !waits && (trace.instruction.is_some() || !trace.accesses.is_empty()) {
            let after = Register::ALL.iter().map(|&register| (register, machine.register(register)));
            let changed =
                after.zip(before).filter(|&((register, new), old)| new != old && register != Register::Eip);
            let retired = machine.steps() > number;
            let writes = trace.accesses.iter().filter(|access| retired && access.kind == AccessKind::Write);
            entries.push(Entry::Step(Step {
                number,
                address,
                instruction: trace.instruction.and(instruction),
                retired,
                registers: changed.map(|(register, _)| register).collect(),
                writes: writes.filter_map(|access| Some((access.linear?, access.length))).collect(),
            }));
        }
        pause
    }
}
