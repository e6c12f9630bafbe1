//! The forms of each mnemonic, derived from iced-x86's opcode tables.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use iced_x86::{
    Code, CpuidFeature, DecoderOptions, EncodingKind, Mnemonic as Iced, OpCodeInfo,
    OpCodeOperandKind as Kind, OpKind, Register,
};

use super::spelling;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct MnemonicId(u16);

pub(super) struct Mnemonic {
    pub name: String,
    /// Shortest first.
    pub forms: Vec<Form>,
    /// Whether it takes a relative target.
    pub branches: bool,
    /// Whether that target can be farther than a byte reaches.
    pub has_near_form: bool,
}

/// One way to write one opcode.
#[derive(Clone)]
pub(super) struct Form {
    pub code: Code,
    /// The opcode's operands, in iced's order.
    pub slots: Vec<(Slot, Source)>,
    /// The slots that are written, in the order in which they are written.
    pub written: Vec<Slot>,
    pub operand_size: u8,
    pub address_size: u8,
    pub memory_size: u8,
}

/// What an operand may be. A register stands for its whole class, except in `Exactly`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Slot {
    Exactly(Register),
    Register(Register),
    RegisterOrMemory(Register),
    /// A selector or another word: a register of either width, or a word in memory.
    Selector(Register),
    Memory,
    /// A pointer in memory, for `jmp far`.
    FarMemory,
    /// An address without registers.
    Offset,
    Immediate(u8),
    /// A byte that the processor extends to this size.
    SignedByte(u8),
    One,
    Branch(u8),
    FarPointer(u8),
    /// The memory of a string instruction or of `xlat`.
    Implied(OpKind),
    /// Nothing for iced: the counter that `loop` may name.
    Counter(Register),
}

/// Where a slot gets its value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Source {
    Operand(u8),
    /// It is left out, and is `st1` or the only thing that fits.
    Default,
    /// It is left out, and is this number.
    Number(u8),
}

static MNEMONICS: LazyLock<Vec<Mnemonic>> = LazyLock::new(build);

impl MnemonicId {
    pub(super) fn get(self) -> &'static Mnemonic {
        &MNEMONICS[usize::from(self.0)]
    }

    pub fn name(self) -> &'static str {
        &self.get().name
    }
}

pub(crate) fn mnemonics() -> impl Iterator<Item = (&'static str, MnemonicId)> {
    MNEMONICS.iter().zip(0..).map(|(mnemonic, id)| (mnemonic.name.as_str(), MnemonicId(id)))
}

fn build() -> Vec<Mnemonic> {
    let mut table: BTreeMap<String, Vec<Form>> = BTreeMap::new();
    for info in Code::values().map(Code::op_code).filter(|info| is_wanted(info)) {
        if let Some(slots) = info.op_kinds().iter().map(|&kind| slot(kind, info)).collect::<Option<Vec<_>>>()
        {
            let name = spelling::mnemonic_name(info.mnemonic());
            table.entry(name).or_default().extend(spellings(info, &slots));
            for (name, predicate) in spelling::comparisons(info.code()) {
                let sources = [Source::Operand(0), Source::Operand(1), Source::Number(predicate)];
                table.insert(name, vec![form(info, &slots, &sources)]);
            }
        }
    }
    // Without operands, `fadd` and its kin mean `faddp`.
    for name in ["fadd", "fsub", "fsubr", "fmul", "fdiv", "fdivr"] {
        let bare = table
            .get(&format!("{name}p"))
            .into_iter()
            .flatten()
            .find(|form| form.written.is_empty())
            .cloned();
        table.entry(name.to_owned()).or_default().extend(bare);
    }
    let aliased = spelling::aliases().into_iter().map(|alias| {
        let forms = alias.sources.iter().filter_map(|source| table.get(source)).flatten();
        let forms = forms.filter(|form| alias.operand_size == 0 || alias.operand_size == form.operand_size);
        (alias.name, forms.cloned().collect())
    });
    let aliased: Vec<(String, Vec<Form>)> = aliased.collect();
    table.extend(aliased);
    table.into_iter().map(|(name, forms)| mnemonic(name, forms)).collect()
}

fn mnemonic(name: String, mut forms: Vec<Form>) -> Mnemonic {
    forms.sort_by_key(rank);
    let has = |test: fn(&Slot) -> bool| forms.iter().any(|form| form.written.iter().any(test));
    let branches = has(|slot| matches!(slot, Slot::Branch(_)));
    let has_near_form = has(|slot| matches!(slot, Slot::Branch(2..)));
    Mnemonic { name, forms, branches, has_near_form }
}

