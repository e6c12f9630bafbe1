//! What each stretch of the golden run reads and writes. Its size follows the stretches, not the steps.

use std::num::NonZeroUsize;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rustc_hash::FxHashMap;
use syndrome_vm::{Access, AccessKind, Drift, Machine, Pause, Physical, Register, Trace};

use crate::campaign::golden::{Checkpoints, Golden, Registers};

const LINE: u32 = Drift::LINE_BYTES;
/// With this many touches noted, about 150 MB, the remaining stretches stay unknown.
const MOST_TOUCHES: usize = 3 << 20;
/// A thread that traces needs a machine of its own, which is worth making for this many steps.
const SHORTEST_PART: u64 = 50_000;
const MOST_PARTS: u64 = 16;

/// For each of [`Register::WIDE`], a bit for each byte.
pub(super) type WideBytes = [u16; Register::WIDE.len()];

/// What one stretch does with the registers and with the machine at large.
#[derive(Clone)]
pub(super) struct Stretch {
    /// The bits whose values at its start matter.
    pub read: Registers,
    pub written: Registers,
    /// The same for the bytes of the wide registers.
    pub wide_read: WideBytes,
    pub wide_written: WideBytes,
    /// The host looks at memory beyond the accesses.
    pub glances: bool,
    pub remaps: bool,
    pub watches_controller: bool,
    /// The first stretch from this one on whose accesses are unknown.
    pub known_until: usize,
}

impl Stretch {
    fn new(index: usize, known: bool) -> Self {
        let (read, unknown) = ([if known { 0 } else { u32::MAX }; 9], !known);
        let known_until = index + usize::from(known);
        Self {
            read,
            written: [0; 9],
            wide_read: [if known { 0 } else { u16::MAX }; _],
            wide_written: [0; _],
            glances: unknown,
            remaps: unknown,
            watches_controller: unknown,
            known_until,
        }
    }

    fn note(&mut self, trace: &Trace) {
        let read = trace.registers_read.iter().chain([&trace.flags_read]);
        let written = trace.registers_written.iter().chain([&trace.flags_written]);
        for (index, (read, written)) in read.zip(written).enumerate() {
            self.read[index] |= read & !self.written[index];
            self.written[index] |= written;
        }
        for index in 0..Register::WIDE.len() {
            self.wide_read[index] |= trace.wide_bytes_read[index] & !self.wide_written[index];
            self.wide_written[index] |= trace.wide_bytes_written[index];
        }
        self.glances |= trace.glanced;
        self.remaps |= trace.remapped;
    }
}

/// What one stretch does with one line of memory. Each mask has a bit for each byte.
#[derive(Clone, Copy)]
pub(super) struct Touch {
    pub stretch: usize,
    /// The bytes that it reads before it writes them.
    pub read: u64,
    pub written: u64,
}

/// Some accesses that a stretch has made. A loop makes the same ones again and again, and they add nothing.
struct Recent([Option<(Physical, u32, AccessKind)>; 256]);

impl Recent {
    fn is_new(&mut self, access: &Access) -> bool {
        let known = Some((access.physical, access.length, access.kind));
        std::mem::replace(&mut self.0[usize::from(access.physical.0 as u8)], known) != known
    }
}

#[derive(Default)]
pub(super) struct Usage {
    pub stretches: Vec<Stretch>,
    /// By the line's address, in order.
    lines: FxHashMap<u32, Vec<Touch>>,
    touches: usize,
}

impl Usage {
    pub fn unknown(stretches: usize) -> Self {
        Self {
            stretches: (0..stretches).map(|index| Stretch::new(index, false)).collect(),
            ..Self::default()
        }
    }

