//! `syndrome lab grade`: marks a class, and writes the gradebook and each student's feedback.

use std::collections::HashSet;
use std::fs;
use std::hash::{BuildHasher, RandomState};
use std::num::NonZeroUsize;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use anyhow::{Context, Result};
use indicatif::ProgressBar;
use rayon::prelude::*;
use serde_json::json;

use super::class::{self, Student, Wanted};
use super::feedback::{self, Reader};
use super::folder::Lab;
use super::mark::{Failure, Marks, TestMark};
use super::plan::Plan;
use crate::host::input;
use crate::host::output;
use crate::host::typed;

pub const GRADEBOOK: &str = "gradebook.csv";
pub const SEED_FILE: &str = "seed.txt";
const STUDENTS: &str = "students";
const REASON_COLUMNS: usize = 400;
/// File systems allow 255 bytes.
const FOLDER_NAME_BYTES: usize = 240;

#[derive(clap::Args)]
pub struct Args {
    /// A built-in lab's name, or the folder of your own copy of a lab
    name: PathBuf,
    /// The class: a folder or zip file with a folder, a zip file or files for each student
    submissions: PathBuf,
    /// The folder for the results [default: NAME-grades]
    #[arg(long, short, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Seeds the tests [default: a random one, which is kept with the results and used again]
    #[arg(long, value_name = "N", value_parser = typed::count::<u64>)]
    seed: Option<u64>,
    /// How many submissions to mark at once [default: one a core]
    #[arg(long, value_name = "N", value_parser = typed::jobs)]
    jobs: Option<NonZeroUsize>,
    /// SUBMISSIONS is one student's work, as on Gradescope; results.json goes straight into --out
    #[arg(long)]
    one: bool,
}

pub fn run(args: &Args) -> Result<ExitCode> {
    let lab = Arc::new(Lab::named(&args.name)?);
    let out = args.out.clone().unwrap_or_else(|| format!("{}-grades", lab.name).into());
    let wanted = Wanted::of(&lab)?;
    let (students, folders) = if args.one {
        (vec![Student::at(&args.submissions)?], vec![out.clone()])
    } else {
        let ours = [Some(&*out), lab.folder()].into_iter().flatten().flat_map(Path::canonicalize);
        let students = class::students(&wanted, &args.submissions, &ours.collect::<Vec<_>>())?;
        let folders = folder_names(&students).map(|name| out.join(STUDENTS).join(name)).collect();
        (students, folders)
    };
    let plan = Plan::draw(&lab, args.seed.map_or_else(|| usual_seed(&out), Ok)?, None)?;
    create_folder(&out)?;

    let progress = ProgressBar::new(students.len() as u64);
    let grade = |(student, folder): (&Student, &PathBuf)| {
        // No submission should be able to panic the checker; if one does, the class is still marked.
        let mark = AssertUnwindSafe(|| Marks::of(&plan, student.sources(&wanted)));
        let marks =
            catch_unwind(mark).unwrap_or_else(|_| Marks::zero(&plan, "Syndrome failed; mark by hand".into()));
        progress.inc(1);
        (Row::new(student, &marks), feedback_files(folder, &marks))
    };
    let threads =
        rayon::ThreadPoolBuilder::new().num_threads(args.jobs.map_or(0, NonZeroUsize::get)).build()?;
    let (rows, feedback): (Vec<Row>, Vec<_>) =
        threads.install(|| students.par_iter().zip(&folders).map(grade).unzip());
    progress.finish_and_clear();

    let mut files: Vec<_> = feedback.into_iter().flatten().collect();
    files.push((out.join(SEED_FILE), format!("{}\n", plan.seed).into()));
    files.push((out.join(GRADEBOOK), gradebook(&plan, &rows)?));
    folders.iter().try_for_each(|folder| create_folder(folder))?;
    threads.install(|| output::write_together(&files))?;
    note_old_feedback(&out, &folders);
    crate::host::stdout::print(&summary(&rows))?;
    anstream::eprintln!(
        "marked {} with seed {}; see {}",
        rows.len(),
        plan.seed,
        out.join(GRADEBOOK).display()
    );
    Ok(ExitCode::SUCCESS)
}

/// A folder for each student's feedback. Names from an archive may not suit the host, or differ only in case.
fn folder_names(students: &[Student]) -> impl Iterator<Item = String> {
    let is_refused = |c: char| c.is_control() || cfg!(windows) && r#"<>:"|?*"#.contains(c);
    let mut taken = HashSet::new();
    students.iter().map(move |student| {
        let name =
            student.name[..student.name.floor_char_boundary(FOLDER_NAME_BYTES)].replace(is_refused, "_");
        let mut spellings = (1..).map(|n| if n == 1 { name.clone() } else { format!("{name} ({n})") });
        spellings.find(|spelling| taken.insert(spelling.to_lowercase())).unwrap_or_default()
    })
}

