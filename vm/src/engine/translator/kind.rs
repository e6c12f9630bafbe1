//! Which instructions are translated, in what way, and what memory they touch.
//!
//! This is a list of what is allowed. Whatever it does not name is run by the interpreter, and never by the host.

use iced_x86::{Code, CpuidFeature, Instruction, Mnemonic as M, Register};

use crate::cpu::mode::Mode;
use crate::cpu::op::{Address, Flow, Op, Place, Repeat};
use crate::cpu::segment::Seg;
use crate::cpu::{EBP, EDI, ESI, ESP, NO_REGISTER};
use crate::mmu::lines::REACH;
use crate::units::Width;

/// A part of the host's floating-point unit. MMX belongs to the x87.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Unit {
    X87,
    Sse,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Interpreted,
    Nop,
    /// The host's instruction of the same name does it.
    Same,
    Float(Unit),
    LoadControlWord,
    Lea,
    ShiftByCl,
    Divide,
    Scan,
    ExchangeWithMemory,
    Push,
    PushFlags,
    Pop,
    Leave,
    DisableInterrupts,
    SetDirection,
    ReadSelector,
    LoadParagraph,
    String,
    Repeat,
    /// A call to a function that only puts its return address in this register.
    Thunk(u8),
    Branch,
    /// LOOP and JCXZ.
    BranchOnCount,
    Jump,
    Call,
    Return,
}

/// An access to memory, with its address as it is before the instruction.
#[derive(Clone, Copy)]
pub(super) struct Access {
    pub address: Address,
    pub bytes: u32,
    pub writes: bool,
}

impl Access {
    /// Whether its offset is its linear address.
    pub fn is_flat(&self, mode: Mode) -> bool {
        mode.flat && matches!(self.address.segment, Seg::Ds | Seg::Es | Seg::Ss)
    }
}

/// The form of an instruction that 64-bit mode has.
pub(super) fn host_code(code: Code) -> Code {
    use Code::*;
    match code {
        Inc_r16 => Inc_rm16,
        Inc_r32 => Inc_rm32,
        Dec_r16 => Dec_rm16,
        Dec_r32 => Dec_rm32,
        Mov_AL_moffs8 => Mov_r8_rm8,
        Mov_AX_moffs16 => Mov_r16_rm16,
        Mov_EAX_moffs32 => Mov_r32_rm32,
        Mov_moffs8_AL => Mov_rm8_r8,
        Mov_moffs16_AX => Mov_rm16_r16,
        Mov_moffs32_EAX => Mov_rm32_r32,
        Add_rm8_imm8_82 => Add_rm8_imm8,
        Or_rm8_imm8_82 => Or_rm8_imm8,
        Adc_rm8_imm8_82 => Adc_rm8_imm8,
        Sbb_rm8_imm8_82 => Sbb_rm8_imm8,
        And_rm8_imm8_82 => And_rm8_imm8,
        Sub_rm8_imm8_82 => Sub_rm8_imm8,
        Xor_rm8_imm8_82 => Xor_rm8_imm8,
        Cmp_rm8_imm8_82 => Cmp_rm8_imm8,
        code => code,
    }
}

impl Kind {
    pub fn of(instruction: &Instruction, op: &Op, mode: Mode) -> Self {
        use CpuidFeature::*;
        let kind = match instruction.cpuid_features() {
            _ if op.flow == Flow::Away => None,
            _ if op.mnemonic == M::Nop => Some(Self::Nop),
            _ if op.flow != Flow::Next => transfer(op, mode),
            [FPU | FPU287 | FPU387] | [FPU, CMOV] => x87(op),
            [MMX | SSE | SSE2] => vector(instruction, op),
            _ if op.mnemonic == M::Wait => Some(Self::Float(Unit::X87)),
            _ if op.dst.place == Place::Special || op.src.place == Place::Special => {
                segment(instruction, op, mode)
            }
            _ if instruction.is_string_instruction() => string(op, mode),
            _ => stack(op, mode).or_else(|| integer(op)),
        };
        // MMX and FXAM read empty registers too, whose stuck bits translated code does not force.
        let reads_empty = op.mnemonic == M::Fxam || !is_x87(instruction);
        let needs_forcing = |kind: &Self| {
            mode.held.x87 && kind.unit() == Some(Unit::X87) && reads_empty
                || mode.held.control_flags && matches!(kind, Self::SetDirection | Self::DisableInterrupts)
        };
        kind.filter(|kind| !needs_forcing(kind)).unwrap_or(Self::Interpreted)
    }

