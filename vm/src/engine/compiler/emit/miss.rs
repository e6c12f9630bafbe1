//! What compiled code calls when it misses the TLB.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{InstBuilder, SigRef, Value};
use cranelift_frontend::FunctionBuilder;

use super::values::TRUSTED;
use crate::mmu::tlb::{Entry, SLOTS};
use crate::system::System;
use crate::units::PAGE_BYTES;

/// Does [`Tlb::recall`](crate::mmu::Tlb::recall) itself, and otherwise calls `refill`. A page with a damaged word
/// is two ranges that take turns in one slot, and a call into Rust each time would save every register.
pub(in crate::engine::compiler) fn emit_miss_handler(
    builder: &mut FunctionBuilder,
    system: Value,
    refill: (SigRef, usize),
) {
    const ENTRIES: usize = offset_of!(System, tlb.entries);
    const DISPLACED: usize = offset_of!(System, tlb.displaced);
    let address = builder.ins().load(I32, TRUSTED, system, offset_of!(System, frame.missed_address) as i32);
    let table = builder.ins().uload16(I32, TRUSTED, system, offset_of!(System, frame.missed_table) as i32);
    let page = builder.ins().ushr_imm_u(address, i64::from(PAGE_BYTES.ilog2()));
    let slot = builder.ins().band_imm_u(page, SLOTS as i64 - 1);
    let slot = builder.ins().iadd(table, slot);
    let slot = builder.ins().ishl_imm_u(slot, i64::from(size_of::<Entry>().ilog2()));
    let slot = builder.ins().uextend(I64, slot);
    let slot = builder.ins().iadd(system, slot);

    let start = builder.ins().load(I32, TRUSTED, slot, (DISPLACED + offset_of!(Entry, start)) as i32);
    let offset = builder.ins().isub(address, start);
    let offset = builder.ins().uextend(I64, offset);
    let bytes = builder.ins().uload16(I64, TRUSTED, system, offset_of!(System, frame.missed_bytes) as i32);
    let past = builder.ins().iadd(offset, bytes);
    let length = builder.ins().uload32(TRUSTED, slot, (DISPLACED + offset_of!(Entry, length)) as i32);
    let outside = builder.ins().icmp(IntCC::UnsignedGreaterThan, past, length);
    let (absent, recalled) = (builder.create_block(), builder.create_block());
    builder.ins().brif(outside, absent, &[], recalled, &[]);

    builder.switch_to_block(recalled);
    for part in (0..size_of::<Entry>()).step_by(8) {
        let places = [ENTRIES, DISPLACED].map(|array| (array + part) as i32);
        let [current, earlier] = places.map(|place| builder.ins().load(I64, TRUSTED, slot, place));
        builder.ins().store(TRUSTED, earlier, slot, places[0]);
        builder.ins().store(TRUSTED, current, slot, places[1]);
    }
    let yes = builder.ins().iconst(I32, 1);
    builder.ins().store(TRUSTED, yes, system, offset_of!(System, frame.refilled) as i32);
    builder.ins().return_(&[]);

    builder.switch_to_block(absent);
    let function = builder.ins().iconst(I64, refill.1 as i64);
    builder.ins().call_indirect(refill.0, function, &[system]);
    builder.ins().return_(&[]);
}
