//! The words that mean something to the assembler.

use std::sync::LazyLock;

use iced_x86::Register;
use rustc_hash::FxHashMap;

use crate::x86::{self, Distance, MnemonicId, Prefix};

/// Sizes are in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Keyword {
    None,
    Register(Register),
    /// A register that only 64-bit code has.
    LongRegister,
    Mnemonic(MnemonicId),
    Prefix(Prefix),
    Size(u8),
    Distance(Distance),
    Strict,
    NoSplit,
    Data(u8),
    Reserve(u8),
    Incbin,
    Times,
    Equ,
    Directive(Directive),
    /// `__float32__` and its kin: the float's size, and which eight bytes of it to take.
    FloatBits(u8, u8),
    /// `__ilog2f__` and its kin: whether to round up.
    Log2(bool),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Directive {
    Bits,
    Use(u8),
    Section,
    SectionAlign,
    Absolute,
    Org,
    Global,
    Extern,
    Common,
    Cpu,
    /// One that changes nothing in our output.
    Ignored,
}

const SIZES: [(&str, char, u8); 6] = [
    ("byte", 'b', 1),
    ("word", 'w', 2),
    ("dword", 'd', 4),
    ("qword", 'q', 8),
    ("tword", 't', 10),
    ("oword", 'o', 16),
];

const WORDS: &[(&str, Keyword)] = &[
    ("long", Keyword::Size(4)),
    ("short", Keyword::Distance(Distance::Short)),
    ("near", Keyword::Distance(Distance::Near)),
    ("far", Keyword::Distance(Distance::Far)),
    ("strict", Keyword::Strict),
    ("nosplit", Keyword::NoSplit),
    ("incbin", Keyword::Incbin),
    ("times", Keyword::Times),
    ("equ", Keyword::Equ),
    ("lock", Keyword::Prefix(Prefix::Lock)),
    ("rep", Keyword::Prefix(Prefix::Repeat(0xF3))),
    ("repe", Keyword::Prefix(Prefix::Repeat(0xF3))),
    ("repz", Keyword::Prefix(Prefix::Repeat(0xF3))),
    ("repne", Keyword::Prefix(Prefix::Repeat(0xF2))),
    ("repnz", Keyword::Prefix(Prefix::Repeat(0xF2))),
    ("o16", Keyword::Prefix(Prefix::OperandSize(2))),
    ("o32", Keyword::Prefix(Prefix::OperandSize(4))),
    ("a16", Keyword::Prefix(Prefix::AddressSize(2))),
    ("a32", Keyword::Prefix(Prefix::AddressSize(4))),
    ("bits", Keyword::Directive(Directive::Bits)),
    ("use16", Keyword::Directive(Directive::Use(16))),
    ("use32", Keyword::Directive(Directive::Use(32))),
    ("use64", Keyword::Directive(Directive::Use(64))),
    ("section", Keyword::Directive(Directive::Section)),
    ("segment", Keyword::Directive(Directive::Section)),
    ("sectalign", Keyword::Directive(Directive::SectionAlign)),
    ("absolute", Keyword::Directive(Directive::Absolute)),
    ("org", Keyword::Directive(Directive::Org)),
    ("global", Keyword::Directive(Directive::Global)),
    ("extern", Keyword::Directive(Directive::Extern)),
    ("required", Keyword::Directive(Directive::Extern)),
    ("common", Keyword::Directive(Directive::Common)),
    ("cpu", Keyword::Directive(Directive::Cpu)),
    ("static", Keyword::Directive(Directive::Ignored)),
    ("default", Keyword::Directive(Directive::Ignored)),
];

const FUNCTIONS: &[(&str, Keyword)] = &[
    ("float8", Keyword::FloatBits(1, 0)),
    ("float16", Keyword::FloatBits(2, 0)),
    ("float32", Keyword::FloatBits(4, 0)),
    ("float64", Keyword::FloatBits(8, 0)),
    ("float80m", Keyword::FloatBits(10, 0)),
    ("float80e", Keyword::FloatBits(10, 1)),
    ("float128l", Keyword::FloatBits(16, 0)),
    ("float128h", Keyword::FloatBits(16, 1)),
    ("ilog2e", Keyword::Log2(false)),
    ("ilog2w", Keyword::Log2(false)),
    ("ilog2f", Keyword::Log2(false)),
    ("ilog2c", Keyword::Log2(true)),
];

static TABLE: LazyLock<FxHashMap<Vec<u8>, Keyword>> = LazyLock::new(|| {
    let mut table = FxHashMap::default();
    let mut add = |word: &str, keyword| table.insert(word.as_bytes().to_vec(), keyword);
    for (word, id) in x86::mnemonics() {
        add(word, Keyword::Mnemonic(id));
    }
    for (word, keyword) in x86::registers() {
        add(&word, keyword);
    }
    for (word, letter, size) in SIZES {
        add(word, Keyword::Size(size));
        add(&format!("d{letter}"), Keyword::Data(size));
        add(&format!("res{letter}"), Keyword::Reserve(size));
    }
    for &(word, keyword) in WORDS {
        add(word, keyword);
    }
    for &(word, keyword) in FUNCTIONS {
        add(&format!("__{word}__"), keyword);
        add(&format!("__?{word}?__"), keyword);
    }
    table
});

/// The meaning of a word in lower case.
pub(crate) fn classify(word: &[u8]) -> Keyword {
    TABLE.get(word).copied().unwrap_or(Keyword::None)
}

/// The words that can begin a statement, for suggestions.
pub(crate) fn statement_words() -> impl Iterator<Item = &'static [u8]> {
    TABLE.iter().filter(|(_, keyword)| keyword.begins_statement()).map(|(word, _)| word.as_slice())
}

/// The word for a size in bytes.
pub(crate) fn size_word(size: u8) -> &'static str {
    SIZES.iter().find(|entry| entry.2 == size).map_or("unsized", |entry| entry.0)
}

impl Keyword {
    pub fn begins_statement(self) -> bool {
        matches!(self, Self::Mnemonic(_) | Self::Prefix(_) | Self::Directive(_)) || self.defines()
    }

    /// Whether the word before this one must be a label, even if it is spelled like an instruction.
    pub fn defines(self) -> bool {
        matches!(self, Self::Data(_) | Self::Reserve(_) | Self::Incbin | Self::Times | Self::Equ)
    }
}

/// The names of the general registers, for suggestions.
pub(crate) fn register_words() -> impl Iterator<Item = &'static [u8]> {
    let is_general = |keyword: &Keyword| matches!(keyword, Keyword::Register(register) if register.is_gpr());
    TABLE.iter().filter(move |(_, keyword)| is_general(keyword)).map(|(word, _)| word.as_slice())
}
