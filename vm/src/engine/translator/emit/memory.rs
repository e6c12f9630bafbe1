//! From a guest's address to the host's, if the memory there is plain.

use std::mem::offset_of;

use super::segments::segment_field;
use super::{Emitter, LINES, LINES_SKEW, SYSTEM, Stub, field, host};
use crate::cpu::op::{Address, Operand, Place};
use crate::cpu::segment::Segment;
use crate::cpu::{ESP, NO_REGISTER};
use crate::engine::translator::assembler::{Label, Mem, R10, R11, RCX, Reg, Size};
use crate::engine::translator::callout::Reason;
use crate::engine::translator::kind::Access;
use crate::engine::translator::translation::{Trap, Way};
use crate::engine::translator::window::WINDOWS;
use crate::events::Intent;
use crate::mmu::Tlb;
use crate::mmu::lines::{self, LINE_SHIFT, REACH};
use crate::mmu::mirror::GUARD;
use crate::system::System;

const WINDOW_REGISTERS: [Reg; WINDOWS] = [R11, Reg(12)];
const MIRROR: Reg = Reg(12);

/// The second try for an access whose line is empty.
pub(super) struct Lookup {
    /// The linear address, unless it is in R10.
    address: Option<Mem>,
    bytes: u32,
    intent: Intent,
    found: Label,
}

/// The host's place for an access, and whether finding it took the value out of R10.
#[derive(Clone, Copy)]
pub(super) struct Located {
    pub memory: Mem,
    is_parked: bool,
}

