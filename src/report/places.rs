//! The sites of a fault space in one row, divided into places that have names.
//!
//! A site's *position* is its number in that row, so the gaps between regions take no room.

use std::ops::Range;

use syndrome_faults::campaign::{Region, Site, Space};
use syndrome_vm::{Kind, Linear, Program};

/// A Linux program's mappings lie below this address, and its stack above.
const LINUX_STACK_FLOOR: Linear = Linear(0xB7F0_0000);
/// A stretch that has no name is divided into about this many places.
const PARTS_OF_NAMELESS: u64 = 16;
const SMALLEST_NAMELESS_BYTES: u64 = 256;

/// Places of one group are ranked together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Group {
    Register,
    Memory,
    Disk,
    Serial,
    Instruction,
}

/// A register, a variable, the stack, or a run of nameless sites.
pub struct Place {
    pub group: Group,
    pub name: String,
    pub positions: Range<u64>,
    /// Whether it and the place before are parts of one nameless stretch.
    pub continues: bool,
}

pub struct Places<'a> {
    pub space: &'a Space,
    /// In order, with no gaps.
    pub all: Vec<Place>,
    /// The position of each region's first site.
    starts: Vec<u64>,
}

impl<'a> Places<'a> {
    pub fn new(space: &'a Space, program: &Program) -> Self {
        let symbols = program.debug_info().symbols().iter().filter(|symbol| symbol.size > 0);
        let mut edges: Vec<u64> = symbols
            .flat_map(|symbol| [0, symbol.size].map(|offset| u64::from(symbol.address.0) + u64::from(offset)))
            .collect();
        edges.sort_unstable();

        let mut places = Self { space, all: Vec::new(), starts: Vec::new() };
        for region in &space.regions {
            let start = places.end();
            places.starts.push(start);
            for cut in places.cuts(region, &edges).windows(2) {
                let site = region.site(cut[0], space.ecc);
                places.push(group(site), places.name(site, program), start.saturating_add(cut[1]));
            }
        }
        places
    }

    /// The position after the last.
    fn end(&self) -> u64 {
        self.all.last().map_or(0, |place| place.positions.end)
    }

    /// The sites of a region at which the name may change, with its first and its end.
    fn cuts(&self, region: &Region, edges: &[u64]) -> Vec<u64> {
        // Under `--model result` a register's region counts each bit that was written to it, but it is one site.
        let mut cuts = vec![0, if group(region.first) == Group::Register { 1 } else { region.sites }];
        if let Some(first) = self.space.linear_address(region.first) {
            let (first, word) = (u64::from(first.0), u64::from(self.space.ecc.word_bytes()));
            let offsets =
                edges[edges.partition_point(|&edge| edge <= first)..].iter().map(|edge| edge - first);
            let inside = offsets.take_while(|offset| offset / word < region.sites);
            cuts.extend(inside.flat_map(|offset| [offset / word, offset.div_ceil(word)]));
        }
        cuts.sort_unstable();
        cuts.dedup();
        cuts
    }

    fn name(&self, site: Site, program: &Program) -> Option<String> {
        match site {
            Site::Register(register) => return Some(register.name().into()),
            Site::Instruction => return Some("skipped".into()),
            _ => {}
        }
        // A wide word belongs to every variable that has a byte in it.
        let address = self.space.linear_address(site)?;
        let bytes = (0..self.space.ecc.word_bytes()).map(|offset| address.offset(offset));
        let mut names: Vec<_> =
            bytes.filter_map(|byte| Some(program.debug_info().symbol_at(byte)?.0.name.as_str())).collect();
        names.dedup();
        if names.is_empty() { linux_area(address, program).map(String::from) } else { Some(names.join(", ")) }
    }

