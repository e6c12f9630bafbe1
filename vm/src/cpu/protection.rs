//! Loading segment registers, with the checks of protected mode (SDM volume 3, chapter 5).

use super::Cpu;
use super::descriptor::{Access, Descriptor, in_ldt, is_null, rpl};
use super::mode::Mode;
use super::segment::{Seg, Segment};
use super::stack::Stack;
use crate::events::{Exec, Intent, Vector, require};
use crate::system::System;
use crate::units::{Linear, Width};

impl Cpu {
    /// Loads a segment register in real or virtual-8086 mode.
    pub fn load_paragraph(&mut self, seg: Seg, selector: u16) {
        self.segments[seg as usize] = if self.virtual_8086() {
            Segment::virtual_8086(selector)
        } else {
            self.segment(seg).reloaded_in_real_mode(selector)
        };
    }

    /// Continues in a protected-mode code segment, at the privilege level in its selector.
    pub fn enter(&mut self, code: Segment, eip: u32) {
        self.segments[Seg::Cs as usize] = code;
        self.cpl = rpl(code.selector);
        self.eip = eip;
    }

    fn descriptor_address(&self, selector: u16) -> Option<Linear> {
        let (base, limit) = match in_ldt(selector) {
            true if !self.ldt.access.present() => return None,
            true => (self.ldt.base, self.ldt.limit),
            false => (self.gdt.base, self.gdt.limit.into()),
        };
        (u32::from(selector | 7) <= limit).then(|| Linear(base).offset(u32::from(selector & !7)))
    }
}

impl System {
    /// Reads one of the processor's own tables, which it does as the supervisor at any privilege level.
    pub(crate) fn read_table(&mut self, address: Linear, width: Width) -> Exec<u32> {
        self.read_linear(address, width, Intent::Read, false)
    }

    pub(crate) fn read_descriptor(&mut self, address: Linear) -> Exec<Descriptor> {
        let low = self.read_table(address, Width::Dword)?;
        let high = self.read_table(address.offset(4), Width::Dword)?;
        Ok(Descriptor(u64::from(high) << 32 | u64::from(low)))
    }

    /// `None` for the null selector, or one past the end of its table.
    pub(crate) fn find_descriptor(&mut self, selector: u16) -> Exec<Option<Descriptor>> {
        if is_null(selector) {
            return Ok(None);
        }
        if let Some(process) = self.services.process() {
            return Ok(process.descriptor(selector));
        }
        self.cpu.descriptor_address(selector).map(|address| self.read_descriptor(address)).transpose()
    }

    /// The descriptor that a selector names, if `suits` accepts it; else raises `fault`.
    pub(crate) fn descriptor(
        &mut self,
        selector: u16,
        fault: Vector,
        suits: impl FnOnce(Access) -> bool,
    ) -> Exec<Descriptor> {
        self.find_descriptor(selector)?.filter(|found| suits(found.access())).ok_or(fault.about(selector))
    }

    pub(crate) fn write_access_byte(&mut self, selector: u16, access: u8) -> Exec {
        match self.cpu.descriptor_address(selector) {
            Some(address) => self.write_linear(address.offset(5), Width::Byte, access.into(), false),
            None => Ok(()),
        }
    }

    /// The last stage of loading code or data: it must be present, and is marked as accessed.
    fn admit(&mut self, selector: u16, descriptor: Descriptor, absent: Vector) -> Exec<Segment> {
        let access = descriptor.access();
        require(access.present(), absent.about(selector))?;
        if access.0 & Access::ACCESSED == 0 {
            self.write_access_byte(selector, access.0 | Access::ACCESSED)?;
        }
        Ok(Segment { access: Access(access.0 | Access::ACCESSED), ..Segment::load(selector, descriptor) })
    }

    /// A code segment that has passed its privilege checks, ready to run at `level`.
    pub(crate) fn code_segment(&mut self, selector: u16, descriptor: Descriptor, level: u8) -> Exec<Segment> {
        self.admit(selector & !3 | u16::from(level), descriptor, Vector::NOT_PRESENT)
    }

    /// The code that an interrupt or call gate leads to, at the privilege level that it will have.
    pub(crate) fn gate_target(&mut self, gate: Descriptor) -> Exec<Segment> {
        let (selector, cpl) = (gate.gate_selector(), self.cpu.cpl);
        let descriptor =
            self.descriptor(selector, Vector::GENERAL_PROTECTION, |to| to.is_code() && to.dpl() <= cpl)?;
        let access = descriptor.access();
        self.code_segment(selector, descriptor, if access.conforming() { cpl } else { access.dpl() })
    }

    pub(crate) fn data_segment(&mut self, selector: u16, fault: Vector) -> Exec<Segment> {
        if is_null(selector) {
            return Ok(Segment::null(selector));
        }
        let cpl = self.cpu.cpl;
        let descriptor = self.descriptor(selector, fault, |to| to.readable() && to.visible(cpl, selector))?;
        self.admit(selector, descriptor, Vector::NOT_PRESENT)
    }

    /// A stack for privilege level `level`.
    pub(crate) fn open_stack(
        &mut self,
        selector: u16,
        pointer: u32,
        level: u8,
        fault: Vector,
    ) -> Exec<Stack> {
        let suits = |to: Access| to.writable() && to.dpl() == level && rpl(selector) == level;
        let descriptor = self.descriptor(selector, fault, suits)?;
        Ok(Stack { segment: self.admit(selector, descriptor, Vector::STACK)?, pointer, user: level == 3 })
    }

    /// The stack that the task state holds for an inner privilege level.
    pub(crate) fn inner_stack(&mut self, level: u8) -> Exec<Stack> {
        let task = self.cpu.task;
        let width = task.access.system_width();
        let offset = (1 + 2 * u32::from(level)) * width.bytes();
        let fits = task.access.present() && offset + width.bytes() < task.limit;
        require(fits, Vector::INVALID_TSS.about(task.selector))?;
        let pointer = self.read_table(Linear(task.base).offset(offset), width)?;
        let selector = self.read_table(Linear(task.base).offset(offset + width.bytes()), Width::Word)?;
        self.open_stack(selector as u16, pointer, level, Vector::INVALID_TSS)
    }

    /// Loads any segment register but CS, as MOV and POP do.
    pub(crate) fn load_segment(&mut self, seg: Seg, selector: u16) -> Exec {
        let mode = Mode::of(self);
        let fault = Vector::GENERAL_PROTECTION;
        if !self.cpu.uses_descriptors() {
            self.cpu.load_paragraph(seg, selector);
        } else if seg == Seg::Ss {
            self.cpu.segments[seg as usize] = self.open_stack(selector, 0, self.cpu.cpl, fault)?.segment;
        } else {
            self.cpu.segments[seg as usize] = self.data_segment(selector, fault)?;
        }
        if Mode::of(self) != mode {
            self.end_slice();
        }
        Ok(())
    }
}
