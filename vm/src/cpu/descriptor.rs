//! The layout of descriptors and gates (SDM volume 3, 3.4.5 and 3.5).

use crate::units::Width;

/// A descriptor's access byte: present, privilege level and type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Access(pub u8);

/// What a descriptor describes. Gates and task states come in a 16-bit and a 32-bit form.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    Code,
    Data,
    Ldt,
    Task { busy: bool },
    CallGate,
    TaskGate,
    InterruptGate,
    TrapGate,
    Reserved,
}

impl Access {
    pub const ACCESSED: u8 = 1 << 0;
    pub const BUSY: u8 = 1 << 1;

    /// Present, writable data.
    pub const fn data(dpl: u8) -> Self {
        Self(0x93 | dpl << 5)
    }

    /// Present, readable code.
    pub const fn code(dpl: u8) -> Self {
        Self(0x9B | dpl << 5)
    }

    pub fn class(self) -> Class {
        match self.0 & 0x1F {
            0x18.. => Class::Code,
            0x10.. => Class::Data,
            2 => Class::Ldt,
            1 | 9 => Class::Task { busy: false },
            3 | 11 => Class::Task { busy: true },
            4 | 12 => Class::CallGate,
            5 => Class::TaskGate,
            6 | 14 => Class::InterruptGate,
            7 | 15 => Class::TrapGate,
            _ => Class::Reserved,
        }
    }

    pub fn present(self) -> bool {
        self.0 & 0x80 != 0
    }

    pub fn dpl(self) -> u8 {
        self.0 >> 5 & 3
    }

    pub fn is_code(self) -> bool {
        self.0 & 0x18 == 0x18
    }

    pub fn is_data(self) -> bool {
        self.0 & 0x18 == 0x10
    }

    pub fn readable(self) -> bool {
        self.is_data() || self.is_code() && self.0 & 2 != 0
    }

    pub fn writable(self) -> bool {
        self.is_data() && self.0 & 2 != 0
    }

    pub fn conforming(self) -> bool {
        self.is_code() && self.0 & 4 != 0
    }

    pub fn expands_down(self) -> bool {
        self.is_data() && self.0 & 4 != 0
    }

    /// The size of what a gate pushes, or of a task state's fields.
    pub fn system_width(self) -> Width {
        if self.0 & 8 != 0 { Width::Dword } else { Width::Word }
    }

    /// Whether code at `cpl` may use this as data, or as a gate, through `selector`.
    pub fn visible(self, cpl: u8, selector: u16) -> bool {
        self.conforming() || self.dpl() >= cpl.max(rpl(selector))
    }

    /// Whether this is code that can run at privilege level `level`.
    pub fn runs_at(self, level: u8) -> bool {
        self.is_code() && if self.conforming() { self.dpl() <= level } else { self.dpl() == level }
    }
}

/// A selector's requested privilege level.
pub(crate) fn rpl(selector: u16) -> u8 {
    selector as u8 & 3
}

pub(crate) fn is_null(selector: u16) -> bool {
    selector & !3 == 0
}

pub(crate) fn in_ldt(selector: u16) -> bool {
    selector & 4 != 0
}

/// Eight bytes of the GDT, LDT or IDT.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Descriptor(pub u64);

impl Descriptor {
    const BIG: u64 = 1 << 54;
    const LIMIT_IN_PAGES: u64 = 1 << 55;

    /// A 32-bit segment of all 4 GiB.
    pub const fn flat(access: Access) -> Self {
        Self(0x000F_0000_0000_FFFF | Self::BIG | Self::LIMIT_IN_PAGES | (access.0 as u64) << 40)
    }

    pub fn access(self) -> Access {
        Access((self.0 >> 40) as u8)
    }

    pub fn base(self) -> u32 {
        (self.0 >> 16 & 0xFF_FFFF | self.0 >> 32 & 0xFF00_0000) as u32
    }

    pub fn limit(self) -> u32 {
        let limit = (self.0 & 0xFFFF | self.0 >> 32 & 0xF_0000) as u32;
        if self.0 & Self::LIMIT_IN_PAGES != 0 { limit << 12 | 0xFFF } else { limit }
    }

    pub fn big(self) -> bool {
        self.0 & Self::BIG != 0
    }

    pub fn gate_selector(self) -> u16 {
        (self.0 >> 16) as u16
    }

    pub fn gate_offset(self) -> u32 {
        (self.0 & 0xFFFF | self.0 >> 32 & 0xFFFF_0000) as u32 & self.access().system_width().mask()
    }

    /// How many arguments a call gate copies to the inner stack.
    pub fn gate_arguments(self) -> u32 {
        (self.0 >> 32) as u32 & 31
    }
}
