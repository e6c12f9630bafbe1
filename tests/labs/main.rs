//! `syndrome lab`: the six built-in labs, grading, and the lab format.

#[path = "../common/shell.rs"]
mod shell;

mod builtin;
mod cheats;
mod exports;
mod format;
mod grading;
mod wrong;

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use shell::{Ran, syndrome_in};
use tempfile::TempDir;

/// Each built-in lab and the file that students hand in.
const LABS: [(&str, &str); 6] = [
    ("bcd", "bcd.asm"),
    ("hamming", "protect.asm"),
    ("disk", "driver.asm"),
    ("serial", "link.asm"),
    ("nmi", "nmi.inc"),
    ("harden", "ledger.asm"),
];

/// A row of a gradebook, by column.
type Row = BTreeMap<String, String>;

/// A temporary folder to run commands in.
struct Desk(TempDir);

impl Desk {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With the teacher's copy of a built-in lab in `lab/`.
    fn with_lab(name: &str) -> Self {
        let desk = Self::new();
        assert_eq!(desk.run(&format!("lab new {name} lab --solution")).status, 0);
        desk
    }

    fn path(&self) -> &Path {
        self.0.path()
    }

    fn run(&self, command: &str) -> Ran {
        syndrome_in(self.path(), command.split(' '))
    }

    fn read(&self, path: &str) -> String {
        fs::read_to_string(self.path().join(path)).unwrap()
    }

    fn write(&self, path: &str, contents: impl AsRef<[u8]>) {
        let path = self.path().join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
    }

    /// Grades `class/` into `out/`, and returns each student's row.
    fn grade(&self, options: &str) -> BTreeMap<String, Row> {
        self.grade_at(options, "class")
    }

    fn grade_at(&self, options: &str, class: &str) -> BTreeMap<String, Row> {
        let ran = self.run(&format!("lab grade {options} {class} --out out"));
        assert_eq!(ran.status, 0, "{}", ran.stderr);
        let mut gradebook = csv::Reader::from_path(self.path().join("out/gradebook.csv")).unwrap();
        gradebook.deserialize::<Row>().map(Result::unwrap).map(|row| (row["student"].clone(), row)).collect()
    }

    fn results(&self, student: &str) -> serde_json::Value {
        serde_json::from_str(&self.read(&format!("out/students/{student}/results.json"))).unwrap()
    }

    /// The names of the tests that a graded student failed.
    fn failed(&self, student: &str) -> Vec<String> {
        let results = self.results(student);
        let failed = results["tests"].as_array().unwrap().iter().filter(|test| test["status"] == "failed");
        failed.map(|test| test["name"].as_str().unwrap().to_owned()).collect()
    }
}