    pub fn unit(self) -> Option<Unit> {
        match self {
            Self::Float(unit) => Some(unit),
            Self::LoadControlWord => Some(Unit::X87),
            _ => None,
        }
    }

    /// The access that an operand names, or a string's source; then the stack's, or a string's destination.
    pub fn accesses(self, op: &Op, writes_operand: bool, mode: Mode) -> [Option<Access>; 2] {
        let bytes = if self == Self::Repeat { REACH } else { op.width.bytes() };
        let through = |base, segment, mask, displacement, writes| {
            let address = Address { displacement, mask, base, index: NO_REGISTER, scale: 0, segment };
            Some(Access { address, bytes, writes })
        };
        let stack_mask = if mode.big_stack { u32::MAX } else { 0xFFFF };
        let operand = [op.dst, op.src].into_iter().find(|operand| operand.place == Place::Memory);
        let operand = operand.map(|operand| Access {
            address: op.address,
            bytes: operand.bytes.into(),
            writes: writes_operand,
        });
        match self {
            Self::Interpreted | Self::Nop | Self::Lea => [None, None],
            _ if matches!(op.mnemonic, M::Push | M::Pushfd | M::Call) => [
                operand.map(|source| Access { writes: false, ..source }),
                through(ESP, Seg::Ss, stack_mask, bytes.wrapping_neg(), true),
            ],
            _ if matches!(op.mnemonic, M::Pop | M::Ret) => {
                [None, through(ESP, Seg::Ss, stack_mask, 0, false)]
            }
            Self::Leave => [None, through(EBP, Seg::Ss, stack_mask, 0, false)],
            Self::String | Self::Repeat => [
                through(ESI, op.address.segment, op.address.mask, 0, false)
                    .filter(|_| op.src.place != Place::Register),
                through(EDI, Seg::Es, op.address.mask, 0, true).filter(|_| op.dst.place != Place::Register),
            ],
            _ => [operand, None],
        }
    }
}

pub(super) fn is_x87(instruction: &Instruction) -> bool {
    use CpuidFeature::*;
    matches!(instruction.cpuid_features(), [FPU | FPU287 | FPU387, ..])
}

fn transfer(op: &Op, mode: Mode) -> Option<Kind> {
    let is_direct = op.flow != Flow::Return && !op.is_indirect();
    let farthest = if is_direct { op.immediate } else { op.width.mask() };
    Some(match op.mnemonic {
        _ if farthest > mode.limit => return None,
        M::Je => Kind::Branch,
        M::Loop | M::Jcxz | M::Jecxz => Kind::BranchOnCount,
        M::Jmp => Kind::Jump,
        // A call to the next instruction is a way to read EIP, and never returns.
        M::Call if is_direct && op.immediate == op.next => Kind::Push,
        M::Call => Kind::Call,
        M::Ret => Kind::Return,
        _ => return None,
    })
}

/// Those whose every result the manuals define. The rest differ between processors.
fn x87(op: &Op) -> Option<Kind> {
    use M::*;
    match op.mnemonic {
        Fldcw => Some(Kind::LoadControlWord),
        Fld | Fild | Fst | Fstp | Fist | Fistp | Fxch | Fldz | Fld1 | Fnstcw | Fnstsw | Fxam | Ftst
        | Fcmovb | Fcmovnb | Fcmove | Fcmovne | Fcmovbe | Fcmovnbe | Fcmovu | Fcmovnu | Fadd | Faddp
        | Fiadd | Fmul | Fmulp | Fimul | Fsub | Fsubp | Fisub | Fsubr | Fsubrp | Fisubr | Fdiv | Fdivp
        | Fidiv | Fdivr | Fdivrp | Fidivr | Fsqrt | Fabs | Fchs | Frndint | Fcom | Fcomp | Fcompp | Ficom
        | Ficomp | Fucom | Fucomp | Fucompp | Fcomi | Fcomip | Fucomi | Fucomip => {
            Some(Kind::Float(Unit::X87))
        }
        _ => None,
    }
}

fn vector(instruction: &Instruction, op: &Op) -> Option<Kind> {
    use M::*;
    let registers = [instruction.op0_register(), instruction.op1_register()];
    let uses_mmx = registers.iter().any(|register| register.is_mm());
    let uses_xmm = registers.iter().any(|register| register.is_xmm());
    match op.mnemonic {
        // The approximations differ between processors, and the others reach beyond their operands.
        Rcpss | Rcpps | Rsqrtss | Rsqrtps | Maskmovq | Maskmovdqu => None,
        Movntps | Movntpd | Movntdq | Movntq => None,
        // These belong to both units, even with an operand in memory.
        Cvtpi2ps | Cvtpi2pd | Cvtps2pi | Cvtpd2pi | Cvttps2pi | Cvttpd2pi => None,
        Emms => Some(Kind::Float(Unit::X87)),
        Stmxcsr => Some(Kind::Float(Unit::Sse)),
        _ if uses_mmx == uses_xmm && !matches!(op.mnemonic, Cvtsd2si | Cvttsd2si | Cvtss2si | Cvttss2si) => {
            None
        }
        _ => Some(Kind::Float(if uses_mmx { Unit::X87 } else { Unit::Sse })),
    }
}

