//! Encodes an instruction. iced-x86 lays it out with zeros for values, which may be addresses still unknown.

use iced_x86::{Code, Encoder, MandatoryPrefix, Mnemonic as Iced, OpKind, Register};

use super::address::Address;
use super::forms::{Form, Slot, Source};
use super::select::{Values, select};
use super::{ADDRESS_SIZE_PREFIX, Distance, Instruction, OPERAND_SIZE_PREFIX, OperandKind};
use crate::diagnostics::{Outcome, Problem};
use crate::emit::Sink;
use crate::expr::{Field, Target};
use crate::limits::INSTRUCTION_WORK;
use crate::unit::Unit;

const FWAIT: u8 = 0x9B;
const NEAR_JUMP: u8 = 0xE9;

/// Encoders for 16- and 32-bit code, and a buffer that they share.
pub(crate) struct Encoders {
    by_mode: [Encoder; 2],
    buffer: Vec<u8>,
}

impl Encoders {
    pub fn new() -> Self {
        Self { by_mode: [Encoder::new(16), Encoder::new(32)], buffer: Vec::new() }
    }

    fn encode(&mut self, instruction: &iced_x86::Instruction, mode: u8) -> Outcome<&[u8]> {
        let encoder = &mut self.by_mode[usize::from(mode == 4)];
        self.buffer.clear();
        encoder.set_buffer(std::mem::take(&mut self.buffer));
        let result = encoder.encode(instruction, 0);
        self.buffer = encoder.take_buffer();
        result.map_err(|error| Problem::error(format!("this instruction cannot be encoded: {error}")))?;
        Ok(&self.buffer)
    }
}

/// The values that end an instruction, with their sizes: a displacement, then immediates.
#[derive(Default)]
struct Tail {
    fields: [(Field, u8); 3],
    count: usize,
}

impl Tail {
    fn push(&mut self, field: Field, size: u8) {
        self.fields[self.count] = (field, size);
        self.count += usize::from(size > 0);
    }

    fn fields(&self) -> &[(Field, u8)] {
        &self.fields[..self.count]
    }

    fn size(&self) -> usize {
        self.fields().iter().map(|field| usize::from(field.1)).sum()
    }
}

