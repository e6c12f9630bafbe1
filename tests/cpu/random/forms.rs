//! Samples of every form of the integer instructions, found by decoding random bytes.

use std::collections::BTreeMap;

use iced_x86::{Code, Decoder, DecoderOptions, Instruction, Mnemonic, OpKind, Register};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

/// All that a user program can run with the same result on any host. BOUND, INTO and the far
/// transfers depend on the kernel's tables, so the recorded vectors and the guest tests cover them.
const MNEMONICS: &str = "Aaa Aad Aam Aas Adc Add And Bsf Bsr Bswap Bt Btc Btr Bts Call Cbw Cdq Clc Cld Cmc \
    Cmova Cmovae Cmovb Cmovbe Cmove Cmovg Cmovge Cmovl Cmovle Cmovne Cmovno Cmovnp Cmovns Cmovo Cmovp Cmovs \
    Cmp Cmpsb Cmpsd Cmpsw Cmpxchg Cmpxchg8b Cwd Cwde Daa Das Dec Div Enter Idiv Imul Inc \
    Ja Jae Jb Jbe Jcxz Je Jecxz Jg Jge Jl Jle Jmp Jne Jno Jnp Jns Jo Jp Js \
    Lahf Lea Leave Lodsb Lodsd Lodsw Loop Loope Loopne Mov Movsb Movsd Movsw Movsx Movzx Mul Neg Nop Not Or \
    Pop Popa Popad Popf Popfd Push Pusha Pushad Pushf Pushfd Rcl Rcr Reservednop Ret Rol Ror \
    Sahf Sal Salc Sar Sbb Scasb Scasd Scasw \
    Seta Setae Setb Setbe Sete Setg Setge Setl Setle Setne Setno Setnp Setns Seto Setp Sets \
    Shl Shld Shr Shrd Stc Std Stosb Stosd Stosw Sub Test Xadd Xchg Xlatb Xor";

const SAMPLES_PER_FORM: usize = 200;

/// The encodings found for each form.
pub fn sample(rng: &mut ChaCha8Rng) -> Vec<Vec<Vec<u8>>> {
    let is_listed = |code: &Code| MNEMONICS.split(' ').any(|name| name == format!("{:?}", code.mnemonic()));
    let mut forms: BTreeMap<Code, Vec<Vec<u8>>> =
        Code::values().filter(is_listed).map(|code| (code, Vec::new())).collect();
    for _ in 0..1_000_000 {
        let bytes = random_encoding(rng);
        let instruction = Decoder::new(32, &bytes, DecoderOptions::NONE).decode();
        if let Some(samples) = forms.get_mut(&instruction.code())
            && samples.len() < SAMPLES_PER_FORM
            && is_portable(&instruction)
        {
            samples.push(bytes[..instruction.len()].to_vec());
        }
    }
    forms.retain(|_, samples| !samples.is_empty());
    for name in MNEMONICS.split(' ') {
        assert!(forms.keys().any(|code| format!("{:?}", code.mnemonic()) == name), "no sample of {name}");
    }
    forms.into_values().collect()
}

fn random_encoding(rng: &mut ChaCha8Rng) -> Vec<u8> {
    let prefixes =
        [(0x26, 0.03), (0x36, 0.03), (0xF0, 0.05), (0xF2, 0.1), (0xF3, 0.1), (0x67, 0.1), (0x66, 0.4)];
    let mut bytes: Vec<u8> = Vec::new();
    for (prefix, chance) in prefixes.into_iter().chain([(0x0F, 0.4)]) {
        bytes.extend(rng.random_bool(chance).then_some(prefix));
    }
    let edge = |rng: &mut ChaCha8Rng| [0, 0, 1, 0x7F, 0x80, 0xFF, 0xFF][rng.random_range(0..7)];
    bytes.extend([rng.random::<u8>(), rng.random()]);
    bytes.extend((0..10).map(|_| if rng.random_bool(0.4) { edge(rng) } else { rng.random() }));
    bytes
}

fn is_portable(instruction: &Instruction) -> bool {
    let has_bad_operand = (0..instruction.op_count()).any(|operand| match instruction.op_kind(operand) {
        OpKind::Register => !instruction.op_register(operand).is_gpr(),
        OpKind::NearBranch16 | OpKind::FarBranch16 | OpKind::FarBranch32 => true,
        OpKind::MemorySegSI | OpKind::MemoryESDI => true,
        OpKind::Memory => has_16_bit_address(instruction) && instruction.mnemonic() != Mnemonic::Lea,
        _ => false,
    });
    let is_bad_form =
        matches!(
            instruction.code(),
            Code::Bswap_r16 | Code::Call_rm16 | Code::Jmp_rm16 | Code::Retnw | Code::Retnw_imm16
        ) || matches!(instruction.code(), Code::Reservednop_rm16_r16_0F0D | Code::Reservednop_rm32_r32_0F0D)
            || instruction.is_call_far_indirect()
            || instruction.is_jmp_far_indirect();
    let repeats = instruction.has_rep_prefix() || instruction.has_repne_prefix();
    let is_flat = !matches!(instruction.segment_prefix(), Register::CS | Register::FS | Register::GS);
    is_flat && !has_bad_operand && !is_bad_form && (!repeats || instruction.is_string_instruction())
}

fn has_16_bit_address(instruction: &Instruction) -> bool {
    instruction.memory_base().is_gpr16() || instruction.memory_displ_size() == 2
}
