//! The outer loop: between slices of instructions it serves devices, takes interrupts and pauses for the host.

use iced_x86::{FlowControl, Instruction, Mnemonic};

use super::Machine;
use crate::cpu::breakpoints::SINGLE_STEP;
use crate::cpu::flags::{IF, TF};
use crate::cpu::held::Held;
use crate::cpu::register::Register;
use crate::devices::InputState;
use crate::events::{Exception, Pause, Stop, Vector};
use crate::memory::controller;
use crate::probes::Trace;
use crate::services::linux::{self, Process};
use crate::system::System;

/// The trace of this many steps fits the host's caches.
const MOST_STEPS_TRACED: u64 = 1024;

impl Machine {
    /// Runs until `limit` steps have passed since power-on, or something needs the host.
    pub fn run_until(&mut self, limit: u64) -> Pause {
        loop {
            if let Some(pause) = self.system.pause(limit).or_else(|| self.turn(limit)) {
                return pause;
            }
        }
    }

    /// Like [`Self::run_until`], but after every step the bits in each mask of a register are given its value.
    /// Where two name one bit, the later wins. Only the [general](Register::GENERAL) and [wide](Register::WIDE)
    /// registers, EFLAGS and EIP can be held.
    pub fn run_until_holding(&mut self, limit: u64, stuck: &[(Register, u128, bool)]) -> Pause {
        self.system.held.forced_at = self.system.steps;
        stuck.iter().for_each(|&(register, mask, value)| self.system.held.stick(register, mask, value));
        let pause = loop {
            let pause = self.system.pause(limit).or_else(|| self.turn(limit));
            self.system.force_held();
            if let Some(pause) = pause {
                break pause;
            }
        };
        self.system.held = Held::default();
        pause
    }

    /// Like [`Self::run_until`], but does not pause for news. Output and events gather until they are taken.
    pub fn run(&mut self, limit: u64) -> Pause {
        loop {
            match self.run_until(limit) {
                Pause::News => {}
                pause => return pause,
            }
        }
    }

    /// Does the next one thing, and fills `trace` with what that used: it runs an instruction, enters an
    /// interrupt handler, or waits for the next event, though not past `limit`.
    ///
    /// Returns what [`Self::run_until`] would have paused for, if anything.
    pub fn step_traced(&mut self, limit: u64, trace: &mut Trace) -> Option<Pause> {
        self.turn_traced(limit, 1, trace)
    }

    /// Like [`Self::step_traced`], but several times quicker, since it may run many instructions. `trace` then
    /// describes them as one, which reads what any of them reads before it is written.
    pub fn run_traced(&mut self, limit: u64, trace: &mut Trace) -> Option<Pause> {
        self.turn_traced(limit, MOST_STEPS_TRACED, trace)
    }

    fn turn_traced(&mut self, limit: u64, most_steps: u64, trace: &mut Trace) -> Option<Pause> {
        let before = self.system.begin_trace(trace, most_steps > 1);
        self.traced_code.most_steps = most_steps;
        let pause =
            self.system.pause(limit).or_else(|| self.turn(limit)).or_else(|| self.system.pause(limit));
        self.system.end_trace(before, trace);
        pause
    }

    /// Lets the devices, the scrubber and interrupts do what is due at this step, as running on would, but runs no
    /// instruction. This is where a debugger stops. Returns the watchpoint that this met, if any.
    pub fn settle(&mut self) -> Option<Pause> {
        while self.system.stop.is_none() && !self.system.is_ready() {}
        self.system.debug.hit.take()
    }

    /// The work of the Linux, DOS and BIOS calls so far, in bytes copied, beyond a little for each call.
    pub fn service_work(&self) -> u64 {
        self.system.service_work.done
    }

    /// Stops the run with [`Stop::WorkLimit`] after the call in which [`Self::service_work`] passes `bytes`.
    /// At first there is no limit. Like a breakpoint, it is no part of a snapshot.
    pub fn limit_service_work(&mut self, bytes: u64) {
        self.system.service_work.limit = bytes;
    }

    /// The limit on service work that goes with a limit of so many steps: 1 GiB, and 64 bytes a step.
    pub fn service_work_for(steps: u64) -> u64 {
        steps.saturating_mul(64).saturating_add(1 << 30)
    }

    /// Whether an exception has been raised since the last step. Raising one takes no step of its own.
    pub fn has_just_faulted(&self) -> bool {
        self.system.cpu.fault_step == self.system.steps
    }

    /// Does what is due at this step, or else runs or waits, though not past `limit`.
    pub(super) fn turn(&mut self, limit: u64) -> Option<Pause> {
        let system = &mut *self.system;
        if !system.is_ready() {
            return None;
        }
        let wake = limit.min(system.next_event());
        if system.cpu.halted {
            return system.wait_for_interrupt(wake);
        }
        let at_breakpoint = system.at_breakpoint();
        if at_breakpoint && system.debug.first_arrival(system.steps, system.cpu.eip) {
            return Some(Pause::Breakpoint(self.next_instruction()));
        }
        let pause = self.run_instructions(wake, at_breakpoint);
        if std::mem::take(&mut self.system.starved) { self.system.wait_for_input(wake) } else { pause }
    }

