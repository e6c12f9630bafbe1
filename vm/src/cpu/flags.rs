//! EFLAGS. The six arithmetic flags are worked out only when something reads them.

use std::cmp::Ordering;

use crate::units::Width;

pub(crate) const CF: u32 = 1 << 0;
pub(crate) const PF: u32 = 1 << 2;
pub(crate) const AF: u32 = 1 << 4;
pub(crate) const ZF: u32 = 1 << 6;
pub(crate) const SF: u32 = 1 << 7;
pub(crate) const TF: u32 = 1 << 8;
pub(crate) const IF: u32 = 1 << 9;
pub(crate) const DF: u32 = 1 << 10;
pub(crate) const OF: u32 = 1 << 11;
pub(crate) const IOPL: u32 = 3 << 12;
pub(crate) const NT: u32 = 1 << 14;
pub(crate) const RF: u32 = 1 << 16;
pub(crate) const VM: u32 = 1 << 17;
pub(crate) const AC: u32 = 1 << 18;
pub(crate) const ID: u32 = 1 << 21;

pub(crate) const ARITHMETIC: u32 = CF | PF | AF | ZF | SF | OF;
/// RF is left out: it only holds off instruction breakpoints, so the debug registers keep it.
pub(crate) const CONTROL: u32 = TF | IF | DF | IOPL | NT | VM | AC | ID;
pub(crate) const ALWAYS_SET: u32 = 1 << 1;

/// Where [`Flags::carries`] keeps the carry out of the low nibble.
pub(crate) const HALF_CARRY: u32 = 1 << 3;

/// What a conditional jump, move or set tests, in the order of the opcodes. Each has an opposite.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Test {
    Overflow,
    Below,
    Equal,
    BelowOrEqual,
    Sign,
    Parity,
    Less,
    LessOrEqual,
}

/// The low four bits of a conditional opcode.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Condition(pub u8);

impl Condition {
    pub const fn new(test: Test, negated: bool) -> Self {
        Self((test as u8) << 1 | negated as u8)
    }

    #[inline(always)]
    pub const fn test(self) -> Test {
        use Test::*;
        [Overflow, Below, Equal, BelowOrEqual, Sign, Parity, Less, LessOrEqual][(self.0 >> 1 & 7) as usize]
    }

    #[inline(always)]
    pub const fn negated(self) -> bool {
        self.0 & 1 != 0
    }
}

/// EFLAGS, as the last result and its carries, from which any arithmetic flag follows without a branch.
#[derive(Clone, Copy, Debug, Eq)]
pub(crate) struct Flags {
    /// The result, sign-extended. ZF: the low half is 0. SF: bit 63. PF: the parity of bytes 0 and 4 together.
    /// Byte 4 of a real result has even parity; it is there so that the three can be set apart.
    pub result: u64,
    /// Bit 31: the carry out of the top bit, CF. Bit 30: the carry into it; OF says that the two differ. Bit 3: AF.
    pub carries: u32,
    /// The [`CONTROL`] flags, in their places.
    pub control: u32,
}

impl PartialEq for Flags {
    fn eq(&self, other: &Self) -> bool {
        self.bits() == other.bits()
    }
}

impl Flags {
    #[inline]
    pub fn new(bits: u32) -> Self {
        let bit = |flag| u64::from(bits & flag != 0);
        let result = (bit(ZF) ^ 1) << 8 | (bit(PF) ^ 1) << 32 | bit(SF) << 63;
        let mut flags = Self { result, carries: (bits & AF) >> 1, control: bits & CONTROL };
        flags.set_carry_and_overflow(bits & CF != 0, bits & OF != 0);
        flags
    }

    #[inline]
    pub fn bits(&self) -> u32 {
        let place = |set, flag| u32::from(set) * flag;
        self.control
            | ALWAYS_SET
            | place(self.carry(), CF)
            | place(self.parity(), PF)
            | place(self.half_carry(), AF)
            | place(self.zero(), ZF)
            | place(self.sign(), SF)
            | place(self.overflow(), OF)
    }

    /// Replaces the flags in `mask`.
    pub fn update(&mut self, mask: u32, bits: u32) {
        *self = Self::new(self.bits() & !mask | bits & mask);
    }

    pub fn set_zero(&mut self, zero: bool) {
        self.update(ZF, if zero { ZF } else { 0 });
    }

    /// Reports a comparison of floating-point numbers, which may be unordered.
    pub fn set_order(&mut self, order: Option<Ordering>) {
        let bits = match order {
            Some(Ordering::Greater) => 0,
            Some(Ordering::Less) => CF,
            Some(Ordering::Equal) => ZF,
            None => ZF | PF | CF,
        };
        *self = Self::new(self.control | bits);
    }

    /// Tests a [`CONTROL`] flag.
    #[inline(always)]
    pub fn has(&self, flag: u32) -> bool {
        self.control & flag != 0
    }

    pub fn iopl(&self) -> u8 {
        (self.control >> 12 & 3) as u8
    }

    #[inline(always)]
    pub fn carry(&self) -> bool {
        self.carries >> 31 != 0
    }

    #[inline(always)]
    pub fn overflow(&self) -> bool {
        (self.carries ^ self.carries << 1) >> 31 != 0
    }

    #[inline(always)]
    pub fn half_carry(&self) -> bool {
        self.carries & HALF_CARRY != 0
    }

    #[inline(always)]
    pub fn zero(&self) -> bool {
        self.result as u32 == 0
    }

    #[inline(always)]
    pub fn sign(&self) -> bool {
        self.result >> 63 != 0
    }

    #[inline(always)]
    pub fn parity(&self) -> bool {
        ((self.result ^ self.result >> 32) as u8).count_ones().is_multiple_of(2)
    }

    #[inline(always)]
    pub fn holds(&self, condition: Condition) -> bool {
        let passed = match condition.test() {
            Test::Overflow => self.overflow(),
            Test::Below => self.carry(),
            Test::Equal => self.zero(),
            Test::BelowOrEqual => self.carry() | self.zero(),
            Test::Sign => self.sign(),
            Test::Parity => self.parity(),
            Test::Less => self.sign() != self.overflow(),
            Test::LessOrEqual => self.zero() | (self.sign() != self.overflow()),
        };
        passed != condition.negated()
    }

    /// Sets ZF, SF and PF from `result`, and clears the other three.
    #[inline(always)]
    pub fn set_result(&mut self, width: Width, result: u32) {
        self.result = i64::from(width.signed(result)) as u64;
        self.carries = 0;
    }

    /// Sets all six flags, where bit `i` of `carries` is the carry or borrow out of bit `i`.
    #[inline(always)]
    pub fn set_sum(&mut self, width: Width, result: u32, carries: u32) {
        self.set_result(width, result);
        self.carries = carries << (32 - width.bits()) | carries & HALF_CARRY;
    }

    #[inline(always)]
    pub fn set_carry_and_overflow(&mut self, carry: bool, overflow: bool) {
        self.carries =
            self.carries & HALF_CARRY | u32::from(carry) << 31 | u32::from(carry != overflow) << 30;
    }

    #[inline(always)]
    pub fn set_carry(&mut self, carry: bool) {
        self.set_carry_and_overflow(carry, self.overflow());
    }

    pub fn set_half_carry(&mut self, half_carry: bool) {
        self.carries = self.carries & !HALF_CARRY | (u32::from(half_carry) * HALF_CARRY);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_combination_of_flags_survives_the_lazy_form() {
        for bits in 0..1 << 12 {
            assert_eq!(Flags::new(bits).bits(), bits & 0xFD5 | 2);
        }
    }
}