/// The seed of the last grading into `out`, so that marks repeat; or a new one that no student can know.
fn usual_seed(out: &Path) -> Result<u64> {
    let path = out.join(SEED_FILE);
    if !path.is_file() {
        return Ok(RandomState::new().hash_one(()) >> 32);
    }
    let seed = typed::count(&syndrome_asm::decode_text(&input::read(&path, 1 << 10)?));
    seed.with_context(|| format!("{} holds no seed; delete it, or give --seed", path.display()))
}

fn create_folder(folder: &Path) -> Result<()> {
    fs::create_dir_all(folder).with_context(|| output::cannot_write(folder))
}

/// It is not deleted, since a teacher may grade late work into the same folder for the sake of its seed.
fn note_old_feedback(out: &Path, folders: &[PathBuf]) {
    let current: HashSet<PathBuf> = folders.iter().flat_map(|folder| folder.canonicalize()).collect();
    let is_old =
        |path: &PathBuf| path.is_dir() && path.canonicalize().is_ok_and(|path| !current.contains(&path));
    let entries = out.join(STUDENTS).read_dir().into_iter().flatten().flatten();
    let mut old: Vec<String> =
        entries.map(|entry| entry.path()).filter(is_old).map(|path| path.display().to_string()).collect();
    old.sort();
    if !old.is_empty() {
        class::note(&format!(
            "left from an earlier grading, and not in the gradebook: {}",
            class::list(&old, "and")
        ));
    }
}

fn feedback_files(folder: &Path, marks: &Marks) -> [(PathBuf, Vec<u8>); 2] {
    let replay = |mark: &TestMark, _: &Failure| {
        let command = format!("syndrome lab check . --seed {} --test {}", marks.plan.seed, mark.test.number);
        Vec::from_iter(mark.test.is_visible().then_some(("replay", command)))
    };
    let report = anstream::adapter::strip_str(&feedback::report(marks, Reader::Student, &replay)).to_string();

    let test = |mark: &TestMark| {
        json!({
            "number": mark.test.number.to_string(),
            "name": mark.test.name,
            "score": mark.points,
            "max_score": mark.test.points,
            "status": if mark.passed() { "passed" } else { "failed" },
            "visibility": mark.test.visibility,
            "output": feedback::details(mark, &replay),
        })
    };
    let results = json!({
        "score": marks.score(),
        "output": feedback::obstacles(marks),
        "output_format": "text",
        "test_output_format": "text",
        "test_name_format": "text",
        "tests": marks.tests.iter().map(test).collect::<Vec<_>>(),
    });
    [
        (folder.join("feedback.txt"), report.into()),
        (folder.join("results.json"), format!("{results:#}\n").into()),
    ]
}

/// What is kept of a student's marks once the feedback is written.
struct Row {
    name: String,
    score: u64,
    full_score: u64,
    reason: String,
    points: Vec<u32>,
}

impl Row {
    fn new(student: &Student, marks: &Marks) -> Self {
        Self {
            name: feedback::printable(student.name.as_bytes(), usize::MAX),
            score: marks.score(),
            full_score: marks.full_score(),
            reason: feedback::printable(marks.reason().as_bytes(), REASON_COLUMNS),
            points: marks.tests.iter().map(|mark| mark.points).collect(),
        }
    }
}

fn summary(rows: &[Row]) -> String {
    let width = rows.iter().map(|row| row.name.chars().count()).max().unwrap_or(0);
    let line = |row: &Row| format!("{:width$}  {:3}/{}  {}", row.name, row.score, row.full_score, row.reason);
    rows.iter().map(|row| line(row).trim_end().to_owned() + "\n").collect()
}

fn gradebook(plan: &Plan, rows: &[Row]) -> Result<Vec<u8>> {
    let mut csv = csv::Writer::from_writer(Vec::new());
    let headings = ["student", "score", "max_score", "reason"].map(String::from);
    csv.write_record(headings.into_iter().chain(plan.tests.iter().map(|test| as_text(&test.name))))?;
    for row in rows {
        let fields =
            [as_text(&row.name), row.score.to_string(), row.full_score.to_string(), as_text(&row.reason)];
        csv.write_record(fields.into_iter().chain(row.points.iter().map(u32::to_string)))?;
    }
    let bytes = csv.into_inner()?;
    // Without a byte-order mark, Excel reads accents in a legacy code page.
    Ok(if bytes.is_ascii() { bytes } else { ["\u{FEFF}".as_bytes(), &bytes].concat() })
}

/// Keeps a spreadsheet from taking a cell for a formula.
fn as_text(cell: &str) -> String {
    let prefix = if cell.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    format!("{prefix}{cell}")
}
