//! The fault-free run, against which every experiment is measured.

mod checkpoints;
mod guards;
mod rules;
mod traffic;
mod window;

use std::ops::{Add, Range, Sub};

pub(super) use checkpoints::Checkpoints;
pub(super) use rules::Rules;
use syndrome_vm::devices::DiskWrites;
use syndrome_vm::{Event, Files, Kind, Machine, PageUse, Pause, Register, Scheme, Snapshot, Stop};
pub(super) use traffic::Traffic;

use super::cause::Cause;
use super::error::{Result, fail};
use super::functions::Functions;
use super::judging::{Leniency, Product};
use super::trial::{Ending, is_harm};
use super::{Plan, Preparation, Site, Subject};
use crate::Target;

const MOST_OUTPUT: usize = 64 << 20;
/// The golden run pauses this often, so that a guest cannot fill the host's memory unnoticed.
const SLICE_STEPS: u64 = 1 << 24;

pub(super) struct Golden {
    pub rules: Rules,
    pub steps: u64,
    pub window: Range<u64>,
    /// Where the window opens.
    pub start: Checkpoint,
    pub end: Progress,
    pub ending: Ending,
    /// Standard output and standard error.
    pub output: [Vec<u8>; 2],
    pub disk_writes: DiskWrites,
    pub files: Files,
    pub written_files: Files,
    pub leniency: Option<Leniency>,
    pub functions: Functions,
    pub preparation: Preparation,
    /// A guest that does not look at the memory controller cannot notice a correction, or the scheme.
    pub watches_controller: bool,
    /// Whether it meets errors of its own making, which cannot be told from an experiment's.
    pub meets_harm: bool,
    pub pages: Vec<PageUse>,
    pub traffic: Traffic,
}

/// The golden run at one step, before anything that is due there.
#[derive(Clone)]
pub(super) struct Checkpoint {
    pub snapshot: Snapshot,
    pub registers: Registers,
    pub progress: Progress,
}

impl Checkpoint {
    pub fn new(machine: &mut Machine, printed: [usize; 2]) -> Self {
        let progress = Progress { printed, errors: Errors::of(machine) };
        Self { snapshot: machine.snapshot(), registers: registers(machine), progress }
    }

    pub fn step(&self) -> u64 {
        self.snapshot.steps()
    }
}

/// The registers whose use a trace describes.
pub(super) const TRACED_REGISTERS: [Register; 9] = {
    use Register::*;
    [Eax, Ecx, Edx, Ebx, Esp, Ebp, Esi, Edi, Eflags]
};

/// A value or a mask for each of [`TRACED_REGISTERS`].
pub(super) type Registers = [u32; 9];

pub(super) fn registers(machine: &Machine) -> Registers {
    TRACED_REGISTERS.map(|register| machine.register(register))
}

/// What the golden run has put out so far.
#[derive(Clone, Copy)]
pub(super) struct Progress {
    /// The bytes of each of [`Golden::output`].
    pub printed: [usize; 2],
    pub errors: Errors,
}

/// Counts of errors, or the difference between two counts.
#[derive(Clone, Copy, Default)]
pub(super) struct Errors {
    pub signalled: i64,
    /// Those of the signals that are NMIs.
    pub nmis: i64,
    pub corrected: i64,
}

impl Errors {
    pub fn of(machine: &Machine) -> Self {
        let (memory, devices) = (machine.counters(), machine.device_counts());
        let (signalled, corrected) = (memory.nmis + devices.signalled, memory.corrected + devices.corrected);
        Self { signalled: signalled as i64, nmis: memory.nmis as i64, corrected: corrected as i64 }
    }
}

impl Add for Errors {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            signalled: self.signalled + other.signalled,
            nmis: self.nmis + other.nmis,
            corrected: self.corrected + other.corrected,
        }
    }
}

impl Sub for Errors {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self {
            signalled: self.signalled - other.signalled,
            nmis: self.nmis - other.nmis,
            corrected: self.corrected - other.corrected,
        }
    }
}

