//! The stored cells of one memory word, as a set.

use std::fmt;
use std::ops::{BitAnd, BitAndAssign, BitOr, BitOrAssign, BitXor, BitXorAssign, Not, Range};

/// A set of memory cells: those of a stored word that hold a one, or those that an error flips.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Cells([u64; 3]);

impl Cells {
    /// Cell numbers are below this.
    pub const CAPACITY: u32 = 192;

    /// The set of one cell.
    ///
    /// # Panics
    /// If `cell` is not below [`Self::CAPACITY`].
    #[inline]
    pub fn single(cell: u32) -> Self {
        let mut cells = Self::default();
        cells.set(cell, true);
        cells
    }

    /// Whether `cell` is in the set.
    #[inline]
    pub fn get(self, cell: u32) -> bool {
        self.0.get(cell as usize / 64).is_some_and(|limb| limb >> (cell % 64) & 1 == 1)
    }

    /// Adds or removes `cell`.
    ///
    /// # Panics
    /// If `cell` is not below [`Self::CAPACITY`].
    #[inline]
    pub fn set(&mut self, cell: u32, value: bool) {
        let limb = &mut self.0[cell as usize / 64];
        *limb = *limb & !(1 << (cell % 64)) | u64::from(value) << (cell % 64);
    }

    /// Whether the set has no cell.
    #[inline]
    pub fn is_empty(self) -> bool {
        self == Self::default()
    }

    /// How many cells the set has.
    #[inline]
    pub fn count(self) -> u32 {
        self.0.iter().map(|limb| limb.count_ones()).sum()
    }

    /// The cells, lowest first.
    #[inline]
    pub fn iter(self) -> impl Iterator<Item = u32> + Clone {
        let (mut limbs, mut index) = (self.0, 0);
        std::iter::from_fn(move || {
            while *limbs.get(index)? == 0 {
                index += 1;
            }
            let bit = limbs[index].trailing_zeros();
            limbs[index] &= limbs[index] - 1;
            Some(index as u32 * 64 + bit)
        })
    }

    /// Cells 0 to 127 from `low`, and the rest from `high`.
    pub(crate) const fn from_parts(low: u128, high: u64) -> Self {
        Self([low as u64, (low >> 64) as u64, high])
    }

    pub(crate) const fn low(self) -> u128 {
        self.0[0] as u128 | (self.0[1] as u128) << 64
    }

    pub(crate) const fn high(self) -> u64 {
        self.0[2]
    }

    pub(crate) fn range(cells: Range<u32>) -> Self {
        let below =
            |end: u32| Self([0, 64, 128].map(|base| !u64::MAX.unbounded_shl(end.saturating_sub(base))));
        below(cells.end) & !below(cells.start)
    }
}

impl FromIterator<u32> for Cells {
    fn from_iter<I: IntoIterator<Item = u32>>(cells: I) -> Self {
        cells.into_iter().map(Self::single).fold(Self::default(), BitOr::bitor)
    }
}

impl fmt::Debug for Cells {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter()).finish()
    }
}

impl Not for Cells {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        Self(self.0.map(Not::not))
    }
}

macro_rules! bitwise {
    ($operator:ident $method:ident, $assign_operator:ident $assign_method:ident) => {
        impl $operator for Cells {
            type Output = Self;

            #[inline]
            fn $method(self, other: Self) -> Self {
                Self(std::array::from_fn(|i| self.0[i].$method(other.0[i])))
            }
        }

        impl $assign_operator for Cells {
            #[inline]
            fn $assign_method(&mut self, other: Self) {
                *self = self.$method(other);
            }
        }
    };
}

bitwise!(BitXor bitxor, BitXorAssign bitxor_assign);
bitwise!(BitAnd bitand, BitAndAssign bitand_assign);
bitwise!(BitOr bitor, BitOrAssign bitor_assign);
