//! Where NASM's names differ from iced-x86's.

use iced_x86::{Code, Mnemonic, Register};

use crate::keywords::Keyword;

/// The conditions in the order of their encoding, so that neighbours are opposites. iced's name is first.
const CONDITIONS: [&[&str]; 16] = [
    &["o"],
    &["no"],
    &["b", "c", "nae"],
    &["ae", "nc", "nb"],
    &["e", "z"],
    &["ne", "nz"],
    &["be", "na"],
    &["a", "nbe"],
    &["s"],
    &["ns"],
    &["p", "pe"],
    &["np", "po"],
    &["l", "nge"],
    &["ge", "nl"],
    &["le", "ng"],
    &["g", "nle"],
];

/// NASM's name, the iced mnemonics whose forms it has, and the operand size that it insists on (or 0).
const ALIASES: &[(&str, &[&str], u8)] = &[
    ("pusha", &["pusha", "pushad"], 0),
    ("popa", &["popa", "popad"], 0),
    ("pushf", &["pushf", "pushfd"], 0),
    ("popf", &["popf", "popfd"], 0),
    ("iret", &["iret", "iretd"], 0),
    ("pushaw", &["pusha"], 0),
    ("popaw", &["popa"], 0),
    ("pushfw", &["pushf"], 0),
    ("popfw", &["popf"], 0),
    ("iretw", &["iret"], 0),
    ("retn", &["ret"], 0),
    ("retw", &["ret"], 2),
    ("retd", &["ret"], 4),
    ("retnw", &["ret"], 2),
    ("retnd", &["ret"], 4),
    ("retfw", &["retf"], 2),
    ("retfd", &["retf"], 4),
    ("sal", &["shl"], 0),
    ("loopz", &["loope"], 0),
    ("loopnz", &["loopne"], 0),
    ("xlat", &["xlatb"], 0),
    ("icebp", &["int1"], 0),
    ("int01", &["int1"], 0),
    ("int03", &["int3"], 0),
    ("ud2a", &["ud2"], 0),
    ("fwait", &["wait"], 0),
];

pub(super) struct Alias {
    pub name: String,
    pub sources: Vec<String>,
    pub operand_size: u8,
}

pub(super) fn aliases() -> Vec<Alias> {
    let listed = ALIASES.iter().map(|&(name, sources, operand_size)| Alias {
        name: name.to_owned(),
        sources: sources.iter().map(|&source| source.to_owned()).collect(),
        operand_size,
    });
    let mut aliases: Vec<Alias> = listed.collect();
    for (stem, names) in ["j", "set", "cmov"].iter().flat_map(|stem| CONDITIONS.map(|names| (stem, names))) {
        for synonym in &names[1..] {
            let sources = vec![format!("{stem}{}", names[0])];
            aliases.push(Alias { name: format!("{stem}{synonym}"), sources, operand_size: 0 });
        }
    }
    aliases
}

pub(super) fn mnemonic_name(mnemonic: Mnemonic) -> String {
    // NASM's `fsetpm` does not wait.
    format!("{:?}", if mnemonic == Mnemonic::Fnsetpm { Mnemonic::Fsetpm } else { mnemonic }).to_lowercase()
}

/// The size that NASM gives an opcode's memory operand, where that is not what the processor reads.
pub(super) fn memory_size(code: Code) -> Option<u8> {
    match code {
        Code::Punpcklbw_mm_mmm32 | Code::Punpcklwd_mm_mmm32 | Code::Punpckldq_mm_mmm32 => Some(8),
        Code::Cmpsd_xmm_xmmm64_imm8 | Code::Pmuludq_mm_mmm64 | Code::Psubq_mm_mmm64 => Some(16),
        _ => None,
    }
}

/// For one of SSE's comparisons, the names that spell out its last operand, such as `cmpltsd`, with that operand.
pub(super) fn comparisons(code: Code) -> Vec<(String, u8)> {
    let kind = match code {
        Code::Cmpps_xmm_xmmm128_imm8 => "ps",
        Code::Cmppd_xmm_xmmm128_imm8 => "pd",
        Code::Cmpss_xmm_xmmm32_imm8 => "ss",
        Code::Cmpsd_xmm_xmmm64_imm8 => "sd",
        _ => return Vec::new(),
    };
    let predicates = ["eq", "lt", "le", "unord", "neq", "nlt", "nle", "ord"];
    predicates.iter().map(|predicate| format!("cmp{predicate}{kind}")).zip(0..).collect()
}

/// A name for the condition `word`, or for its opposite.
pub(crate) fn condition_code(word: &[u8], opposite: bool) -> Option<&'static str> {
    let index = CONDITIONS.iter().position(|names| names.iter().any(|name| name.as_bytes() == word))?;
    Some(CONDITIONS[index ^ usize::from(opposite)][0])
}

pub(super) fn register_name(register: Register) -> String {
    format!("{register:?}").to_lowercase()
}

/// Every register's name and meaning.
pub(crate) fn registers() -> impl Iterator<Item = (String, Keyword)> {
    Register::values().filter_map(|register| {
        let special =
            register.is_cr() || register.is_dr() || register.is_tr() || register.is_segment_register();
        let numeric = register.is_st() || register.is_mm() || register.is_xmm();
        let low_byte = (Register::SPL..=Register::R15L).contains(&register);
        if register.is_gpr() && (register.is_gpr64() || low_byte || register.number() >= 8) {
            let name = register_name(register);
            let name = if register >= Register::R8L && low_byte { name.replace('l', "b") } else { name };
            return Some((name, Keyword::LongRegister));
        }
        let known = (register.is_gpr() || special || numeric) && register.number() < 8;
        known.then(|| (register_name(register), Keyword::Register(register)))
    })
}