    /// Adds the sites up to position `end`.
    fn push(&mut self, group: Group, name: Option<String>, end: u64) {
        let start = self.end();
        let Some(name) = name else {
            let word = u64::from(self.space.ecc.word_bytes());
            let smallest = if group == Group::Memory { SMALLEST_NAMELESS_BYTES / word } else { 1 };
            for positions in chunks(start..end, PARTS_OF_NAMELESS, smallest) {
                let (name, continues) = (self.extent(&positions), positions.start > start);
                self.all.push(Place { group, name, positions, continues });
            }
            return;
        };
        let begins_region = self.starts.last() == Some(&start);
        match self.all.last_mut().filter(|last| last.name == name && !begins_region) {
            Some(last) => last.positions.end = end,
            None => self.all.push(Place { group, name, positions: start..end, continues: false }),
        }
    }

    /// `None` for a site outside the fault space.
    pub fn position(&self, site: Site) -> Option<u64> {
        let index = self.space.regions.partition_point(|region| region.first <= site).checked_sub(1)?;
        let region = &self.space.regions[index];
        let distance = site.columns().1.checked_sub(region.first.columns().1)?;
        let offset = distance / u64::from(self.stride(site));
        let position = self.starts[index].checked_add(offset)?;
        (offset < region.sites && position < self.end()).then_some(position)
    }

    /// The index in `all` of the place that holds a position.
    pub fn index(&self, position: u64) -> usize {
        self.all.partition_point(|place| place.positions.end <= position)
    }

    fn site(&self, position: u64) -> Site {
        let index = self.starts.partition_point(|&start| start <= position) - 1;
        self.space.regions[index].site(position - self.starts[index], self.space.ecc)
    }

    /// How far apart the numbers of neighbouring sites are.
    fn stride(&self, site: Site) -> u32 {
        if group(site) == Group::Memory { self.space.ecc.word_bytes() } else { 1 }
    }

    /// The addresses or numbers of some sites, such as `0x804a000–0x804a03f`. Nothing for registers.
    pub fn extent(&self, positions: &Range<u64>) -> String {
        let (first, last) = (self.site(positions.start), self.site(positions.end - 1));
        let (kind, from) = first.columns();
        let to = last.columns().1.saturating_add(u64::from(self.stride(last)) - 1);
        let range = |write: fn(u64) -> String| {
            if from == to { write(from) } else { format!("{}–{}", write(from), write(to)) }
        };
        let (hex, decimal) = (range(|number| format!("{number:#x}")), range(|number| number.to_string()));
        match first {
            _ if kind != last.columns().0 => String::new(),
            Site::Memory(_) => hex,
            Site::Physical(_) => format!("phys {hex}"),
            Site::Sector { .. } => format!("{kind} sector {decimal}"),
            Site::Frame { .. } => format!("{kind} byte {decimal}"),
            _ => String::new(),
        }
    }
}

fn group(site: Site) -> Group {
    match site {
        Site::Register(_) => Group::Register,
        Site::Memory(_) | Site::Physical(_) => Group::Memory,
        Site::Sector { .. } => Group::Disk,
        Site::Frame { .. } => Group::Serial,
        _ => Group::Instruction,
    }
}

fn linux_area(address: Linear, program: &Program) -> Option<&'static str> {
    let is_loaded =
        program.segments().iter().any(|segment| address.0.wrapping_sub(segment.start.0) < segment.size);
    let area = if address >= LINUX_STACK_FLOOR { "(stack)" } else { "(heap)" };
    (program.kind() == Kind::Linux && !is_loaded).then_some(area)
}

/// Divides a range into at most `most` parts. All but the last have one length, a power of two.
pub fn chunks(range: Range<u64>, most: u64, smallest: u64) -> impl Iterator<Item = Range<u64>> {
    let length = (range.end - range.start).div_ceil(most.max(1)).max(smallest);
    let length = length.checked_next_power_of_two().unwrap_or(u64::MAX);
    let part =
        move |start: u64| (start < range.end).then(|| start..start.saturating_add(length).min(range.end));
    std::iter::successors(part(range.start), move |before| part(before.end))
}
