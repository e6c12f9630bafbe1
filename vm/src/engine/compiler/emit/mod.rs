//! Writes a region as Cranelift IR.
//!
//! The emitter walks each path from a join to the next, and carries a [`Path`]: what has changed since the
//! machine's state in memory was last right. An exit writes out just that, in a cold block of its own.

mod arithmetic;
mod control;
mod flags;
mod memory;
mod miss;
mod moves;
mod values;
mod window;

use std::mem::offset_of;

use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{Block, InstBuilder, SigRef, Value};
use cranelift_frontend::{FunctionBuilder, Variable};
use flags::LazyFlags;
use iced_x86::Mnemonic as M;
pub(super) use miss::emit_miss_handler;
use window::Window;

use super::plan::Plan;
use crate::cpu::mode::Mode;
use crate::cpu::op::{Flow, Op, Place, Repeat};
use crate::system::System;
use crate::units::Width;

/// What compiled code calls: signatures, and addresses where they are fixed.
pub(super) struct Callees {
    pub region: SigRef,
    pub miss: (SigRef, usize),
    pub interpret: (SigRef, usize),
}

/// What is known at one point of a path.
#[derive(Clone, Default)]
struct Path {
    /// The registers, one a bit, whose copies in memory are out of date.
    unsaved: u8,
    flags: LazyFlags,
    /// Instructions that have retired and are not yet taken off the fuel.
    retired: u32,
    /// For each register, the plain memory that is known to lie around the address in it.
    windows: [Option<Window>; 8],
}

struct Emitter<'a, 'f> {
    builder: &'a mut FunctionBuilder<'f>,
    plan: &'a Plan,
    callees: Callees,
    system: Value,
    ram: Value,
    registers: [Variable; 8],
    fuel: Variable,
    /// The block of each join that has been reached.
    joins: Vec<Option<Block>>,
    /// Blocks that are still empty: the node that each starts with, and what is known there.
    waiting: Vec<(Block, usize, Path)>,
    /// The shared ends of all exits, once one is needed.
    exit: Option<Block>,
    link: Option<Block>,
    /// The node that is being emitted.
    index: usize,
    path: Path,
}

pub(super) fn emit(builder: &mut FunctionBuilder, plan: &Plan, callees: Callees, system: Value, fuel: Value) {
    let mut emitter = Emitter {
        registers: std::array::from_fn(|_| builder.declare_var(I32)),
        fuel: builder.declare_var(I64),
        ram: builder.ins().load(I64, values::TRUSTED, system, offset_of!(System, frame.ram) as i32),
        builder,
        plan,
        callees,
        system,
        joins: vec![None; plan.nodes.len()],
        waiting: Vec::new(),
        exit: None,
        link: None,
        index: plan.entry,
        path: Path::default(),
    };
    emitter.builder.def_var(emitter.fuel, fuel);
    emitter.load_registers();
    let mut next = emitter.enter(plan.entry, true);
    while let Some(index) = next.or_else(|| emitter.resume()) {
        emitter.index = index;
        next = emitter.instruction();
    }
    emitter.finish_exits();
}

/// Whether the emitter writes this instruction out, rather than a call to the interpreter.
pub(crate) fn compiles(op: &Op, mode: Mode) -> bool {
    let wide = op.width == Width::Dword;
    let in_segment = op.dst.place != Place::Immediate || op.immediate <= mode.limit;
    match op.mnemonic {
        M::Nop => true,
        _ if op.dst.place == Place::Special || op.src.place == Place::Special => false,
        M::Add | M::Adc | M::Sub | M::Sbb | M::Cmp | M::Neg | M::Inc | M::Dec => true,
        M::And | M::Or | M::Xor | M::Test | M::Not | M::Shl | M::Shr | M::Sar => true,
        M::Rol | M::Ror | M::Shld | M::Shrd | M::Mul | M::Imul | M::Div | M::Idiv | M::Bswap => wide,
        M::Mov | M::Movzx | M::Movsx | M::Lea | M::Xchg | M::Cmove | M::Sete | M::Cdq | M::Cwde => true,
        M::Push | M::Leave | M::Cld | M::Ret => true,
        M::Pushfd | M::Cli => !mode.user,
        M::Pop => op.dst.place == Place::Register,
        M::Lodsb | M::Lodsw | M::Lodsd | M::Stosb | M::Stosw | M::Stosd => op.repeat == Repeat::Once,
        M::Movsb | M::Movsw | M::Movsd => op.repeat == Repeat::Once && op.flow == Flow::Next,
        M::Je | M::Loop | M::Jcxz | M::Jecxz | M::Jmp | M::Call => in_segment,
        _ => false,
    }
}

impl Emitter<'_, '_> {
    fn op(&self) -> Op {
        self.plan.nodes[self.index].op
    }

    /// Turns to a block that is still empty, and returns its node.
    fn resume(&mut self) -> Option<usize> {
        let (block, index, path) = self.waiting.pop()?;
        self.builder.switch_to_block(block);
        self.path = path;
        Some(index)
    }

    /// Emits the current node. Returns the node that goes on in the same block, if one does.
    fn instruction(&mut self) -> Option<usize> {
        let op = &self.op();
        if self.plan.nodes[self.index].interpreted {
            return self.interpret(op);
        }
        match op.mnemonic {
            _ if op.flow != Flow::Next => return self.transfer(op),
            M::Add | M::Adc | M::Sub | M::Sbb | M::Cmp | M::And | M::Or | M::Xor | M::Test => self.binary(op),
            M::Inc | M::Dec | M::Neg | M::Not => self.unary(op),
            M::Shl | M::Shr | M::Sar | M::Rol | M::Ror | M::Shld | M::Shrd => self.shift(op),
            M::Mul | M::Imul => self.multiply(op),
            M::Div | M::Idiv => self.divide(op),
            _ => self.movement(op),
        }
        self.path.retired += 1;
        self.go_to(op.next)
    }
}
