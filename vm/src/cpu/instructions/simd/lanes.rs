//! A vector as a row of numbers, the lowest first.

/// The type of one number in a vector.
pub(super) trait Lane: Copy {
    const BYTES: usize = size_of::<Self>();

    fn get(vector: u128, index: usize) -> Self;

    /// The vector that has only this number, at `index`.
    fn placed(self, index: usize) -> u128;
}

macro_rules! lanes {
    ($($lane:ty => $unsigned:ty),*) => {$(
        impl Lane for $lane {
            #[inline(always)]
            fn get(vector: u128, index: usize) -> Self {
                (vector >> (8 * Self::BYTES * index)) as Self
            }

            #[inline(always)]
            fn placed(self, index: usize) -> u128 {
                u128::from(self as $unsigned) << (8 * Self::BYTES * index)
            }
        }
    )*};
}
lanes!(u8 => u8, i8 => u8, u16 => u16, i16 => u16, u32 => u32, i32 => u32, u64 => u64);

/// The vector of `bytes` bytes that has these numbers.
#[inline(always)]
pub(super) fn build<L: Lane>(bytes: usize, mut lane: impl FnMut(usize) -> L) -> u128 {
    (0..bytes / L::BYTES).fold(0, |vector, index| vector | lane(index).placed(index))
}

/// Combines each number with the one in the same place.
#[inline(always)]
pub(super) fn zip<L: Lane>(a: u128, b: u128, combine: impl Fn(L, L) -> L) -> u128 {
    build(16, |index| combine(L::get(a, index), L::get(b, index)))
}
