//! The computer that Syndrome runs on: its terminal and its files.

pub mod console;
pub mod disk;
pub mod new_files;
pub mod overwrite;
pub mod stdout;
