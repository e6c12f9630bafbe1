//! The processor: an i686 with the x87, MMX, SSE and SSE2.
//!
//! Rules cited as "SDM" are from the Intel 64 and IA-32 Architectures Software Developer's Manual.

pub(crate) mod breakpoints;
pub(crate) mod decode;
pub(crate) mod descriptor;
pub(crate) mod fetch;
pub(crate) mod flags;
pub(crate) mod float;
pub(crate) mod form;
pub(crate) mod fpu;
pub(crate) mod held;
pub(crate) mod instructions;
mod interrupt;
mod io;
pub(crate) mod lack;
pub(crate) mod mode;
pub(crate) mod model;
pub(crate) mod op;
mod operand;
mod protection;
pub(crate) mod register;
pub(crate) mod results;
pub(crate) mod segment;
mod stack;
mod task;
pub(crate) mod uses;

use breakpoints::DebugRegisters;
use flags::Flags;
use model::CpuModel;
use segment::{Seg, Segment};

use crate::mmu::Paging;
use crate::units::{Linear, Width};

pub(crate) const EAX: u8 = 0;
pub(crate) const ECX: u8 = 1;
pub(crate) const EDX: u8 = 2;
pub(crate) const EBX: u8 = 3;
pub(crate) const ESP: u8 = 4;
pub(crate) const EBP: u8 = 5;
pub(crate) const ESI: u8 = 6;
pub(crate) const EDI: u8 = 7;
/// Always reads as 0. It stands in for an absent base or index.
pub(crate) const NO_REGISTER: u8 = 8;

/// Bits of control register 0.
pub(crate) mod cr0 {
    pub const PROTECTED: u32 = 1 << 0;
    pub const MONITOR_FPU: u32 = 1 << 1;
    pub const EMULATE_FPU: u32 = 1 << 2;
    pub const TASK_SWITCHED: u32 = 1 << 3;
    pub const EXTENSION_TYPE: u32 = 1 << 4;
    pub const NUMERIC_ERROR: u32 = 1 << 5;
    pub const WRITE_PROTECT: u32 = 1 << 16;
    pub const PAGING: u32 = 1 << 31;
}

/// Bits of control register 4.
pub(crate) mod cr4 {
    pub const PRIVILEGED_TSC: u32 = 1 << 2;
    pub const LARGE_PAGES: u32 = 1 << 4;
    pub const GLOBAL_PAGES: u32 = 1 << 7;
    /// OSFXSR.
    pub const SAVES_XMM: u32 = 1 << 9;
    /// OSXMMEXCPT.
    pub const HANDLES_SSE_EXCEPTIONS: u32 = 1 << 10;
}

/// Where the GDT or the IDT is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Table {
    pub base: u32,
    pub limit: u16,
}

/// Everything that the processor remembers between two instructions, but for its [`fpu::Fpu`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Cpu {
    /// The general registers. Sixteen slots let a masked index go without a bounds check.
    pub registers: [u32; 16],
    /// While an instruction runs, this already points past it.
    pub eip: u32,
    pub flags: Flags,
    pub segments: [Segment; 6],
    /// The current privilege level: 0 in real mode, 3 in virtual-8086 mode.
    pub cpl: u8,
    pub cr0: u32,
    pub cr2: u32,
    pub cr3: u32,
    pub cr4: u32,
    pub debug: DebugRegisters,
    pub gdt: Table,
    pub idt: Table,
    pub ldt: Segment,
    pub task: Segment,
    pub halted: bool,
    /// Set from an NMI's delivery to the next IRET.
    pub nmi_blocked: bool,
    /// The step at which interrupts must wait, because STI or a load of SS came just before it.
    pub shadow_step: u64,
    /// The step at which the last fault was delivered.
    pub fault_step: u64,
    /// An acknowledged interrupt whose delivery an NMI cut short.
    pub held_interrupt: Option<u8>,
    /// Whether a REP instruction has run some of its iterations but not all.
    pub repeating: bool,
    pub model: CpuModel,
}

impl Cpu {
    /// The state after reset, with the first instruction at F000:FFF0.
    pub fn new() -> Self {
        let mut segments = [Segment::real(0); 6];
        segments[Seg::Cs as usize] = Segment::real(0xF000);
        Self {
            registers: [0; 16],
            eip: 0xFFF0,
            flags: Flags::new(0),
            segments,
            cpl: 0,
            cr0: cr0::EXTENSION_TYPE,
            cr2: 0,
            cr3: 0,
            cr4: 0,
            debug: DebugRegisters::new(),
            gdt: Table { base: 0, limit: 0xFFFF },
            idt: Table { base: 0, limit: 0xFFFF },
            ldt: Segment::null(0),
            task: Segment::null(0),
            halted: false,
            nmi_blocked: false,
            shadow_step: u64::MAX,
            fault_step: u64::MAX,
            held_interrupt: None,
            repeating: false,
            model: CpuModel::default(),
        }
    }

    #[inline(always)]
    pub fn get(&self, register: u8) -> u32 {
        self.registers[usize::from(register & 15)]
    }

    #[inline(always)]
    pub fn set(&mut self, register: u8, value: u32) {
        self.registers[usize::from(register & 15)] = value;
    }

    /// The low `width` of a register, such as AL or AX.
    #[inline(always)]
    pub fn get_low(&self, register: u8, width: Width) -> u32 {
        self.get(register) & width.mask()
    }

    #[inline(always)]
    pub fn set_low(&mut self, register: u8, width: Width, value: u32) {
        self.set_masked(register, width.mask(), value);
    }

    #[inline(always)]
    pub fn set_masked(&mut self, register: u8, mask: u32, value: u32) {
        self.set(register, self.get(register) & !mask | value & mask);
    }

    #[inline(always)]
    pub fn segment(&self, seg: Seg) -> &Segment {
        &self.segments[seg as usize]
    }

    /// Where an offset in the code segment lies.
    pub fn code_address(&self, eip: u32) -> Linear {
        Linear(self.segment(Seg::Cs).base.wrapping_add(eip))
    }

    /// What steers the MMU, if paging is on.
    #[inline]
    pub fn paging(&self) -> Option<Paging> {
        (self.cr0 & cr0::PAGING != 0).then_some(Paging {
            directory: self.cr3,
            large_pages: self.cr4 & cr4::LARGE_PAGES != 0,
            write_protect: self.cr0 & cr0::WRITE_PROTECT != 0,
        })
    }

    #[inline]
    pub fn accepts_interrupts(&self) -> bool {
        self.flags.has(flags::IF)
    }

    pub fn protected(&self) -> bool {
        self.cr0 & cr0::PROTECTED != 0
    }

    pub fn virtual_8086(&self) -> bool {
        self.flags.has(flags::VM)
    }

    /// Whether selectors index descriptor tables, as they do not in real and virtual-8086 mode.
    pub fn uses_descriptors(&self) -> bool {
        self.protected() && !self.virtual_8086()
    }

    #[inline(always)]
    pub fn user(&self) -> bool {
        self.cpl == 3
    }
}
