//! Runs the `syndrome` binary as a user would.

// Each test program uses its own part of this.
#![allow(dead_code)]

use std::ffi::OsStr;
use std::io::{Seek, Write};
use std::path::Path;
use std::process::{Command, Stdio};

pub struct Ran {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

fn run(dir: &Path, args: impl IntoIterator<Item: AsRef<OsStr>>, input: Stdio) -> Ran {
    let mut command = Command::new(env!("CARGO_BIN_EXE_syndrome"));
    let output = command.args(args).current_dir(dir).stdin(input).output().unwrap();
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    Ran { status: output.status.code().unwrap(), stdout, stderr }
}

pub fn syndrome_in(dir: &Path, args: impl IntoIterator<Item: AsRef<OsStr>>) -> Ran {
    run(dir, args, Stdio::null())
}

pub fn syndrome(args: impl IntoIterator<Item: AsRef<OsStr>>) -> Ran {
    syndrome_in(Path::new("."), args)
}

/// The input is a file, so all of it is there from the first step.
pub fn syndrome_with_input(args: impl IntoIterator<Item: AsRef<OsStr>>, input: &[u8]) -> Ran {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(input).and_then(|()| file.rewind()).unwrap();
    run(Path::new("."), args, file.into())
}
