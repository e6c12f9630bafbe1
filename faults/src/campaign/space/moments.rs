//! The moments of the golden run at which faults may strike, where those are not just the steps of the window:
//! the steps in some functions, or the bits that instructions compute.
//!
//! They are counted for each stretch. So any can be found by its number, even where they are too many to keep.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;
use syndrome_vm::{Linear, Machine, Pass, Program, Register, Results};

use super::{Shot, Site};
use crate::campaign::error::{Result, fail};
use crate::campaign::functions::Function;
use crate::campaign::golden::{Checkpoints, Golden};
use crate::campaign::{Plan, pool, stays};

/// About 100 MB.
const MOST_KEPT: usize = 5 << 19;
const FEWEST_STRETCHES: u64 = 256;
const MEMO_SLOTS: usize = 4096;

/// Consecutive moments: the steps of a stay, or the bits of one instruction's results.
#[derive(Clone, Copy, Default)]
struct Group {
    /// The numbers of its moments, counted from its stretch's first.
    first: u64,
    end: u64,
    step: u64,
    instruction: Linear,
    results: Results,
}

/// What one stretch has.
#[derive(Default)]
struct Tally {
    count: u64,
    functions: BTreeSet<Function>,
    by_register: BTreeMap<Register, u64>,
}

struct Stretch {
    /// The moments before it.
    earlier: u64,
    /// Listed when one is first asked for; `None` if they are too many.
    groups: OnceLock<Option<Vec<Group>>>,
}

pub(in crate::campaign) struct Moments {
    functions: Vec<u32>,
    /// Those whose results count; `None` where the moments are steps.
    registers: Option<Vec<Register>>,
    pub checkpoints: Arc<Checkpoints>,
    stretches: Vec<Stretch>,
    pub count: u64,
    /// The bits of results in each register.
    pub by_register: BTreeMap<Register, u64>,
}

impl Moments {
    /// `None` if the plan takes every step of the window.
    pub fn new(plan: &Plan, program: &Program, golden: &Golden, experiments: u64) -> Result<Option<Self>> {
        if plan.functions.is_empty() && !plan.results {
            return Ok(None);
        }
        let registers = plan.targets.iter().flat_map(|target| target.registers()).copied();
        let moments = Self {
            functions: golden.functions.chosen(plan, program)?,
            registers: plan.results.then(|| registers.collect()),
            // Each experiment follows a stretch to find its moment, so even a few gain from short ones.
            checkpoints: Arc::new(Checkpoints::new(golden, experiments.max(FEWEST_STRETCHES))),
            stretches: Vec::new(),
            count: 0,
            by_register: BTreeMap::new(),
        };
        let (stretches, all) = moments.count_all(golden)?;
        let mut named = plan.functions.iter().zip(&moments.functions);
        if let Some((name, _)) = named.find(|&(_, &function)| !all.functions.contains(&Some(function))) {
            let place = if golden.window == (0..golden.steps) { "" } else { " within the window" };
            fail!(
                Golden,
                "`{name}` never runs{place}; if the compiler has inlined it, name its caller, or mark it `noinline`"
            );
        }
        if all.count == 0 {
            fail!(
                Golden,
                "no instruction that may be hit leaves a result in the target; widen --target, --in or the window"
            );
        }
        Ok(Some(Self { stretches, count: all.count, by_register: all.by_register, ..moments }))
    }

    fn count_all(&self, golden: &Golden) -> Result<(Vec<Stretch>, Tally)> {
        let in_window = self.checkpoints.stretch_at(golden.window.end - 1) as u64 + 1;
        let (mut stretches, mut all) = (Vec::new(), Tally::default());
        let worker = || {
            let mut machine = golden.machine();
            move |stretch| Ok(self.tally(golden, &mut machine, stretch as usize))
        };
        pool::run(0..in_window, golden.preparation.jobs, u64::MAX, worker, |tallies| {
            for tally in tallies {
                golden.tell("counting instructions", self.checkpoints.end_of(stretches.len()));
                stretches.push(Stretch { earlier: all.count, groups: OnceLock::new() });
                all.count += tally.count;
                all.functions.extend(tally.functions);
                for (register, bits) in tally.by_register {
                    *all.by_register.entry(register).or_default() += bits;
                }
            }
            Ok(true)
        })?;
        Ok((stretches, all))
    }

    /// Counts at full speed where nothing interrupts the stretch, and otherwise follows it.
    fn tally(&self, golden: &Golden, machine: &mut Machine, stretch: usize) -> Tally {
        let (start, end) =
            (&self.checkpoints[stretch].snapshot, self.checkpoints.end_of(stretch).min(golden.window.end));
        let (mut tally, mut passes) = (Tally::default(), FxHashMap::default());
        machine.restore(start);
        if !machine.run_counted(end, |instruction, results, steps| {
            *passes.entry((instruction, results)).or_insert(0) += steps
        }) {
            passes.clear();
            machine.restore(start);
            if self.registers.is_some() {
                stays::walk(golden, machine, end, |pass| {
                    *passes.entry((pass.instruction, pass.results)).or_insert(0) += 1;
                    true
                });
            } else {
                stays::follow(golden, machine, end, |steps, function| {
                    self.note(&mut tally, function, Results::default(), steps.end - steps.start);
                    true
                });
            }
        }
        for ((instruction, results), steps) in passes {
            self.note(&mut tally, golden.functions.at(instruction), results, steps);
        }
        tally
    }

