//! Why an instruction does not finish, and the exceptions that report it.

use std::fmt;

use crate::units::Linear;

/// The result of anything that an instruction does.
pub(crate) type Exec<T = ()> = Result<T, Abort>;

/// Ends an instruction with no effect, so that it can be run again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Abort {
    /// With its error code, which counts only if the vector has one. [`Vector::NMI`] is an uncorrectable read.
    Exception(Vector, u16),
    /// The instruction needs input that the host has yet to give.
    NeedInput,
    /// A quick handler met memory that is not plain.
    NotPlain,
    /// The run is over: `System::stop` says why.
    Stopped,
}

impl Abort {
    pub const NMI: Self = Self::Exception(Vector::NMI, 0);
    pub const DIVIDE: Self = Self::Exception(Vector::DIVIDE, 0);
    pub const INVALID_OPCODE: Self = Self::Exception(Vector::INVALID_OPCODE, 0);
    pub const PROTECTION: Self = Self::Exception(Vector::GENERAL_PROTECTION, 0);
}

/// Fails with `abort` unless the rule holds.
#[inline(always)]
pub(crate) fn require(rule: bool, abort: Abort) -> Exec {
    if rule { Ok(()) } else { Err(abort) }
}

/// An entry of the interrupt table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Vector(pub u8);

impl Vector {
    pub const DIVIDE: Self = Self(0);
    pub const DEBUG: Self = Self(1);
    pub const NMI: Self = Self(2);
    pub const BREAKPOINT: Self = Self(3);
    pub const OVERFLOW: Self = Self(4);
    pub const BOUND: Self = Self(5);
    pub const INVALID_OPCODE: Self = Self(6);
    pub const NO_FPU: Self = Self(7);
    pub const DOUBLE_FAULT: Self = Self(8);
    pub const INVALID_TSS: Self = Self(10);
    pub const NOT_PRESENT: Self = Self(11);
    pub const STACK: Self = Self(12);
    pub const GENERAL_PROTECTION: Self = Self(13);
    pub const PAGE_FAULT: Self = Self(14);
    pub const X87: Self = Self(16);
    pub const SIMD: Self = Self(19);

    /// This exception, blaming a selector.
    pub fn about(self, selector: u16) -> Abort {
        Abort::Exception(self, selector & !3)
    }

    pub fn has_error_code(self) -> bool {
        matches!(self.0, 8 | 10..=14 | 17)
    }

    fn contributory(self) -> bool {
        matches!(self.0, 0 | 10..=13)
    }

    /// Whether `second`, met while delivering this exception, makes a double fault (SDM volume 3, table 6-5).
    pub fn doubles_with(self, second: Self) -> bool {
        if self == Self::PAGE_FAULT {
            second.contributory() || second == Self::PAGE_FAULT
        } else {
            self.contributory() && second.contributory()
        }
    }
}

/// An exception or interrupt that the processor tried to deliver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Exception {
    /// Its entry in the interrupt table, such as 14 for a page fault.
    pub vector: u8,
    /// The error code, for the exceptions that push one.
    pub error_code: Option<u16>,
    /// The address that a page fault is about.
    pub address: Option<Linear>,
    /// Whether a device raised it, so that its vector is not an exception's number.
    pub from_device: bool,
}

impl Exception {
    pub(crate) fn new(vector: Vector, error_code: u16, cr2: u32) -> Self {
        Self {
            vector: vector.0,
            error_code: vector.has_error_code().then_some(error_code),
            address: (vector == Vector::PAGE_FAULT).then_some(Linear(cr2)),
            from_device: false,
        }
    }

    pub(crate) fn device(vector: u8) -> Self {
        Self { vector, error_code: None, address: None, from_device: true }
    }

    pub(crate) fn is(&self, vector: Vector) -> bool {
        !self.from_device && self.vector == vector.0
    }

    /// Its name in the manuals, such as `page fault (#PF)`.
    pub fn name(&self) -> &'static str {
        match self.vector {
            _ if self.from_device => "device interrupt",
            0 => "divide error (#DE)",
            1 => "debug trap (#DB)",
            2 => "non-maskable interrupt (NMI)",
            3 => "breakpoint (#BP)",
            4 => "overflow (#OF)",
            5 => "bound range exceeded (#BR)",
            6 => "invalid opcode (#UD)",
            7 => "no floating-point unit (#NM)",
            8 => "double fault (#DF)",
            10 => "invalid task state (#TS)",
            11 => "segment not present (#NP)",
            12 => "stack fault (#SS)",
            13 => "general protection fault (#GP)",
            14 => "page fault (#PF)",
            16 => "x87 floating-point error (#MF)",
            19 => "SSE floating-point error (#XM)",
            _ => "interrupt",
        }
    }
}

/// The name, and what the error code means.
impl fmt::Display for Exception {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())?;
        match (self.address, self.error_code) {
            _ if self.from_device => write!(f, " {:#x}", self.vector),
            (Some(address), Some(code)) => {
                let action = match code {
                    _ if code & 0x10 != 0 => "running",
                    _ if code & 2 != 0 => "writing",
                    _ => "reading",
                };
                let reason = if code & 1 == 0 { "is not mapped" } else { "its page does not allow" };
                write!(f, ": {action} {address}, which {reason}")
            }
            (_, None | Some(0)) => Ok(()),
            (_, Some(code)) if code & 2 != 0 => write!(f, ": IDT entry {:#x} cannot be used", code >> 3),
            (_, Some(code)) => write!(f, ": selector {:#x} cannot be used", code & !3),
        }
    }
}
