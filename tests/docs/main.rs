//! Every command in the README and the manual's walks does what the page shows.

mod generated;
mod page;
#[path = "../common/shell.rs"]
mod shell;

use std::ffi::OsString;
use std::fs;
use std::io::{Read, Seek};
use std::path::Path;
use std::process::{Command, Stdio};

use page::{Example, Step};
use tempfile::tempdir;

fn read(path: &str) -> String {
    fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(path)).unwrap()
}

/// Follows a page from top to bottom in one folder.
fn follow(page: &str, folder: &Path) {
    let steps = page::steps(&read(page));
    assert!(!steps.is_empty());
    let mut errors = Vec::new();
    for step in steps {
        match step {
            Step::Save { name, text } => fs::write(folder.join(name), text).unwrap(),
            Step::Run(example) => errors.extend(check(&example, folder).err()),
        }
    }
    assert!(errors.is_empty(), "{page} is wrong:\n\n{}", errors.join("\n"));
}

fn check(Example { line, status, output }: &Example, folder: &Path) -> Result<(), String> {
    let Some((program, arguments)) = program(line) else {
        let ci = read(".ci/run");
        let runs_it = |step: &str| {
            step.trim().strip_prefix(line).is_some_and(|rest| rest.is_empty() || rest.starts_with(" --"))
        };
        return ci
            .lines()
            .any(runs_it)
            .then_some(())
            .ok_or(format!("neither this test nor .ci/run runs `{line}`\n"));
    };
    let (exit, printed) = run(program, arguments, folder);
    let is_true = status.is_none_or(|status| status == exit)
        && output.as_ref().is_none_or(|shown| page::shows(shown, &printed));
    is_true.then_some(()).ok_or(format!("`{line}` exits {exit}, and prints:\n{printed}"))
}

/// The program that a line runs, and its arguments; `None` if that is left to `.ci/run`.
fn program(line: &str) -> Option<(OsString, &str)> {
    if let Some(arguments) = line.strip_prefix("python3 ") {
        return Some((std::env::var_os("PYTHON").unwrap_or("python3".into()), arguments));
    }
    let arguments = line.strip_prefix("syndrome ").or(line.strip_prefix("cargo run --release -- "))?;
    Some((env!("CARGO_BIN_EXE_syndrome").into(), arguments))
}

/// The exit status, and both streams as a terminal would show them.
fn run(program: OsString, arguments: &str, folder: &Path) -> (i32, String) {
    let mut screen = tempfile::tempfile().unwrap();
    let mut command = Command::new(program);
    command
        .args(shlex::split(arguments).unwrap())
        .current_dir(folder)
        .env("NO_COLOR", "1")
        .stdin(Stdio::null());
    let status = command.stdout(screen.try_clone().unwrap()).stderr(screen.try_clone().unwrap()).status();
    let mut printed = Vec::new();
    screen.rewind().and_then(|()| screen.read_to_end(&mut printed)).unwrap();
    (status.unwrap().code().unwrap(), String::from_utf8_lossy(&printed).into_owned())
}

#[test]
fn the_readme_is_true() {
    follow("README.md", tempdir().unwrap().path());
}

#[test]
fn the_tutorial_is_true() {
    follow("docs/tutorial.md", tempdir().unwrap().path());
}

#[test]
fn the_pages_on_runs_and_faults_are_true() {
    follow("docs/running.md", tempdir().unwrap().path());
    follow("docs/faults.md", tempdir().unwrap().path());
    follow("docs/floating-point.md", tempdir().unwrap().path());
}

#[test]
fn the_page_on_clusters_is_true() {
    follow("docs/cluster.md", tempdir().unwrap().path());
}

#[test]
fn the_page_on_codes_is_true() {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("notes.txt"), "123456789").unwrap();
    follow("docs/codes.md", folder.path());
}

#[test]
#[ignore = "needs python3, or $PYTHON, with pandas and Matplotlib"]
fn the_page_on_pandas_is_true() {
    let folder = tempdir().unwrap();
    follow("docs/pandas.md", folder.path());
    let figure = fs::read_to_string(folder.path().join("bits.svg")).unwrap();
    assert!(
        ["faults that fail (%)", "31", "sdc"].iter().all(|text| figure.contains(&format!("<!-- {text} -->")))
    );
}
