//! From targets to the places that they hold in one golden run.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use syndrome_vm::{Kind, Linear, Machine, Physical, Program, Scheme};

use super::{Region, Site};
use crate::campaign::Plan;
use crate::campaign::error::{Result, fail};
use crate::campaign::golden::Golden;
use crate::campaign::spans::{PAGE, Spans, pages};
use crate::fault::lacking_register;
use crate::{Model, Span, Target};

/// The interrupt vectors with the BIOS's variables, and video memory with the BIOS's code.
const FIRMWARE: [Range<u32>; 2] = [0..0x1000, 0xA_0000..0x10_0000];

/// `end` is the machine as the golden run left it.
pub(in crate::campaign) fn regions(
    program: &Program,
    plan: &Plan,
    ecc: Scheme,
    golden: &Golden,
    end: &Machine,
) -> Result<Vec<Region>> {
    if plan.model == Model::Skip {
        return Ok(vec![Region::new(Site::Instruction, 1, 1)]);
    }
    let mut memory = Memory::new(program, plan, golden, end);
    let mut regions = Vec::new();
    for target in &plan.targets {
        if let Some(problem) =
            target.registers().first().and_then(|&register| lacking_register(register, end))
        {
            fail!(Plan, "{problem}");
        }
        let before = regions.len();
        regions.extend(
            target
                .registers()
                .iter()
                .map(|&register| Region::new(Site::Register(register), 1, register.bits())),
        );
        match target {
            Target::Disk => regions.extend(sectors(end, plan.model)),
            Target::Serial => regions.extend(golden.traffic.frame_regions()),
            _ => {}
        }
        if !memory.add(target)? && regions.len() == before {
            fail!(Plan, "the target `{target}` is empty: {}", why_empty(target));
        }
    }
    regions.extend(memory.regions(ecc));
    regions.sort_by_key(|region| region.first);
    regions.dedup();
    if regions.is_empty() {
        fail!(Plan, "there is no target; choose one, such as reg or data");
    }
    Ok(regions)
}

fn why_empty(target: &Target) -> &'static str {
    match target {
        Target::Disk => "no disk is attached; give one with --disk",
        Target::Serial => "no byte crosses the serial line within the window; choose another target",
        Target::Data => "the program has no writable segment and uses no stack or heap; try reg or code",
        Target::PhysicalRange(_) => {
            "it lies past the end of memory; choose lower addresses or a larger --mem"
        }
        _ => "the golden run has no memory at its addresses; try data, code or a symbol",
    }
}

/// A transient fault hits a sector as a whole.
fn sectors(machine: &Machine, model: Model) -> impl Iterator<Item = Region> {
    (0..).map_while(move |drive| {
        let image = machine.disk(drive)?;
        let cells = if matches!(model, Model::Transient(_)) { 1 } else { image.code().cells() };
        Some(Region::new(Site::Sector { drive, sector: 0 }, image.sector_count().into(), cells))
    })
}

/// The bytes of memory in the targets, by linear address if that names each of them throughout the run.
struct Memory<'a> {
    program: &'a Program,
    golden: &'a Golden,
    end: &'a Machine,
    by_physical: bool,
    /// The linear pages that the golden run used, each with its frames.
    mappings: BTreeSet<(Linear, Physical)>,
    /// The linear page of each frame.
    aliases: BTreeMap<Physical, Linear>,
    spans: Vec<Range<u64>>,
}

impl<'a> Memory<'a> {
    fn new(program: &'a Program, plan: &Plan, golden: &'a Golden, end: &'a Machine) -> Self {
        let is_physical = |target: &Target| matches!(target, Target::Ram | Target::PhysicalRange(_));
        let by_physical = golden.is_paged() || plan.targets.iter().any(is_physical);
        let mappings: BTreeSet<_> =
            golden.pages.iter().filter_map(|page| Some((page.linear?, page.physical))).collect();
        // The highest address wins, which in a kernel is the one that its symbols use.
        let aliases = mappings.iter().map(|&(linear, physical)| (physical, linear)).collect();
        Self { program, golden, end, by_physical, mappings, aliases, spans: Vec::new() }
    }

