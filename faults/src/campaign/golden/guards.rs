//! Guards, as watchpoints on the bytes that the golden run leaves alone.

use std::ops::Range;

use rustc_hash::FxHashSet;
use syndrome_vm::{AccessKind, Linear, Machine, Pause, Program, Trace, Watch};

use super::Golden;
use crate::campaign::Guard;
use crate::campaign::error::{Result, fail};
use crate::campaign::spans::{PAGE, Spans};

pub(super) struct Fence {
    start: Linear,
    length: u32,
    pub guard: Guard,
}

impl Fence {
    fn around(spans: &Spans, guard: Guard) -> Vec<Self> {
        let fence = |span: Range<u64>| Self {
            start: Linear(span.start as u32),
            length: (span.end - span.start).try_into().unwrap_or(u32::MAX),
            guard,
        };
        spans.iter().map(fence).collect()
    }

    pub fn raise(&self, machine: &mut Machine) {
        let watch = if self.guard == Guard::Outside { Watch::Accesses } else { Watch::Writes };
        machine.add_watchpoint(self.start, self.length, watch);
    }

    pub fn stops(&self, address: Linear, written: bool) -> bool {
        address.0.wrapping_sub(self.start.0) < self.length && (written || self.guard == Guard::Outside)
    }
}

pub(super) fn place(program: &Program, guards: &[Guard], golden: &Golden) -> Result<Vec<Fence>> {
    let mut fences = Vec::new();
    if guards.contains(&Guard::Text) {
        fences = Fence::around(&text(program, golden), Guard::Text);
        if let Some(address) = trespasses(golden, &fences).first() {
            fail!(
                Golden,
                "the golden run itself writes to its code at {address}; leave `text` out of --guard"
            );
        }
    }
    for guard in [Guard::WriteOutside, Guard::Outside].into_iter().filter(|guard| guards.contains(guard)) {
        fences.extend(outside(program, golden, guard));
    }
    Ok(fences)
}

/// Where code and data share a segment, code is what the golden run executes and does not write.
fn text(program: &Program, golden: &Golden) -> Spans {
    let read_only = Spans::of_segments(program, |segment| segment.executable && !segment.writable);
    if !program.segments().iter().any(|segment| segment.executable && segment.writable) {
        return read_only;
    }
    let (mut machine, mut trace) = (golden.machine(), Trace::default());
    let (mut fetched, mut written) = (FxHashSet::default(), FxHashSet::default());
    loop {
        let pause = machine.run_traced(u64::MAX, &mut trace);
        golden.tell("placing guards", machine.steps());
        for access in &trace.accesses {
            let span =
                access.linear.map(|start| start.0.into()..u64::from(start.0) + u64::from(access.length));
            match access.kind {
                AccessKind::Fetch => fetched.extend(span),
                AccessKind::Write => written.extend(span),
                _ => {}
            }
        }
        if pause.is_some_and(|pause| pause != Pause::News) {
            let written: Spans = written.into_iter().collect();
            return fetched
                .into_iter()
                .filter(|span| !written.overlaps(span.clone()))
                .chain(read_only.iter())
                .collect();
        }
    }
}

/// A page that holds a segment is allowed as a whole only if the golden run strays from the segment there.
fn outside(program: &Program, golden: &Golden, guard: Guard) -> Vec<Fence> {
    let page =
        |address: Linear| u64::from(address.0) / PAGE * PAGE..u64::from(address.0) / PAGE * PAGE + PAGE;
    let segments = Spans::of_segments(program, |_| true);
    let used = golden.pages.iter().filter_map(|used| used.linear).map(page);
    let mut allowed: Spans =
        used.filter(|page| !segments.overlaps(page.clone())).chain(segments.iter()).collect();
    loop {
        let fences = Fence::around(&allowed.gaps(), guard);
        let strays = trespasses(golden, &fences);
        if strays.is_empty() {
            return fences;
        }
        allowed = allowed.iter().chain(strays.into_iter().map(page)).collect();
    }
}

/// For each page in which the golden run crosses a fence, the first address.
fn trespasses(golden: &Golden, fences: &[Fence]) -> Vec<Linear> {
    let mut machine = golden.machine();
    fences.iter().for_each(|fence| fence.raise(&mut machine));
    let (mut pages, mut addresses) = (FxHashSet::default(), Vec::new());
    while let Pause::Watchpoint { address, .. } = machine.run(u64::MAX) {
        if pages.insert(u64::from(address.0) / PAGE) {
            addresses.push(address);
        }
    }
    addresses
}
