//! The BIOS's services, one interrupt a file.

pub mod clock;
pub mod disk;
pub mod drive;
pub mod echo;
pub mod keyboard;
pub mod memory;
pub mod serial;
pub mod video;
pub mod wait;
