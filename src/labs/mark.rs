//! Runs a plan's tests on one submission and gives the points.

use std::collections::HashMap;

use anyhow::Result;
use syndrome_faults::Target;
use syndrome_vm::Program;

use super::execute::{self, Run};
use super::failures::Failures;
use super::plan::{Case, Goal, Plan, Test};
use super::submission::Sources;
use crate::host::text::counted;

/// The marks of one submission.
pub struct Marks<'plan> {
    pub plan: &'plan Plan,
    /// Why programs could not be run at all: a missing file, or the assembler's messages.
    pub obstacles: Vec<String>,
    /// On the choice among the student's files.
    pub remarks: Vec<String>,
    pub tests: Vec<TestMark<'plan>>,
}

pub struct TestMark<'plan> {
    pub test: &'plan Test,
    pub points: u32,
    pub verdict: Verdict<'plan>,
}

pub enum Verdict<'plan> {
    /// With a measurement that is worth telling.
    Passed(Option<String>),
    Failed(Failure<'plan>),
    /// With the reason, unless that is among the obstacles.
    NotRun(Option<String>),
}

/// The first run of a test that went wrong.
pub struct Failure<'plan> {
    pub case: &'plan Case,
    /// Completes "The program …".
    pub reason: String,
    /// The case's faults, or one that a campaign found.
    pub faults: Vec<String>,
    /// What the program printed, if that run is known.
    pub output: Option<Vec<u8>>,
    /// What a campaign hit, if there was one.
    pub targets: Vec<Target>,
    /// The share of the points that it earns all the same.
    credit: f64,
}

impl<'plan> Marks<'plan> {
    /// Marks the files, or gives 0 for the reason that there are none.
    pub fn of(plan: &'plan Plan, sources: Result<Sources>) -> Self {
        let sources = match sources {
            Ok(sources) => sources,
            Err(error) => return Self::zero(plan, format!("{error:#}")),
        };
        let mut obstacles = Vec::new();
        let mut programs = HashMap::new();
        let mut tests: Vec<TestMark> = Vec::new();
        for test in &plan.tests {
            let program = programs.entry((&test.program, &test.link)).or_insert_with(|| {
                execute::build(&sources, &test.program, &test.link).map_err(|error| format!("{error:#}"))
            });
            let unmet = tests.iter().find(|mark| !mark.passed() && test.needs.contains(&mark.test.name));
            tests.push(match (program, unmet) {
                // The assembler's messages quote the test program, which may be as secret as the test.
                (Err(error), _) if !test.is_visible() => TestMark::not_run(test, Some(error.clone())),
                (Err(error), _) => {
                    obstacles.extend(Some(error.clone()).filter(|error| !obstacles.contains(error)));
                    TestMark::not_run(test, None)
                }
                (_, Some(unmet)) => {
                    TestMark::not_run(test, Some(format!("\"{}\" has to pass first", unmet.test.name)))
                }
                (Ok(program), None) => TestMark::of(test, program),
            });
        }
        Self { plan, obstacles, remarks: sources.remarks, tests }
    }

    pub fn zero(plan: &'plan Plan, reason: String) -> Self {
        let tests = plan.tests.iter().map(|test| TestMark::not_run(test, None)).collect();
        Self { plan, obstacles: vec![reason], remarks: Vec::new(), tests }
    }

    pub fn score(&self) -> u64 {
        self.tests.iter().map(|mark| u64::from(mark.points)).sum()
    }

    pub fn full_score(&self) -> u64 {
        self.tests.iter().map(|mark| u64::from(mark.test.points)).sum()
    }

    pub fn all_passed(&self) -> bool {
        self.tests.iter().all(TestMark::passed)
    }

    /// One line: the remarks, and the first thing that went wrong.
    pub fn reason(&self) -> String {
        let first_failure = self.tests.iter().find_map(|mark| match &mark.verdict {
            Verdict::Failed(failure) => Some(format!("{}: the program {}", mark.test.name, failure.reason)),
            Verdict::NotRun(Some(reason)) => Some(format!("{}: {reason}", mark.test.name)),
            _ => None,
        });
        let mistake = self.obstacles.first().cloned().or(first_failure);
        let mistake = mistake.map(|text| text.lines().take(2).collect::<Vec<_>>().join(" "));
        self.remarks.iter().cloned().chain(mistake).collect::<Vec<_>>().join("; ")
    }
}

