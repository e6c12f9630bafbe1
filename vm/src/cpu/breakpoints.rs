//! The debug registers, and the exceptions that they raise (SDM volume 3, 17.2 and 17.3).

use super::flags::RF;
use crate::events::{Abort, Exception, Exec, Vector};
use crate::probes::{Watch, Watchpoint};
use crate::system::System;
use crate::units::Linear;

const STATUS: usize = 6;
const CONTROL: usize = 7;

/// Bits of DR6.
const BREAKPOINTS_MET: u32 = 0x0F;
const ACCESS_DETECTED: u32 = 1 << 13;
pub(crate) const SINGLE_STEP: u32 = 1 << 14;
const STATUS_ONES: u32 = 0xFFFF_0FF0;

/// Bits of DR7.
const ENABLED: u32 = 0xFF;
const LOCAL: u32 = 0x155;
const GENERAL_DETECT: u32 = 1 << 13;
const CONTROL_ONES: u32 = 1 << 10;

const DEBUG_FAULT: Abort = Abort::Exception(Vector::DEBUG, 0);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct DebugRegisters {
    values: [u32; 8],
    /// On the first PC they keep their values and do nothing else.
    pub are_inert: bool,
    /// The bits of DR7 that enable a breakpoint.
    enabled: u32,
    /// The data breakpoints that the last instruction met, as bits of DR6. Their trap has yet to come.
    pub met: u32,
    /// EFLAGS.RF, which lets one instruction pass its breakpoint. It is kept only while a breakpoint is enabled.
    pub resume: bool,
}

impl DebugRegisters {
    pub fn new() -> Self {
        let values = [0, 0, 0, 0, 0, 0, STATUS_ONES, CONTROL_ONES];
        Self { values, are_inert: false, enabled: 0, met: 0, resume: false }
    }

    #[inline(always)]
    pub fn are_armed(&self) -> bool {
        self.enabled != 0
    }

    /// Each enabled breakpoint: its bit in DR6, its address, and its four bits of DR7.
    fn breakpoints(&self) -> impl Iterator<Item = (u32, u32, u32)> {
        let enabled = (0..4).filter(|index| self.enabled >> (2 * index) & 3 != 0);
        enabled.map(|index| (1 << index, self.values[index], self.values[CONTROL] >> (16 + 4 * index) & 0xF))
    }

    /// The instruction breakpoints, each with its bit in DR6.
    pub fn on_code(&self) -> impl Iterator<Item = (u32, Linear)> {
        self.breakpoints().filter(|(.., kind)| kind & 3 == 0).map(|(bit, address, _)| (bit, Linear(address)))
    }

    /// The data breakpoints, likewise. Each is aligned to its length.
    pub fn on_data(&self) -> impl Iterator<Item = (u32, Watchpoint)> {
        self.breakpoints().filter(|(.., kind)| kind & 1 == 1).map(|(bit, address, kind)| {
            let length = [1, 2, 8, 4][kind as usize >> 2];
            let watch = if kind & 2 == 0 { Watch::Writes } else { Watch::Accesses };
            (bit, Watchpoint::new(Linear(address & !(length - 1)), length, watch))
        })
    }

    /// Takes RF from an image of EFLAGS.
    pub fn load_resume(&mut self, flags: u32) {
        self.resume = self.are_armed() && flags & RF != 0;
    }

    /// Records the causes of an exception, and lets its handler read them.
    fn record(&mut self, causes: u32) {
        if !self.are_inert {
            self.values[STATUS] &= !BREAKPOINTS_MET;
            self.values[CONTROL] &= !GENERAL_DETECT;
        }
        self.values[STATUS] |= causes;
    }
}

impl System {
    /// DR4 and DR5 are other names for DR6 and DR7.
    fn debug_register_index(&mut self, number: u8) -> Exec<usize> {
        let (registers, index) = (&mut self.cpu.debug, usize::from(number & 7));
        if registers.are_inert {
            return Ok(index);
        }
        if registers.values[CONTROL] & GENERAL_DETECT != 0 {
            registers.record(ACCESS_DETECTED);
            return Err(DEBUG_FAULT);
        }
        Ok(if index < 4 { index } else { index | 2 })
    }

    pub(super) fn read_debug_register(&mut self, number: u8) -> Exec<u32> {
        self.debug_register_index(number).map(|index| self.cpu.debug.values[index])
    }

    pub(super) fn write_debug_register(&mut self, number: u8, value: u32) -> Exec {
        let index = self.debug_register_index(number)?;
        self.set_debug_register(index, value);
        Ok(())
    }

    fn set_debug_register(&mut self, index: usize, value: u32) {
        let registers = &mut self.cpu.debug;
        let before = registers.clone();
        registers.values[index] = match index {
            _ if registers.are_inert => return registers.values[index] = value,
            STATUS => value | STATUS_ONES,
            CONTROL => value | CONTROL_ONES,
            _ => value,
        };
        registers.enabled = registers.values[CONTROL] & ENABLED;
        // Watched bytes are not plain memory, and the outer loop keeps breakpoints out of decoded code.
        if !before.on_data().eq(registers.on_data()) {
            self.flush_translations();
        }
        self.end_slice();
    }

    /// What a task switch does.
    pub(super) fn disable_local_breakpoints(&mut self) {
        if self.cpu.debug.are_armed() {
            self.set_debug_register(CONTROL, self.cpu.debug.values[CONTROL] & !LOCAL);
        }
    }

    /// Comes before the fetch of an instruction, while a breakpoint is enabled.
    #[cold]
    pub(super) fn check_instruction_breakpoints(&mut self) -> Exec {
        let (address, registers) = (self.cpu.code_address(self.cpu.eip), &mut self.cpu.debug);
        let met = registers.on_code().filter(|&(_, at)| at == address).map(|(bit, _)| bit).sum();
        if std::mem::take(&mut registers.resume) || self.cpu.repeating || met == 0 {
            return Ok(());
        }
        registers.record(met);
        Err(DEBUG_FAULT)
    }

    /// Raises the trap that follows an instruction: for the data breakpoints that it met, and for `other_causes`.
    pub(crate) fn debug_trap(&mut self, other_causes: u32) {
        self.cpu.debug.record(self.cpu.debug.met | other_causes);
        self.deliver(Exception::new(Vector::DEBUG, 0, 0));
        // A breakpoint on the handler's own stack frame must not raise traps without end, and with no step between.
        self.cpu.debug.met = 0;
    }

    /// EFLAGS as an interrupt or a task switch saves it. With RF, an instruction that has begun passes its breakpoint.
    pub(super) fn saved_flags(&self) -> u32 {
        let resumes = self.cpu.debug.resume || self.cpu.debug.are_armed() && self.cpu.repeating;
        self.cpu.flags.bits() | if resumes { RF } else { 0 }
    }
}
