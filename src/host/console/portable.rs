//! The console on hosts other than Unix: the terminal keeps its line editing, and Ctrl-C ends the process at once.

use std::io;

use super::peer::Peer;

pub fn stdin_file_bytes() -> Option<u64> {
    None
}

pub fn is_in_background() -> bool {
    false
}

pub struct RawTerminal(());

impl RawTerminal {
    pub fn enter() -> io::Result<Self> {
        Ok(Self(()))
    }
}

pub fn catch_signals() -> io::Result<()> {
    Ok(())
}

pub fn caught_signal() -> Option<u8> {
    None
}

pub fn open_pty() -> io::Result<Peer> {
    Err(io::Error::other("this host has none; use --serial tcp:127.0.0.1:PORT"))
}
