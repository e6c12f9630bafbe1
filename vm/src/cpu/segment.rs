//! Segment registers: a selector, and the hidden copy of its descriptor.

use super::descriptor::{Access, Descriptor};
use crate::events::{Abort, Exec, Intent, Vector};
use crate::units::Linear;

/// A segment register's name, in the order of the encodings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Seg {
    Es,
    Cs,
    Ss,
    Ds,
    Fs,
    Gs,
}

impl Seg {
    pub const ALL: [Self; 6] = [Self::Es, Self::Cs, Self::Ss, Self::Ds, Self::Fs, Self::Gs];
    /// In the order in which they lie in a virtual-8086 interrupt frame.
    pub const DATA: [Self; 4] = [Self::Es, Self::Ds, Self::Fs, Self::Gs];

    /// What an access outside this segment raises.
    pub fn limit_fault(self) -> Abort {
        Abort::Exception(if self == Self::Ss { Vector::STACK } else { Vector::GENERAL_PROTECTION }, 0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Segment {
    pub selector: u16,
    pub base: u32,
    pub limit: u32,
    pub access: Access,
    /// The D/B bit: 32-bit code, or a 32-bit stack pointer.
    pub big: bool,
    /// The offsets that may be used, worked out from the type and limit when the segment is loaded.
    pub first: u32,
    pub readable_end: u64,
    pub writable_end: u64,
    /// The complements of those two ends, for translated code. A segment that expands down allows it nothing.
    pub bounds: [u64; 2],
}

impl Segment {
    fn new(selector: u16, base: u32, limit: u32, access: Access, big: bool) -> Self {
        let past_limit = u64::from(limit) + 1;
        let (first, end) = match u32::try_from(past_limit) {
            _ if !access.expands_down() => (0, past_limit),
            Ok(first) => (first, if big { 1 << 32 } else { 1 << 16 }),
            Err(_) => (0, 0),
        };
        let end_if = |allowed| if allowed { end } else { 0 };
        let (readable_end, writable_end) = (end_if(access.readable()), end_if(access.writable()));
        let bounds = [readable_end, writable_end].map(|end| if first == 0 { !end } else { !0 });
        Self { selector, base, limit, access, big, first, readable_end, writable_end, bounds }
    }

    pub fn load(selector: u16, descriptor: Descriptor) -> Self {
        Self::new(selector, descriptor.base(), descriptor.limit(), descriptor.access(), descriptor.big())
    }

    /// A segment that every access faults on.
    pub fn null(selector: u16) -> Self {
        Self::new(selector, 0, 0xFFFF, Access(0), false)
    }

    pub fn real(selector: u16) -> Self {
        Self::null(0).reloaded_in_real_mode(selector)
    }

    pub fn virtual_8086(selector: u16) -> Self {
        Self { access: Access::data(3), ..Self::real(selector) }
    }

    /// The limit and size stay as they were, which is what "unreal mode" relies on.
    pub fn reloaded_in_real_mode(&self, selector: u16) -> Self {
        Self::new(selector, u32::from(selector) << 4, self.limit, Access::data(0), self.big)
    }

    /// Whether offsets are linear addresses, and all of them can be read and written.
    pub fn is_flat(&self) -> bool {
        self.base == 0 && self.first == 0 && self.writable_end == 1 << 32
    }

    /// The part of ESP that counts when this is the stack.
    #[inline(always)]
    pub fn pointer_mask(&self) -> u32 {
        if self.big { u32::MAX } else { 0xFFFF }
    }

    /// Checks an access against the limit and type, and adds the base.
    #[inline(always)]
    pub fn locate(&self, seg: Seg, offset: u32, bytes: u32, intent: Intent) -> Exec<Linear> {
        let end = if intent == Intent::Write { self.writable_end } else { self.readable_end };
        if offset < self.first || u64::from(offset) + u64::from(bytes) > end {
            std::hint::cold_path();
            return Err(seg.limit_fault());
        }
        Ok(Linear(self.base.wrapping_add(offset)))
    }
}
