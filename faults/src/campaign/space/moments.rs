//! The moments of the golden run at which faults may strike, where those are not just the steps of the window:
//! the steps in some functions, or the bits that instructions compute.
//!
//! They are counted for each stretch. So any can be found by its number, even where they are too many to keep.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

use syndrome_vm::{DebugInfo, Linear, Machine, Register, Results};

use super::{Shot, Site};
use crate::campaign::error::{Result, fail};
use crate::campaign::functions::Function;
use crate::campaign::golden::{Checkpoints, Golden};
use crate::campaign::{Plan, pool, stays};

/// About 100 MB.
const MOST_KEPT: usize = 5 << 19;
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
    /// `None` if they are too many.
    groups: Option<Vec<Group>>,
    functions: BTreeSet<Function>,
    by_register: BTreeMap<Register, u64>,
}

/// Which moments count.
struct Choice {
    functions: Vec<u32>,
    /// `None` for steps.
    registers: Option<Vec<Register>>,
}

pub(in crate::campaign) struct Moments {
    choice: Choice,
    pub checkpoints: Arc<Checkpoints>,
    /// Each with the count of the moments before it.
    stretches: Vec<(u64, Option<Vec<Group>>)>,
    pub count: u64,
    /// The bits of results in each register.
    pub by_register: BTreeMap<Register, u64>,
}

impl Moments {
    /// `None` if the plan takes every step of the window.
    pub fn new(plan: &Plan, names: &DebugInfo, golden: &Golden, experiments: u64) -> Result<Option<Self>> {
        if plan.functions.is_empty() && !plan.results {
            return Ok(None);
        }
        let registers = plan.targets.iter().flat_map(|target| target.registers()).copied();
        let choice = Choice {
            functions: golden.functions.chosen(plan, names)?,
            registers: plan.results.then(|| registers.collect()),
        };
        let checkpoints = Arc::new(Checkpoints::new(golden, experiments));
        let in_window = checkpoints.stretch_at(golden.window.end - 1) + 1;
        let (mut stretches, mut all) = (Vec::new(), Tally::default());
        let worker = || {
            let (mut machine, choice, checkpoints) = (golden.machine(), &choice, &checkpoints);
            move |stretch| {
                Ok(choice.tally(golden, checkpoints, &mut machine, stretch as usize, MOST_KEPT / in_window))
            }
        };
        pool::run(0..in_window as u64, golden.preparation.jobs, u64::MAX, worker, |tallies| {
            for tally in tallies {
                golden.tell("finding the moments", checkpoints.end_of(stretches.len()));
                stretches.push((all.count, tally.groups));
                all.count += tally.count;
                all.functions.extend(tally.functions);
                tally
                    .by_register
                    .into_iter()
                    .for_each(|(register, bits)| *all.by_register.entry(register).or_default() += bits);
            }
            Ok(true)
        })?;
        let mut named = plan.functions.iter().zip(&choice.functions);
        if let Some((name, _)) = named.find(|&(_, &function)| !all.functions.contains(&Some(function))) {
            let is_whole = golden.window == (0..golden.steps);
            let place = if is_whole { "" } else { " within the window" };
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
        Ok(Some(Self { choice, checkpoints, stretches, count: all.count, by_register: all.by_register }))
    }

    /// All the steps, for a plan that hits no results.
    pub fn steps(&self) -> Result<Vec<Range<u64>>> {
        let groups = self.stretches.iter().map(|(_, groups)| groups.as_deref()).collect::<Option<Vec<_>>>();
        let Some(groups) = groups else {
            fail!(
                Plan,
                "the functions are entered too often to try every step; narrow the window, or sample with --runs"
            );
        };
        Ok(groups
            .into_iter()
            .flatten()
            .map(|group| group.step..group.step + (group.end - group.first))
            .collect())
    }

    /// The step that has this number. `machine` is left at any step.
    pub fn step(&self, golden: &Golden, machine: &mut Machine, number: u64) -> u64 {
        let (group, within) = self.find(golden, machine, number);
        group.step + within
    }

    /// The flip of the bit that has this number, and the instruction that computes it.
    pub fn result(&self, golden: &Golden, machine: &mut Machine, number: u64) -> (Shot, Linear) {
        let (group, within) = self.find(golden, machine, number);
        let mut bits = self
            .choice
            .parts(group.results)
            .flat_map(|(register, bits)| bits.map(move |bit| (register, bit)));
        let (register, bit) = bits.nth(within as usize).expect("a group has as many bits as numbers");
        (Shot { site: Site::Register(register), cells: vec![bit], step: group.step + 1 }, group.instruction)
    }

    fn find(&self, golden: &Golden, machine: &mut Machine, number: u64) -> (Group, u64) {
        let stretch = self.stretches.partition_point(|&(before, _)| before <= number) - 1;
        let (before, kept) = &self.stretches[stretch];
        let (number, mut found) = (number - before, Group::default());
        match kept {
            Some(groups) => found = groups[groups.partition_point(|group| group.end <= number)],
            None => {
                _ = self.choice.walk(golden, &self.checkpoints, machine, stretch, |group| {
                    found = group;
                    group.end <= number
                })
            }
        }
        (found, number - found.first)
    }
}

/// What is known of an instruction that was met lately, and how often it was.
#[derive(Clone, Copy, Default)]
struct Memo {
    key: Option<(Linear, Results)>,
    function: Function,
    bits: u64,
    passes: u64,
}

impl Choice {
    fn parts(&self, results: Results) -> impl Iterator<Item = (Register, Range<u32>)> {
        results
            .parts()
            .filter(|(register, _)| self.registers.iter().flatten().any(|chosen| chosen == register))
    }

