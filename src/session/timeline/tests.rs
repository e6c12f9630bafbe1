//! However a moment is reached, the machine must be as a plain run forwards had it there.

use std::collections::VecDeque;

use clap::{Args, Command, FromArgMatches};
use rand::prelude::*;
use rand_chacha::ChaCha8Rng;
use syndrome_asm::Options;
use syndrome_faults::{Injector, Rain, Target};
use syndrome_vm::{Config, Likeness, Program, Register, Snapshot, Watch};

use super::*;
use crate::session::{Names, ReportOptions, run_to_end};
use crate::setup::source;

/// Types a few bytes whenever it is asked, which a replay must not ask it again.
struct Typist {
    lines: VecDeque<&'static str>,
    output: Vec<u8>,
}

impl Host for Typist {
    fn slice_end(&self, machine: &Machine) -> u64 {
        machine.steps() - machine.steps() % 700 + 700
    }

    fn pump(&mut self, machine: &mut Machine, pause: Pause) -> Result<Option<u8>> {
        self.output.extend(machine.take_output());
        if matches!(pause, Pause::Input | Pause::Limit) {
            let line = self.lines.pop_front();
            machine.queue_input(line.unwrap_or_default().as_bytes());
            machine.set_input_open(line.is_some());
        }
        Ok(None)
    }
}

/// Echoes its input through interrupts and halts, and survives a division by zero for each byte.
const ECHO: &str = "
        org     0x100
        xor     ax, ax
        mov     es, ax
        mov     word [es:0], divided
        mov     [es:2], cs
next:   mov     ah, 1
        int     0x21
        cmp     al, '.'
        je      done
store:  add     [total], al
        mov     cx, 40
spin:   loop    spin
        mov     di, buffer
        push    cs
        pop     es
        mov     cl, 5
        rep stosb
        div     cl
        sti
rest:   hlt
        jmp     next
divided: mov    cl, 200
        mov     ah, 0
        iret
done:   mov     al, [total]
        mov     ah, 0x4C
        int     0x21
total:  db      0
buffer: times 5 db 0";

struct Run {
    program: Program,
    session: Session,
    reporter: Reporter,
    typist: Typist,
}

impl Run {
    fn new() -> Self {
        let assembly = source::assemble("echo.asm", ECHO.as_bytes(), &Options::new(), None).unwrap();
        let program = source::program("echo", &assembly, None).unwrap();
        let mut config = Config::default();
        config.scrub_period = 3_000_000.try_into().ok();
        let mut machine = Machine::new(&program, &config).unwrap();
        machine.set_input_open(true);
        let faults =
            ["flip,mem=total,bits=2,at=store#2", "skip,at=spin#50", "stuck1,reg=ebx,bits=1,at=20,for=30"];
        let faults: Vec<_> = faults.iter().map(|fault| fault.parse().unwrap()).collect();
        let mut injector = Injector::new();
        for fault in &faults {
            injector.add(Clone::clone(fault), program.debug_info(), &machine).unwrap();
        }
        injector.set_rain(Rain::new(1.0, &[Target::Data], 1, &program, &machine).unwrap());
        let quiet = ReportOptions::augment_args(Command::new("run")).get_matches_from(["run", "--quiet"]);
        let names = Names::new(program.debug_info().clone(), Vec::new());
        let reporter =
            Reporter::new(&ReportOptions::from_arg_matches(&quiet).unwrap(), names, faults).unwrap();
        let typist = Typist { lines: ["a", "", "bc", "", "", "d."].into(), output: Vec::new() };
        Self { program, session: Session::new(machine, injector, false), reporter, typist }
    }

    fn address(&self, label: &str) -> Linear {
        self.program.debug_info().symbol(label).unwrap().address
    }

    fn timeline(&mut self) -> Timeline<'_> {
        Timeline::new(&mut self.session, &mut self.reporter, &mut self.typist, u64::MAX)
    }
}

fn never() -> bool {
    false
}

