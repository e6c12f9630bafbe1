//! The host's own arithmetic, for the common case in which IEEE 754 leaves it no choice and no flag can change.
//!
//! It is several times quicker than the general way. A single's result is rounded twice, through a double, which for
//! the four basic operations gives what rounding once would.

use super::float::Shape;
use crate::cpu::float::exception::INEXACT;
use crate::cpu::fpu::mxcsr;

/// An x86 without SSE2 computes in the x87's wider registers.
const HOST_IS_EXACT: bool = !cfg!(all(target_arch = "x86", not(target_feature = "sse2")));
/// Inexact results are masked, and there has been one already.
const INDIFFERENT: u32 = (INEXACT as u32) << mxcsr::MASKS_SHIFT | INEXACT as u32;
const ROUNDING: u32 = 3 << mxcsr::ROUNDING_SHIFT;

/// The results, if MXCSR rounds to the nearest and every lane is ordinary.
#[inline(always)]
pub(super) fn compute(
    mxcsr: u32,
    shape: Shape,
    a: u128,
    b: u128,
    operation: impl Fn(f64, f64) -> f64,
) -> Option<u128> {
    macro_rules! lane {
        ($float:ty, $index:expr) => {{
            let [a, b] = [a, b].map(|vector| <$float>::from_bits(shape.lane(vector, $index) as _));
            let result = operation(a.into(), b.into()) as $float;
            // Infinite and NaN operands show in the result. The least normal number may have been tiny before rounding.
            let ordinary = !a.is_subnormal() && !b.is_subnormal() && result.is_finite() && result.abs() > <$float>::MIN_POSITIVE;
            ordinary.then_some(u128::from(result.to_bits()))
        }};
    }
    (HOST_IS_EXACT && mxcsr & (ROUNDING | INDIFFERENT) == INDIFFERENT).then_some(())?;
    let mut results = 0;
    for index in 0..shape.1 {
        let bits = if shape.0 == 4 { lane!(f32, index) } else { lane!(f64, index) };
        results |= bits? << (8 * shape.0 * index);
    }
    Some(results)
}
