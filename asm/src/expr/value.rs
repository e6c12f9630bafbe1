//! What an expression comes to: a number, plus multiples of registers and of addresses not yet known.

use iced_x86::Register;

use crate::names::Name;
use crate::program::SectionId;

/// Something whose value the assembler does not know.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Base {
    Section(SectionId),
    /// Where a section of a flat binary is loaded, which `vstart=` sets apart from where it runs.
    Loaded(SectionId),
    Extern(Name),
    Register(Register),
}

/// An address, or without a base a plain number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Target {
    pub base: Option<Base>,
    pub offset: i64,
}

/// What goes into an operand or a piece of data.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Field {
    pub target: Target,
    /// Whether the address of the field's own section is to be subtracted.
    pub relative: bool,
}

impl Field {
    pub fn number(offset: i64) -> Self {
        Self { target: Target { base: None, offset }, relative: false }
    }

    pub fn is_number(&self) -> bool {
        self.target.base.is_none() && !self.relative
    }
}

/// Which of two registers becomes the base of an address. NASM goes by how the sum was written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Hint {
    #[default]
    None,
    /// The first register written.
    Base(Register),
    /// The first register written, which was then multiplied.
    Index(Register),
    /// Like terms were added, after which NASM goes by the registers' names.
    Summed,
}

const MOST_TERMS: usize = 4;

#[derive(Clone, Copy)]
pub(crate) struct Value {
    pub constant: i64,
    terms: [(Base, i32); MOST_TERMS],
    term_count: u8,
    /// How many symbols it adds that no pass has defined yet. As in NASM, any two of them cancel.
    unknowns: i32,
    /// Whether it is the same in every pass.
    pub firm: bool,
    /// Whether its terms are the same in every pass, though its constant may not be.
    pub firm_terms: bool,
    /// Whether a constant was written at all, even 0.
    pub(super) has_constant: bool,
    pub hint: Hint,
}

impl Value {
    pub(super) fn number(constant: i64) -> Self {
        Self {
            constant,
            terms: [(Base::Section(0), 0); MOST_TERMS],
            term_count: 0,
            unknowns: 0,
            firm: true,
            firm_terms: true,
            has_constant: true,
            hint: Hint::None,
        }
    }

    pub(super) fn unknown() -> Self {
        Self { unknowns: 1, firm: false, firm_terms: false, has_constant: false, ..Self::number(0) }
    }

    pub(super) fn of(target: Target, firm: bool) -> Self {
        let mut value = Self { firm, ..Self::number(target.offset) };
        if let Some(base) = target.base {
            (value.terms[0], value.term_count) = ((base, 1), 1);
        }
        value
    }

    pub fn terms(&self) -> &[(Base, i32)] {
        &self.terms[..usize::from(self.term_count)]
    }

    pub fn is_number(&self) -> bool {
        self.term_count == 0 && self.unknowns == 0
    }

    pub fn is_unknown(&self) -> bool {
        self.unknowns != 0
    }

    /// Takes on the uncertainty of a value that went into this one.
    pub(super) fn depend_on(&mut self, other: &Self) {
        self.firm &= other.firm;
        self.firm_terms &= other.firm_terms;
    }

    /// Fails when there are too many terms.
    pub(super) fn add(&mut self, other: &Self, hint: &mut Hint) -> Option<()> {
        self.depend_on(other);
        let forgets = self.is_unknown() || other.is_unknown();
        self.unknowns = self.unknowns.wrapping_add(other.unknowns);
        self.constant = self.constant.wrapping_add(other.constant);
        if self.has_constant && other.has_constant {
            self.has_constant = self.constant != 0;
            if self.has_constant {
                *hint = Hint::Summed;
            }
        } else {
            self.has_constant |= other.has_constant;
        }
        for &(base, factor) in other.terms() {
            let Some(index) = self.terms().iter().position(|term| term.0 == base) else {
                *self.terms.get_mut(usize::from(self.term_count))? = (base, factor);
                self.term_count += 1;
                continue;
            };
            self.terms[index].1 = self.terms[index].1.checked_add(factor)?;
            if self.terms[index].1 == 0 {
                self.term_count -= 1;
                self.terms.swap(index, usize::from(self.term_count));
            } else {
                *hint = Hint::Summed;
            }
        }
        if forgets {
            self.keep_only_registers();
        }
        Some(())
    }

    fn keep_only_registers(&mut self) {
        let (terms, count) = (self.terms, usize::from(self.term_count));
        (self.constant, self.has_constant, self.term_count) = (0, false, 0);
        for &term in terms[..count].iter().filter(|term| matches!(term.0, Base::Register(_))) {
            self.terms[usize::from(self.term_count)] = term;
            self.term_count += 1;
        }
    }

    /// Fails when a term's factor grows absurd.
    pub(super) fn scale(&mut self, factor: i64) -> Option<()> {
        self.constant = self.constant.wrapping_mul(factor);
        self.unknowns = self.unknowns.wrapping_mul(factor as i32);
        if factor == 0 {
            self.term_count = 0;
        }
        for term in &mut self.terms[..usize::from(self.term_count)] {
            term.1 = term.1.checked_mul(i32::try_from(factor).ok()?)?;
        }
        Some(())
    }
}
