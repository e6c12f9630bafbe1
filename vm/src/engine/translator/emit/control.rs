//! Labels, fuel, jumps, calls and returns.

use std::mem::offset_of;

use iced_x86::Mnemonic as M;

use super::{Emitter, FUEL, Pending, SYSTEM, Stub, field, host};
use crate::cpu::ECX;
use crate::cpu::flags::{Condition, Test};
use crate::engine::translator::assembler::{Alu, Label, R10, R11, RAX, RCX, RSP, Size};
use crate::engine::translator::callout::Reason;
use crate::engine::translator::fuel::{Fuel, Look};
use crate::engine::translator::links;
use crate::engine::translator::translation::Way;
use crate::system::System;

const LOOP_ALIGNMENT: usize = 32;
const LOAD_RAX: [u8; 2] = [0x48, 0xA1];
const STORE_RAX: [u8; 2] = [0x48, 0xA3];

impl Emitter<'_> {
    /// Hardly anything is known at a label, so any code can link to it.
    pub(super) fn begin_label(&mut self) {
        (self.pending, self.is_ready) = (Pending::default(), [false; 2]);
        match self.index {
            _ if self.way == Way::Careful => {}
            node if node > 0 && self.plan.falls_through(node - 1) => _ = self.stub(Stub::Entry { node }),
            _ => self.emit_entry(),
        }
        if self.node().is_loop_head {
            self.asm.align(LOOP_ALIGNMENT);
        }
        self.asm.bind(self.labels[self.index]);
        self.is_ready = self.node().assumes;
    }

    pub(super) fn emit_entry(&mut self) {
        self.map.entries[self.index] = Some(self.asm.offset());
        self.expect_target(self.node().op.eip, self.unlinked);
        if !self.node().fuel.run_looks {
            self.check_fuel();
        }
        self.require_units_at(self.node().op.eip);
    }

    pub(super) fn pay(&mut self) {
        let Fuel { pays, look, .. } = self.node().fuel;
        if look == Some(Look::WithFlags) {
            let empty = self.call_out_for(Reason::NoFuel);
            self.asm.alu_constant(Size::Qword, Alu::Add, FUEL, pays);
            self.asm.jump_if(Condition::new(Test::Less, true).0, empty);
        } else if pays > 0 {
            look.inspect(|_| self.check_fuel());
            self.asm.lea(Size::Qword, FUEL, FUEL.at(pays as i32));
        }
    }

    /// Only RAX can be moved to and from a 64-bit address.
    pub(super) fn count_run(&mut self) {
        if self.plan.mode.counter.is_some() && self.node().fuel.begins_run {
            let address = (self.translation.counters.address(self.index) as u64).to_le_bytes();
            self.asm.mov(Size::Dword, RCX, RAX);
            self.asm.bytes(&[&LOAD_RAX[..], &address].concat());
            self.asm.lea(Size::Qword, RAX, RAX.at(1));
            self.asm.bytes(&[&STORE_RAX[..], &address].concat());
            self.asm.mov(Size::Dword, RAX, RCX);
        }
    }

    fn check_fuel(&mut self) {
        let empty = self.call_out_unpaid(Reason::NoFuel);
        self.asm.rorx(Size::Qword, RCX, FUEL, 32);
        self.asm.jump_if_zero(Size::Dword, empty);
    }

    /// Puts the code for an offset in RCX, and the offset in R10, where it is already if it is not known.
    fn follow_link(&mut self, eip: Option<u32>) {
        self.asm.mov(Size::Qword, R11, field!(translator.links));
        if let Some(eip) = eip {
            self.asm.constant(R10, eip);
            self.asm.mov(Size::Qword, RCX, R11.at(8 * links::slot(eip) as i32));
        } else {
            self.hold_target();
            self.asm.load(Size::Word, RCX, R10);
            self.asm.mov(Size::Qword, RCX, R11.plus(RCX, 3, 0));
        }
        self.asm.jump_if_zero(Size::Qword, self.unlinked);
    }

    fn own_label(&self, eip: u32) -> Option<Label> {
        self.plan.index_of(eip).map(|node| self.labels[node])
    }

    fn label_for(&mut self, eip: u32) -> Label {
        self.own_label(eip).unwrap_or_else(|| self.stub(Stub::Link { eip }))
    }

    pub(super) fn go_to(&mut self, eip: u32) {
        if let Some(label) = self.own_label(eip) {
            return self.asm.jump(label);
        }
        self.follow_link(Some(eip));
        self.asm.jump_to(RCX);
    }

    pub(super) fn branch(&mut self) {
        let target = self.label_for(self.node().target);
        self.asm.jump_if(self.node().op.condition.0, target);
    }

    pub(super) fn branch_on_count(&mut self) {
        let (op, count) = (&self.node().op, host(ECX));
        let size = if op.address.mask == u32::MAX { Size::Dword } else { Size::Word };
        let target = self.label_for(self.node().target);
        if op.mnemonic != M::Loop {
            self.asm.load(size, RCX, count);
            return self.asm.jump_if_zero(Size::Qword, target);
        }
        self.asm.lea(size, count, count.at(-1));
        self.asm.load(size, R10, count);
        self.hold_registers();
        let done = self.asm.label();
        self.asm.mov(Size::Dword, RCX, R10);
        self.asm.jump_if_zero(Size::Qword, done);
        self.asm.jump(target);
        self.asm.bind(done);
    }

    pub(super) fn jump(&mut self) {
        if let Some(target) = self.node().target() {
            return self.go_to(target);
        }
        self.load_operand(self.node().op.dst);
        self.finish_moving_stack();
        self.follow_link(None);
        self.asm.jump_to(RCX);
    }

    pub(super) fn call(&mut self) {
        let (op, target) = (&self.node().op, self.node().target());
        if target.is_none() {
            self.load_operand(op.dst);
        }
        let top = self.locate_keeping(1, target.is_none());
        self.asm.store_constant(op.width.into(), top.memory, op.next);
        self.unpark(top, R10);
        self.move_stack(op.width.bytes().wrapping_neg());
        self.finish_moving_stack();
        self.hold_registers();

        let then = self.asm.label();
        let full = self.stub(Stub::EmptyShadowStack { then });
        self.asm.mov(Size::Qword, RCX, field!(translator.shadow_limit));
        self.asm.lea(Size::Qword, RCX, RSP.plus(RCX, 0, 0));
        self.asm.jump_if_zero(Size::Qword, full);
        self.asm.bind(then);
        if let Some(label) = target.and_then(|target| self.own_label(target)) {
            self.asm.call(label);
        } else {
            self.follow_link(target);
            self.asm.call_to(RCX);
        }
        (self.pending, self.is_ready) = Default::default();
        // The shadow stack is only a guess at where the guest's return goes.
        self.expect_target(self.node().next, self.dispatch);
    }

    /// All that is left of the call is the return address below the stack.
    pub(super) fn thunk(&mut self, register: u8) {
        let (next, top) = (self.node().op.next, self.locate(1));
        self.asm.store_constant(Size::Dword, top, next);
        self.asm.constant(host(register), next);
    }

    pub(super) fn empty_shadow_stack(&mut self, then: Label) {
        self.asm.mov(Size::Qword, RSP, field!(translator.shadow_base));
        self.asm.jump(then);
    }

    pub(super) fn ret(&mut self) {
        let (op, top) = (&self.node().op, self.locate(1));
        self.asm.load(op.width.into(), R10, top);
        self.move_stack(op.width.bytes() + op.immediate);
        self.finish_moving_stack();
        self.hold_registers();
        self.hold_target();
        self.asm.ret();
    }
}
