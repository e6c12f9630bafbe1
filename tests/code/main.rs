//! `syndrome code`, run as a user runs it.

mod files;
mod typed;

use std::path::Path;
use std::process::Command;

use serde_json::Value;

struct Outcome {
    status: i32,
    stdout: String,
    stderr: String,
}

/// Runs `syndrome code` in `folder`, with arguments separated by spaces.
fn code_in(folder: &Path, arguments: &str) -> Outcome {
    let mut command = Command::new(env!("CARGO_BIN_EXE_syndrome"));
    let output = command.current_dir(folder).arg("code").args(arguments.split_whitespace()).output().unwrap();
    let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Outcome { status: output.status.code().unwrap(), stdout, stderr }
}

fn code(arguments: &str) -> Outcome {
    code_in(Path::new("."), arguments)
}

impl Outcome {
    fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|_| panic!("no JSON: {}", self.stderr))
    }

    #[track_caller]
    fn assert_refused(&self, cause: &str) {
        assert_eq!((self.status, self.stdout.as_str()), (2, ""), "expected `{cause}`");
        assert!(self.stderr.contains(cause), "expected `{cause}` in: {}", self.stderr);
    }
}
