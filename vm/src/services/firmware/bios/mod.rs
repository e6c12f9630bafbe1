//! The BIOS's services, one interrupt a file.

pub mod clock;
pub mod disk;
pub mod keyboard;
pub mod memory;
pub mod video;
pub mod wait;