/// Shorter forms come first; at equal length the shorter immediate; then the opcode map's order.
fn rank(form: &Form) -> (u8, u8, bool) {
    let immediate = |slot: &(Slot, Source)| match slot.0 {
        Slot::Immediate(size) | Slot::Branch(size) => size,
        Slot::SignedByte(_) => 1,
        _ => 0,
    };
    let immediates: u8 = form.slots.iter().map(immediate).sum();
    let has_modrm =
        form.slots.iter().any(|slot| matches!(slot.0, Slot::RegisterOrMemory(_) | Slot::Selector(_)));
    // Given two registers, NASM puts the first operand of `xchg` in the reg field; of all others, the second.
    // `fadd st0, st0` is the form whose destination varies.
    let yields = match form.written[..] {
        [Slot::RegisterOrMemory(_), _] => form.code.mnemonic() == Iced::Xchg,
        [Slot::Exactly(Register::ST0), _] => true,
        _ => false,
    };
    (immediates + u8::from(has_modrm), immediates, yields)
}

/// What the machine runs, and some later extensions, which a program may hold on a path that it does not take.
const FEATURES: &[CpuidFeature] = {
    use CpuidFeature::*;
    &[
        INTEL8086,
        INTEL186,
        INTEL286,
        INTEL386,
        INTEL486,
        INTEL8086_ONLY,
        MOV_TR,
        CPUID,
        TSC,
        MSR,
        CX8,
        CMOV,
        SEP,
        SMM,
        RDPMC,
        RDTSCP,
        PAUSE,
        MULTIBYTENOP,
        CET_IBT,
        SYSCALL,
        CLFSH,
        POPCNT,
        LZCNT,
        BMI1,
        MOVBE,
        RDRAND,
        FXSR,
        XSAVE,
        FPU,
        FPU287,
        FPU387,
        MMX,
        SSE,
        SSE2,
        SSE3,
        SSSE3,
        SSE4_1,
        SSE4_2,
    ]
};

/// Leaves out 64-bit and VEX-coded opcodes, those of one vendor's old chips, and hint encodings.
fn is_wanted(info: &OpCodeInfo) -> bool {
    let unknown_to_nasm = matches!(info.code(), Code::Movzx_r16_rm16 | Code::Movsx_r16_rm16)
        || matches!(info.mnemonic(), Iced::Reservednop | Iced::Fstpnce | Iced::Fsetpm | Iced::Sal);
    info.is_instruction()
        && info.encoding() == EncodingKind::Legacy
        && info.mode32()
        && info.code().cpuid_features().iter().all(|feature| FEATURES.contains(feature))
        && (info.decoder_option() == DecoderOptions::NONE || info.mnemonic() == Iced::Mov)
        && !unknown_to_nasm
}

fn slot(kind: Kind, info: &OpCodeInfo) -> Option<Slot> {
    let takes_word = matches!(info.mnemonic(), Iced::Lar | Iced::Lsl | Iced::Pinsrw);
    Some(match kind {
        Kind::r16_or_mem if takes_word => Slot::Selector(Register::AX),
        Kind::r32_or_mem if takes_word => Slot::Selector(Register::EAX),
        Kind::r8_or_mem => Slot::RegisterOrMemory(Register::AL),
        Kind::r16_or_mem => Slot::RegisterOrMemory(Register::AX),
        Kind::r32_or_mem => Slot::RegisterOrMemory(Register::EAX),
        Kind::mm_or_mem => Slot::RegisterOrMemory(Register::MM0),
        Kind::xmm_or_mem => Slot::RegisterOrMemory(Register::XMM0),
        Kind::r8_reg | Kind::r8_opcode => Slot::Register(Register::AL),
        Kind::r16_reg | Kind::r16_rm | Kind::r16_opcode => Slot::Register(Register::AX),
        Kind::r32_reg | Kind::r32_rm | Kind::r32_opcode => Slot::Register(Register::EAX),
        Kind::mm_reg | Kind::mm_rm => Slot::Register(Register::MM0),
        Kind::xmm_reg | Kind::xmm_rm => Slot::Register(Register::XMM0),
        Kind::seg_reg => Slot::Register(Register::ES),
        Kind::cr_reg => Slot::Register(Register::CR0),
        Kind::dr_reg => Slot::Register(Register::DR0),
        Kind::tr_reg => Slot::Register(Register::TR0),
        Kind::sti_opcode => Slot::Register(Register::ST0),
        Kind::es => Slot::Exactly(Register::ES),
        Kind::cs => Slot::Exactly(Register::CS),
        Kind::ss => Slot::Exactly(Register::SS),
        Kind::ds => Slot::Exactly(Register::DS),
        Kind::fs => Slot::Exactly(Register::FS),
        Kind::gs => Slot::Exactly(Register::GS),
        Kind::al => Slot::Exactly(Register::AL),
        Kind::cl => Slot::Exactly(Register::CL),
        Kind::ax => Slot::Exactly(Register::AX),
        Kind::dx => Slot::Exactly(Register::DX),
        Kind::eax => Slot::Exactly(Register::EAX),
        Kind::st0 => Slot::Exactly(Register::ST0),
        Kind::mem if matches!(info.mnemonic(), Iced::Jmp | Iced::Call) => Slot::FarMemory,
        Kind::mem => Slot::Memory,
        Kind::mem_offs => Slot::Offset,
        Kind::imm8 => Slot::Immediate(1),
        Kind::imm16 => Slot::Immediate(2),
        Kind::imm32 => Slot::Immediate(4),
        Kind::imm8sex16 => Slot::SignedByte(2),
        Kind::imm8sex32 => Slot::SignedByte(4),
        Kind::imm8_const_1 => Slot::One,
        Kind::br16_1 | Kind::br32_1 => Slot::Branch(1),
        Kind::br16_2 => Slot::Branch(2),
        Kind::br32_4 => Slot::Branch(4),
        Kind::farbr2_2 => Slot::FarPointer(2),
        Kind::farbr4_2 => Slot::FarPointer(4),
        Kind::seg_rSI => Slot::Implied(OpKind::MemorySegSI),
        Kind::seg_rDI => Slot::Implied(OpKind::MemorySegDI),
        Kind::es_rDI => Slot::Implied(OpKind::MemoryESDI),
        Kind::seg_rBX_al => Slot::Implied(OpKind::Memory),
        _ => return None,
    })
}

