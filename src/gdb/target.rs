//! The machine as GDB sees it: registers, memory, breakpoints, watchpoints and the ways to resume.

use std::convert::Infallible;

use gdbstub::common::Signal;
use gdbstub::target::ext::base::BaseOps;
use gdbstub::target::ext::base::reverse_exec::{ReverseCont, ReverseContOps, ReverseStep, ReverseStepOps};
use gdbstub::target::ext::base::singlethread::{
    SingleThreadBase, SingleThreadResume, SingleThreadResumeOps, SingleThreadSingleStep,
    SingleThreadSingleStepOps,
};
use gdbstub::target::ext::breakpoints::{
    Breakpoints, BreakpointsOps, HwBreakpoint, HwBreakpointOps, HwWatchpoint, HwWatchpointOps, SwBreakpoint,
    SwBreakpointOps, WatchKind,
};
use gdbstub::target::ext::exec_file::ExecFileOps;
use gdbstub::target::ext::host_io::HostIoOps;
use gdbstub::target::ext::monitor_cmd::MonitorCmdOps;
use gdbstub::target::ext::section_offsets::{Offsets, SectionOffsets, SectionOffsetsOps};
use gdbstub::target::{Target, TargetError, TargetResult};
use gdbstub_arch::x86::X86_SSE;
use gdbstub_arch::x86::reg::X86CoreRegs;
use syndrome_vm::{Kind, Linear, Machine, Register, Watch};

use crate::session::timeline::{Timeline, Watchpoint};

/// What GDB last asked the guest to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Motion {
    Continue,
    Step,
    ReverseContinue,
    ReverseStep,
}

pub struct Debuggee<'a> {
    pub timeline: Timeline<'a>,
    pub kind: Kind,
    /// What GDB must add to the addresses in the file of a position-independent program.
    pub load_offset: Option<u32>,
    /// An ELF file with the program's symbols, if the user has none to give to GDB.
    pub symbol_file: Option<Vec<u8>>,
    pub motion: Motion,
    /// Whether an exit or a halt stops as a crash does, so that the user can still go back.
    pub catches_end: bool,
}

impl Target for Debuggee<'_> {
    type Arch = X86_SSE;
    type Error = Infallible;

    fn base_ops(&mut self) -> BaseOps<'_, X86_SSE, Infallible> {
        BaseOps::SingleThread(self)
    }

    fn support_breakpoints(&mut self) -> Option<BreakpointsOps<'_, Self>> {
        Some(self)
    }

    fn support_monitor_cmd(&mut self) -> Option<MonitorCmdOps<'_, Self>> {
        Some(self)
    }

    fn support_exec_file(&mut self) -> Option<ExecFileOps<'_, Self>> {
        if self.symbol_file.is_some() { Some(self) } else { None }
    }

    fn support_host_io(&mut self) -> Option<HostIoOps<'_, Self>> {
        if self.symbol_file.is_some() { Some(self) } else { None }
    }

    fn support_section_offsets(&mut self) -> Option<SectionOffsetsOps<'_, Self>> {
        if self.load_offset.is_some() { Some(self) } else { None }
    }

    /// Given a description, GDB ignores `set architecture i8086`, which a guest in real mode needs.
    fn use_target_description_xml(&self) -> bool {
        matches!(self.kind, Kind::Linux | Kind::Multiboot)
    }
}

impl SectionOffsets for Debuggee<'_> {
    fn get_section_offsets(&mut self) -> Result<Offsets<u32>, Infallible> {
        let offset = self.load_offset.unwrap_or(0);
        Ok(Offsets::Sections { text: offset, data: offset, bss: Some(offset) })
    }
}

fn slots(file: &mut X86CoreRegs) -> [(Register, &mut u32); 25] {
    use Register::*;
    let X86CoreRegs { eax, ecx, edx, ebx, esp, ebp, esi, edi, eip, eflags, segments, fpu, mxcsr, .. } = file;
    [
        (Eax, eax),
        (Ecx, ecx),
        (Edx, edx),
        (Ebx, ebx),
        (Esp, esp),
        (Ebp, ebp),
        (Esi, esi),
        (Edi, edi),
        (Eip, eip),
        (Eflags, eflags),
        (Cs, &mut segments.cs),
        (Ss, &mut segments.ss),
        (Ds, &mut segments.ds),
        (Es, &mut segments.es),
        (Fs, &mut segments.fs),
        (Gs, &mut segments.gs),
        (Fcw, &mut fpu.fctrl),
        (Fsw, &mut fpu.fstat),
        (Ftw, &mut fpu.ftag),
        (Fcs, &mut fpu.fiseg),
        (Fip, &mut fpu.fioff),
        (Fds, &mut fpu.foseg),
        (Fdp, &mut fpu.fooff),
        (Fop, &mut fpu.fop),
        (Mxcsr, mxcsr),
    ]
}

/// GDB knows nothing of segments, so its program counter is the linear address.
fn shown(machine: &Machine, register: Register) -> u32 {
    if register == Register::Eip { machine.next_instruction().0 } else { machine.register(register) }
}

