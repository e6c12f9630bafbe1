//! The two ways to a run at its first step: from options, and from an experiment of a campaign.

use std::path::PathBuf;

use anyhow::Result;
use syndrome_faults::campaign::{Ending, Experiment, Replay, Subject};
use syndrome_faults::{Injector, parse_steps};
use syndrome_vm::{Machine, Scheme};

use super::experiment_record::ExperimentRecord;
use super::{Names, ReportOptions, Reporter, Session, comparison};
use crate::host::typed;
use crate::setup::{DiskOptions, Disks, FaultOptions, FileOptions, Loaded, MachineOptions, ProgramOptions};

/// A session, with the one who explains it and the step at which it must end.
pub struct Run {
    pub session: Session,
    pub reporter: Reporter,
    pub limit: u64,
}

/// What runs, on which machine, and under which faults.
#[derive(clap::Args)]
pub struct RunOptions {
    #[command(flatten)]
    program: ProgramOptions,

    /// The memory's code
    #[arg(long, value_name = "SCHEME", default_value = "secded", value_parser = typed::one_of(Scheme::ALL))]
    ecc: Scheme,

    #[command(flatten)]
    faults: FaultOptions,

    #[command(flatten)]
    machine: MachineOptions,

    #[command(flatten)]
    disks: DiskOptions,

    #[command(flatten)]
    pub files: FileOptions,

    /// End the run after N steps, with status 124
    #[arg(long, value_name = "N", value_parser = parse_steps)]
    max_steps: Option<u64>,
}

impl RunOptions {
    pub fn load(&self) -> Result<Loaded> {
        self.program.load()
    }

    /// Those that no output may replace.
    pub fn files_read(&self, loaded: &Loaded) -> impl Iterator<Item = PathBuf> {
        self.files_kept(loaded).chain(self.files.files_read(&self.machine.arguments))
    }

    /// Those that not even a file of the guest may replace.
    pub fn files_kept(&self, loaded: &Loaded) -> impl Iterator<Item = PathBuf> {
        self.program.files_read(loaded).chain(self.disks.files())
    }

    /// The disks are in the machine; their files are for saving what the guest writes.
    pub fn start(&self, loaded: &Loaded, report: &ReportOptions, first_pc: bool) -> Result<(Run, Disks)> {
        let (program, disks) = (&loaded.program, self.disks.load(&self.program, loaded)?);
        let mut config = self.machine.config(self.ecc);
        config.first_pc = first_pc;
        self.files.give(&mut config, program.kind(), &self.machine.arguments, &[])?;
        let mut machine = Machine::new(program, &config)?;
        disks.attach(&mut machine)?;
        let injector = self.faults.injector(program, &mut machine, self.machine.seed)?;
        let names = Names::new(program.debug_info().clone(), self.program.source_folders());
        let reporter = Reporter::new(report, names, self.faults.faults.clone())?;
        let limit = self.max_steps.unwrap_or(u64::MAX);
        machine.limit_service_work(Machine::service_work_for(limit));
        Ok((Run { session: Session::new(machine, injector, report.trace), reporter, limit }, disks))
    }
}

impl Run {
    /// One that ends where the experiment did. Its input and disks are in the machine already.
    pub fn of_experiment(
        subject: &Subject,
        experiment: &Experiment,
        replay: &Replay,
        report: &ReportOptions,
    ) -> Result<Self> {
        let (names, faults) = (subject.program.debug_info(), experiment.faults()?);
        let (mut machine, mut injector) = (subject.machine(experiment.ecc)?, Injector::new());
        machine.limit_service_work(replay.service_work);
        faults.iter().try_for_each(|fault| injector.add(fault.clone(), names, &machine))?;
        let mut reporter = Reporter::new(report, Names::new(names.clone(), Vec::new()), faults)?;
        reporter.add_to_record(ExperimentRecord::new(experiment, replay));
        reporter.print(&comparison::heading(experiment, subject.program.name()));
        // A stop need not take a step, so the limit must not come first.
        let limit = replay.faulty.steps + u64::from(matches!(replay.faulty.ending, Ending::Stopped(_)));
        Ok(Self { session: Session::new(machine, injector, report.trace), reporter, limit })
    }
}
