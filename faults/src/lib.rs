//! Seeded fault injection and fault campaigns for the Syndrome virtual machine.
//!
//! A [`Fault`] says what is damaged, where and when. An [`Injector`] runs a machine and fires faults on time.
//!
//! ```
//! use syndrome_faults::Injector;
//! use syndrome_vm::{Config, Machine, Program, Stop};
//!
//! // mov ax, 0x4C07; int 0x21: a DOS program, loaded at 0x10100, that exits with 7
//! let program = Program::new("seven.com", vec![0xB8, 0x07, 0x4C, 0xCD, 0x21])?;
//! let mut machine = Machine::new(&program, &Config::default())?;
//! let mut injector = Injector::new();
//! injector.add("flip,mem=0x10101,bits=3".parse()?, program.debug_info(), &machine)?;
//! injector.run(&mut machine, 1000);
//! assert_eq!((machine.stop(), machine.counters().corrected), (Some(&Stop::Exit(7)), 1));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub mod campaign;
mod error;
mod fault;
mod injector;
mod noise;
mod target;
pub mod typed;

pub use error::FaultError;
pub use fault::{Address, Bits, Fault, Model, Place, When};
pub use injector::{Fate, Hit, Injector, Rain, Strike};
pub use noise::BitErrors;
pub use target::{Span, Target};
pub use typed::parse_steps;
