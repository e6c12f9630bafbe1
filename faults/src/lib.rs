//! Seeded fault injection and fault campaigns for the Syndrome virtual machine.
//!
//! A [`Fault`] says what is damaged, where and when. An [`Injector`] runs a machine and fires faults on time.

pub mod campaign;
mod error;
mod fault;
mod injector;
mod noise;
mod number;
mod target;

pub use error::FaultError;
pub use fault::{Address, Bits, Fault, Model, Place, When};
pub use injector::{Fate, Hit, Injector, Rain, Strike};
pub use noise::BitErrors;
pub use number::parse_steps;
pub use target::{Span, Target};
