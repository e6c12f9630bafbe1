//! The end of a run: the crash report, the faults that had no effect, and the totals.

use syndrome_faults::{Fate, Fault, Model, Place, When};
use syndrome_vm::{Machine, Register, Stop};

use super::Tally;
use super::entry::{code_rows, flag_names};
use super::style::{BAD, GOOD, Paragraph, WARNING, counted};
use super::wide;
use crate::host::text::harmless;
use crate::session::ending::{Ending, MOST_DAMAGED_WORDS};
use crate::session::names::Names;

/// The exception, the instruction, its source line and the registers.
pub fn crash(machine: &Machine, names: &Names) -> Option<String> {
    let Some(Stop::Exception(crash)) = machine.stop() else { return None };
    let cause = crash.to_string().replace('\n', "\n  ");
    let mut paragraph = Paragraph::at_step(machine.steps(), BAD, "crash:", cause);
    code_rows(&mut paragraph, "at", machine.next_instruction(), names, machine);
    if let Some(instruction) = machine.disassemble(machine.next_instruction()) {
        let bytes: Vec<_> = instruction.bytes.iter().map(|byte| format!("{byte:02x}")).collect();
        paragraph.row("bytes", bytes.join(" "));
        if instruction.bytes.iter().all(|&byte| byte == 0) {
            paragraph
                .row("hint", "this is blank memory; a program that runs past its end needs an exit call");
        }
    }
    if crash.first.from_device && (0x08..=0x09).contains(&crash.first.vector) {
        let hint =
            "the BIOS leaves IRQ 0 and 1 unmasked, as vectors 8 and 9; remap or mask the 8259s before `sti`";
        paragraph.row("hint", hint);
    }
    register_rows(&mut paragraph, machine);
    if let Some(cause) = float_exceptions(crash.first.vector, machine).filter(|_| !crash.first.from_device) {
        paragraph.row("unmasked", cause);
    }
    Some(paragraph.0)
}

/// For #MF and #XM: what was raised and not masked.
fn float_exceptions(vector: u8, machine: &Machine) -> Option<String> {
    const NAMES: [&str; 6] = [
        "invalid operation",
        "denormal operand",
        "division by zero",
        "overflow",
        "underflow",
        "inexact result",
    ];
    let [control, status, mxcsr] =
        [Register::Fcw, Register::Fsw, Register::Mxcsr].map(|register| machine.register(register));
    let (unmasked, origin) = match vector {
        16 => {
            (status & !control, format!(", by the x87 instruction at {:#x}", machine.register(Register::Fip)))
        }
        19 => (mxcsr & !(mxcsr >> 7), String::new()),
        _ => return None,
    };
    let names: Vec<_> =
        (0..).zip(NAMES).filter(|(bit, _)| unmasked >> bit & 1 == 1).map(|(_, name)| name).collect();
    Some(names.join(" and ") + &origin)
}

fn register_rows(paragraph: &mut Paragraph, machine: &Machine) {
    use Register::*;
    let values = |registers: &[Register], digits: usize| {
        let value = |&register: &Register| format!("{register}={:0digits$x}", machine.register(register));
        registers.iter().map(value).collect::<Vec<_>>().join("  ")
    };
    paragraph.row("registers", values(&[Eax, Ebx, Ecx, Edx], 8));
    paragraph.row("", values(&[Esi, Edi, Ebp, Esp], 8));
    paragraph
        .row("", format_args!("{} [{}]", values(&[Eip, Eflags], 8), flag_names(machine.register(Eflags))));
    paragraph.row("", values(&[Cs, Ds, Es, Fs, Gs, Ss], 4));
    if machine.register(Cr3) != 0 {
        paragraph.row("", values(&[Cr0, Cr2, Cr3, Cr4], 8));
    }
    for register in Register::X87.into_iter().filter(|&register| !machine.is_empty_register(register)) {
        paragraph
            .row("", format_args!("{register}={}", wide::value(register, machine.wide_register(register))));
    }
}

