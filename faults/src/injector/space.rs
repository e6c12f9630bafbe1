//! The cells that random flips can hit, and the way from a random number to one of them.

use std::collections::BTreeSet;
use std::ops::Range;

use syndrome_vm::devices::Direction;
use syndrome_vm::{Kind, Linear, Machine, Physical, Program, Register, Scheme};

use crate::fault::lacking_register;
use crate::{Bits, Fault, FaultError, Model, Place, Target};

const PAGE_BYTES: u64 = 4096;
/// The cells of the commonest frame, 8N1.
const FRAME_CELLS: u64 = 10;

/// The targets, resolved.
#[derive(Debug, Default)]
pub(super) struct Aim {
    registers: BTreeSet<Register>,
    linear: Vec<Range<u64>>,
    physical: Vec<Range<u64>>,
    /// If pages in use are targets too, the program's segments, which are not among those.
    besides: Option<Vec<Range<u64>>>,
    disks: bool,
    serial: bool,
}

/// Areas with no cell in common, each with the total weight up to its end.
#[derive(Debug, Default)]
pub(super) struct Space(Vec<(u64, Area)>);

#[derive(Debug)]
enum Area {
    Register(Register),
    Linear(Range<u64>),
    Physical(Range<u64>),
    Disk {
        drive: usize,
        sectors: u64,
        cells: u64,
    },
    /// The next frame to cross.
    Serial(Direction),
}

impl Aim {
    /// The steps for which a space stays good: so many that looking at every page in use costs little beside them.
    pub fn lifetime(&self, space: &Space) -> u64 {
        const STEPS_PER_PAGE: u64 = 64;
        self.besides.as_ref().map_or(u64::MAX, |_| STEPS_PER_PAGE * (space.memory_bytes() / PAGE_BYTES))
    }

    pub fn add(&mut self, target: &Target, program: &Program, machine: &Machine) -> Result<(), FaultError> {
        let refusal = |reason: &str| Err(FaultError::NoSuchPlace(format!("target `{target}` {reason}")));
        let range = |first: u32, last: u32| first.into()..u64::from(last) + 1;
        if let Some(problem) =
            target.registers().first().and_then(|&register| lacking_register(register, machine))
        {
            return Err(FaultError::NoSuchPlace(problem));
        }
        self.registers.extend(target.registers());
        self.linear.extend(target.spans(program)?.iter().map(|span| range(span.first.0, span.last.0)));
        match target {
            Target::Ram => self.physical.push(0..machine.memory_bytes().into()),
            Target::PhysicalRange(span) if span.last.0 >= machine.memory_bytes() => {
                return refusal("goes past the end of memory; choose lower addresses or a larger --mem");
            }
            Target::PhysicalRange(span) => self.physical.push(range(span.first.0, span.last.0)),
            Target::Disk if machine.disk(0).is_none() => {
                return refusal("needs a disk; attach one with --disk");
            }
            Target::Disk => self.disks = true,
            Target::Serial => self.serial = true,
            _ if target.has_touched_pages() => self.besides = Some(segments(program)),
            _ => {}
        }
        Ok(())
    }

    pub fn space(&self, machine: &Machine) -> Space {
        let mut physical = self.physical.clone();
        if let Some(segments) = &self.besides {
            let used =
                machine.used_pages().into_iter().map(|page| page.0.into()..u64::from(page.0) + PAGE_BYTES);
            physical.extend(without(merged(used.collect()), &mapped(segments, machine)));
        }
        let linear = merged(self.linear.clone());
        let mut physical = merged(physical);
        if !physical.is_empty() {
            physical = without(physical, &mapped(&linear, machine));
        }
        let areas = self
            .registers
            .iter()
            .copied()
            .map(Area::Register)
            .chain(linear.into_iter().map(Area::Linear))
            .chain(physical.into_iter().map(Area::Physical))
            .chain((0..).map_while(|drive| Area::disk(drive, machine)).filter(|_| self.disks))
            .chain([Direction::Rx, Direction::Tx].map(Area::Serial).into_iter().filter(|_| self.serial));
        let mut total = 0;
        let weighed = areas.map(|area| {
            total += area.units() * area.unit_weight(machine.scheme());
            (total, area)
        });
        Space(weighed.collect())
    }
}

/// A flat binary shares its pages with its stack. The rest of an ELF segment's pages is padding.
fn segments(program: &Program) -> Vec<Range<u64>> {
    let unit = if program.kind() == Kind::Linux { PAGE_BYTES } else { 1 };
    let spans =
        program.segments().iter().map(|segment| (u64::from(segment.start.0), u64::from(segment.size)));
    spans.map(|(start, size)| start - start % unit..(start + size).next_multiple_of(unit)).collect()
}