    fn tally(
        &self,
        golden: &Golden,
        checkpoints: &Checkpoints,
        machine: &mut Machine,
        stretch: usize,
        most: usize,
    ) -> Tally {
        let mut groups = Vec::new();
        let tally = self.walk(golden, checkpoints, machine, stretch, |group| {
            groups.extend((groups.len() <= most).then_some(group));
            true
        });
        Tally { groups: (groups.len() <= most).then_some(groups), ..tally }
    }

    /// Gives `visit` the groups of a stretch, for as long as it returns true.
    fn walk(
        &self,
        golden: &Golden,
        checkpoints: &Checkpoints,
        machine: &mut Machine,
        stretch: usize,
        mut visit: impl FnMut(Group) -> bool,
    ) -> Tally {
        let (mut tally, mut count, end) = (Tally::default(), 0, checkpoints.end_of(stretch));
        let mut add = |size: u64, group: Group| {
            count += size;
            size == 0 || visit(Group { first: count - size, end: count, ..group })
        };
        machine.restore(&checkpoints[stretch].snapshot);
        if self.registers.is_none() {
            stays::follow(golden, machine, end, |steps, function| {
                !stays::is_chosen(&self.functions, function) || {
                    tally.functions.insert(function);
                    add(steps.end - steps.start, Group { step: steps.start, ..Group::default() })
                }
            });
            return Tally { count, ..tally };
        }
        let mut memos = vec![Memo::default(); MEMO_SLOTS];
        stays::walk(golden, machine, end, |pass| {
            let (memo, key) = (
                &mut memos[pass.instruction.0 as usize % MEMO_SLOTS],
                Some((pass.instruction, pass.results)),
            );
            if memo.key != key {
                self.note(memo, &mut tally);
                let function = golden.functions.at(pass.instruction);
                let parts = self.parts(pass.results).filter(|_| stays::is_chosen(&self.functions, function));
                *memo =
                    Memo { key, function, bits: parts.map(|(_, bits)| bits.len() as u64).sum(), passes: 0 };
            }
            memo.passes += 1;
            add(
                memo.bits,
                Group {
                    step: pass.step,
                    instruction: pass.instruction,
                    results: pass.results,
                    ..Group::default()
                },
            )
        });
        memos.iter().for_each(|memo| self.note(memo, &mut tally));
        Tally { count, ..tally }
    }

    fn note(&self, memo: &Memo, tally: &mut Tally) {
        let Some((_, results)) = memo.key else { return };
        tally.functions.insert(memo.function);
        for (register, bits) in self.parts(results).filter(|_| memo.bits > 0) {
            *tally.by_register.entry(register).or_default() += memo.passes * bits.len() as u64;
        }
    }
}