/// The machine at each instruction up to the end.
fn step_to_end(timeline: &mut Timeline) -> Vec<Snapshot> {
    let mut snapshots = Vec::new();
    while timeline.ending().is_none() {
        snapshots.push(timeline.session.machine.snapshot());
        timeline.step(&mut never).unwrap();
    }
    snapshots
}

#[test]
fn a_random_walk_meets_the_states_of_the_plain_run_and_prints_once() {
    let mut plain = Run::new();
    run_to_end(&mut plain.session, u64::MAX, &mut plain.typist, &mut plain.reporter).unwrap();
    assert_eq!(plain.typist.output, b"abcd.");

    let states = step_to_end(&mut Run::new().timeline());
    let mut run = Run::new();
    let mut timeline = run.timeline();
    let (mut random, mut index) = (ChaCha8Rng::seed_from_u64(6), 0_usize);
    while index + 1 < states.len() {
        if random.random_bool(0.4) {
            let reason = timeline.step_back(&mut never).unwrap();
            assert_eq!(reason, if index == 0 { Reason::Start } else { Reason::Stepped });
            index = index.saturating_sub(1);
        } else {
            assert_eq!(timeline.step(&mut never).unwrap(), Reason::Stepped);
            index += 1;
        }
        assert_eq!(timeline.machine().compare(&states[index]), Likeness::Same, "instruction {index}");
    }
    assert_eq!(timeline.resume_backwards(&mut never).unwrap(), Reason::Start);
    assert_eq!(timeline.resume(&mut never).unwrap(), Reason::End);
    assert_eq!(run.session.machine.compare(&plain.session.machine.snapshot()), Likeness::Same);
    assert_eq!(run.session.machine.counters(), plain.session.machine.counters());
    assert!(run.session.injector.fates().eq(plain.session.injector.fates()));
    assert_eq!(run.typist.output, b"abcd.");
}

#[test]
fn going_back_meets_the_same_breakpoints_and_watchpoints_in_reverse() {
    let mut run = Run::new();
    let (labels, total) = (["store", "divided"].map(|label| run.address(label)), run.address("total"));
    let mut timeline = run.timeline();
    labels.into_iter().for_each(|label| timeline.set_breakpoint(label, true));
    let mut stops = Vec::new();
    while timeline.resume(&mut never).unwrap() == Reason::Breakpoint {
        stops.push(timeline.session.machine.snapshot());
    }
    assert_eq!(stops.len(), 8);
    for expected in stops.iter().rev() {
        assert_eq!(timeline.resume_backwards(&mut never).unwrap(), Reason::Breakpoint);
        assert_eq!(timeline.machine().compare(expected), Likeness::Same);
    }
    timeline.take_stops();
    assert_eq!(timeline.resume(&mut never).unwrap(), Reason::End);

    timeline.set_watchpoint(Watchpoint { start: total, length: 1, watch: Watch::Writes }, true);
    assert_eq!(timeline.resume_backwards(&mut never).unwrap(), Reason::Watchpoint(total, Watch::Writes));
    assert_eq!(timeline.machine().compare(&stops[6]), Likeness::Same);
}

#[test]
fn an_edit_is_part_of_the_past_and_replaces_the_future() {
    let mut run = Run::new();
    let store = run.address("store");
    let mut timeline = run.timeline();
    timeline.resume(&mut never).unwrap();
    let status = timeline.ending().unwrap().exit_status();
    timeline.set_breakpoint(store, true);
    timeline.resume_backwards(&mut never).unwrap();
    timeline.take_stops();
    timeline.session.machine.set_register(Register::Eax, u32::from(b'd') + 7);
    timeline.note_edit();
    for _ in 0..2 {
        assert_eq!(timeline.resume(&mut never).unwrap(), Reason::End);
        assert_eq!(timeline.ending().unwrap().exit_status(), status + 7);
        assert_eq!(timeline.resume_backwards(&mut never).unwrap(), Reason::Start);
    }
}
