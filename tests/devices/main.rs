//! Disks, the serial line and input, as a user meets them through the command line.

mod disk;
#[path = "../common/guest.rs"]
mod guest;
mod idle;
#[cfg(unix)]
mod live_screen;
mod screen;
mod serial;
#[cfg(unix)]
mod terminal;
#[cfg(unix)]
mod xmodem;
mod xv6;

use std::io::{BufRead, BufReader, Read, Write};
use std::path::PathBuf;
use std::process::{Child, ChildStderr, Command, Stdio};

use tempfile::TempDir;

/// Echoes COM1 until a full stop. It sets 115,200 baud and even parity, and puts `!` before a byte with an error.
const ECHO: &str = "
        out_byte COM1_LINE, 0x80
        out_byte COM1_DATA, 1
        out_byte COM1_LINE, 0x1B
        mov dx, COM1_STATUS
.wait:  in al, dx
        test al, BYTE_WAITING
        jz .wait
        mov ah, al
        sub dx, 5
        in al, dx
        xchg ebx, eax
        test bh, 0x0C
        jz .echo
        mov al, '!'
        out dx, al
.echo:  mov al, bl
        out dx, al
        add dx, 5
        cmp al, '.'
        jne .wait
        out EXIT_PORT, al";

/// A scratch folder to run `syndrome` in.
struct Folder(TempDir);

struct Finished {
    status: i32,
    stdout: Vec<u8>,
    stderr: String,
}

impl Finished {
    fn text(&self) -> String {
        String::from_utf8_lossy(&self.stdout).into_owned()
    }

    #[track_caller]
    fn says(&self, status: i32, message: &str) {
        assert!(self.status == status && self.stderr.contains(message), "{}: {}", self.status, self.stderr);
    }
}

/// A run in the background, which is killed when dropped.
struct Running {
    child: Child,
    stderr: BufReader<ChildStderr>,
}

impl Running {
    fn start(command: &mut Command) -> Self {
        let mut child = command.spawn().unwrap();
        Self { stderr: BufReader::new(child.stderr.take().unwrap()), child }
    }

    /// The last word of the first message: where COM1 is.
    fn address(&mut self) -> String {
        let mut line = String::new();
        self.stderr.read_line(&mut line).unwrap();
        line.split_whitespace().last().unwrap().into()
    }

    fn send(&mut self, bytes: &[u8]) {
        // A guest may end without reading its input.
        _ = self.child.stdin.as_mut().unwrap().write_all(bytes);
    }

    fn receive(&mut self, count: usize) -> Vec<u8> {
        let mut bytes = vec![0; count];
        self.child.stdout.as_mut().unwrap().read_exact(&mut bytes).unwrap();
        bytes
    }

    fn finish(mut self) -> Finished {
        drop(self.child.stdin.take());
        let (mut stdout, mut stderr) = (Vec::new(), String::new());
        std::thread::scope(|scope| {
            scope.spawn(|| self.stderr.read_to_string(&mut stderr).unwrap());
            self.child.stdout.as_mut().unwrap().read_to_end(&mut stdout).unwrap();
        });
        Finished { status: self.child.wait().unwrap().code().unwrap_or(-1), stdout, stderr }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With `guest.asm`: a bare-metal program that has this `main`, and the examples' disk and serial routines.
    fn with_guest(main: &str) -> Self {
        let folder = Self::new();
        let [start, disk] = [
            include_str!("../../programs/examples/multiboot.inc"),
            include_str!("../../programs/examples/disk.inc"),
        ];
        folder.write("guest.asm", format!("{start}\n{disk}\nsection .text\nmain:\n{main}\n"));
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_syndrome"));
        command.args(line.split_whitespace()).current_dir(&self.0);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    fn start(&self, line: &str) -> Running {
        Running::start(&mut self.command(line))
    }

    fn run(&self, line: &str) -> Finished {
        self.run_with_input(line, "")
    }

    fn run_with_input(&self, line: &str, input: &str) -> Finished {
        self.write("input", input);
        Running::start(self.command(line).stdin(std::fs::File::open(self.path("input")).unwrap())).finish()
    }

    /// A run's record without its events, whose text may differ.
    fn record(&self, name: &str) -> serde_json::Value {
        let record: serde_json::Value = serde_json::from_slice(&self.read(name)).unwrap();
        ["stop", "exit_code", "steps", "registers"].map(|field| record[field].clone()).into()
    }
}
