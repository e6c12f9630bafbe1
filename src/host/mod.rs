//! The computer that Syndrome runs on: its terminal and its files.

pub mod console;
pub mod disk;
pub mod input;
pub mod lists;
pub mod new_files;
pub mod output;
pub mod process;
pub mod saved_files;
pub mod stdout;
pub mod text;
pub mod typed;
