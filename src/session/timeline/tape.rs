//! The live input so far. A restored machine has forgotten what came after its snapshot, and gets it from here.

use syndrome_vm::Machine;

#[derive(Default)]
pub struct Tape {
    batches: Vec<(u64, Vec<u8>)>,
    /// The step at which the input ended.
    pub closed_at: Option<u64>,
}

impl Tape {
    /// Notes what a machine at the present has been given.
    pub fn record(&mut self, machine: &Machine) {
        if let new @ 1.. = machine.input_batches() - self.batches.len() {
            let batches = machine.recorded_input().skip(machine.recorded_input().count() - new);
            self.batches.extend(batches.map(|(step, bytes)| (step, bytes.to_vec())));
        }
        if !machine.is_input_open() {
            self.closed_at.get_or_insert(machine.steps());
        }
    }

    pub fn refill(&self, machine: &mut Machine) {
        for (step, bytes) in self.batches.iter().skip(machine.input_batches()) {
            machine.queue_input_at(*step, bytes);
        }
    }

    /// Ends the input if its step has come. A guest whose run the user has changed may wait for that sooner.
    pub fn close_if_due(&self, machine: &mut Machine, is_waiting: bool) {
        if machine.is_input_open() && self.closed_at.is_some_and(|step| is_waiting || step <= machine.steps())
        {
            machine.set_input_open(false);
        }
    }
}
