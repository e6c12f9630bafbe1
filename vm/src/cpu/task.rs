//! Hardware task switches (SDM volume 3, 7.3).

use super::cr0;
use super::descriptor::{Access, Class, Descriptor, in_ldt, is_null, rpl};
use super::flags::{Flags, NT};
use super::form::{Form, Full};
use super::segment::{Seg, Segment};
use crate::events::{Abort, Exec, Intent, Vector, require};
use crate::system::System;
use crate::units::{Linear, Width};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Switch {
    Jump,
    /// A call or an interrupt, which nests the new task in the old.
    Call,
    Return,
}

/// Where a 16- or 32-bit task-state segment keeps its fields. From EIP on, both have the same order.
struct Layout {
    base: Linear,
    width: Width,
    eip_offset: u32,
    segments: usize,
    least_limit: u32,
}

const EIP_FIELD: usize = 0;
const FLAGS_FIELD: usize = 1;
const REGISTER_FIELDS: usize = 2;
const SEGMENT_FIELDS: usize = 10;
const CR3_OFFSET: u32 = 0x1C;

impl Layout {
    fn of(task: &Segment) -> Self {
        let (base, width) = (Linear(task.base), task.access.system_width());
        match width {
            Width::Dword => Self { base, width, eip_offset: 0x20, segments: 6, least_limit: 0x67 },
            _ => Self { base, width, eip_offset: 0x0E, segments: 4, least_limit: 0x2B },
        }
    }

    fn field(&self, index: usize) -> Linear {
        self.base.offset(self.eip_offset + index as u32 * self.width.bytes())
    }

    fn ldt_field(&self) -> usize {
        SEGMENT_FIELDS + self.segments
    }
}

impl System {
    /// The task-state segment that a selector names, which must be in the GDT.
    pub(crate) fn task_segment(&mut self, selector: u16, busy: bool, fault: Vector) -> Exec<Segment> {
        require(!in_ldt(selector), fault.about(selector))?;
        let descriptor = self.descriptor(selector, fault, |to| to.class() == Class::Task { busy })?;
        require(descriptor.access().present(), Vector::NOT_PRESENT.about(selector))?;
        Ok(Segment::load(selector, descriptor))
    }

    pub(crate) fn ldt_segment(&mut self, selector: u16, fault: Vector, absent: Vector) -> Exec<Segment> {
        if is_null(selector) {
            return Ok(Segment::null(selector));
        }
        require(!in_ldt(selector), fault.about(selector))?;
        let descriptor = self.descriptor(selector, fault, |to| to.class() == Class::Ldt)?;
        require(descriptor.access().present(), absent.about(selector))?;
        Ok(Segment::load(selector, descriptor))
    }

    /// Makes `task` the current task, and marks it busy.
    pub(crate) fn occupy_task(&mut self, task: Segment) -> Exec {
        let access = Access(task.access.0 | Access::BUSY);
        self.write_access_byte(task.selector, access.0)?;
        self.cpu.task = Segment { access, ..task };
        Ok(())
    }

    pub(crate) fn switch_through_gate(&mut self, gate: Descriptor, how: Switch, error: Option<u16>) -> Exec {
        let task = self.task_segment(gate.gate_selector(), false, Vector::GENERAL_PROTECTION)?;
        self.switch_task(task, how)?;
        error.map_or(Ok(()), |code| Full::push(self, task.access.system_width(), code.into()))
    }

    /// IRET with NT set.
    pub(crate) fn return_from_task(&mut self) -> Exec {
        let link = self.read_table(Linear(self.cpu.task.base), Width::Word)?;
        let task = self.task_segment(link as u16, true, Vector::INVALID_TSS)?;
        self.switch_task(task, Switch::Return)
    }

