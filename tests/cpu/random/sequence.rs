//! Builds a random sequence that cannot fault and never reads an undefined flag.
//!
//! Each instruction is preceded by the MOVs that aim its operands at the scratch memory.

use iced_x86::{
    ConstantOffsets, Decoder, DecoderOptions, FlowControl, Instruction, Mnemonic, OpKind, Register,
    RflagsBits,
};
use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

use super::{Division, SCRATCH, SCRATCH_SIZE, edgy_value};

const MIDDLE: u32 = SCRATCH + SCRATCH_SIZE / 2;

/// Source text, and the flags that are undefined once it has run.
#[derive(Clone, Default)]
pub struct Sequence {
    pub source: String,
    undefined: u32,
}

impl Sequence {
    pub fn random(rng: &mut ChaCha8Rng, forms: &[Vec<Vec<u8>>]) -> Self {
        let mut sequence = Self::default();
        for _ in 0..rng.random_range(1..=10) {
            let bytes = forms.choose(rng).unwrap().choose(rng).unwrap().clone();
            let mut decoder = Decoder::new(32, &bytes, DecoderOptions::NONE);
            let instruction = decoder.decode();
            let offsets = decoder.get_constant_offsets(&instruction);
            let step = Step { rng, instruction, offsets, bytes, setup: Vec::new(), address: 0 };
            if let Some((source, undefined)) = step.build(sequence.undefined) {
                sequence = Self { source: sequence.source + &source, undefined };
            }
        }
        sequence
    }

    /// The bits of EFLAGS that two CPUs must agree on.
    pub fn flags_mask(&self) -> u32 {
        use RflagsBits as Flag;
        let bits =
            [(Flag::CF, 0), (Flag::PF, 2), (Flag::AF, 4), (Flag::ZF, 6), (Flag::SF, 7), (Flag::OF, 11)];
        bits.iter()
            .filter(|(flag, _)| self.undefined & flag != 0)
            .fold(!0, |mask, (_, bit)| mask & !(1 << bit))
    }
}

/// One instruction being made safe. A method that returns `None` has given up on it.
struct Step<'a> {
    rng: &'a mut ChaCha8Rng,
    instruction: Instruction,
    offsets: ConstantOffsets,
    bytes: Vec<u8>,
    /// The MOVs that go first: destination and value.
    setup: Vec<(Place, String)>,
    /// Where the memory operand points.
    address: u32,
}

#[derive(Clone, Copy)]
enum Place {
    Register(Register),
    Memory { address: u32, size: usize },
}