    /// Each job traces a part of the run.
    pub fn trace(golden: &Golden, checkpoints: &Checkpoints, jobs: NonZeroUsize) -> Self {
        let parts = (golden.steps - golden.window.start) / SHORTEST_PART;
        let parts = jobs.get().min(parts.clamp(1, MOST_PARTS) as usize);
        let (size, traced) = (checkpoints.len().div_ceil(parts), AtomicU64::new(golden.window.start));
        let part = |first: usize| {
            let stretches = first..checkpoints.len().min(first + size);
            Self::trace_part(golden, checkpoints, stretches, MOST_TOUCHES / parts, &traced)
        };
        let mut usage = std::thread::scope(|scope| {
            let firsts = (size..checkpoints.len()).step_by(size);
            let others: Vec<_> = firsts.map(|first| scope.spawn(move || part(first))).collect();
            others.into_iter().fold(part(0), |usage, other| {
                usage.followed_by(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            })
        });
        for index in (1..usage.stretches.len()).rev() {
            if usage.stretches[index - 1].known_until == index {
                usage.stretches[index - 1].known_until = usage.stretches[index].known_until;
            }
        }
        usage
    }

    fn followed_by(mut self, later: Self) -> Self {
        self.stretches.extend(later.stretches);
        for (line, touches) in later.lines {
            self.lines.entry(line).or_default().extend(touches);
        }
        self
    }

    fn trace_part(
        golden: &Golden,
        checkpoints: &Checkpoints,
        part: Range<usize>,
        most_touches: usize,
        traced: &AtomicU64,
    ) -> Self {
        let (mut usage, mut machine) = (Self::default(), golden.machine());
        machine.restore(&checkpoints[part.start].snapshot);
        for index in part {
            let start = machine.steps();
            let stretch = usage.trace_stretch(&mut machine, index, checkpoints.end_of(index), most_touches);
            golden.tell("tracing", traced.fetch_add(machine.steps() - start, Relaxed));
            usage.stretches.push(stretch.unwrap_or_else(|| Stretch::new(index, false)));
        }
        usage
    }

    fn trace_stretch(
        &mut self,
        machine: &mut Machine,
        index: usize,
        end: u64,
        most_touches: usize,
    ) -> Option<Stretch> {
        let (mut stretch, mut trace) = (Stretch::new(index, true), Trace::default());
        let mut recent = Recent([None; _]);
        let controller_accesses = machine.counters().controller_accesses;
        while self.touches < most_touches {
            let pause = machine.run_traced(end, &mut trace);
            stretch.note(&trace);
            for access in trace.accesses.iter().filter(|access| recent.is_new(access)) {
                self.note(index, access);
            }
            if pause.is_some_and(|pause| pause != Pause::News) {
                stretch.watches_controller = machine.counters().controller_accesses != controller_accesses;
                return Some(stretch);
            }
        }
        None
    }

    fn note(&mut self, stretch: usize, access: &Access) {
        let (mut start, end) = (access.physical.0, access.physical.0 + access.length);
        while start < end {
            let length = (LINE - start % LINE).min(end - start);
            let touches = self.lines.entry(start - start % LINE).or_default();
            if touches.last().is_none_or(|touch| touch.stretch != stretch) {
                touches.push(Touch { stretch, read: 0, written: 0 });
                self.touches += 1;
            }
            let (last, bytes) = (touches.len() - 1, mask(Physical(start), length));
            match access.kind {
                AccessKind::Write => touches[last].written |= bytes,
                _ => touches[last].read |= bytes & !touches[last].written,
            }
            start += length;
        }
    }

    /// What these stretches do with the line that holds an address.
    pub fn touches(&self, address: Physical, stretches: Range<usize>) -> impl Iterator<Item = &Touch> {
        let touches = self.lines.get(&(address.0 - address.0 % LINE)).map_or(&[][..], Vec::as_slice);
        let from = touches.partition_point(|touch| touch.stretch < stretches.start);
        touches[from..].iter().take_while(move |touch| touch.stretch < stretches.end)
    }

    /// The first known access, from a stretch on, to a word. Its masks are those of the word's bytes alone.
    pub fn next_touch(&self, word: Physical, word_bytes: u32, from: usize) -> Option<Touch> {
        let bytes = mask(word, word_bytes);
        self.touches(word, from..self.stretches[from].known_until)
            .map(|touch| Touch { read: touch.read & bytes, written: touch.written & bytes, ..*touch })
            .find(|touch| touch.read | touch.written != 0)
    }
}

/// Bytes within one line.
fn mask(start: Physical, length: u32) -> u64 {
    u64::MAX >> (LINE - length) << (start.0 % LINE)
}