    /// Says whether the target has any memory.
    fn add(&mut self, target: &Target) -> Result<bool> {
        let before = self.spans.len();
        let is_segments = matches!(target, Target::Data | Target::Code | Target::Memory);
        for span in target.spans(self.program)? {
            let span = bytes(span.first.0, span.last.0);
            if is_segments && self.golden.is_paged() && self.program.kind() != Kind::Multiboot {
                // These were loaded before paging began, and their addresses now mean something else.
                self.add_physical(span);
            } else {
                self.add_linear(span);
            }
        }
        match *target {
            Target::Ram => self.add_physical(0..u64::MAX),
            Target::PhysicalRange(Span { first, last }) => self.add_physical(bytes(first.0, last.0)),
            _ => self.add_used_pages(target),
        }
        Ok(self.spans.len() > before)
    }

    fn add_physical(&mut self, span: Range<u64>) {
        let span = span.start..span.end.min(self.end.memory_bytes().into());
        self.spans.extend(Some(span).filter(|span| !span.is_empty()));
    }

    fn add_linear(&mut self, span: Range<u64>) {
        for (page, part) in pages(span) {
            for frame in self.frames(Linear(page)) {
                self.aliases.insert(frame, Linear(page));
                let base = u64::from(if self.by_physical { frame.0 } else { page });
                self.spans.push(base + part.start..base + part.end);
            }
        }
    }

    fn frames(&self, page: Linear) -> Vec<Physical> {
        let used = self.mappings.range((page, Physical(0))..=(page, Physical(u32::MAX)));
        let frames: Vec<_> = used.map(|&(_, frame)| frame).collect();
        let unused =
            || self.end.translate(page).or_else(|| self.golden.start.snapshot.translate_unpaged(page));
        if frames.is_empty() { unused().into_iter().collect() } else { frames }
    }

    /// The stack and the heap; and the code that a boot sector has loaded, which no segment describes.
    fn add_used_pages(&mut self, target: &Target) {
        let kind = self.program.kind();
        let wants_code = kind == Kind::Boot && matches!(target, Target::Code | Target::Memory);
        // A boot sector shares its page with its stack.
        let segments =
            if kind == Kind::Boot { Spans::default() } else { Spans::of_segments(self.program, |_| true) };
        for page in &self.golden.pages {
            let wanted = if page.fetched { wants_code } else { target.has_touched_pages() };
            let is_firmware =
                kind != Kind::Linux && FIRMWARE.iter().any(|span| span.contains(&page.physical.0));
            let linear = page.linear.map_or(page.physical.0, |linear| linear.0);
            if wanted && !is_firmware && !segments.overlaps(linear.into()..u64::from(linear) + PAGE) {
                let start = u64::from(if self.by_physical { page.physical.0 } else { linear });
                self.spans.push(start..start + PAGE);
            }
        }
    }

    /// Every word that holds one of the bytes.
    fn regions(&self, ecc: Scheme) -> Vec<Region> {
        let (word, cells) = (u64::from(ecc.word_bytes()), ecc.cells().len() as u32);
        let whole_words = |span: &Range<u64>| span.start / word * word..span.end.next_multiple_of(word);
        let spans: Spans = self.spans.iter().map(whole_words).collect();
        let mut regions: Vec<Region> = Vec::new();
        for (page, part) in spans.iter().flat_map(pages) {
            let (start, sites) = (page + part.start as u32, (part.end - part.start) / word);
            let first =
                if self.by_physical { Site::Physical(Physical(start)) } else { Site::Memory(Linear(start)) };
            let linear = self.alias(Physical(page)).map(|linear| linear.offset(part.start as u32));
            let continues = |last: &&mut Region| {
                let linear_end = last.linear.map(|linear| linear.offset((last.sites * word) as u32));
                last.site(last.sites, ecc) == first && linear_end == linear
            };
            match regions.last_mut().filter(continues) {
                Some(last) => last.sites += sites,
                None => regions.push(Region { first, sites, cells, linear }),
            }
        }
        regions
    }

    fn alias(&self, frame: Physical) -> Option<Linear> {
        match self.program.kind() {
            _ if !self.by_physical => None,
            kind if kind == Kind::Linux || self.golden.is_paged() => self.aliases.get(&frame).copied(),
            _ => Some(Linear(frame.0)),
        }
    }
}

fn bytes(first: u32, last: u32) -> Range<u64> {
    first.into()..u64::from(last) + 1
}