    pub(crate) fn switch_task(&mut self, task: Segment, how: Switch) -> Exec {
        self.trace_everything_read();
        let (old, layout) = (self.cpu.task, Layout::of(&task));
        require(task.limit >= layout.least_limit, Vector::INVALID_TSS.about(task.selector))?;
        let mut fields = [0; SEGMENT_FIELDS + 7];
        for (index, field) in fields.iter_mut().enumerate().take(layout.ldt_field() + 1) {
            let width = if index < SEGMENT_FIELDS { layout.width } else { Width::Word };
            *field = self.read_table(layout.field(index), width)?;
        }
        let cr3 = match layout.width {
            Width::Dword if self.cpu.cr0 & cr0::PAGING != 0 => {
                self.read_table(layout.base.offset(CR3_OFFSET), Width::Dword)?
            }
            _ => self.cpu.cr3,
        };

        self.save_task(how)?;
        if how == Switch::Call {
            self.write_linear(layout.base, Width::Word, old.selector.into(), false)?;
            fields[FLAGS_FIELD] |= NT;
        } else {
            self.write_access_byte(old.selector, old.access.0 & !Access::BUSY)?;
        }
        self.occupy_task(task)?;
        self.cpu.cr0 |= cr0::TASK_SWITCHED;
        self.cpu.cr3 = cr3;
        self.disable_local_breakpoints();
        self.flush_translations();
        self.resume_task(&layout, &fields)
    }

    fn save_task(&mut self, how: Switch) -> Exec {
        let task = self.cpu.task;
        let layout = Layout::of(&task);
        let fits = task.access.present() && task.limit >= layout.least_limit;
        require(fits, Vector::INVALID_TSS.about(task.selector))?;
        // Touch both ends first, so that a page fault leaves the saved state whole.
        self.translate(layout.field(EIP_FIELD), Intent::Write, false)?;
        self.translate(layout.field(layout.ldt_field() - 1), Intent::Write, false)?;

        let flags = self.saved_flags() & if how == Switch::Return { !NT } else { !0 };
        self.write_linear(layout.field(EIP_FIELD), layout.width, self.cpu.eip, false)?;
        self.write_linear(layout.field(FLAGS_FIELD), layout.width, flags, false)?;
        for index in 0..8 {
            self.write_linear(
                layout.field(REGISTER_FIELDS + index),
                layout.width,
                self.cpu.registers[index],
                false,
            )?;
        }
        for index in 0..layout.segments {
            let selector = self.cpu.segments[index].selector.into();
            self.write_linear(layout.field(SEGMENT_FIELDS + index), Width::Word, selector, false)?;
        }
        Ok(())
    }

    /// Loads the new task. From here on, a fault belongs to it.
    fn resume_task(&mut self, layout: &Layout, fields: &[u32]) -> Exec {
        let selector = |seg: Seg| match seg as usize {
            index if index < layout.segments => fields[SEGMENT_FIELDS + index] as u16,
            _ => 0,
        };
        self.cpu.eip = fields[EIP_FIELD];
        self.instruction = self.cpu.eip;
        self.cpu.flags = Flags::new(fields[FLAGS_FIELD]);
        self.cpu.debug.load_resume(fields[FLAGS_FIELD]);
        for index in 0..8 {
            // Processors fill the halves that a 16-bit task state lacks with ones.
            self.cpu.registers[index] = fields[REGISTER_FIELDS + index] | !layout.width.mask();
        }
        let in_8086 = self.cpu.virtual_8086();
        let unchecked = if in_8086 { Segment::virtual_8086 } else { Segment::null };
        self.cpu.segments = Seg::ALL.map(|seg| unchecked(selector(seg)));
        let level = if in_8086 { 3 } else { rpl(selector(Seg::Cs)) };
        self.cpu.cpl = level;

        let fault = Vector::INVALID_TSS;
        let ldt = fields[layout.ldt_field()] as u16;
        self.cpu.ldt = Segment::null(ldt);
        self.cpu.ldt = self.ldt_segment(ldt, fault, fault)?;
        if in_8086 {
            return Ok(());
        }
        self.cpu.segments[Seg::Ss as usize] = self.open_stack(selector(Seg::Ss), 0, level, fault)?.segment;
        let code = self.descriptor(selector(Seg::Cs), fault, |to| to.runs_at(level))?;
        self.cpu.segments[Seg::Cs as usize] = self.code_segment(selector(Seg::Cs), code, level)?;
        for seg in Seg::DATA {
            self.cpu.segments[seg as usize] = self.data_segment(selector(seg), fault)?;
        }
        require(self.cpu.eip <= code.limit(), Abort::PROTECTION)
    }
}