impl Emitter<'_> {
    /// An effective address, before it is cut to size.
    pub(super) fn sum(&self, address: &Address) -> Mem {
        let register = |number| (number != NO_REGISTER).then(|| host(number));
        let (base, index) = (register(address.base), register(address.index));
        let lag = if address.base == ESP { self.pending.stack } else { 0 };
        Mem { base, index, scale: address.scale, displacement: address.displacement.wrapping_add(lag) as i32 }
    }

    pub(super) fn offset_into(&mut self, register: Reg, address: &Address) {
        self.asm.lea(Size::Dword, register, self.sum(address));
        if address.mask != u32::MAX {
            self.asm.load(Size::Word, register, register);
        }
    }

    /// Makes this the place where the last site goes on.
    pub(super) fn retry_here(&mut self) {
        let offset = self.asm.offset();
        self.map.sites.last_mut().into_iter().for_each(|site| site.retry.offset = offset);
    }

    pub(super) fn begin_accesses(&mut self) {
        if self.way == Way::Mirrored && self.node().accesses.iter().any(Option::is_some) {
            let site = self.site(Reason::Trap);
            self.stub(Stub::Trap { site, trap: self.map.traps.len() });
            self.map.traps.push(Trap { from: self.asm.offset(), site: 0 });
        }
        for (access, share) in self.node().accesses.into_iter().zip(self.shares[self.index]) {
            if let (Some(Access { address, .. }), Some(share)) = (access, share)
                && let Some((bytes, writes)) = share.opens
            {
                let address =
                    Address { displacement: address.displacement.wrapping_sub(share.offset), ..address };
                let start = self.check(Access { address, bytes, writes }, true);
                self.asm.lea(Size::Qword, WINDOW_REGISTERS[share.window], start);
            }
        }
    }

    /// Where one of the instruction's two accesses is on the host. This may use RCX and R10, and so may the result.
    pub(super) fn locate(&mut self, slot: usize) -> Mem {
        match (self.shares[self.index][slot], self.node().accesses[slot]) {
            (Some(share), _) => WINDOW_REGISTERS[share.window].at(share.offset as i32),
            (None, Some(access)) if self.way == Way::Mirrored => self.in_mirror(access),
            (None, Some(access)) => self.check(access, false),
            (None, None) => unreachable!("`Kind::accesses` lists each access that is emitted"),
        }
    }

    /// Like [`Self::locate`], but the result uses no register other than R10.
    pub(super) fn locate_in_scratch(&mut self, slot: usize) -> Mem {
        let memory = self.locate(slot);
        self.asm.lea(Size::Qword, R10, memory);
        R10.at(0)
    }

    /// Like [`Self::locate`], but if R10 `has_value`, [`Self::unpark`] can bring that back.
    pub(super) fn locate_keeping(&mut self, slot: usize, has_value: bool) -> Located {
        let is_direct = |access| self.way == Way::Mirrored && self.direct_in_mirror(access).is_some();
        let is_parked = has_value
            && self.shares[self.index][slot].is_none()
            && !self.node().accesses[slot].is_some_and(is_direct);
        if is_parked {
            self.asm.store(Size::Dword, field!(translator.parked), R10);
        }
        Located { memory: self.locate(slot), is_parked }
    }

    pub(super) fn unpark(&mut self, located: Located, register: Reg) {
        if located.is_parked {
            self.asm.mov(Size::Dword, register, field!(translator.parked));
        }
    }

    /// Stores R10 by the instruction's second access.
    pub(super) fn store_scratch(&mut self) {
        let mut to = self.locate_keeping(1, true);
        if to.is_parked {
            self.asm.lea(Size::Qword, RCX, to.memory);
            to.memory = RCX.at(0);
        }
        self.unpark(to, R10);
        self.asm.store(self.node().op.width.into(), to.memory, R10);
    }

    /// Puts a word or doubleword from memory or a register in R10.
    pub(super) fn load_operand(&mut self, operand: Operand) {
        let size = self.node().op.width.into();
        if operand.place == Place::Memory {
            let memory = self.locate(0);
            self.asm.load(size, R10, memory);
        } else {
            self.asm.load(size, R10, host(operand.register));
        }
    }

    /// An access's address, if that is linear as it stands and has no index.
    fn simple_address(&self, access: Access) -> Option<Mem> {
        let is_flat = access.is_flat(self.plan.mode) && access.address.mask == u32::MAX;
        Some(self.sum(&access.address)).filter(|sum| is_flat && sum.index.is_none())
    }

    /// The address needs no scratch register if it stays within the mirror's guards however it wraps.
    fn direct_in_mirror(&self, access: Access) -> Option<Mem> {
        let Mem { base, displacement, .. } = self.simple_address(access)?;
        let is_within = if base.is_some() {
            (displacement.unsigned_abs() as usize) < GUARD / 2
        } else {
            displacement >= 0
        };
        is_within.then_some(Mem { base: Some(MIRROR), index: base, scale: 0, displacement })
    }

    fn in_mirror(&mut self, access: Access) -> Mem {
        self.direct_in_mirror(access).unwrap_or_else(|| {
            self.linear_into_scratch(access);
            MIRROR.plus(R10, 0, 0)
        })
    }

    fn check(&mut self, access: Access, is_window: bool) -> Mem {
        let Access { bytes, writes, .. } = access;
        let intent = if writes { Intent::Write } else { Intent::Read };
        let table = (Tlb::kind(intent, self.plan.mode.user) * lines::LINES * 8) as i32 - LINES_SKEW as i32;
        // An address that is constant, or just above a register, need not be worked out first.
        let (linear, line) = match self.simple_address(access) {
            Some(constant @ Mem { base: None, displacement: 0.., .. }) => {
                (Some(constant), LINES.at(table + 8 * (constant.displacement >> LINE_SHIFT)))
            }
            Some(near @ Mem { base: Some(base), .. }) if near.displacement as u32 <= REACH - bytes => {
                self.asm.shrx(Size::Dword, RCX, base, LINES);
                (Some(near), LINES.plus(RCX, 3, table))
            }
            _ => {
                self.linear_into_scratch(access);
                self.asm.shrx(Size::Dword, RCX, R10, LINES);
                (None, LINES.plus(RCX, 3, table))
            }
        };
        let (site, found) = (self.site(Reason::Miss { bytes, writes, is_window }), self.asm.label());
        let lookup = Some(Lookup { address: linear, bytes, intent, found });
        let miss = self.stub(Stub::Site { site, lookup, restores_flags: false });
        self.asm.mov(Size::Qword, RCX, line);
        self.asm.jump_if_zero(Size::Qword, miss);
        self.asm.bind(found);
        self.retry_here();
        let linear = linear.unwrap_or(R10.at(0));
        Mem { base: Some(RCX), index: linear.base, scale: 0, displacement: linear.displacement }
    }

    fn linear_into_scratch(&mut self, access: Access) {
        self.offset_into(R10, &access.address);
        if access.is_flat(self.plan.mode) {
            return;
        }
        let segment = segment_field(access.address.segment as u8, 0);
        let outside = self.call_out_for(Reason::Interpret);
        self.asm.mov(
            Size::Qword,
            RCX,
            segment.offset(offset_of!(Segment, bounds) + 8 * usize::from(access.writes)),
        );
        self.asm.lea(Size::Qword, RCX, RCX.plus(R10, 0, access.bytes as i32));
        self.asm.shrx(Size::Qword, RCX, RCX, LINES);
        self.asm.jump_if_zero(Size::Qword, outside);
        self.asm.mov(Size::Dword, RCX, segment.offset(offset_of!(Segment, base)));
        self.asm.lea(Size::Dword, R10, R10.plus(RCX, 0, 0));
    }

    /// Falls through if the TLB's ranges lack the bytes too.
    pub(super) fn look_in_ranges(&mut self, lookup: &Lookup) {
        if let Some(address) = lookup.address {
            self.asm.lea(Size::Qword, R10, address);
        }
        self.asm.constant(RCX, (Tlb::table(lookup.intent, self.plan.mode.user) as u32) << 16 | lookup.bytes);
        self.asm.call_to(field!(translator.routines.locate));
        self.asm.jump_unless_zero(lookup.found);
    }
}