/// Why a fault had no effect, if it had none.
pub fn unread_fault(fault: &Fault, fate: Fate, last_step: u64) -> Option<String> {
    let is_stuck = matches!(fault.model, Model::Stuck(_));
    let (verdict, reason) = match (fate, &fault.when) {
        (Fate::Waiting { passes: 0 }, When::Label { address, .. }) => {
            ("never fired", format!("{address} never ran"))
        }
        (Fate::Waiting { passes }, When::Label { address, .. }) => {
            ("never fired", format!("{address} ran only {}", counted(passes, "time")))
        }
        (Fate::Waiting { .. }, _) => {
            ("never fired", format!("the run ended after {}", counted(last_step, "step")))
        }
        (Fate::Missed { step }, _) => ("never fired", format!("at step {step}, {}", why_missed(fault))),
        (Fate::NoChange { step }, _) => {
            ("changed nothing", format!("at step {step}, no bit took a new value"))
        }
        (Fate::Fired { .. }, _) if matches!(fault.place, Some(Place::Serial { .. })) => (
            "changed nothing",
            "that byte never crossed COM1's line, or its bits had those values already".into(),
        ),
        (Fate::Fired { step }, _) if is_stuck => {
            ("was never read", format!("it fired at step {step}, and no read met a wrong value"))
        }
        (Fate::Fired { step }, _) => {
            ("was never read", format!("it fired at step {step}, and nothing used the place again"))
        }
        (Fate::Overwritten { step }, _) => ("was never read", format!("it was overwritten at step {step}")),
        (Fate::Scrubbed { step }, _) => {
            ("was never read", format!("the scrubber corrected it at step {step}"))
        }
        (Fate::Unfollowed { step }, _) => {
            ("was not read", format!("the register was followed up to step {step}"))
        }
        _ => return None,
    };
    Some(format!(
        "{WARNING}note:{WARNING:#} {}\n",
        harmless(format_args!("fault {fault} {verdict}: {reason}"))
    ))
}

fn why_missed(fault: &Fault) -> String {
    match &fault.place {
        Some(Place::Memory(address)) => format!("{address} was not mapped to memory"),
        Some(Place::Serial { byte, .. }) => format!("byte {byte} had already crossed the line"),
        Some(_) => "its place was not there".into(),
        None => "there was no instruction to skip".into(),
    }
}

/// How the run ended, and what the codes did.
pub fn totals(ending: &Ending, machine: &Machine, tally: &Tally, names: &Names) -> String {
    let (style, how) = match ending {
        Ending::Stopped(Stop::Exit(code)) => {
            (if *code == 0 { GOOD } else { WARNING }, format!("exit {code}"))
        }
        Ending::Stopped(Stop::Halt) => (GOOD, "halted".into()),
        Ending::Stopped(Stop::Nmi) => (BAD, "stopped by an NMI that nothing handles".into()),
        Ending::Stopped(Stop::Exception(_)) => (BAD, "crashed".into()),
        Ending::Stopped(Stop::WorkLimit) => {
            let place = names.address(machine.next_instruction());
            (
                WARNING,
                format!(
                    "reached the limit on the work of system calls, which grows with --max-steps, at {place}"
                ),
            )
        }
        Ending::Stopped(other) => (WARNING, other.name().into()),
        Ending::Limit => {
            (WARNING, format!("reached the step limit at {}", names.address(machine.next_instruction())))
        }
        Ending::DamageLimit => (
            WARNING,
            format!(
                "passed the limit of {MOST_DAMAGED_WORDS} damaged words (lower --rate or --mem, or add --scrub)"
            ),
        ),
        Ending::Interrupted(_) => {
            (WARNING, format!("interrupted at {}", names.address(machine.next_instruction())))
        }
    };
    let counters = machine.counters();
    let count = |kind: &str| tally.events.get(kind).copied().unwrap_or(0);
    let wrongly = if count("miscorrected") > 0 {
        format!(" ({} wrongly)", count("miscorrected"))
    } else {
        String::new()
    };
    let mut parts = vec![
        format!("{} corrected{wrongly}", counters.corrected),
        format!("{} uncorrectable", counters.uncorrectable),
    ];
    parts.extend((count("undetected") > 0).then(|| format!("{} undetected", count("undetected"))));
    parts.extend((counters.nmis > 0).then(|| counted(counters.nmis, "NMI")));
    let mut line = format!(
        "syndrome: {style}{how}{style:#} after {}; ecc {}: {}",
        counted(machine.steps(), "step"),
        machine.scheme(),
        parts.join(", ")
    );
    let devices = machine.device_counts();
    if devices.signalled + devices.corrected > 0 {
        line += &format!("; devices: {} corrected, {} signalled", devices.corrected, devices.signalled);
    }
    if tally.random_flips > 0 {
        line += &format!("; {}", counted(tally.random_flips, "random flip"));
    }
    line + "\n"
}