    /// Runs one instruction where something must see each, and otherwise a slice that ends by `wake`.
    fn run_instructions(&mut self, wake: u64, at_breakpoint: bool) -> Option<Pause> {
        let is_armed = self.system.cpu.debug.are_armed();
        if is_armed {
            self.follow_debug_registers();
        }
        let system = &mut *self.system;
        // Interrupts wait for one instruction after STI or a load of SS, and no longer.
        let shadowed = system.cpu.shadow_step == system.steps;
        let look = if system.held.set.is_empty() { system.pace.next_look(system.steps) } else { u64::MAX };
        if system.cpu.flags.has(TF) {
            system.step_and_trap();
        } else if is_armed && (system.cpu.debug.resume || system.trace.is_some()) {
            system.step();
        } else if system.trace.is_some() {
            system.run_known(&mut self.traced_code, if shadowed || at_breakpoint { 0 } else { wake });
        } else if at_breakpoint {
            system.step();
        } else if !shadowed && look <= system.steps {
            return self.look_for_idle_loop(wake);
        } else {
            system.deadline = if shadowed { system.steps + 1 } else { wake.min(look) };
            self.code.run(system, self.engine);
        }
        None
    }
}

impl System {
    #[inline]
    pub(super) fn pause(&mut self, limit: u64) -> Option<Pause> {
        if let Some(hit) = self.debug.hit.take() {
            Some(hit)
        } else if self.stop.is_some() {
            Some(Pause::Stopped)
        } else if std::mem::take(&mut self.has_news) {
            Some(Pause::News)
        } else {
            (self.steps >= limit).then_some(Pause::Limit)
        }
    }

    #[inline]
    pub(super) fn next_event(&self) -> u64 {
        let scrub = self.memory.scrubber.map_or(u64::MAX, |scrubber| scrubber.due);
        let timer = self.services.process().map_or(u64::MAX, Process::next_timer);
        self.board.next_event().unwrap_or(u64::MAX).min(scrub).min(timer)
    }

    pub(super) fn serve_events(&mut self) {
        self.instruction = self.cpu.eip;
        if self.next_event() <= self.steps {
            self.scrub();
            if self.board.next_event().is_some_and(|step| step <= self.steps) {
                self.board.advance(self.steps, &mut self.device_log);
                self.attend_to_console();
            }
            linux::expire_timers(self);
        }
        self.hear_from_board();
    }

    /// Serves the events that are due. Returns false if the run is over, or if that led into an interrupt handler.
    fn is_ready(&mut self) -> bool {
        self.serve_events();
        self.stop.is_none() && (self.cpu.shadow_step == self.steps || !self.take_interrupt())
    }

    fn take_interrupt(&mut self) -> bool {
        if self.services.process().is_some_and(Process::has_signal_due) {
            linux::take_signal(self);
            return true;
        }
        if self.cpu.debug.met != 0 {
            self.debug_trap(0);
            return true;
        }
        let interrupt = if self.late_nmi_is_due() {
            Exception::new(Vector::NMI, 0, 0)
        } else if self.cpu.flags.has(IF) && self.interrupt_waits() {
            Exception::device(
                self.cpu.held_interrupt.take().unwrap_or_else(|| self.board.acknowledge_interrupt()),
            )
        } else {
            return false;
        };
        self.deliver(interrupt);
        true
    }

    /// The trap flag's debug exception, which also waits out a load of SS. INT clears the flag and escapes it.
    fn step_and_trap(&mut self) {
        let entered_handler = |instruction: Instruction| instruction.flow_control() == FlowControl::Interrupt;
        let Some(instruction) = self.step() else { return };
        let loaded_stack = self.cpu.shadow_step == self.steps && instruction.mnemonic() != Mnemonic::Sti;
        if self.stop.is_none() && !loaded_stack && (self.cpu.flags.has(TF) || !entered_handler(instruction)) {
            self.debug_trap(SINGLE_STEP);
        }
    }

    fn wait_for_interrupt(&mut self, wake: u64) -> Option<Pause> {
        if self.look_for_keyboard_handler() {
            return None;
        }
        let scrubber_can_wake =
            || self.board.irq_is_open(controller::IRQ) && self.memory.scrubber_can_interrupt();
        let interruptible = self.cpu.flags.has(IF) && (self.board.can_wake() || scrubber_can_wake());
        if !interruptible {
            if !self.finds_input() {
                self.finish(Stop::Halt);
            }
        } else if self.next_event() == u64::MAX {
            return Some(self.pace.blocked());
        } else {
            return self.pass_idle_time(wake, 1);
        }
        None
    }

    fn wait_for_input(&mut self, wake: u64) -> Option<Pause> {
        let step = match (self.board.serial_byte_due(), self.board.input_state(self.steps)) {
            (Some(step), _) | (None, InputState::Due(step)) => step,
            _ => return Some(self.pace.blocked()),
        };
        self.steps = step.min(wake).max(self.steps);
        None
    }
}
