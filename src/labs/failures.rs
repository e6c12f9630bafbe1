//! Counts the single flips that make a program fail, wherever it keeps its data.

use std::collections::BTreeSet;
use std::num::NonZeroUsize;
use std::ops::Range;

use anyhow::{Result, bail, ensure};
use iced_x86::{CpuidFeature, Decoder, DecoderOptions, Instruction, Mnemonic};
use syndrome_faults::campaign::{self, Campaign, Sampling, Site, Space, Work};
use syndrome_faults::{Span, Target};
use syndrome_vm::{Access, AccessKind, Kind, Linear, Machine, Pause, Physical, Program, Register, Trace};

use super::execute::{Conditions, subject};

/// These keep one submission's campaign from holding up a class.
const MAX_EXPERIMENTS: u64 = 2_000_000;
const MAX_SERVICE_WORK: u64 = 16 << 30;

/// The system calls that give a program no place to keep data but its memory.
const PLAIN_CALLS: [u32; 23] = [
    1, 252, // exit
    3, 4, 145, 146, // read and write
    45, 90, 91, 125, 163, 192, 219, // memory
    54, 197, 383, // questions about a stream
    13, 20, 78, 122, 265, 355, 403, // questions about the world
];
/// The functions of `int 0x21` that make or open a file.
const DOS_FILE_CALLS: [u8; 5] = [0x3C, 0x3D, 0x5A, 0x5B, 0x6C];

/// The outcome of trying every single flip.
pub struct Failures {
    /// The absolute failure count.
    pub count: u64,
    /// The failing fault that stands for the most others.
    pub example: Option<String>,
    /// The lab's target, and the memory that had to be added to it.
    pub targets: Vec<Target>,
    kind: Kind,
    shelters: BTreeSet<String>,
}

/// Where a run without faults keeps data that the campaign would miss.
#[derive(Default)]
struct Hideouts {
    /// Bytes that it writes outside the fault space, such as a page that `mprotect` has made writable.
    written: BTreeSet<(u32, u32)>,
    /// What no flip can reach, in words that complete "it uses …".
    shelters: BTreeSet<String>,
}

impl Failures {
    /// A program may have only those ways to shelter data that its `reference` has.
    pub fn count(
        program: &Program,
        conditions: &Conditions,
        target: &str,
        reference: Option<&Self>,
    ) -> Result<Self> {
        let kind = program.kind();
        if let Some(theirs) = reference.map(|reference| reference.kind).filter(|&theirs| theirs != kind) {
            bail!("it is of the kind `{kind}`, and the reference is of the kind `{theirs}`");
        }
        let mut plan = campaign::Plan::default();
        plan.schemes = vec![conditions.ecc];
        plan.targets = vec![target.parse()?];
        plan.sampling = Sampling::Exhaustive;
        plan.max_steps = conditions.max_steps;
        let subject = subject(program, conditions)?;
        let mut campaign = Campaign::new(subject.clone(), plan.clone())?;

        let mut machine = subject.machine(conditions.ecc)?;
        let space = &campaign.description().spaces[0];
        let hideouts = Hideouts::find(&mut machine, kind, space);
        let is_unfair =
            |shelter: &&String| reference.is_some_and(|theirs| !theirs.shelters.contains(*shelter));
        if let Some(shelter) = hideouts.shelters.iter().find(is_unfair) {
            bail!("it uses {shelter}, which could keep data where no fault is injected");
        }
        if plan.targets[0].has_touched_pages() && !hideouts.written.is_empty() {
            plan.targets.extend(hideouts.targets(space));
            campaign = Campaign::new(subject, plan.clone())?;
        }

        bound(&mut campaign, &machine)?;
        let mut work = Work::default();
        if rayon::current_thread_index().is_some() {
            work.jobs = NonZeroUsize::MIN; // other submissions have the other cores
        }
        let (mut count, mut heaviest, mut example) = (0, 0, None);
        campaign.run(work, |experiments| {
            for failure in experiments.iter().filter(|experiment| experiment.outcome.is_failure()) {
                count += failure.weight;
                if failure.weight > heaviest {
                    (heaviest, example) = (failure.weight, Some(failure.fault.clone()));
                }
            }
            Ok(())
        })?;
        Ok(Self { count, example, targets: plan.targets, kind, shelters: hideouts.shelters })
    }
}

/// `faultless` has run to its end.
fn bound(campaign: &mut Campaign, faultless: &Machine) -> Result<()> {
    let experiments = campaign.description().experiments();
    ensure!(
        experiments <= MAX_EXPERIMENTS,
        "it needs {experiments} experiments, and the limit is {MAX_EXPERIMENTS}"
    );
    let share = MAX_SERVICE_WORK / experiments.max(1);
    ensure!(
        faultless.service_work() <= share,
        "its system calls move more than {} GiB in {experiments} experiments",
        MAX_SERVICE_WORK >> 30
    );
    campaign.limit_service_work(2 * share);
    Ok(())
}