    fn note(&self, tally: &mut Tally, function: Function, results: Results, steps: u64) {
        if !stays::is_chosen(&self.functions, function) {
            return;
        }
        tally.functions.insert(function);
        tally.count += if self.registers.is_none() { steps } else { 0 };
        for (register, bits) in self.parts(results) {
            tally.count += steps * bits.len() as u64;
            *tally.by_register.entry(register).or_default() += steps * bits.len() as u64;
        }
    }

    fn parts(&self, results: Results) -> impl Iterator<Item = (Register, Range<u32>)> {
        results
            .parts()
            .filter(|(register, _)| self.registers.iter().flatten().any(|chosen| chosen == register))
    }

    /// All the steps, for a plan that hits no results.
    pub fn steps(&self, golden: &Golden) -> Result<Vec<Range<u64>>> {
        let (mut machine, mut steps) = (golden.machine(), Vec::new());
        for stretch in 0..self.stretches.len() {
            golden.tell("listing the steps", self.checkpoints[stretch].step());
            self.walk(golden, &mut machine, stretch, |group| {
                steps.push(group.step..group.step + (group.end - group.first));
                steps.len() <= MOST_KEPT
            });
            if steps.len() > MOST_KEPT {
                fail!(
                    Plan,
                    "the functions are entered too often to try every step; narrow the window, or sample with --runs"
                );
            }
        }
        Ok(steps)
    }

    /// The step that has this number. `machine` is left at any step.
    pub fn step(&self, golden: &Golden, machine: &mut Machine, number: u64) -> u64 {
        let (group, within) = self.find(golden, machine, number);
        group.step + within
    }

    /// The flip of the bit that has this number, and the instruction that computes it.
    pub fn result(&self, golden: &Golden, machine: &mut Machine, number: u64) -> (Shot, Linear) {
        let (group, within) = self.find(golden, machine, number);
        let mut bits =
            self.parts(group.results).flat_map(|(register, bits)| bits.map(move |bit| (register, bit)));
        let (register, bit) = bits.nth(within as usize).expect("a group has as many bits as numbers");
        (Shot { site: Site::Register(register), cells: vec![bit], step: group.step + 1 }, group.instruction)
    }

    fn find(&self, golden: &Golden, machine: &mut Machine, number: u64) -> (Group, u64) {
        let stretch = self.stretches.partition_point(|stretch| stretch.earlier <= number) - 1;
        let (number, mut found) = (number - self.stretches[stretch].earlier, Group::default());
        let list = || {
            let (mut groups, most) = (Vec::new(), MOST_KEPT / self.stretches.len());
            self.walk(golden, machine, stretch, |group| {
                groups.push(group);
                groups.len() <= most
            });
            (groups.len() <= most).then_some(groups)
        };
        match self.stretches[stretch].groups.get_or_init(list) {
            Some(groups) => found = groups[groups.partition_point(|group| group.end <= number)],
            None => self.walk(golden, machine, stretch, |group| {
                found = group;
                group.end <= number
            }),
        }
        (found, number - found.first)
    }

    /// Gives `visit` the groups of a stretch in order, for as long as it returns true.
    fn walk(
        &self,
        golden: &Golden,
        machine: &mut Machine,
        stretch: usize,
        mut visit: impl FnMut(Group) -> bool,
    ) {
        let (mut count, end) = (0, self.checkpoints.end_of(stretch));
        let mut add = |size: u64, group: Group| {
            count += size;
            size == 0 || visit(Group { first: count - size, end: count, ..group })
        };
        machine.restore(&self.checkpoints[stretch].snapshot);
        if self.registers.is_none() {
            return stays::follow(golden, machine, end, |steps, function| {
                !stays::is_chosen(&self.functions, function)
                    || add(steps.end - steps.start, Group { step: steps.start, ..Group::default() })
            });
        }
        let mut sizes = vec![(None, 0); MEMO_SLOTS];
        stays::walk(golden, machine, end, |&Pass { step, instruction, results, .. }| {
            let (known, size) = &mut sizes[instruction.0 as usize % MEMO_SLOTS];
            if known.replace((instruction, results)) != Some((instruction, results)) {
                let is_chosen = stays::is_chosen(&self.functions, golden.functions.at(instruction));
                *size = self.parts(results).filter(|_| is_chosen).map(|(_, bits)| bits.len() as u64).sum();
            }
            add(*size, Group { step, instruction, results, ..Group::default() })
        });
    }
}