impl<'plan> TestMark<'plan> {
    fn of(test: &'plan Test, program: &Program) -> Self {
        let verdict = match test.cases.iter().try_fold(None, |_, case| judge(program, case)) {
            Ok(note) => return Self { test, points: test.points, verdict: Verdict::Passed(note) },
            Err(failure) => failure,
        };
        // Rounding must not make a near miss worth full points.
        let points = ((verdict.credit * f64::from(test.points)) as u32).min(test.points.saturating_sub(1));
        Self { test, points, verdict: Verdict::Failed(verdict) }
    }

    fn not_run(test: &'plan Test, reason: Option<String>) -> Self {
        Self { test, points: 0, verdict: Verdict::NotRun(reason) }
    }

    pub fn passed(&self) -> bool {
        matches!(self.verdict, Verdict::Passed(_))
    }
}

fn judge<'plan>(program: &Program, case: &'plan Case) -> Result<Option<String>, Failure<'plan>> {
    let failure = |reason, output| Failure {
        case,
        reason,
        faults: case.conditions.faults.clone(),
        output,
        targets: Vec::new(),
        credit: 0.0,
    };
    let refused = |error: anyhow::Error| failure(format!("cannot be tested: {error:#}"), None);
    let run = execute::run(program, &case.conditions).map_err(refused)?;
    let mut mistake =
        find_mistake(case, &run).or_else(|| case.sectors.iter().find_map(|rule| rule.mistake(&run)));
    for holding in &case.memory {
        if mistake.is_none() {
            mistake = holding.mistake(program, &run).map_err(refused)?;
        }
    }
    if let Some(reason) = mistake {
        return Err(failure(reason, Some(run.output)));
    }
    let Some(Goal { campaign, baseline }) = &case.goal else { return Ok(None) };
    let failures =
        Failures::count(program, &case.conditions, &campaign.target, Some(baseline)).map_err(refused)?;
    let baseline = baseline.count;
    let gain = baseline as f64 / failures.count as f64;
    let counts = format!("{} against the reference's {baseline}", counted(failures.count, "failure"));
    if gain >= campaign.improvement {
        return Ok(Some(counts));
    }
    let reason =
        format!("has {counts}; the goal is at most {:.0}", (baseline as f64 / campaign.improvement).floor());
    let faults = Vec::from_iter(failures.example);
    let example = execute::Conditions { faults: faults.clone(), ..case.conditions.clone() };
    let output = execute::run(program, &example).ok().map(|run| run.output);
    let credit = gain.log(campaign.improvement).max(0.0);
    Err(Failure { case, reason, faults, output, targets: failures.targets, credit })
}

fn find_mistake(case: &Case, run: &Run) -> Option<String> {
    let Ok(exit_code) = run.ending else { return run.ending.clone().err() };
    let printed =
        |text: &&Vec<u8>| text.is_empty() || run.output.windows(text.len()).any(|window| window == *text);
    let quote = |text: &Vec<u8>| format!("{:?}", String::from_utf8_lossy(text));
    if let Some(line) = case.output.as_ref().and_then(|expected| first_different_line(expected, &run.output))
    {
        Some(format!("printed something else in line {}", line + 1))
    } else if let Some(missing) = case.contains.iter().find(|text| !printed(text)) {
        Some(format!("did not print {}", quote(missing)))
    } else if let Some(forbidden) = case.lacks.iter().find(printed) {
        Some(format!("printed {}, and should not", quote(forbidden)))
    } else if exit_code != case.exit_code {
        Some(format!("exited with status {exit_code}, not {}", case.exit_code))
    } else {
        run.unfired.as_ref().map(|fault| format!("never reached the moment of the fault {fault}"))
    }
}

/// Counted from 0. Lines may end in CR LF, as those of DOS programs do.
pub fn first_different_line(expected: &[u8], actual: &[u8]) -> Option<usize> {
    let (expected, actual) = (lines(expected), lines(actual));
    (0..expected.len().max(actual.len())).find(|&line| expected.get(line) != actual.get(line))
}

/// The lines of a text, without their endings; the last may lack one.
pub fn lines(text: &[u8]) -> Vec<&[u8]> {
    let lines = text.split_inclusive(|&byte| byte == b'\n');
    lines.map(|line| line.strip_suffix(b"\r\n").or(line.strip_suffix(b"\n")).unwrap_or(line)).collect()
}
