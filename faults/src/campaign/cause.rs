//! What ended a faulty run, or signalled its error.

use syndrome_vm::devices::DeviceEventKind;
use syndrome_vm::{Event, EventKind, Exception, Verdict};

use super::{Guard, Plan};

#[derive(Clone, Copy)]
pub(super) enum Cause {
    Exception(Exception),
    Guard(Guard),
    Nmi,
    Disk,
    Serial,
    /// One of those two, among errors of the golden run's own.
    Device,
    /// By its place in the plan's list.
    FailLabel(usize),
    DetectedLabel(usize),
    Halt,
    Input,
    StepLimit,
    WorkLimit,
}

impl Cause {
    /// The signal that an event gives, or leads to.
    pub fn of_signal(event: &Event) -> Option<Self> {
        match &event.kind {
            EventKind::Memory(access) => (access.verdict == Verdict::Uncorrectable
                && access.cause != syndrome_vm::Cause::Scrub)
                .then_some(Self::Nmi),
            EventKind::Device(DeviceEventKind::SectorUnreadable { .. }) => Some(Self::Disk),
            EventKind::Device(DeviceEventKind::LineError { .. }) => Some(Self::Serial),
            _ => None,
        }
    }

    pub fn name(self, plan: &Plan) -> String {
        match self {
            Self::Exception(exception) => exception_name(exception),
            Self::Guard(guard) => format!("guard:{guard}"),
            Self::Nmi => "nmi".into(),
            Self::Disk => "disk".into(),
            Self::Serial => "serial".into(),
            Self::Device => "device".into(),
            Self::FailLabel(index) => format!("label:{}", plan.fail[index]),
            Self::DetectedLabel(index) => format!("label:{}", plan.detected[index]),
            Self::Halt => "halt".into(),
            Self::Input => "input".into(),
            Self::StepLimit => "step-limit".into(),
            Self::WorkLimit => "work-limit".into(),
        }
    }
}

/// These are stored, so they stay as they are when a message is reworded.
fn exception_name(exception: Exception) -> String {
    let name = match exception.vector {
        vector if exception.from_device => return format!("interrupt:{vector:#x}"),
        0 => "divide-error",
        1 => "debug",
        3 => "breakpoint",
        4 => "overflow",
        5 => "bound-range",
        6 => "invalid-opcode",
        7 => "no-fpu",
        8 => "double-fault",
        10 => "invalid-tss",
        11 => "segment-not-present",
        12 => "stack-fault",
        13 => "general-protection",
        14 => "page-fault",
        16 => "x87-error",
        19 => "sse-error",
        vector => return format!("interrupt:{vector:#x}"),
    };
    name.into()
}
