//! What the built-in operating systems tell the user.

use std::fmt;

use super::files::FileError;

/// Something that a guest asked for and did not get. Each is reported once.
#[derive(PartialEq)]
pub(crate) enum Notice {
    /// A Linux system call that returned ENOSYS.
    UnknownSystemCall { number: u32 },
    /// A BIOS or DOS call that returned with the carry flag set.
    UnknownService { vector: u8, function: u8 },
    /// The guest asked for a video mode that the screen lacks.
    VideoMode { number: u8 },
    /// The guest looked for a file or folder that it does not have.
    NoFile { path: Vec<u8> },
    /// The guest listed a folder that lacks what the host's holds.
    WithheldFolder { path: Vec<u8> },
    /// The guest's files reached a limit.
    FilesFull,
    /// A process sent itself a fatal signal.
    Signal { number: u8, has_handler: bool },
    /// A process waited for a signal, with no timer to send one.
    NoSignal,
    /// The guest waited for a key after the last one.
    EndOfInput,
    /// The guest asked the BIOS to start again.
    Reboot,
}

impl Notice {
    pub fn no_file(path: &[u8]) -> Self {
        const MOST_SHOWN: usize = 200;
        Self::NoFile { path: path[..path.len().min(MOST_SHOWN)].into() }
    }

    /// Whether the guest would have gone on otherwise on a real computer.
    pub fn is_of_a_lack(&self) -> bool {
        use Notice::*;
        // Many a PC has neither VESA nor APM, and GRUB asks for both at every boot.
        let is_optional = matches!(
            self,
            UnknownService { vector: 0x10, function: 0x4F } | UnknownService { vector: 0x15, function: 0x53 }
        );
        !is_optional
            && matches!(
                self,
                UnknownSystemCall { .. }
                    | UnknownService { .. }
                    | VideoMode { .. }
                    | NoFile { .. }
                    | WithheldFolder { .. }
                    | FilesFull
            )
    }
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::UnknownSystemCall { number } => {
                write!(f, "system call {number}{} is not supported; it returned ENOSYS", call_name(number))
            }
            Self::UnknownService { vector, function } => {
                let owner = service_name(vector, function);
                write!(
                    f,
                    "int {vector:#04x} with AH={function:#04x}{owner} is not supported; it returned with CF set"
                )
            }
            Self::VideoMode { number } => {
                write!(
                    f,
                    "video mode {number:#04x} is not supported; the screen has the text modes and mode 0x13"
                )
            }
            Self::NoFile { ref path } => {
                let path = String::from_utf8_lossy(path);
                write!(f, "the guest looked for {path:?}, which it does not have; give it with --file")
            }
            Self::WithheldFolder { ref path } => {
                let path = String::from_utf8_lossy(path);
                write!(
                    f,
                    "the guest listed a folder whose files it does not have; give them with --file {path:?}"
                )
            }
            Self::FilesFull => write!(f, "the guest was told that its disk is full: {}", FileError::Full),
            Self::Signal { number: 6, has_handler: false } => f.write_str("the program aborted (SIGABRT)"),
            Self::Signal { number: number @ (14 | 26 | 27), has_handler: false } => {
                write!(
                    f,
                    "the program has no handler for signal {number}, which its timer sends; a step is 10 ns"
                )
            }
            Self::NoSignal => f.write_str("the program waits for a signal, and none can come"),
            Self::Signal { number, has_handler } => {
                let remark = if has_handler { "; the basic services run no handlers" } else { "" };
                write!(f, "the program ended itself with signal {number}{remark}")
            }
            Self::EndOfInput => f.write_str("the guest waits for a key, and its input has ended"),
            Self::Reboot => f.write_str("the guest asked for a reboot, which ends the run"),
        }
    }
}

/// The missing calls that programs try most.
fn call_name(number: u32) -> &'static str {
    match number {
        2 => " (fork)",
        7 | 114 => " (wait)",
        11 => " (execve)",
        9 | 83 | 303 | 304 => " (link)",
        377 => " (copy_file_range)",
        42 | 331 => " (pipe)",
        60 => " (umask; 60 is exit only on x86-64, and here exit is 1)",
        82 | 142 | 308 | 413 => " (select)",
        102 | 359 => " (socket)",
        120 | 435 => " (clone)",
        _ => "",
    }
}

fn service_name(vector: u8, function: u8) -> &'static str {
    match (vector, function) {
        (0x10, 0x00 | 0x0C | 0x0D | 0x4F) => " (BIOS graphics)",
        (0x10, _) => " (BIOS video)",
        (0x13, _) => " (BIOS disk)",
        (0x14, _) => " (BIOS serial port)",
        (0x15, _) => " (BIOS system services)",
        (0x16, _) => " (BIOS keyboard)",
        (0x17, _) => " (BIOS printer)",
        (0x1A, _) => " (BIOS clock)",
        (0x21, 0x0F..=0x17 | 0x21..=0x24 | 0x27..=0x29) => " (DOS file control blocks)",
        (0x21, _) => " (DOS)",
        (0x33, _) => " (mouse)",
        (0x80, _) => " (a Linux system call, in a program that is not of the `linux` kind)",
        _ => "",
    }
}