impl SingleThreadBase for Debuggee<'_> {
    fn read_registers(&mut self, file: &mut X86CoreRegs) -> TargetResult<(), Self> {
        for (register, slot) in slots(file) {
            *slot = shown(self.timeline.machine(), register);
        }
        let value = |register| self.timeline.machine().wide_register(register);
        file.st =
            Register::X87.map(|register| std::array::from_fn(|byte| value(register).to_le_bytes()[byte]));
        file.xmm = Register::XMM.map(value);
        Ok(())
    }

    fn write_registers(&mut self, file: &X86CoreRegs) -> TargetResult<(), Self> {
        let machine = &mut self.timeline.session.machine;
        let narrow = slots(&mut file.clone()).map(|(register, new)| {
            (
                register,
                machine.register(register).wrapping_add(new.wrapping_sub(shown(machine, register))).into(),
            )
        });
        let stack =
            file.st.map(|bytes| bytes.iter().rev().fold(0, |value, &byte| value << 8 | u128::from(byte)));
        // The stack comes before the status word, which can move it.
        let all =
            Register::X87.into_iter().zip(stack).chain(Register::XMM.into_iter().zip(file.xmm)).chain(narrow);
        let changes: Vec<_> = all.filter(|&(register, new)| new != machine.wide_register(register)).collect();
        let (mut has_changed, mut has_failed) = (false, false);
        for (register, new) in changes {
            let is_set = machine.set_wide_register(register, new);
            (has_changed, has_failed) = (has_changed || is_set, has_failed || !is_set);
        }
        if has_changed {
            self.timeline.note_edit();
        }
        if has_failed { Err(TargetError::NonFatal) } else { Ok(()) }
    }

    fn read_addrs(&mut self, start: u32, buffer: &mut [u8]) -> TargetResult<usize, Self> {
        Some(self.timeline.machine().peek(Linear(start), buffer))
            .filter(|&length| length > 0)
            .ok_or(TargetError::NonFatal)
    }

    fn write_addrs(&mut self, start: u32, bytes: &[u8]) -> TargetResult<(), Self> {
        let written = self.timeline.session.machine.poke(Linear(start), bytes);
        if written > 0 {
            self.timeline.note_edit();
        }
        if written == bytes.len() { Ok(()) } else { Err(TargetError::NonFatal) }
    }

    fn support_resume(&mut self) -> Option<SingleThreadResumeOps<'_, Self>> {
        Some(self)
    }
}

impl Debuggee<'_> {
    fn start(&mut self, motion: Motion) -> Result<(), Infallible> {
        self.motion = motion;
        Ok(())
    }

    fn set_breakpoint(&mut self, address: u32, is_set: bool) -> TargetResult<bool, Self> {
        self.timeline.set_breakpoint(Linear(address), is_set);
        Ok(true)
    }

    fn set_watchpoint(
        &mut self,
        start: u32,
        length: u32,
        kind: WatchKind,
        is_set: bool,
    ) -> TargetResult<bool, Self> {
        let watch = match kind {
            WatchKind::Write => Watch::Writes,
            WatchKind::Read => Watch::Reads,
            WatchKind::ReadWrite => Watch::Accesses,
        };
        self.timeline.set_watchpoint(Watchpoint { start: Linear(start), length, watch }, is_set);
        Ok(true)
    }
}

impl SingleThreadResume for Debuggee<'_> {
    fn resume(&mut self, _: Option<Signal>) -> Result<(), Infallible> {
        self.start(Motion::Continue)
    }

    fn support_single_step(&mut self) -> Option<SingleThreadSingleStepOps<'_, Self>> {
        Some(self)
    }

    fn support_reverse_step(&mut self) -> Option<ReverseStepOps<'_, (), Self>> {
        Some(self)
    }

    fn support_reverse_cont(&mut self) -> Option<ReverseContOps<'_, (), Self>> {
        Some(self)
    }
}

impl SingleThreadSingleStep for Debuggee<'_> {
    fn step(&mut self, _: Option<Signal>) -> Result<(), Infallible> {
        self.start(Motion::Step)
    }
}

impl ReverseStep<()> for Debuggee<'_> {
    fn reverse_step(&mut self, (): ()) -> Result<(), Infallible> {
        self.start(Motion::ReverseStep)
    }
}

impl ReverseCont<()> for Debuggee<'_> {
    fn reverse_cont(&mut self) -> Result<(), Infallible> {
        self.start(Motion::ReverseContinue)
    }
}

impl Breakpoints for Debuggee<'_> {
    fn support_sw_breakpoint(&mut self) -> Option<SwBreakpointOps<'_, Self>> {
        Some(self)
    }

    fn support_hw_breakpoint(&mut self) -> Option<HwBreakpointOps<'_, Self>> {
        Some(self)
    }

    fn support_hw_watchpoint(&mut self) -> Option<HwWatchpointOps<'_, Self>> {
        Some(self)
    }
}

impl SwBreakpoint for Debuggee<'_> {
    fn add_sw_breakpoint(&mut self, address: u32, _: usize) -> TargetResult<bool, Self> {
        self.set_breakpoint(address, true)
    }

    fn remove_sw_breakpoint(&mut self, address: u32, _: usize) -> TargetResult<bool, Self> {
        self.set_breakpoint(address, false)
    }
}

impl HwBreakpoint for Debuggee<'_> {
    fn add_hw_breakpoint(&mut self, address: u32, _: usize) -> TargetResult<bool, Self> {
        self.set_breakpoint(address, true)
    }

    fn remove_hw_breakpoint(&mut self, address: u32, _: usize) -> TargetResult<bool, Self> {
        self.set_breakpoint(address, false)
    }
}

impl HwWatchpoint for Debuggee<'_> {
    fn add_hw_watchpoint(&mut self, start: u32, length: u32, kind: WatchKind) -> TargetResult<bool, Self> {
        self.set_watchpoint(start, length, kind, true)
    }

    fn remove_hw_watchpoint(&mut self, start: u32, length: u32, kind: WatchKind) -> TargetResult<bool, Self> {
        self.set_watchpoint(start, length, kind, false)
    }
}
