//! A machine under its faults, moved on from one thing worth telling to the next. Nothing here prints.

use syndrome_faults::{Injector, Strike};
use syndrome_vm::{AccessKind, Disassembly, Event, Linear, Machine, Pause, Register, Trace};

/// Something that happened in a run.
pub enum Entry {
    Fault(Strike),
    Event(Event),
    /// Only when tracing.
    Step(Step),
}

/// An instruction, or the entry to an interrupt handler.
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
    trace: Option<Trace>,
}

impl Session {
    pub fn new(machine: Machine, mut injector: Injector, traced: bool) -> Self {
        injector.follow();
        Self { machine, injector, trace: traced.then(Trace::default) }
    }

    /// Runs towards `limit`, and adds what happened to `entries`. A traced step counts as news.
    /// The guest's output is left in the machine.
    pub fn advance(&mut self, limit: u64, entries: &mut Vec<Entry>) -> Pause {
        let pause = match self.trace.take() {
            Some(mut trace) => {
                let pause = self.traced_step(limit, &mut trace, entries);
                self.trace = Some(trace);
                pause
            }
            None => self.injector.run_until(&mut self.machine, limit),
        };
        for event in self.machine.take_events() {
            self.injector.observe(&event);
            entries.push(Entry::Event(event));
        }
        entries.extend(self.injector.take_strikes().into_iter().map(Entry::Fault));
        pause
    }

    fn traced_step(&mut self, limit: u64, trace: &mut Trace, entries: &mut Vec<Entry>) -> Pause {
        let machine = &mut self.machine;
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
        pause.unwrap_or(Pause::News)
    }
}
