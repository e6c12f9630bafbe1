//! Floating-point arithmetic as the x87 and SSE do it, in integers, so that every host gives the same bits.
//!
//! It is written here because x86 asks more than IEEE 754 and its libraries give: precision control, the denormal
//! flag, the direction of each rounding, rescaled results for unmasked exceptions, and two rules for NaNs.

mod arithmetic;
mod context;
mod convert;
mod number;
mod precise;
mod transcendental;

pub(crate) use context::{Context, Rounding, Unit, exception};
pub(crate) use number::{Class, Format, Number};
pub(crate) use precise::Precise;
