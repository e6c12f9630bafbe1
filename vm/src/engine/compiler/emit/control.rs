//! Edges, exits and calls: how control leaves an instruction, and how the deadline is kept.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{Block, Inst, InstBuilder, SigRef, Type, Value};
use iced_x86::Mnemonic as M;

use super::values::{Comparison, TRUSTED};
use super::{Emitter, Path};
use crate::cpu::op::{Flow, Op, Place};
use crate::cpu::{ECX, ESP};
use crate::engine::compiler::Exit;
use crate::engine::{LINKS, Link};
use crate::events::Intent;
use crate::system::System;

const EIP: usize = offset_of!(System, cpu.eip);

impl Emitter<'_, '_> {
    pub(super) fn cold_block(&mut self) -> Block {
        let block = self.builder.create_block();
        self.builder.set_cold_block(block);
        block
    }

    /// Turns to a block whose predecessors are all written.
    pub(super) fn start(&mut self, block: Block) {
        self.builder.seal_block(block);
        self.builder.switch_to_block(block);
    }

    pub(super) fn call(&mut self, (signature, address): (SigRef, usize), arguments: &[Value]) -> Inst {
        let address = self.ins().iconst(I64, address as i64);
        self.ins().call_indirect(signature, address, arguments)
    }

    /// Emits `taken`, which must end its block, for when the comparison holds, and goes on for when it does not.
    /// Cranelift puts a branch's second successor straight after it, so `likely` decides which that is.
    fn fork(
        &mut self,
        (code, left, right): Comparison,
        likely: bool,
        block: Block,
        taken: impl FnOnce(&mut Self),
    ) {
        let (rest, path) = (self.builder.create_block(), self.path.clone());
        if self.builder.current_block().is_some_and(|current| self.builder.func.layout.is_cold(current)) {
            self.builder.set_cold_block(rest);
        }
        let (code, first, second) =
            if likely { (code.complement(), rest, block) } else { (code, block, rest) };
        let holds = self.decide((code, left, right));
        self.ins().brif(holds, first, &[], second, &[]);
        self.start(block);
        taken(self);
        self.start(rest);
        self.path = path;
    }

    /// Leaves the current instruction to the interpreter if the comparison holds.
    pub(super) fn exit_if(&mut self, comparison: Comparison) {
        self.exit_to_if(self.op().eip, comparison);
    }

    fn exit_to_if(&mut self, eip: u32, comparison: Comparison) {
        let block = self.cold_block();
        self.fork(comparison, false, block, |emitter| {
            let (eip, fuel) = (emitter.constant(eip), emitter.save_all());
            let exit = emitter.shared_block(|emitter| &mut emitter.exit, &[I32, I64]);
            emitter.ins().jump(exit, &[eip.into(), fuel.into()]);
        });
    }

    fn shared_block(&mut self, slot: fn(&mut Self) -> &mut Option<Block>, parameters: &[Type]) -> Block {
        slot(self).unwrap_or_else(|| {
            let block = self.builder.create_block();
            for &kind in parameters {
                self.builder.append_block_param(block, kind);
            }
            *slot(self).insert(block)
        })
    }

    /// The fuel, less the instructions that have retired on this path.
    fn fuel_left(&mut self) -> Value {
        let (fuel, retired) = (self.builder.use_var(self.fuel), i64::from(self.path.retired));
        if retired == 0 { fuel } else { self.ins().iadd_imm_s(fuel, -retired) }
    }

    /// Brings the registers and flags in memory up to date, and returns the fuel.
    fn save_all(&mut self) -> Value {
        self.save_flags();
        self.save_registers(self.path.unsaved);
        self.fuel_left()
    }

    fn spend_fuel(&mut self) -> Value {
        let fuel = self.fuel_left();
        self.builder.def_var(self.fuel, fuel);
        self.path.retired = 0;
        fuel
    }

    fn too_little_for(&mut self, index: Option<usize>, fuel: Value) -> Comparison {
        let reach = index.map_or(1, |index| self.plan.nodes[index].reach);
        (IntCC::SignedLessThan, fuel, self.ins().iconst(I64, i64::from(reach)))
    }

    /// Goes on at a known offset. Returns its node, if that is to be emitted in the current block.
    pub(super) fn go_to(&mut self, eip: u32) -> Option<usize> {
        let Some(index) = self.plan.index_of(eip) else {
            let eip = self.constant(eip);
            return self.leave_for(eip);
        };
        self.enter(index, index <= self.index)
    }

    pub(super) fn enter(&mut self, index: usize, check_deadline: bool) -> Option<usize> {
        let node = &self.plan.nodes[index];
        if node.join {
            // Before the check, so that the check's branch can be the one that closes a loop.
            self.save_registers(self.path.unsaved & !node.unsaved);
            self.path.unsaved &= node.unsaved;
            if node.flags_live {
                self.save_flags();
                self.path.flags = Default::default();
            }
            self.spend_fuel();
        }
        if check_deadline {
            let fuel = self.spend_fuel();
            let short = self.too_little_for(Some(index), fuel);
            self.exit_to_if(node.op.eip, short);
        }
        if !node.join {
            return Some(index);
        }
        let block = *self.joins[index].get_or_insert_with(|| {
            let block = self.builder.create_block();
            self.waiting.push((block, index, Path { unsaved: node.unsaved, ..Path::default() }));
            block
        });
        self.ins().jump(block, &[]);
        None
    }

    /// Goes on outside this region.
    fn leave_for(&mut self, eip: Value) -> Option<usize> {
        let fuel = self.save_all();
        let link = self.shared_block(|emitter| &mut emitter.link, &[I32, I64]);
        self.ins().jump(link, &[eip.into(), fuel.into()]);
        None
    }

