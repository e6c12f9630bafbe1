//! Error-detecting and error-correcting codes that show their working.
//!
//! Every code implements [`Code`], which encodes and decodes, and [`Explain`], which writes out
//! the same steps as a lecturer would.
//!
//! ```
//! use syndrome_codes::{Bits, Code, Explain, Status, hamming::Hamming};
//!
//! let code = Hamming::new();
//! let mut word = code.encode(&Bits::from_bytes(b"K"))?;
//! assert_eq!(word.to_string(), "010011010110");
//!
//! word[3] ^= true; // position 9, since positions count from 1 on the right
//! let decoded = code.decode(&word)?;
//! assert_eq!((decoded.status, decoded.syndrome), (Status::Corrected, Some(9)));
//! assert_eq!(decoded.data, Bits::from_bytes(b"K"));
//! println!("{}", code.explain_decode(&word)?);
//! # Ok::<(), syndrome_codes::Error>(())
//! ```
//!
//! [`memory`] has the fixed-size codes of the machine's memory, [`stream`] applies a code to a
//! whole file, and [`analysis`] counts what a code does with each kind of error.

pub mod analysis;
mod bits;
pub mod checksum;
pub mod chipkill;
mod code;
pub mod compare;
pub mod crc;
mod error;
pub mod explain;
pub mod hamming;
pub mod memory;
pub mod parity;
pub mod reed_solomon;
pub mod repetition;
pub mod representation;
mod status;
pub mod stream;
mod working;

pub use bits::Bits;
pub use code::{Blocks, Code, Decoded, Explain};
pub use error::Error;
pub use status::Status;
pub use working::{Section, Working};