impl Unit<'_> {
    pub fn produce_instruction(&mut self, instruction: &Instruction, sink: &mut Sink) -> Outcome<()> {
        if let OperandKind::Immediate(target) = instruction.operands[0].kind
            && instruction.is_branch()
        {
            return self.produce_branch(instruction, target, sink);
        }
        self.budget.charge(INSTRUCTION_WORK);
        let values = self.operand_values(instruction, sink)?;
        let form = select(instruction, &values)?;
        let tail = self.write_head(instruction, form, &values, sink)?;
        for &(field, size) in tail.fields() {
            self.write_field(field, size, sink);
        }
        Ok(())
    }

    fn operand_values(&mut self, instruction: &Instruction, sink: &mut Sink) -> Outcome<Values> {
        let mut values = Values::default();
        for (index, operand) in instruction.operands().iter().enumerate() {
            let expr = match operand.kind {
                OperandKind::Register(_) => continue,
                OperandKind::Immediate(expr) => expr,
                OperandKind::Memory(memory) => memory.expr,
                OperandKind::Far(selector, offset) => {
                    let value = self.evaluate(selector)?;
                    values.selector = self.field_of(&value, selector)?;
                    offset
                }
            };
            let value = self.evaluate(expr)?;
            let field = if let OperandKind::Memory(memory) = &operand.kind {
                let field = self.displacement_of(&value, expr)?;
                let address = Address::new(instruction, memory, &value, field);
                values.address = address.map_err(|problem| problem.at(self.position_of(expr)))?;
                field
            } else {
                self.field_of(&value, expr)?
            };
            // An address always gets a field of full size, whatever it turns out to be.
            sink.size_varies |= !value.firm && (field.is_number() || !value.firm_terms);
            (values.fields[index], values.unknown[index]) = (field, value.is_unknown());
        }
        Ok(values)
    }

    fn produce_branch(
        &mut self,
        instruction: &Instruction,
        expr: crate::expr::Expr,
        sink: &mut Sink,
    ) -> Outcome<()> {
        (sink.size_varies, sink.position_dependent) = (true, true);
        self.budget.charge(2);
        let value = self.evaluate(expr)?;
        let target = self.address_of(&value, expr)?;
        let short =
            self.takes_short_form(instruction, (!value.is_unknown()).then_some(target), sink.offset());
        let mut lengths = instruction.jump_lengths.get();
        if sink.is_measuring() && !self.layout.last && lengths[usize::from(short)] != 0 {
            sink.skip(lengths[usize::from(short)]);
            return Ok(());
        }
        self.budget.charge(INSTRUCTION_WORK);
        let start = sink.size();
        let size = self.write_branch_head(instruction, short, sink)?;
        let distance = target.offset.wrapping_sub(sink.offset()).wrapping_sub(i64::from(size));
        if target.base == self.layout.here.base {
            if size == 1 && self.layout.last && i8::try_from(distance).is_err() {
                return Err(out_of_reach(instruction, distance));
            }
            sink.write(&distance.to_le_bytes()[..usize::from(size)]);
        } else {
            self.write_field(
                Field { target: Target { offset: distance, ..target }, relative: true },
                size,
                sink,
            );
        }
        lengths[usize::from(short)] = (sink.size() - start) as u8;
        instruction.jump_lengths.set(lengths);
        Ok(())
    }

    fn takes_short_form(&self, instruction: &Instruction, target: Option<Target>, start: i64) -> bool {
        let operand = &instruction.operands[0];
        if operand.distance == Some(Distance::Short) || operand.size == 1 {
            return true;
        }
        let has_short_form = instruction.mnemonic.get().forms[0].code.mnemonic() != Iced::Call;
        if !has_short_form || operand.distance.is_some() || operand.size != 0 || operand.strict {
            return false;
        }
        target.is_none_or(|target| {
            let end = start.wrapping_add(2 + instruction.prefixes.bytes(instruction.mode).count() as i64);
            target.base == self.layout.here.base && i8::try_from(target.offset.wrapping_sub(end)).is_ok()
        })
    }

    /// Writes all of a jump but its distance, and returns the size of that.
    fn write_branch_head(&mut self, instruction: &Instruction, short: bool, sink: &mut Sink) -> Outcome<u8> {
        let values = Values { short, ..Values::default() };
        let form = select(instruction, &values)?;
        if instruction.before_386 && form.code.is_jcc_near() && instruction.operands[0].distance.is_none() {
            // The opposite condition skips a near jump.
            let opposite = form.code.negate_condition_code().as_short_branch().op_code().op_code();
            sink.write(&[opposite as u8, 1 + instruction.mode, NEAR_JUMP]);
            return Ok(instruction.mode);
        }
        Ok(self.write_head(instruction, form, &values, sink)?.size() as u8)
    }

    /// Writes the prefixes, opcode and addressing bytes, and returns what must follow them.
    fn write_head(
        &mut self,
        instruction: &Instruction,
        form: &Form,
        values: &Values,
        sink: &mut Sink,
    ) -> Outcome<Tail> {
        let (skeleton, tail) = skeleton(instruction, form, values);
        if !sink.is_measuring() {
            self.check_operands(instruction, form, values);
        }
        let bytes = self.encoders.encode(&skeleton, instruction.mode)?;
        let mut head = &bytes[..bytes.len() - tail.size()];
        let info = form.code.op_code();
        if info.fwait() {
            sink.write(&[FWAIT]);
            head = &head[1..];
        }
        // iced's size prefixes join those of the source, so that none comes twice.
        let (mut prefixes, other_size) = (instruction.prefixes, 6 - instruction.mode);
        if let [OPERAND_SIZE_PREFIX, rest @ ..] = head
            && info.mandatory_prefix() != MandatoryPrefix::P66
        {
            head = rest;
            if prefixes.operand_size == 0 && !ignores_operand_size(form.code) {
                prefixes.operand_size = other_size;
            }
        }
        if let [ADDRESS_SIZE_PREFIX, rest @ ..] = head {
            (head, prefixes.address_size) = (rest, other_size);
        }
        for byte in prefixes.bytes(instruction.mode) {
            sink.write(&[byte]);
        }
        sink.write(head);
        Ok(tail)
    }

    fn check_operands(&mut self, instruction: &Instruction, form: &Form, values: &Values) {
        for ((slot, operand), field) in form.written.iter().zip(instruction.operands()).zip(values.fields) {
            let value = field.target.offset;
            if let Slot::SignedByte(size) = *slot
                && field.is_number()
                && (i64::from(value as i8) ^ value) << (64 - 8 * size) != 0
            {
                let message = format!("{value} does not fit in a signed byte, and becomes {}", value as i8);
                self.note(Problem::warning(message).at(operand.position).help("leave out `byte`"));
            }
        }
        let writes_memory =
            instruction.operands().iter().any(|operand| matches!(operand.kind, OperandKind::Memory(_)));
        if instruction.prefixes.lock != 0 && !(writes_memory && form.code.op_code().can_use_lock_prefix()) {
            self.note(Problem::warning("this instruction cannot be locked, and will raise an exception"));
        }
    }
}

