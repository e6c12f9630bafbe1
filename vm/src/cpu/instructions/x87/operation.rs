//! One x87 instruction under way: its operands, and what becomes of its exceptions (SDM volume 1, 8.4 and 8.5).
//!
//! An unmasked exception does not stop the instruction that raises it. That one retires, with or without a result,
//! and the next x87 instruction reports the exception.

use iced_x86::Mnemonic as M;

use crate::cpu::float::{Context, Format, Number, Unit, exception};
use crate::cpu::fpu::{FarPointer, status};
use crate::cpu::instructions::availability::{require_x87, wait_for_x87};
use crate::cpu::op::{Op, Place};
use crate::cpu::segment::Seg;
use crate::events::Exec;
use crate::system::System;

/// What an operand in memory holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Real,
    Integer,
    Decimal,
}

pub(super) struct Operation<'a> {
    pub system: &'a mut System,
    pub op: &'a Op,
    pub context: Context,
    /// For a stack fault, whether it is an overflow.
    stack_fault: Option<bool>,
}

impl<'a> Operation<'a> {
    #[inline(always)]
    pub fn begin(system: &'a mut System, op: &'a Op) -> Exec<Self> {
        require_x87(system, op)?;
        wait_for_x87(system)?;
        let control = &system.fpu.control;
        let context = Context::new(Unit::X87, Format::EXTENDED, control.rounding(), control.masked());
        Ok(Self { system, op, context, stack_fault: None })
    }

    /// Only the five basic operations round to less than the registers hold.
    #[inline(always)]
    pub fn heed_precision_control(&mut self) {
        self.context.format = Format::EXTENDED.rounded_to(self.system.fpu.control.precision());
    }

    #[inline(always)]
    pub fn has_memory_operand(&self) -> bool {
        self.op.dst.place == Place::Memory
    }

    pub fn has_stack_fault(&self) -> bool {
        self.stack_fault.is_some()
    }

    #[inline(always)]
    fn fault_on_stack(&mut self, overflow: bool) -> u128 {
        std::hint::cold_path();
        self.stack_fault.get_or_insert(overflow);
        self.context.invalid().pack(Format::EXTENDED)
    }

    /// The bits of ST(`depth`). An empty register is a stack fault, and gives the indefinite NaN.
    #[inline(always)]
    pub fn bits(&mut self, depth: u8) -> u128 {
        if self.system.fpu.control.is_empty(depth) {
            self.fault_on_stack(false)
        } else {
            self.system.fpu.stack(depth)
        }
    }

    /// ST(`depth`). An empty register is a stack fault, and makes any operation invalid.
    #[inline(always)]
    pub fn number(&mut self, depth: u8) -> Number {
        let number = Number::unpack(Format::EXTENDED, self.bits(depth));
        if self.system.fpu.control.is_empty(depth) { Number::UNSUPPORTED } else { number }
    }

    #[inline(always)]
    pub fn number_in_memory(&mut self, kind: Kind) -> Exec<Number> {
        let bytes = usize::from(self.op.dst.bytes);
        let bits = self.system.read_wide(self.op, bytes, false)?;
        Ok(match (kind, bytes) {
            (Kind::Real, 4) => Number::unpack(Format::SINGLE, bits),
            (Kind::Real, _) => Number::unpack(Format::DOUBLE, bits),
            (Kind::Integer, _) => Number::integer((bits as i64) << (64 - 8 * bytes) >> (64 - 8 * bytes)),
            (Kind::Decimal, _) => Number::from_decimal(bits),
        })
    }

    /// The second operand of arithmetic or a comparison. Where none is named, it is ST(1).
    #[inline(always)]
    pub fn source(&mut self) -> Exec<Number> {
        match self.op.mnemonic {
            _ if self.op.src.place == Place::Special => Ok(self.number(self.op.src.register)),
            _ if !self.has_memory_operand() => Ok(self.number(1)),
            M::Fiadd | M::Fisub | M::Fisubr | M::Fimul | M::Fidiv | M::Fidivr | M::Ficom | M::Ficomp => {
                self.number_in_memory(Kind::Integer)
            }
            _ => self.number_in_memory(Kind::Real),
        }
    }

    /// Whether a push finds room. If not, that is a stack fault, which comes before any other exception.
    #[inline(always)]
    pub fn has_room(&mut self) -> bool {
        let room = self.system.fpu.control.is_empty(7);
        if !room {
            self.context.raised = 0;
            self.fault_on_stack(true);
        }
        room
    }

    /// Records the exceptions, sets C1, and says whether the result is to be stored. Nothing may fault after this.
    #[inline(always)]
    pub fn finish(&mut self) -> bool {
        let abandoned = self.context.unmasked() & exception::OF_OPERANDS != 0;
        let raised = self.context.raised & if abandoned { exception::OF_OPERANDS } else { exception::ALL };
        let c1 = self.stack_fault.unwrap_or(self.context.rounded_up && !abandoned);
        let control = &mut self.system.fpu.control;
        control.status |=
            u16::from(raised) | if self.stack_fault.is_some() { status::STACK_FAULT } else { 0 };
        control.set_conditions(status::C1, if c1 { status::C1 } else { 0 });
        self.record();
        !abandoned
    }

    /// Notes where the instruction and its operand are, for an exception's handler.
    #[inline(always)]
    pub fn record(&mut self) {
        let (cpu, address) = (&self.system.cpu, &self.op.address);
        let pointer = |seg: Seg, offset: u32| FarPointer { selector: cpu.segment(seg).selector, offset };
        if self.has_memory_operand() {
            self.system.fpu.control.operand = pointer(address.segment, cpu.offset(address));
        }
        self.system.fpu.control.instruction = pointer(Seg::Cs, self.op.eip);
        if self.context.unmasked() != 0 {
            self.system.fpu.control.opcode = opcode(self.system, self.op);
        }
    }

    #[inline(always)]
    pub fn set(&mut self, depth: u8, number: Number) {
        self.system.fpu.set_stack(depth, number.pack(Format::EXTENDED));
    }

    #[inline(always)]
    pub fn pop(&mut self, times: u8) {
        (0..times).for_each(|_| self.system.fpu.control.pop());
    }

    /// Ends an instruction that has one result.
    #[inline(always)]
    pub fn finish_with(&mut self, depth: u8, result: Number, pops: u8) -> Exec {
        if self.finish() {
            self.set(depth, result);
            self.pop(pops);
        }
        Ok(())
    }
}

/// The low three bits of the escape byte, which no prefix resembles, and the byte after it.
#[cold]
fn opcode(system: &System, op: &Op) -> u16 {
    let preview = system.preview(op.eip);
    let pair = preview.bytes().array_windows().find(|[escape, _]| escape & 0xF8 == 0xD8);
    pair.map_or(0, |&pair| u16::from_be_bytes(pair) & 0x7FF)
}