impl Area {
    fn disk(drive: usize, machine: &Machine) -> Option<Self> {
        let image = machine.disk(drive)?;
        Some(Self::Disk { drive, sectors: image.sector_count().into(), cells: image.code().cells().into() })
    }

    /// Its bytes if it is memory, and else its cells.
    fn units(&self) -> u64 {
        match self {
            Self::Register(register) => register.bits().into(),
            Self::Disk { sectors, cells, .. } => sectors * cells,
            Self::Serial(_) => FRAME_CELLS,
            Self::Linear(bytes) | Self::Physical(bytes) => bytes.end - bytes.start,
        }
    }

    /// The cells in a unit, times the bytes in a word, which makes that a whole number.
    fn unit_weight(&self, scheme: Scheme) -> u64 {
        match self {
            Self::Linear(_) | Self::Physical(_) => scheme.cells().len() as u64,
            _ => scheme.word_bytes().into(),
        }
    }
}

impl Space {
    fn weight(&self) -> u64 {
        self.0.last().map_or(0, |&(end, _)| end)
    }

    fn memory_bytes(&self) -> u64 {
        let memory = self.0.iter().filter(|(_, area)| matches!(area, Area::Linear(_) | Area::Physical(_)));
        memory.map(|(_, area)| area.units()).sum()
    }

    pub fn fault(&self, where_in_space: u64, which_cell: u64, machine: &Machine) -> Option<Fault> {
        let below = |bound: u64, random: u64| ((u128::from(bound) * u128::from(random)) >> 64) as u64;
        let (scheme, point) = (machine.scheme(), below(self.weight(), where_in_space));
        let (end, area) = self.0.get(self.0.partition_point(|&(end, _)| end <= point))?;
        let unit = area.units() - 1 - (end - 1 - point) / area.unit_weight(scheme);
        let place: Place = match area {
            Area::Register(register) => {
                return Some(Fault::new(Model::Flip, *register, Bits::data([unit as u32])));
            }
            &Area::Disk { drive, cells, .. } => {
                let place = Place::Disk { drive, sector: (unit / cells) as u32 };
                return Some(Fault::new(Model::Flip, place, Bits::cells([(unit % cells) as u32])));
            }
            &Area::Serial(direction) => {
                let place = Place::Serial { direction, byte: machine.frames_sent(direction) };
                return Some(Fault::new(Model::Flip, place, Bits::cells([unit as u32])));
            }
            Area::Linear(bytes) => Linear((bytes.start + unit) as u32).into(),
            Area::Physical(bytes) => {
                let address = Physical((bytes.start + unit) as u32);
                machine.linear_address(address).map_or(address.into(), Place::from)
            }
        };
        let cell = scheme.cells().start + below(scheme.cells().len() as u64, which_cell) as u32;
        Some(Fault::new(Model::Flip, place, Bits::cells([cell])))
    }
}

/// The physical bytes behind linear ones.
fn mapped(linear: &[Range<u64>], machine: &Machine) -> Vec<Range<u64>> {
    let in_pages = linear.iter().flat_map(|bytes| {
        let pages = bytes.start / PAGE_BYTES..bytes.end.div_ceil(PAGE_BYTES);
        pages.map(|page| bytes.start.max(page * PAGE_BYTES)..bytes.end.min((page + 1) * PAGE_BYTES))
    });
    let translated = in_pages.filter_map(|bytes| {
        let start = u64::from(machine.translate(Linear(bytes.start as u32))?.0);
        Some(start..start + (bytes.end - bytes.start))
    });
    merged(translated.collect())
}

fn merged(mut ranges: Vec<Range<u64>>) -> Vec<Range<u64>> {
    ranges.sort_by_key(|range| range.start);
    ranges.dedup_by(|next, kept| {
        let touches = next.start <= kept.end;
        kept.end = kept.end.max(if touches { next.end } else { 0 });
        touches
    });
    ranges
}

/// Both lists are sorted and disjoint.
fn without(ranges: Vec<Range<u64>>, holes: &[Range<u64>]) -> Vec<Range<u64>> {
    let mut kept = Vec::new();
    for Range { mut start, end } in ranges {
        let later = &holes[holes.partition_point(|hole| hole.end <= start)..];
        for hole in later.iter().take_while(|hole| hole.start < end) {
            kept.push(start..hole.start);
            start = hole.end;
        }
        kept.push(start..end);
    }
    kept.retain(|range| !range.is_empty());
    kept
}