    fn branch_if(&mut self, comparison: Comparison, eip: u32, likely: bool) {
        let block = self.builder.create_block();
        self.fork(comparison, likely, block, |emitter| {
            if let Some(index) = emitter.go_to(eip) {
                let later = emitter.builder.create_block();
                emitter.ins().jump(later, &[]);
                emitter.builder.seal_block(later);
                emitter.waiting.push((later, index, emitter.path.clone()));
            }
        });
    }

    /// Branches, jumps, calls and returns.
    pub(super) fn transfer(&mut self, op: &Op) -> Option<usize> {
        if op.flow == Flow::Branch {
            let taken = self.branch_condition(op);
            self.path.retired += 1;
            let likely = op.immediate <= op.eip || self.plan.index_of(op.next).is_none();
            self.branch_if(taken, op.immediate, likely);
            return self.go_to(op.next);
        }
        let target = if op.flow == Flow::Return {
            let top = self.locate_on_stack(ESP, 0, op.width, Intent::Read);
            Some(self.read(top, op.width))
        } else {
            (op.dst.place != Place::Immediate).then(|| self.load(op, op.dst, op.width))
        };
        if let Some(target) = target.filter(|_| self.plan.mode.limit < op.width.mask()) {
            let limit = self.constant(self.plan.mode.limit);
            self.exit_if((IntCC::UnsignedGreaterThan, target, limit));
        }
        match op.flow {
            Flow::Call => {
                let next = self.constant(op.next);
                self.push(op.width, next);
            }
            Flow::Return => self.advance(ESP, self.stack_mask(), op.width.bytes() + op.immediate),
            _ => {}
        }
        self.path.retired += 1;
        let Some(target) = target else { return self.go_to(op.immediate) };
        for &likely in &self.plan.nodes[self.index].likely_targets {
            let expected = self.constant(likely);
            self.branch_if((IntCC::Equal, target, expected), likely, true);
        }
        self.leave_for(target)
    }

    fn branch_condition(&mut self, op: &Op) -> Comparison {
        if op.mnemonic == M::Je {
            return self.condition(op.condition);
        }
        if op.mnemonic == M::Loop {
            self.advance(ECX, op.address.mask, u32::MAX);
        }
        let whole = self.get(ECX);
        let count = self.masked(whole, op.address.mask);
        self.against_zero(if op.mnemonic == M::Loop { IntCC::NotEqual } else { IntCC::Equal }, count)
    }

    /// Calls the instruction's handler, which may do anything, even move the deadline.
    pub(super) fn interpret(&mut self, op: &Op) -> Option<usize> {
        let fuel = self.save_all();
        let address = std::ptr::from_ref(&self.plan.nodes[self.index].op).expose_provenance();
        let address = self.ins().iconst(I64, address as i64);
        let call = self.call(self.callees.interpret, &[self.system, address, fuel]);
        let fuel = self.builder.inst_results(call)[0];
        self.builder.def_var(self.fuel, fuel);
        self.path = Path::default();
        if !matches!(op.flow, Flow::Next | Flow::Branch) {
            self.give_back(fuel, Exit::Unlinked);
            return None;
        }
        let (short, block) = (self.too_little_for(self.plan.index_of(op.next), fuel), self.cold_block());
        self.fork(short, false, block, |emitter| emitter.give_back(fuel, Exit::Unlinked));
        self.load_registers();
        self.go_to(op.next)
    }

    fn give_back(&mut self, fuel: Value, why: Exit) {
        let last_step = self.field(I64, offset_of!(System, frame.last_step));
        let steps = self.ins().isub(last_step, fuel);
        self.set_field(offset_of!(System, steps), steps);
        let why = self.constant(why as u32);
        self.ins().return_(&[why]);
    }

    /// Starts a shared block, and returns its EIP and fuel.
    fn start_shared(&mut self, block: Block) -> (Value, Value) {
        self.start(block);
        let parameters = self.builder.block_params(block);
        (parameters[0], parameters[1])
    }

    pub(super) fn finish_exits(&mut self) {
        if let Some(exit) = self.exit {
            self.builder.set_cold_block(exit);
            let (eip, fuel) = self.start_shared(exit);
            self.set_field(EIP, eip);
            self.give_back(fuel, Exit::Interpret);
        }
        if let Some(link) = self.link {
            let (eip, fuel) = self.start_shared(link);
            self.follow_link(eip, fuel);
        }
    }

    /// Jumps straight to the region that the engine has linked for `eip`, or else returns.
    fn follow_link(&mut self, eip: Value, fuel: Value) {
        let offset = self.widen(eip, false);
        let slot = self.masked(offset, LINKS as u32 - 1);
        let slot = self.left(slot, size_of::<Link>().ilog2());
        let links = self.field(I64, offset_of!(System, frame.links));
        let link = self.ins().iadd(links, slot);
        let context = self.field(I64, offset_of!(System, frame.context));
        let wanted = self.ins().bor(context, offset);
        let tag = self.ins().load(I64, TRUSTED, link, offset_of!(Link, native_tag) as i32);
        let block = self.cold_block();
        self.fork((IntCC::NotEqual, tag, wanted), false, block, |emitter| {
            emitter.set_field(EIP, eip);
            emitter.give_back(fuel, Exit::Unlinked);
        });
        let native = self.ins().load(I64, TRUSTED, link, offset_of!(Link, native) as i32);
        self.builder.ins().return_call_indirect(self.callees.region, native, &[self.system, fuel]);
    }
}
