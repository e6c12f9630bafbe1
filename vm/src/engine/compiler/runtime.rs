//! The border between Rust and compiled code.
#![allow(unsafe_code)]

use super::Exit;
use super::cranelift::Compiler;
use crate::cpu::op::Op;
use crate::engine::Links;
use crate::events::Intent;
use crate::mmu::Tlb;
use crate::system::System;
use crate::units::Linear;

/// What compiled code needs beside the machine's state. It lies in [`System`], so that one pointer reaches both.
#[derive(Default)]
#[repr(C)]
pub(crate) struct Frame {
    pub(super) ram: usize,
    pub(super) links: usize,
    /// The high half of the tag of every link that may be followed.
    pub(super) context: u64,
    /// Compiled code counts *fuel* down in place of steps. This is the step at which it runs out.
    pub(super) last_step: u64,
    /// The access that missed the TLB: its address, its table's first slot, and its size.
    /// They are passed here, since arguments would tie down registers on the hot path.
    pub(super) missed_address: u32,
    pub(super) missed_table: u16,
    pub(super) missed_bytes: u16,
    /// Whether the TLB now holds it.
    pub(super) refilled: u32,
}

fn refuel(system: &mut System) -> i64 {
    let fuel = system.steps_left().min(i64::MAX as u64);
    system.frame.last_step = system.steps + fuel;
    fuel as i64
}

/// Runs the code at `address`, and whatever the links under `context` lead on to.
///
/// The caller's links must point only at live code, compiled for the current mode.
pub(crate) fn enter(system: &mut System, address: usize, links: &Links, context: u64) -> Exit {
    let Some(compiler) = Compiler::get() else { return Exit::Interpret };
    system.frame.ram = system.memory.ram.host_address();
    (system.frame.links, system.frame.context) = (links.as_ptr().expose_provenance(), context);
    let fuel = refuel(system);
    // SAFETY: `Compiler::new` made the gateway with this signature, and keeps it for ever. The code that it calls
    // touches only `system`, the links, and the ranges of RAM in the TLB, which `plain_range` found in bounds.
    unsafe {
        let gateway: extern "C" fn(*mut System, i64, usize) -> Exit = std::mem::transmute(compiler.gateway());
        gateway(system, fuel, address)
    }
}

/// Called on a TLB miss, to find out whether the bytes are plain memory after all.
pub(super) extern "C" fn refill(system: &mut System) {
    let Frame { missed_address, missed_table, missed_bytes, .. } = system.frame;
    let user = system.cpu.user();
    let intent = if usize::from(missed_table) == Tlb::table(Intent::Write, user) {
        Intent::Write
    } else {
        Intent::Read
    };
    let revocations = system.tlb.revocations;
    let found = system.plain_memory(Linear(missed_address), intent, user);
    // The walk may have found a page table in a range that the caller has checked already, and would write to.
    let plain =
        found.is_some_and(|(_, bytes)| bytes >= missed_bytes.into()) && revocations == system.tlb.revocations;
    system.frame.refilled = plain.into();
}

/// Runs one instruction in the interpreter. Returns the fuel that is left, or 0 if the caller must return.
pub(super) extern "C" fn interpret(system: &mut System, op: &Op, fuel: i64) -> i64 {
    system.steps = system.frame.last_step - fuel as u64;
    if system.execute(op) && system.cpu.eip == op.next {
        return refuel(system);
    }
    system.frame.last_step = system.steps;
    0
}

/// Host code that is freed when it is dropped.
pub(super) struct Executable(std::sync::Mutex<Option<cranelift_jit::JITModule>>);

impl Executable {
    pub fn new(module: cranelift_jit::JITModule) -> Self {
        Self(Some(module).into())
    }
}

impl Drop for Executable {
    fn drop(&mut self) {
        if let Some(module) = self.0.get_mut().ok().and_then(Option::take) {
            // SAFETY: a code cache keeps each `Native` alive while a link that can be followed points at it.
            unsafe { module.free_memory() }
        }
    }
}
