//! Letting a result pass although it differs from the golden one.

mod judge;
mod numbers;
mod printed;

use std::borrow::Cow;

use judge::Verdicts;
pub use judge::{Judge, Product};
pub(super) use printed::Printed;
use regex::bytes::{Regex, RegexBuilder};

use super::Plan;
use super::error::{Result, fail};

pub(super) fn check(plan: &Plan) -> Result<()> {
    if let Some(tolerance) = plan.tolerance.filter(|&tolerance| !(tolerance > 0.0 && tolerance.is_finite())) {
        fail!(
            Plan,
            "the tolerance cannot be {tolerance}; give a relative amount above 0, such as 1e-6 or 1%"
        );
    }
    patterns(plan).map(drop)
}

/// Output need not be UTF-8, so `.` is any byte.
fn patterns(plan: &Plan) -> Result<Vec<Regex>> {
    let compile = |pattern: &String| match RegexBuilder::new(pattern).unicode(false).build() {
        _ if pattern.is_empty() => {
            fail!(Plan, "the pattern of --ignore is empty; to ignore every line, write ^")
        }
        Ok(regex) => Ok(regex),
        Err(error) => fail!(Plan, "--ignore `{pattern}` is not a regular expression: {error}"),
    };
    plan.ignore.iter().map(compile).collect()
}

/// The plan's rules for a result that differs.
pub(super) struct Leniency {
    ignored: Vec<Regex>,
    tolerance: Option<f64>,
    verdicts: Option<Verdicts>,
    /// The lines of the golden run's two streams that count.
    golden_output: [Vec<u8>; 2],
}

impl Leniency {
    /// `None` if the plan lets nothing pass.
    pub fn new(plan: &Plan, golden_output: &[Vec<u8>; 2]) -> Result<Option<Self>> {
        if plan.ignore.is_empty() && plan.tolerance.is_none() && plan.judge.is_none() {
            return Ok(None);
        }
        let ignored = patterns(plan)?;
        let golden_output =
            golden_output.each_ref().map(|output| without_lines(output, &ignored).into_owned());
        let verdicts = plan.judge.clone().map(Verdicts::new);
        Ok(Some(Self { ignored, tolerance: plan.tolerance, verdicts, golden_output }))
    }

    /// `only_output_differs` says that both end alike, and leave the same disks and files.
    pub fn accepts(&self, golden: Product, faulty: Product, only_output_differs: bool) -> Result<bool> {
        let [output, error_output] =
            [faulty.output, faulty.error_output].map(|output| without_lines(output, &self.ignored));
        let golden =
            Product { output: &self.golden_output[0], error_output: &self.golden_output[1], ..golden };
        let faulty = Product { output: &output, error_output: &error_output, ..faulty };
        let is_close = |golden: &[u8], faulty: &[u8]| {
            golden == faulty
                || self.tolerance.is_some_and(|tolerance| numbers::are_close(golden, faulty, tolerance))
        };
        if only_output_differs
            && is_close(golden.output, faulty.output)
            && is_close(golden.error_output, faulty.error_output)
        {
            return Ok(true);
        }
        self.verdicts.as_ref().map_or(Ok(false), |verdicts| verdicts.accepts(&golden, &faulty))
    }
}

fn without_lines<'a>(output: &'a [u8], ignored: &[Regex]) -> Cow<'a, [u8]> {
    if ignored.is_empty() {
        return output.into();
    }
    let counts = |line: &&[u8]| {
        let line = line.strip_suffix(b"\n").unwrap_or(line);
        let line = line.strip_suffix(b"\r").unwrap_or(line);
        !ignored.iter().any(|pattern| pattern.is_match(line))
    };
    output.split_inclusive(|&byte| byte == b'\n').filter(counts).collect::<Vec<_>>().concat().into()
}