impl Golden {
    /// Also returns the machine as the run left it.
    pub fn run(
        subject: &Subject,
        plan: &Plan,
        ecc: Scheme,
        preparation: &Preparation,
    ) -> Result<(Self, Machine)> {
        let rules = Rules::new(subject, plan)?;
        let functions = Functions::new(subject.program.debug_info());
        // A misspelt name should not cost a long run.
        functions.chosen(plan, &subject.program)?;
        let new_scout = || Scout::new(subject, plan, ecc, &rules, preparation);
        let wanted = window::find(subject, plan, new_scout)?;
        let mut scout = new_scout()?;
        let start = scout.open_window(wanted.start)?;
        let ending = scout.run_to_end()?;
        let Scout { mut machine, output, meets_harm, traffic, .. } = scout;
        let steps = machine.steps();
        let window = window::fit(wanted, steps)?;
        let mut golden = Self {
            rules,
            steps,
            start,
            end: Progress { printed: output.each_ref().map(Vec::len), errors: Errors::of(&machine) },
            ending,
            leniency: Leniency::new(plan, &output)?,
            functions,
            preparation: preparation.clone(),
            written_files: machine.written_files(),
            output,
            disk_writes: machine.disk_writes(),
            files: machine.files(),
            watches_controller: machine.counters().controller_accesses > 0,
            meets_harm,
            pages: machine.take_pages(),
            traffic: traffic.within(&window, steps),
            window,
        };
        let stretched = |amount: u64| ((amount as f64 * plan.hang_factor) as u64).max(amount);
        golden.rules.service_work =
            Machine::service_work_for(stretched(steps)).saturating_add(stretched(machine.service_work()));
        golden.rules.guards = guards::place(&subject.program, &plan.guards, &golden)?;
        Ok((golden, machine))
    }

    /// A machine where the window opens, which pauses for markers and guards.
    pub fn machine(&self) -> Machine {
        let mut machine = Machine::from_snapshot(&self.start.snapshot);
        self.rules.arm(&mut machine);
        machine
    }

    pub fn product(&self) -> Product<'_> {
        let [output, error_output] = &self.output;
        Product {
            ending: &self.ending,
            output,
            error_output,
            files: &self.written_files,
            disks: &self.disk_writes,
        }
    }

    /// Tells how far a pass over the run, from the window's opening on, has come.
    pub fn tell(&self, task: &str, step: u64) {
        self.preparation.tell(
            task,
            step.min(self.steps) - self.window.start,
            Some(self.steps - self.window.start),
        );
    }

    pub fn is_paged(&self) -> bool {
        self.pages.iter().any(|page| page.paged)
    }

    /// For a site that exists only for a moment, a step that is just in time to damage it.
    pub fn step_for(&self, site: Site) -> Option<u64> {
        let crossing = self.traffic.crossing(site)?;
        Some(crossing.saturating_sub(1).clamp(self.window.start, self.window.end - 1))
    }
}

/// The golden run while it is under way.
struct Scout<'a> {
    subject: &'a Subject,
    plan: &'a Plan,
    rules: &'a Rules,
    preparation: &'a Preparation,
    machine: Machine,
    output: [Vec<u8>; 2],
    meets_harm: bool,
    traffic: Traffic,
}

/// Why a [`Scout`] paused.
enum Halt {
    Limit,
    /// A breakpoint that is no marker.
    Label,
    End(Ending),
}

impl<'a> Scout<'a> {
    fn new(
        subject: &'a Subject,
        plan: &'a Plan,
        ecc: Scheme,
        rules: &'a Rules,
        preparation: &'a Preparation,
    ) -> Result<Self> {
        let mut machine = subject.machine(ecc)?;
        rules.arm(&mut machine);
        Ok(Self {
            subject,
            plan,
            rules,
            preparation,
            machine,
            output: Default::default(),
            meets_harm: false,
            traffic: Traffic::default(),
        })
    }

    /// A process's pages count from its start. A kernel's count from here, since booting may clear all memory.
    fn open_window(&mut self, step: u64) -> Result<Checkpoint> {
        let is_process = self.subject.program.kind() == Kind::Linux;
        if is_process {
            self.machine.record_pages();
        }
        if let Halt::End(_) = self.run(step)? {
            return Err(window::never_opens(step, self.machine.steps()));
        }
        if !is_process {
            self.machine.record_pages();
        }
        if self.plan.targets.iter().any(|target| matches!(target, Target::Disk | Target::Serial)) {
            self.machine.record_transfers();
        }
        Ok(Checkpoint::new(&mut self.machine, self.output.each_ref().map(Vec::len)))
    }