fn segment(instruction: &Instruction, op: &Op, mode: Mode) -> Option<Kind> {
    let (to, from) = (instruction.op0_register(), instruction.op1_register());
    let loads_data = mode.real && to.is_segment_register() && to != Register::SS && op.width == Width::Word;
    match op.mnemonic {
        M::Push => Some(Kind::ReadSelector),
        M::Mov if from.is_segment_register() => Some(Kind::ReadSelector),
        M::Mov | M::Pop if loads_data => Some(Kind::LoadParagraph),
        _ => None,
    }
}

fn string(op: &Op, mode: Mode) -> Option<Kind> {
    use M::*;
    let is_flat = mode.flat && op.address.segment == Seg::Ds && op.address.mask == u32::MAX;
    match op.mnemonic {
        Movsb | Movsw | Movsd | Stosb | Stosw | Stosd if op.repeat != Repeat::Once => {
            (is_flat && mode.held.is_empty() && mode.counter.is_none()).then_some(Kind::Repeat)
        }
        Movsb | Movsw | Movsd | Stosb | Stosw | Stosd => Some(Kind::String),
        Lodsb | Lodsw | Lodsd if op.repeat == Repeat::Once => Some(Kind::String),
        _ => None,
    }
}

fn stack(op: &Op, mode: Mode) -> Option<Kind> {
    match op.mnemonic {
        M::Push => Some(Kind::Push),
        M::Pushfd if !mode.user => Some(Kind::PushFlags),
        M::Cli if !mode.user => Some(Kind::DisableInterrupts),
        M::Pop if op.dst.place == Place::Register => Some(Kind::Pop),
        M::Leave => Some(Kind::Leave),
        M::Cld | M::Std => Some(Kind::SetDirection),
        _ => None,
    }
}

/// Assemblers pad with `lea esi, [esi]`.
fn is_padding(op: &Op) -> bool {
    let Address { base, index, displacement, mask, .. } = op.address;
    (base, index, displacement, mask) == (op.dst.register, NO_REGISTER, 0, u32::MAX)
}

fn integer(op: &Op) -> Option<Kind> {
    use M::*;
    let (in_memory, whole) = (op.dst.place == Place::Memory, op.width == Width::Dword);
    let has_high_byte = op.dst.shift + op.src.shift != 0;
    let shift = |count: Place, most: u32| match count {
        Place::Immediate => (1..=most).contains(&(op.immediate & 31)).then_some(Kind::Same),
        _ => (most > 1 && !has_high_byte).then_some(Kind::ShiftByCl),
    };
    match op.mnemonic {
        // ESP's stand-in needs a prefix that hides the high bytes.
        _ if has_high_byte && op.dst.place == Place::Register && op.dst.register == ESP => None,
        Cmpxchg if has_high_byte => None,
        Xchg if in_memory => (!has_high_byte).then_some(Kind::ExchangeWithMemory),
        Add | Adc | Sub | Sbb | Cmp | And | Or | Xor | Test | Inc | Dec | Neg | Not | Mul | Imul | Mov
        | Movzx | Movsx | Cmove | Sete | Xchg | Xadd | Cmpxchg | Cbw | Cwde | Cwd | Cdq | Clc | Stc | Cmc
        | Lahf | Sahf => Some(Kind::Same),
        Bswap if whole => Some(Kind::Same),
        Bt | Bts | Btr | Btc if !in_memory || op.src.place == Place::Immediate => Some(Kind::Same),
        Shl | Shr | Sar | Rol | Ror => shift(op.src.place, op.width.bits() - 1),
        Rcl | Rcr => shift(op.src.place, 1),
        Shld | Shrd if whole => shift(op.third.place, 31),
        Lea if is_padding(op) => Some(Kind::Nop),
        Lea => Some(Kind::Lea),
        Div if op.width != Width::Byte => Some(Kind::Divide),
        Idiv if whole => Some(Kind::Divide),
        Bsf | Bsr => Some(Kind::Scan),
        _ => None,
    }
}