impl Hideouts {
    fn find(machine: &mut Machine, kind: Kind, space: &Space) -> Self {
        let (mut found, mut trace) = (Self::default(), Trace::default());
        let (covered, is_physical) = (covered(space), is_physical(space));
        loop {
            let mut code = [0; 15];
            machine.peek(machine.next_instruction(), &mut code);
            // The opcode tells all that is asked here, so 16-bit code may be read as 32-bit.
            let instruction = Decoder::new(32, &code, DecoderOptions::NONE).decode();
            found.shelters.extend(shelter(&instruction, machine.register(Register::Eax), kind));
            let pause = machine.step_traced(space.golden_steps + 1, &mut trace);

            // UD2 calls the firmware, whose own variables are not the program's.
            let is_own = |access: &&Access| {
                access.kind == AccessKind::Write && instruction.mnemonic() != Mnemonic::Ud2
            };
            for access in trace.accesses.iter().filter(is_own) {
                let first =
                    access.linear.filter(|_| !is_physical).map_or(access.physical.0, |linear| linear.0);
                let last = first + (access.length - 1);
                if !covered.iter().any(|span| span.contains(&first.into()) && span.contains(&last.into())) {
                    found.written.insert((first, last));
                }
            }
            if !matches!(pause, None | Some(Pause::News)) {
                return found;
            }
        }
    }

    fn targets(&self, space: &Space) -> Vec<Target> {
        let mut spans: Vec<(u32, u32)> = self.written.iter().copied().collect();
        spans.dedup_by(|next, kept| {
            let touches = next.0 <= kept.1.saturating_add(1);
            kept.1 = kept.1.max(if touches { next.1 } else { 0 });
            touches
        });
        let target = |(first, last)| match is_physical(space) {
            true => Target::PhysicalRange(Span { first: Physical(first), last: Physical(last) }),
            false => Target::Range(Span { first: Linear(first), last: Linear(last) }),
        };
        spans.into_iter().map(target).collect()
    }
}

fn is_physical(space: &Space) -> bool {
    space.regions.iter().any(|region| matches!(region.first, Site::Physical(_)))
}

/// The bytes of memory in a fault space.
fn covered(space: &Space) -> Vec<Range<u64>> {
    let spans = space.regions.iter().filter_map(|region| {
        let (Site::Memory(Linear(first)) | Site::Physical(Physical(first))) = region.first else {
            return None;
        };
        Some(first.into()..u64::from(first) + region.sites * u64::from(space.ecc.word_bytes()))
    });
    spans.collect()
}

fn shelter(instruction: &Instruction, eax: u32, kind: Kind) -> Option<String> {
    use CpuidFeature::{FPU, FPU287, FPU387, FXSR, MMX, SSE, SSE2};
    let is_wide = |feature: &CpuidFeature| matches!(feature, FPU | FPU287 | FPU387 | FXSR | MMX | SSE | SSE2);
    let vector = (instruction.mnemonic() == Mnemonic::Int).then(|| instruction.immediate8());
    match (kind, vector) {
        (Kind::Linux, Some(0x80)) if !PLAIN_CALLS.contains(&eax) => Some(format!("system call {eax}")),
        (Kind::Dos, Some(0x21)) if DOS_FILE_CALLS.contains(&((eax >> 8) as u8)) => Some("a file".into()),
        _ => instruction.cpuid_features().iter().any(is_wide).then(|| "x87, MMX or SSE".into()),
    }
}

#[test]
fn shelters_are_told_from_plain_instructions() {
    let of =
        |code: &[u8], eax, kind| shelter(&Decoder::new(32, code, DecoderOptions::NONE).decode(), eax, kind);
    // movd xmm0, eax; movd mm0, eax; fld1; ldmxcsr [eax]; fxrstor [eax]
    for code in [&b"\x66\x0F\x6E\xC0"[..], b"\x0F\x6E\xC0", b"\xD9\xE8", b"\x0F\xAE\x10", b"\x0F\xAE\x08"] {
        assert_eq!(of(code, 0, Kind::Linux).as_deref(), Some("x87, MMX or SSE"), "{code:02X?}");
    }
    assert_eq!(of(b"\xCD\x21", 0x3C00, Kind::Dos).as_deref(), Some("a file"));
    // cmova eax, ecx; write; DOS's print
    assert_eq!(of(b"\x0F\x47\xC1", 5, Kind::Linux).or(of(b"\xCD\x80", 4, Kind::Linux)), None);
    assert_eq!(of(b"\xCD\x21", 0x0900, Kind::Dos), None);
}