    fn run_to_end(&mut self) -> Result<Ending> {
        loop {
            if let Halt::End(ending) = self.run(u64::MAX)? {
                return Ok(ending);
            }
        }
    }

    fn run(&mut self, limit: u64) -> Result<Halt> {
        loop {
            let slice = self.machine.steps().saturating_add(SLICE_STEPS).min(self.plan.max_steps);
            let pause = self.machine.run_until(limit.min(slice));
            self.gather()?;
            let steps = self.machine.steps();
            if pause == Pause::Limit {
                self.preparation.tell("the golden run", steps, None);
            }
            match pause {
                Pause::Limit if steps >= self.plan.max_steps => fail!(
                    Golden,
                    "the golden run has not ended by step {steps}; raise --max-steps, or end it with --ok LABEL \
                     or --stop-at TEXT{}",
                    self.missed_text()
                ),
                Pause::Limit if steps >= limit => return Ok(Halt::Limit),
                Pause::Input => {
                    fail!(
                        Golden,
                        "the golden run waits at step {steps} for input that never comes{}",
                        self.missed_text()
                    )
                }
                Pause::Stopped => return self.judge_stop().map(Halt::End),
                Pause::Breakpoint(address) if self.rules.ok.contains(&address) => {
                    return Ok(Halt::End(Ending::Ok));
                }
                Pause::Breakpoint(address) if self.rules.marks_error(address) => fail!(
                    Golden,
                    "the golden run reaches {} at step {steps} with no fault; --fail and --detected are for labels \
                     that only a faulty run reaches",
                    self.place()
                ),
                Pause::Breakpoint(_) => return Ok(Halt::Label),
                _ => {}
            }
        }
    }

    fn gather(&mut self) -> Result<()> {
        self.output[0].extend(self.machine.take_output());
        self.output[1].extend(self.machine.take_error_output());
        let is_error = |event: &Event| is_harm(event) || Cause::of_signal(event).is_some();
        self.meets_harm |= self.machine.take_events().iter().any(is_error);
        if self.output.iter().any(|stream| stream.len() > MOST_OUTPUT) {
            fail!(
                Golden,
                "the golden run prints more than 64 MiB; end it sooner with --ok LABEL or --stop-at TEXT"
            );
        }
        self.traffic.add(self.machine.take_transfers())
    }

    fn judge_stop(&self) -> Result<Ending> {
        const REMEDY: &str =
            "a campaign needs a program that runs to its end without faults; try it with `syndrome run`";
        let (steps, place) = (self.machine.steps(), self.place());
        match self.machine.stop() {
            Some(Stop::Exception(crash)) => {
                fail!(Golden, "the golden run crashes at step {steps}, in {place}: {crash}\n{REMEDY}")
            }
            Some(Stop::WorkLimit) => fail!(
                Golden,
                "the golden run passes the limit on the work of system calls at step {steps}, in {place}; raise \
                 --max-steps, or end it with --ok LABEL or --stop-at TEXT"
            ),
            Some(Stop::Nmi) => {
                fail!(Golden, "the golden run ends in an NMI at step {steps}, in {place}\n{REMEDY}")
            }
            _ if !self.rules.ok.is_empty() => {
                fail!(
                    Golden,
                    "the golden run ends at step {steps} without reaching an --ok label; choose one that it runs"
                )
            }
            _ => Ok(Ending::of(&self.machine)),
        }
    }

    fn missed_text(&self) -> &'static str {
        match self.machine.awaited_output() {
            Some(text) if self.machine.screen().is_some_and(|screen| screen.shows(text)) => {
                "\nthe text that the script waits for is on the screen; use --expect-screen or --stop-at-screen"
            }
            _ => "",
        }
    }

    fn place(&self) -> String {
        let address = self.machine.next_instruction();
        let name = self.subject.program.debug_info().place_name(address);
        name.map_or_else(|| address.to_string(), |name| format!("`{name}`"))
    }
}