impl Step<'_> {
    fn build(mut self, undefined: u32) -> Option<(String, u32)> {
        if self.instruction.rflags_read() & undefined != 0 {
            return None;
        }
        self.aim_memory_operand()?;
        self.aim_implicit_operands()?;
        self.tame_values()?;
        let undefined = self.undefined_after(undefined)?;
        Some((self.source(), undefined))
    }

    fn set(&mut self, register: Register, value: u32) -> Option<()> {
        self.set_place(Place::Register(register), value.to_string())
    }

    /// Fails if an earlier MOV needs the register for something else.
    fn set_place(&mut self, place: Place, value: String) -> Option<()> {
        let clashes = self.setup.iter().any(|(earlier, _)| {
            matches!((earlier, place), (Place::Register(a), Place::Register(b))
                if a.full_register32() == b.full_register32())
        });
        (!clashes).then(|| self.setup.push((place, value)))
    }

    fn first_operand(&self) -> Place {
        match self.instruction.op0_kind() {
            OpKind::Register => Place::Register(self.instruction.op0_register()),
            _ => Place::Memory { address: self.address, size: self.instruction.memory_size().size() },
        }
    }

    fn has_memory_operand(&self) -> bool {
        self.instruction.op_kinds().any(|kind| kind == OpKind::Memory)
    }

    fn patch(&mut self, offset: usize, size: usize, value: u32) {
        self.bytes[offset..offset + size].copy_from_slice(&value.to_le_bytes()[..size]);
    }

    fn patch_immediate(&mut self, value: u32) {
        self.patch(self.offsets.immediate_offset(), self.offsets.immediate_size(), value);
    }

    fn patch_displacement(&mut self, value: u32) {
        self.patch(self.offsets.displacement_offset(), self.offsets.displacement_size(), value);
    }

    fn aim_memory_operand(&mut self) -> Option<()> {
        use Mnemonic::{Lea, Nop, Reservednop, Xlatb};
        let (base, index) = (self.instruction.memory_base(), self.instruction.memory_index());
        match self.instruction.mnemonic() {
            Xlatb => return self.set(Register::EBX, SCRATCH),
            Lea | Nop | Reservednop => return Some(()),
            _ if !self.has_memory_operand() => return Some(()),
            _ => self.address = MIDDLE - 16 + self.rng.random_range(0..32),
        }
        // A base that is also the stack pointer must itself stay in the scratch memory.
        let near = base == Register::ESP && self.instruction.is_stack_instruction();
        let mut rest = self.address;
        if index != Register::None {
            let value = if near { 1 } else { edgy_value(self.rng) };
            rest = rest.wrapping_sub(value.wrapping_mul(self.instruction.memory_index_scale()));
            self.set(index, value)?;
        }
        if base == Register::None {
            self.patch_displacement(rest);
            Some(())
        } else if near {
            self.patch_displacement(0);
            self.set(base, rest)
        } else {
            self.set(base, rest.wrapping_sub(self.instruction.memory_displacement32()))
        }
    }

    fn aim_implicit_operands(&mut self) -> Option<()> {
        let mut pointers = Vec::new();
        if self.instruction.is_string_instruction() {
            pointers.extend([Register::ESI, Register::EDI]);
            let count = self.rng.random_range(0..8);
            self.set(Register::ECX, count)?;
        }
        if self.instruction.is_stack_instruction() && self.instruction.memory_base() != Register::ESP {
            pointers.push(Register::ESP);
        }
        if matches!(self.instruction.mnemonic(), Mnemonic::Enter | Mnemonic::Leave) {
            pointers.push(Register::EBP);
        }
        for pointer in pointers {
            let address = MIDDLE - 8 + self.rng.random_range(0..16);
            self.set(pointer, address)?;
        }
        Some(())
    }

    fn tame_values(&mut self) -> Option<()> {
        use Mnemonic::{Aam, Bt, Btc, Btr, Bts, Div, Enter, Idiv, Popf, Popfd, Ret};
        /// The status flags, DF and ID. TF and AC would trap.
        const HARMLESS_FLAGS: u32 = 0x20_0CD5;
        let instruction = self.instruction;
        let top_of_stack = |step: &Self| {
            let address = step.setup.last().unwrap().1.parse().unwrap();
            Place::Memory { address, size: 4 }
        };
        match instruction.mnemonic() {
            Aam => (instruction.immediate8() != 0).then_some(()),
            Bt | Btc | Btr | Bts
                if self.has_memory_operand() && instruction.op1_kind() == OpKind::Register =>
            {
                let bit: i32 = self.rng.random_range(-200..200);
                self.set(instruction.op1_register(), bit as u32)
            }
            Div | Idiv => self.set_up_division(),
            Enter => {
                self.patch_immediate(u32::from(instruction.immediate16() % 16));
                *self.bytes.last_mut()? &= 0xE7;
                Some(())
            }
            Popf | Popfd => {
                let flags = self.rng.random::<u32>() & HARMLESS_FLAGS;
                self.set_place(top_of_stack(self), flags.to_string())
            }
            Ret => self.set_place(top_of_stack(self), "%$target".into()),
            _ if instruction.is_call_near_indirect() || instruction.is_jmp_near_indirect() => {
                self.set_place(self.first_operand(), "%$target".into())
            }
            _ if instruction.op0_kind() == OpKind::NearBranch32 => {
                self.patch_immediate(2);
                Some(())
            }
            _ => Some(()),
        }
    }

    fn set_up_division(&mut self) -> Option<()> {
        let (signed, bits) = (self.instruction.mnemonic() == Mnemonic::Idiv, self.operand_bits());
        let division =
            std::iter::repeat_with(|| Division::random(self.rng, bits, signed)).find(Division::fits)?;
        match bits {
            8 => self.set(Register::AX, division.high << 8 | division.low)?,
            16 => self.set(Register::DX, division.high).and(self.set(Register::AX, division.low))?,
            _ => self.set(Register::EDX, division.high).and(self.set(Register::EAX, division.low))?,
        }
        self.set_place(self.first_operand(), division.divisor.to_string())
    }

    fn operand_bits(&self) -> u32 {
        8 * match self.first_operand() {
            Place::Register(register) => register.size(),
            Place::Memory { size, .. } => size,
        } as u32
    }

    fn undefined_after(&mut self, before: u32) -> Option<u32> {
        use Mnemonic::{Rcl, Rcr, Rol, Ror, Sal, Sar, Shl, Shld, Shr, Shrd};
        let instruction = self.instruction;
        let repeats = instruction.has_rep_prefix() || instruction.has_repne_prefix();
        match instruction.mnemonic() {
            Rcl | Rcr | Rol | Ror => self.undefined_after_shift(before, RflagsBits::CF | RflagsBits::OF),
            Sal | Sar | Shl | Shr | Shld | Shrd => self.undefined_after_shift(before, !0),
            // With a count of 0, it defines nothing.
            _ if repeats => Some(before),
            _ => Some(before & !instruction.rflags_modified() | instruction.rflags_undefined()),
        }
    }

    /// What a shift leaves undefined depends on its count, so a count in CL is fixed here.
    fn undefined_after_shift(&mut self, before: u32, affected: u32) -> Option<u32> {
        let mut count = u32::from(self.instruction.immediate8());
        if self.instruction.op_kinds().last() == Some(OpKind::Register) {
            count =
                if self.rng.random() { self.rng.random_range(0..3) } else { self.rng.random_range(0..256) };
            self.set(Register::CL, count)?;
        }
        let count = count % 32;
        let (is_double, is_shift) = (self.instruction.op_count() == 3, affected == !0);
        let mut undefined = RflagsBits::AF | if count == 1 { 0 } else { RflagsBits::OF };
        if is_shift && count >= self.operand_bits() && self.instruction.mnemonic() != Mnemonic::Sar {
            undefined |= RflagsBits::CF;
        }
        match count {
            0 => Some(before),
            _ if is_double && count > self.operand_bits() => None,
            _ => Some(before & !affected | undefined & affected),
        }
    }

    fn source(&self) -> String {
        let mut lines = vec!["%push".to_owned()];
        for (place, value) in &self.setup {
            let (destination, size) = match *place {
                Place::Register(register) => (format!("{register:?}"), register.size()),
                Place::Memory { address, size } => {
                    (format!("{} [{address:#x}]", ["byte", "word", "dword"][size / 2]), size)
                }
            };
            let narrowed = value.parse().map(|value: u32| format!("{:#x}", value & (!0 >> (32 - 8 * size))));
            lines.push(format!("mov {destination}, {}", narrowed.as_ref().unwrap_or(value)));
        }
        let bytes: Vec<_> = self.bytes.iter().map(|byte| format!("{byte:#04x}")).collect();
        let patched = Decoder::new(32, &self.bytes, DecoderOptions::NONE).decode();
        lines.push(format!("db {} ; {patched}", bytes.join(", ")));
        if self.instruction.flow_control() != FlowControl::Next {
            lines.extend(["not ebx".into(), "%$target:".into()]);
        }
        lines.join("\n") + "\n%pop\n"
    }
}
