//! `lab.toml`: what a lab asks for, and how it is tested.

use std::collections::BTreeMap;

use anyhow::{Context, Result, bail, ensure};
use serde::{Deserialize, Serialize};

/// The name of the file that makes a folder a lab.
pub const FILE_NAME: &str = "lab.toml";

/// The newest version of the format. Every older one must keep opening.
const VERSION: i64 = 1;
const MAX_TESTS: usize = 1000;
const MAX_RUNS: u32 = 1000;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Spec {
    #[serde(rename = "version")]
    _version: i64,
    pub title: String,
    /// The files that students hand in.
    pub submit: Vec<String>,
    /// Built-in files, or folders of them, that stand in for files that the lab's folder lacks.
    #[serde(default)]
    pub library: Vec<String>,
    #[serde(default)]
    defaults: Test,
    /// With the defaults filled in.
    #[serde(default, rename = "test")]
    pub tests: Vec<Test>,
}

/// One `[[test]]`, or the `[defaults]` of them all.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Test {
    #[serde(default)]
    pub name: String,
    pub points: Option<u32>,
    pub hint: Option<String>,
    pub visibility: Option<Visibility>,
    /// The names of earlier tests, which must pass first.
    pub needs: Option<Vec<String>>,
    pub runs: Option<u32>,
    #[serde(default, rename = "let")]
    pub assignments: Vec<String>,

    pub program: Option<String>,
    pub link: Option<Vec<String>>,
    pub ecc: Option<String>,
    pub max_steps: Option<u64>,
    pub args: Option<Vec<String>>,
    pub input: Option<String>,
    pub disks: Option<Vec<Disk>>,
    pub faults: Option<Vec<String>>,

    pub expect: Option<String>,
    pub reference: Option<String>,
    pub contains: Option<Vec<String>>,
    pub lacks: Option<Vec<String>>,
    pub exit_code: Option<u8>,
    pub memory: Option<Vec<Memory>>,
    pub sectors: Option<Vec<Sectors>>,
    pub campaign: Option<Campaign>,
}

/// When students see a test's result, in Gradescope's words.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Visibility {
    #[default]
    Visible,
    AfterDueDate,
    AfterPublished,
    Hidden,
}

/// Templates for an address, and for the bytes that are there when the run ends.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Memory {
    pub at: String,
    pub holds: String,
}

/// Limits on the use of one sector, or of all a drive's together.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Sectors {
    pub drive: usize,
    pub sector: Option<String>,
    pub min_reads: u64,
    pub max_reads: Option<u64>,
    pub min_writes: u64,
    pub max_writes: Option<u64>,
    /// Whether writes may only put the first data back.
    pub unchanged: bool,
}

/// A disk's contents: a template, or a file that is assembled if it is source.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Disk {
    pub text: Option<String>,
    pub file: Option<String>,
    #[serde(default)]
    pub defines: BTreeMap<String, String>,
}

/// Asks for `improvement` times fewer failures than the reference has, over all single flips in `target`.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Campaign {
    pub target: String,
    pub improvement: f64,
}

impl Spec {
    pub fn parse(text: &str) -> Result<Self> {
        // The version comes first, since a newer one may have keys that are unknown here.
        match text.parse::<toml::Table>()?.get("version").and_then(toml::Value::as_integer) {
            Some(1..=VERSION) => {}
            Some(newer @ 2..) => {
                bail!("it has version {newer}, and this release reads up to {VERSION}; upgrade Syndrome")
            }
            _ => bail!("it must begin with `version = {VERSION}`"),
        }
        let mut spec: Self = toml::from_str(text)?;
        ensure!(!spec.submit.is_empty(), "`submit` must name the files that students hand in");
        for name in &spec.submit {
            ensure!(
                is_plain_name(name),
                "`submit` takes names of files in the lab's own folder, not `{name}`"
            );
        }
        ensure!(
            (1..=MAX_TESTS).contains(&spec.tests.len()),
            "it needs from 1 to {MAX_TESTS} [[test]] tables"
        );
        spec.tests.iter_mut().for_each(|test| test.inherit(spec.defaults.clone()));
        for (index, test) in spec.tests.iter().enumerate() {
            test.validate(&spec.tests[..index])
                .with_context(|| format!("test {} ({})", index + 1, test.name))?;
        }
        Ok(spec)
    }

    /// `text`, which this was parsed from, without the tests that are not visible. Its comments go too.
    pub fn for_students(&self, text: &str) -> Result<String> {
        let mut table: toml::Table = text.parse()?;
        let mut is_visible = self.tests.iter().map(Test::is_visible);
        if let Some(toml::Value::Array(tests)) = table.get_mut("test") {
            tests.retain(|_| is_visible.next() == Some(true));
        }
        Ok(table.to_string())
    }
}

/// Whether `name` is a visible file's name, with no folder in it.
pub fn is_plain_name(name: &str) -> bool {
    !name.is_empty() && !name.starts_with('.') && !name.contains(['/', '\\', ':'])
}

impl Test {
    pub fn is_visible(&self) -> bool {
        self.visibility.unwrap_or_default() == Visibility::Visible
    }

    fn inherit(&mut self, defaults: Self) {
        macro_rules! inherit {
            ($($key:ident),*) => { $(self.$key = self.$key.take().or(defaults.$key);)* };
        }
        inherit!(points, hint, visibility, needs, runs, program, ecc, max_steps, args, input, disks, faults);
        inherit!(link, expect, reference, contains, lacks, exit_code, memory, sectors, campaign);
        self.assignments.splice(0..0, defaults.assignments);
    }

    fn validate(&self, earlier: &[Self]) -> Result<()> {
        ensure!(!self.name.is_empty(), "it needs a `name`");
        ensure!(self.points.is_some(), "it needs `points`");
        ensure!(self.program.is_some(), "it needs a `program` to run");
        ensure!((1..=MAX_RUNS).contains(&self.runs.unwrap_or(1)), "`runs` must be from 1 to {MAX_RUNS}");
        let checks_output = self.expect.is_some() || self.reference.is_some() || self.contains.is_some();
        let checks_state = self.exit_code.is_some() || self.memory.is_some() || self.sectors.is_some();
        ensure!(
            checks_output || self.lacks.is_some() || checks_state,
            "it checks nothing; give it `expect`, `reference`, `contains`, `lacks`, `exit_code`, `memory` or `sectors`"
        );
        for name in self.needs.iter().flatten() {
            let mut needed = earlier.iter().filter(|test| test.name == *name).peekable();
            ensure!(needed.peek().is_some(), "it needs `{name}`, and no earlier test has that name");
            ensure!(!self.is_visible() || needed.all(Self::is_visible), "it is visible, and `{name}` is not");
        }
        for rule in self.sectors.iter().flatten() {
            ensure!(rule.drive < 2, "`sectors` names drive {}; the drives are 0 and 1", rule.drive);
        }
        for disk in self.disks.iter().flatten() {
            ensure!(disk.text.is_some() != disk.file.is_some(), "each disk needs either `text` or `file`");
        }
        if let Some(campaign) = &self.campaign {
            ensure!(self.reference.is_some(), "a campaign needs a `reference` program to compare with");
            ensure!(self.faults.as_ref().is_none_or(Vec::is_empty), "a campaign makes its own faults");
            ensure!(campaign.improvement > 1.0, "`improvement` must be above 1");
        }
        Ok(())
    }
}
