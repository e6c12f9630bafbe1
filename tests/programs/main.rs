//! The built-in guest programs: the examples, the teaching kernel and XMODEM.

#[path = "../common/shell.rs"]
mod shell;

mod copying;
mod engines;
mod examples;
mod kernel;
mod libc;
mod peers;
mod xmodem;
