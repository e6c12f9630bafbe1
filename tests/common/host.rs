//! Runs a Linux guest on the host's own CPU and kernel, which must be x86 Linux.

use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, Stdio};

use crate::guest::Guest;

pub struct Native {
    /// As a shell shows it.
    pub status: u8,
    pub stdout: Vec<u8>,
}

pub fn run(guest: &Guest) -> Native {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("test");
    std::fs::write(&path, guest.program.bytes()).unwrap();
    std::fs::set_permissions(&path, PermissionsExt::from_mode(0o755)).unwrap();
    let mut command = Command::new(&path);
    command.arg0("test").args(guest.config.arguments.iter().map(|bytes| str::from_utf8(bytes).unwrap()));
    command
        .env_clear()
        .current_dir(&folder)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::null());
    let mut child = loop {
        match command.spawn() {
            // Another test's child holds the file open for writing, between its fork and its exec.
            Err(error) if error.kind() == std::io::ErrorKind::ExecutableFileBusy => std::thread::yield_now(),
            result => break result.unwrap(),
        }
    };
    child.stdin.take().unwrap().write_all(&guest.input).unwrap();
    let output = child.wait_with_output().unwrap();
    let status = output.status.code().or(output.status.signal().map(|signal| 128 + signal)).unwrap();
    Native { status: status as u8, stdout: output.stdout }
}
