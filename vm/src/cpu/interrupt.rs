//! Delivering interrupts and exceptions (SDM volume 3, chapter 6).

use super::descriptor::{Class, Descriptor, rpl};
use super::flags::{AC, IF, NT, TF, VM};
use super::segment::{Seg, Segment};
use super::task::Switch;
use crate::events::{Abort, Exception, Exec, Stop, Vector, require};
use crate::system::System;
use crate::units::{Linear, Width};

/// Set in an error code when the program did not ask for the event that was being delivered.
const EXTERNAL: u16 = 1;
/// Set in an error code that is an index into the IDT.
const IN_IDT: u16 = 2;

impl System {
    /// Takes back the running instruction, and does what its failure calls for.
    #[cold]
    pub(crate) fn abort(&mut self, abort: Abort) {
        self.cpu.eip = self.instruction;
        self.end_slice();
        // When the instruction is tried again it passes its breakpoint, unless that is what stopped it.
        if self.cpu.debug.are_armed() && abort != Abort::NotPlain {
            (self.cpu.debug.met, self.cpu.debug.resume) =
                (0, !matches!(abort, Abort::Exception(Vector::DEBUG, _)));
        }
        match abort {
            Abort::Exception(vector, code) => {
                // A handler that faults before it retires anything would stop time, and with it the step limit.
                let stuck = self.cpu.fault_step == self.steps;
                let (lack, instruction) = (self.lack(vector), self.cpu.code_address(self.instruction));
                self.deliver(Exception::new(vector, code, self.cpu.cr2));
                if let Some(lack) = lack {
                    self.note_lack(lack, instruction);
                }
                self.steps += u64::from(stuck && self.stop.is_none());
                self.cpu.fault_step = self.steps;
            }
            Abort::NeedInput => self.starved = true,
            Abort::NotPlain | Abort::Stopped => {}
        }
    }

    /// Enters the handler of an exception or a device's interrupt, or of whatever goes wrong on the way there.
    pub(crate) fn deliver(&mut self, first: Exception) {
        self.instruction = self.cpu.eip;
        self.cpu.halted = false;
        self.trace_everything_read();
        let mut chain = Vec::new();
        let mut current = first;
        loop {
            if current.is(Vector::NMI) {
                self.cpu.nmi_blocked = true;
                self.memory.controller.nmi_owed = false;
                self.counters.nmis += 1;
            }
            // A process has no interrupt table: its kernel would send it a signal.
            if self.services.process().is_some() {
                return self.signal_exception(current);
            }
            let Err(Abort::Exception(vector, code)) =
                self.interrupt(current.vector, current.error_code, false)
            else {
                return;
            };
            self.cpu.eip = self.instruction;
            let code = if vector == Vector::PAGE_FAULT { code } else { code | EXTERNAL };
            let next = Exception::new(vector, code, self.cpu.cr2);
            chain.push(next);
            current = if next.is(Vector::NMI) {
                self.cpu.held_interrupt = first.from_device.then_some(first.vector);
                next
            } else if current.is(Vector::DOUBLE_FAULT) {
                return self.finish(Stop::unhandled(first, chain));
            } else if !current.from_device && Vector(current.vector).doubles_with(vector) {
                let double = Exception::new(Vector::DOUBLE_FAULT, 0, 0);
                chain.push(double);
                double
            } else {
                next
            };
        }
    }

    /// Goes through one entry of the interrupt table. `requested` is for INT, which needs the privilege.
    pub(crate) fn interrupt(&mut self, vector: u8, error_code: Option<u16>, requested: bool) -> Exec {
        self.end_slice();
        if self.cpu.protected() {
            let gate = self.interrupt_gate(vector, requested)?;
            if gate.access().class() == Class::TaskGate {
                self.switch_through_gate(gate, Switch::Call, error_code)?;
            } else {
                self.enter_gate(gate, error_code)?;
            }
        } else {
            self.real_mode_interrupt(vector)?;
        }
        self.cpu.repeating = false;
        Ok(())
    }

    fn real_mode_interrupt(&mut self, vector: u8) -> Exec {
        let entry = u16::from(vector) * 4;
        require(entry + 3 <= self.cpu.idt.limit, Abort::PROTECTION)?;
        let handler = self.read_table(Linear(self.cpu.idt.base).offset(entry.into()), Width::Dword)?;
        let mut stack = self.cpu.stack();
        stack.push_all(self, Width::Word, &self.return_frame())?;
        self.cpu.set_stack(&stack);
        self.cpu.flags.control &= !(IF | TF | AC);
        self.cpu.debug.resume = false;
        self.cpu.load_paragraph(Seg::Cs, (handler >> 16) as u16);
        self.cpu.eip = handler & 0xFFFF;
        Ok(())
    }

    fn return_frame(&self) -> [u32; 3] {
        [self.saved_flags(), self.cpu.segment(Seg::Cs).selector.into(), self.cpu.eip]
    }

    fn interrupt_gate(&mut self, vector: u8, requested: bool) -> Exec<Descriptor> {
        let entry = u16::from(vector) * 8;
        let unusable = Abort::Exception(Vector::GENERAL_PROTECTION, entry | IN_IDT);
        require(entry + 7 <= self.cpu.idt.limit, unusable)?;
        let gate = self.read_descriptor(Linear(self.cpu.idt.base).offset(entry.into()))?;
        let access = gate.access();
        require(
            matches!(access.class(), Class::InterruptGate | Class::TrapGate | Class::TaskGate),
            unusable,
        )?;
        require(!requested || access.dpl() >= self.cpu.cpl, unusable)?;
        require(access.present(), Abort::Exception(Vector::NOT_PRESENT, entry | IN_IDT))?;
        Ok(gate)
    }

    fn enter_gate(&mut self, gate: Descriptor, error_code: Option<u16>) -> Exec {
        let code = self.gate_target(gate)?;
        let (level, width) = (rpl(code.selector), gate.access().system_width());
        let from_8086 = self.cpu.virtual_8086();
        require(!from_8086 || level == 0, Vector::GENERAL_PROTECTION.about(code.selector))?;

        let outer = self.cpu.stack();
        let mut stack = outer;
        if level < self.cpu.cpl {
            stack = self.inner_stack(level)?;
            if from_8086 {
                for &seg in Seg::DATA.iter().rev() {
                    stack.push(self, width, self.cpu.segment(seg).selector.into())?;
                }
            }
            stack.push_all(self, width, &[outer.segment.selector.into(), outer.pointer])?;
        }
        stack.push_all(self, width, &self.return_frame())?;
        if let Some(error_code) = error_code {
            stack.push(self, width, error_code.into())?;
        }
        require(gate.gate_offset() <= code.limit, Abort::PROTECTION)?;

        if from_8086 {
            for seg in Seg::DATA {
                self.cpu.segments[seg as usize] = Segment::null(0);
            }
        }
        let masks = if gate.access().class() == Class::InterruptGate { IF } else { 0 };
        self.cpu.flags.control &= !(TF | NT | VM | masks);
        self.cpu.debug.resume = false;
        self.cpu.set_stack(&stack);
        self.cpu.enter(code, gate.gate_offset());
        Ok(())
    }
}
