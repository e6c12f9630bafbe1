//! `syndrome run`, its faults and its debugger, as users meet them.

mod bad_input;
mod debugger;
mod faults;
mod files;
mod float;
mod injector;
#[cfg(unix)]
mod outputs;
mod rain;
mod report;
mod spelling;
mod work;

#[path = "../common/guest.rs"]
mod guest;

use std::path::Path;
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

/// A scratch folder in which commands run.
struct Folder(TempDir);

struct Outcome {
    status: i32,
    output: String,
    messages: String,
}

impl Folder {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    fn with(self, name: &str, contents: impl AsRef<[u8]>) -> Self {
        std::fs::write(self.path().join(name), contents).unwrap();
        self
    }

    /// With `guest.asm`, a Linux program that starts with `code`.
    fn with_guest(self, code: &str) -> Self {
        self.with("guest.asm", format!("global _start\nsection .text\n_start: {code}\n"))
    }

    fn path(&self) -> &Path {
        self.0.path()
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_syndrome"));
        command.current_dir(self.path()).args(arguments.split_whitespace()).stdin(Stdio::null());
        command.env_remove("CLICOLOR_FORCE");
        command
    }

    fn syndrome(&self, arguments: &str) -> Outcome {
        Outcome::from(self.command(arguments).output().unwrap())
    }

    fn run(&self, arguments: &str) -> Outcome {
        self.syndrome(&format!("run {arguments}"))
    }

    fn record(&self, arguments: &str) -> (Outcome, Value) {
        let outcome = self.run(&format!("--json record.json {arguments}"));
        let text = std::fs::read(self.path().join("record.json")).expect(&outcome.messages);
        let record = serde_json::from_slice(&text).expect(&outcome.messages);
        (outcome, record)
    }
}

impl From<std::process::Output> for Outcome {
    fn from(output: std::process::Output) -> Self {
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        Self {
            status: output.status.code().unwrap(),
            output: text(&output.stdout),
            messages: text(&output.stderr),
        }
    }
}

impl Outcome {
    #[track_caller]
    fn says(&self, text: &str) -> &Self {
        assert!(self.messages.contains(text), "`{text}` is not in:\n{}", self.messages);
        self
    }

    #[track_caller]
    fn exits(&self, status: i32) -> &Self {
        assert_eq!(self.status, status, "{}", self.messages);
        self
    }
}

fn run(arguments: &str) -> Outcome {
    Folder::new().run(arguments)
}

fn record(arguments: &str) -> Value {
    Folder::new().record(arguments).1
}
