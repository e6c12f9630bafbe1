//! Programs that call the C library, or are linked from several sources.

mod advice;
mod courses;
mod glibc;
mod linking;

use std::fs;
use std::process::{Command, Stdio};

use tempfile::TempDir;

use crate::shell::Ran;

struct Folder(TempDir);

impl Folder {
    fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(TempDir::new().unwrap());
        files.iter().for_each(|(name, text)| folder.write(name, text));
        folder
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.0.path().join(name), text).unwrap();
    }

    /// Runs a command with the file `input`, if there is one, as standard input.
    fn finish(&self, command: &mut Command) -> Ran {
        let input = fs::File::open(self.0.path().join("input")).map_or(Stdio::null(), Stdio::from);
        let output = command.current_dir(&self.0).stdin(input).output().unwrap();
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into());
        Ran { status: output.status.code().unwrap(), stdout, stderr }
    }

    fn syndrome(&self, arguments: &str) -> Ran {
        self.finish(Command::new(env!("CARGO_BIN_EXE_syndrome")).args(shlex::split(arguments).unwrap()))
    }

    /// The output of a command that must succeed.
    #[track_caller]
    fn output(&self, arguments: &str) -> String {
        let ran = self.syndrome(arguments);
        assert_eq!(ran.status, 0, "{}{}", ran.stdout, ran.stderr);
        ran.stdout
    }

    /// The messages of a command that must be refused.
    #[track_caller]
    fn refusal(&self, arguments: &str) -> String {
        let ran = self.syndrome(arguments);
        assert_eq!(ran.status, 2, "{}", ran.stderr);
        ran.stderr
    }

    /// The output of a shell command that must succeed. `syndrome` is the binary under test.
    #[track_caller]
    fn shell(&self, line: &str) -> String {
        let script = format!("syndrome() {{ \"$0\" \"$@\"; }}; {line}");
        let ran = self.finish(Command::new("sh").args(["-c", &script, env!("CARGO_BIN_EXE_syndrome")]));
        assert_eq!(ran.status, 0, "{line}\n{}", ran.stderr);
        ran.stdout
    }
}
