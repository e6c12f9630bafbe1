//! Turns a lab and a seed into concrete runs with known answers, once for all students.

use std::sync::Arc;

use anyhow::{Context, Result, anyhow, ensure};
use syndrome_vm::Scheme;

use super::aftermath::{Holding, SectorRule};
use super::execute::{self, Conditions};
use super::failures::Failures;
use super::folder::Lab;
use super::spec::{self, Visibility};
use super::submission::Sources;
use super::template::Scope;
use crate::host::typed;

const DEFAULT_MAX_STEPS: u64 = 10_000_000;
/// A reference program is not held to the students' step budget, unless that is larger than this.
const REFERENCE_STEPS: u64 = 1_000_000_000;
const SECTOR_BYTES: usize = 512;

pub struct Plan {
    pub title: String,
    pub seed: u64,
    pub tests: Vec<Test>,
}

pub struct Test {
    /// Counted from 1.
    pub number: u32,
    pub name: String,
    pub points: u32,
    pub hint: Option<String>,
    pub visibility: Visibility,
    pub needs: Vec<String>,
    pub program: String,
    /// The other sources of the program.
    pub link: Vec<String>,
    pub cases: Vec<Case>,
}

/// One run, and what it must do.
pub struct Case {
    pub conditions: Conditions,
    pub output: Option<Vec<u8>>,
    pub contains: Vec<Vec<u8>>,
    pub lacks: Vec<Vec<u8>>,
    pub exit_code: u8,
    pub memory: Vec<Holding>,
    pub sectors: Vec<SectorRule>,
    pub goal: Option<Goal>,
}

/// What a campaign must show.
pub struct Goal {
    pub campaign: spec::Campaign,
    /// The reference's.
    pub baseline: Failures,
}

impl Plan {
    /// Draws every test, or `only` the one of that number. An error is the lab's fault, not a student's.
    pub fn draw(lab: &Arc<Lab>, seed: u64, only: Option<u32>) -> Result<Self> {
        let sources = Sources::of_lab(lab);
        let mut tests = Vec::new();
        for (number, test) in (1..).zip(&lab.spec.tests) {
            if only.is_none_or(|only| only == number) {
                let place =
                    || format!("{} of the lab {}: test {number} ({})", spec::FILE_NAME, lab.name, test.name);
                tests.push(Test::draw(lab, &sources, test, seed, number).with_context(place)?);
            }
        }
        ensure!(!tests.is_empty(), "--test must be from 1 to {}", lab.spec.tests.len());
        Ok(Self { title: lab.spec.title.clone(), seed, tests })
    }
}

impl Test {
    pub fn is_visible(&self) -> bool {
        self.visibility == Visibility::Visible
    }

    fn draw(lab: &Lab, sources: &Sources, test: &spec::Test, seed: u64, number: u32) -> Result<Self> {
        let program = test.program.clone().unwrap_or_default();
        let link = test.link.clone().unwrap_or_default();
        for name in [&program].into_iter().chain(&link).filter(|name| !lab.spec.submit.contains(name)) {
            lab.read(name).with_context(|| format!("cannot read its program, {name}"))?;
        }
        let runs = 0..test.runs.unwrap_or(1);
        let cases = runs.map(|run| Case::draw(sources, test, &mut Scope::new(seed, number, run)));
        Ok(Self {
            number,
            name: test.name.clone(),
            points: test.points.unwrap_or(0),
            hint: test.hint.clone(),
            visibility: test.visibility.unwrap_or_default(),
            needs: test.needs.clone().unwrap_or_default(),
            program,
            link,
            cases: cases.collect::<Result<_>>()?,
        })
    }
}

impl Case {
    fn draw(sources: &Sources, test: &spec::Test, scope: &mut Scope) -> Result<Self> {
        test.assignments.iter().try_for_each(|assignment| scope.assign(assignment))?;
        let conditions = Conditions {
            ecc: test.ecc.as_deref().map_or(Ok(Scheme::Secded), |name| {
                typed::one_of(Scheme::ALL).find(name).map_or_else(|| name.parse(), Ok)
            })?,
            max_steps: test.max_steps.unwrap_or(DEFAULT_MAX_STEPS),
            args: each(&test.args, |arg| scope.fill_text(arg))?,
            input: scope.fill(test.input.as_deref().unwrap_or_default())?,
            disks: each(&test.disks, |disk| disk_image(sources, disk, scope))?,
            faults: each(&test.faults, |fault| execute::checked_fault(scope.fill_text(fault)?))?,
        };
        let mut case = Self {
            conditions,
            output: test.expect.as_deref().map(|expect| scope.fill(expect)).transpose()?,
            contains: each(&test.contains, |text| scope.fill(text))?,
            lacks: each(&test.lacks, |text| scope.fill(text))?,
            exit_code: test.exit_code.unwrap_or(0),
            memory: each(&test.memory, |memory| Holding::draw(memory, scope))?,
            sectors: each(&test.sectors, |sectors| SectorRule::draw(sectors, scope))?,
            goal: None,
        };
        if let Some(reference) = &test.reference {
            case.consult(sources, reference, test).with_context(|| format!("its reference, {reference}"))?;
        }
        Ok(case)
    }

    /// Takes the expected output, and a campaign's baseline, from the reference program.
    fn consult(&mut self, sources: &Sources, reference: &str, test: &spec::Test) -> Result<()> {
        let program = execute::build(sources, reference, &[])?;
        let max_steps = self.conditions.max_steps.max(REFERENCE_STEPS);
        let faultless = Conditions { faults: Vec::new(), max_steps, ..self.conditions.clone() };
        let run = execute::run(&program, &faultless)?;
        run.ending.map_err(|mishap| anyhow!("it {mishap}"))?;
        self.output.get_or_insert(run.output);
        if let Some(campaign) = test.campaign.clone() {
            let baseline = Failures::count(&program, &faultless, &campaign.target, None)?;
            ensure!(
                baseline.count > 0,
                "no fault in `{}` makes it fail, so nothing can improve on it",
                campaign.target
            );
            self.goal = Some(Goal { campaign, baseline });
        }
        Ok(())
    }
}

fn each<T, U>(items: &Option<Vec<T>>, convert: impl FnMut(&T) -> Result<U>) -> Result<Vec<U>> {
    items.iter().flatten().map(convert).collect()
}

fn disk_image(sources: &Sources, disk: &spec::Disk, scope: &mut Scope) -> Result<Vec<u8>> {
    let mut image = match &disk.file {
        Some(file) => {
            let defines =
                disk.defines.iter().map(|(name, value)| Ok((name.as_str(), scope.fill_text(value)?)));
            execute::build_image(sources, file, &defines.collect::<Result<Vec<_>>>()?)?
        }
        None => scope.fill(disk.text.as_deref().unwrap_or_default())?,
    };
    image.resize(image.len().max(1).next_multiple_of(SECTOR_BYTES), 0);
    Ok(image)
}