/// The ways in which NASM lets an opcode be written: operands may be left out, swapped or used twice.
fn spellings(info: &OpCodeInfo, slots: &[Slot]) -> Vec<Form> {
    use Source::{Default, Operand};
    let in_order = [Operand(0), Operand(1), Operand(2)];
    if slots.iter().any(|slot| matches!(slot, Slot::Implied(_))) {
        let is_masked_move = matches!(info.mnemonic(), Iced::Maskmovq | Iced::Maskmovdqu);
        let sources = if is_masked_move { [Default, Operand(0), Operand(1)] } else { [Default; 3] };
        return vec![form(info, slots, &sources)];
    }
    let mut forms = vec![form(info, slots, &in_order)];
    let mut also = |sources: &[Source]| forms.push(form(info, slots, sources));
    let (top, stack) = (Slot::Exactly(Register::ST0), Slot::Register(Register::ST0));

    let arithmetic = matches!(
        info.mnemonic(),
        Iced::Fadd | Iced::Fsub | Iced::Fsubr | Iced::Fmul | Iced::Fdiv | Iced::Fdivr
    );
    match (info.mnemonic(), slots) {
        (Iced::Fxch, _) => {
            [[Operand(1), Operand(0)], [Default, Operand(0)], [Default; 2]]
                .iter()
                .for_each(|sources| also(sources));
        }
        (Iced::Xchg, _) | (Iced::Test, [_, Slot::Register(_)]) => also(&[Operand(1), Operand(0)]),
        (Iced::Imul, [_, _, _]) => also(&[Operand(0), Operand(0), Operand(1)]),
        (Iced::Aam | Iced::Aad, _) => also(&[Source::Number(10)]),
        (Iced::Loop | Iced::Loope | Iced::Loopne, &[target]) => {
            let counter = if info.address_size() == 16 { Register::CX } else { Register::ECX };
            forms.push(form(info, &[target, Slot::Counter(counter)], &in_order));
        }
        _ if slots == [stack] => also(&[Default]),
        _ if slots == [top, stack] && arithmetic => also(&[Default, Operand(0)]),
        _ if slots == [top, stack] => {
            [[Default, Operand(0)], [Default; 2]].iter().for_each(|sources| also(sources))
        }
        _ if slots == [stack, top] && !arithmetic => {
            [[Operand(0), Default], [Default; 2]].iter().for_each(|sources| also(sources));
        }
        _ => {}
    }
    forms
}

fn form(info: &OpCodeInfo, slots: &[Slot], sources: &[Source]) -> Form {
    let slots: Vec<(Slot, Source)> = slots.iter().copied().zip(sources.iter().copied()).collect();
    let written = (0..).map_while(|index| slots.iter().find(|slot| slot.1 == Source::Operand(index)));
    Form {
        code: info.code(),
        written: written.map(|slot| slot.0).collect(),
        slots,
        operand_size: (info.operand_size() / 8) as u8,
        address_size: (info.address_size() / 8) as u8,
        memory_size: u8::try_from(info.memory_size().size()).unwrap_or(0),
    }
}
