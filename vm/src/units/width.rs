//! The three operand sizes.

/// The size of an operand. Its value is the size in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Width {
    Byte = 1,
    Word = 2,
    Dword = 4,
}

impl Width {
    /// Any size but 1 and 2 counts as a doubleword.
    pub const fn of(bytes: usize) -> Self {
        match bytes {
            1 => Self::Byte,
            2 => Self::Word,
            _ => Self::Dword,
        }
    }

    #[inline(always)]
    pub const fn bytes(self) -> u32 {
        self as u32
    }

    #[inline(always)]
    pub const fn bits(self) -> u32 {
        self.bytes() * 8
    }

    #[inline(always)]
    pub const fn mask(self) -> u32 {
        u32::MAX >> (32 - self.bits())
    }

    /// Reads the low bits of `value` as a two's-complement number of this width.
    #[inline(always)]
    pub const fn signed(self, value: u32) -> i32 {
        let unused = 32 - self.bits();
        (value << unused) as i32 >> unused
    }

    #[inline(always)]
    pub const fn top_bit(self, value: u32) -> bool {
        self.signed(value) < 0
    }
}