#[cold]
fn out_of_reach(instruction: &Instruction, distance: i64) -> Problem {
    let help = match instruction.mnemonic.get().has_near_form {
        true => "leave out `short`",
        false => "this instruction has no longer form; `dec` or `test` the counter, then use `jnz` or `jz`",
    };
    Problem::error(format!("the target is {distance} bytes away, but a short jump reaches only -128 to 127"))
        .at(instruction.operands[0].position)
        .help(help)
}

/// These always work on 16 bits, so NASM gives them no operand-size prefix.
fn ignores_operand_size(code: Code) -> bool {
    matches!(code, Code::Popw_CS | Code::Mov_Sreg_rm16 | Code::Mov_Sreg_r32m16)
        || matches!(
            code.mnemonic(),
            Iced::Arpl | Iced::Lldt | Iced::Ltr | Iced::Verr | Iced::Verw | Iced::Lmsw
        )
}

/// The instruction for iced to encode, and the values that then replace its zeros.
fn skeleton(instruction: &Instruction, form: &Form, values: &Values) -> (iced_x86::Instruction, Tail) {
    let mut skeleton = iced_x86::Instruction::default();
    skeleton.set_code(form.code);
    let mut tail = Tail::default();
    let mut immediates = 0;
    for (&(slot, source), place) in form.slots.iter().zip(0..) {
        let (written, field) = match source {
            Source::Operand(index) => {
                (Some(instruction.operands[usize::from(index)].kind), values.fields[usize::from(index)])
            }
            Source::Default => (None, Field::default()),
            Source::Number(number) => (None, Field::number(number.into())),
        };
        let mut register = |register: Register| {
            skeleton.set_op_register(place, register);
            OpKind::Register
        };
        let kind = match (slot, written) {
            (Slot::Counter(_), _) => continue,
            (Slot::Exactly(only), _) => register(only),
            (Slot::Selector(class), Some(OperandKind::Register(given))) => {
                register(class + given.number() as u32)
            }
            (_, Some(OperandKind::Register(given))) => register(given),
            (Slot::Register(_), _) => register(Register::ST1),
            (Slot::Implied(kind), _) => implied_memory(&mut skeleton, kind, instruction.mode),
            (Slot::One, _) => {
                skeleton.set_immediate8(1);
                OpKind::Immediate8
            }
            (Slot::Immediate(size), _) => {
                tail.push(field, size);
                immediates += 1;
                match size {
                    1 if immediates > 1 => OpKind::Immediate8_2nd,
                    1 => OpKind::Immediate8,
                    2 => OpKind::Immediate16,
                    _ => OpKind::Immediate32,
                }
            }
            (Slot::SignedByte(size), _) => {
                tail.push(low_byte(field), 1);
                if size == 2 { OpKind::Immediate8to16 } else { OpKind::Immediate8to32 }
            }
            (Slot::Branch(size), _) => {
                tail.push(field, size);
                if form.operand_size == 2 { OpKind::NearBranch16 } else { OpKind::NearBranch32 }
            }
            (Slot::FarPointer(size), _) => {
                tail.push(field, size);
                tail.push(values.selector, 2);
                if size == 2 { OpKind::FarBranch16 } else { OpKind::FarBranch32 }
            }
            _ => {
                let address = &values.address;
                skeleton.set_memory_base(address.base);
                skeleton.set_memory_index(address.index);
                skeleton.set_memory_index_scale(address.scale);
                skeleton.set_memory_displ_size(u32::from(address.displacement_size));
                let field = if address.displacement_size == 1 { low_byte(field) } else { field };
                tail.push(field, address.displacement_size);
                OpKind::Memory
            }
        };
        skeleton.set_op_kind(place, kind);
    }
    (skeleton, tail)
}

/// A number such as 0xFFFF, which a sign-extended byte stands for, without the bits that would draw a warning.
fn low_byte(field: Field) -> Field {
    if field.is_number() { Field::number(field.target.offset & 0xFF) } else { field }
}

fn implied_memory(skeleton: &mut iced_x86::Instruction, kind: OpKind, mode: u8) -> OpKind {
    match kind {
        OpKind::Memory => {
            skeleton.set_memory_base(if mode == 2 { Register::BX } else { Register::EBX });
            skeleton.set_memory_index(Register::AL);
            kind
        }
        _ if mode == 2 => kind,
        OpKind::MemorySegSI => OpKind::MemorySegESI,
        OpKind::MemorySegDI => OpKind::MemorySegEDI,
        _ => OpKind::MemoryESEDI,
    }
}
