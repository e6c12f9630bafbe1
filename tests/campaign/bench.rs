//! A folder in which the tests run the command line.

use std::collections::HashMap;
use std::process::Command;

use tempfile::TempDir;

use super::*;

pub type Row = HashMap<String, String>;

/// A folder that holds the guests, and `input`, which is every command's standard input.
pub struct Bench(pub TempDir);

impl Bench {
    pub fn new() -> Self {
        let bench = Self(tempfile::tempdir().unwrap());
        let files = [
            ("mixed.asm", MIXED),
            ("checked.asm", CHECKED),
            ("sleeper.asm", SLEEPER),
            ("paged.asm", PAGED),
            ("stages.asm", STAGES),
            ("input", "xyz"),
        ];
        files.into_iter().for_each(|(name, text)| bench.write(name, text));
        bench
    }

    pub fn path(&self, name: &str) -> std::path::PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.0.path().join(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.0.path().join(name)).unwrap()
    }

    pub fn prepare(&self, mut command: Command, line: &str) -> Command {
        command.args(line.split_whitespace()).current_dir(&self.0);
        command.stdin(std::fs::File::open(self.0.path().join("input")).unwrap());
        command
    }

    pub fn syndrome(&self, line: &str) -> Command {
        self.prepare(Command::new(env!("CARGO_BIN_EXE_syndrome")), line)
    }

    /// Standard output and then standard error.
    #[track_caller]
    pub fn run(&self, status: i32, line: &str) -> String {
        let output = self.syndrome(line).output().unwrap();
        let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        assert_eq!(output.status.code(), Some(status), "{line}: {text}");
        text
    }

    #[track_caller]
    pub fn says(&self, status: i32, line: &str, expected: &str) {
        let text = self.run(status, line);
        assert!(text.contains(expected), "{line}: {text}");
    }

    pub fn rows(&self, name: &str) -> Vec<Row> {
        csv::Reader::from_reader(&self.read(name)[..]).deserialize().map(Result::unwrap).collect()
    }
}
