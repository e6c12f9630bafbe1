//! Which places and source lines the failures fall to.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};

use syndrome_faults::campaign::{Experiment, Outcome, Space};
use syndrome_vm::{DebugInfo, Linear, Program};

use super::places::{Group, Places};

/// The kinds of failure, in the order in which they are drawn. The one that nobody would notice comes first.
pub const FAILURES: [Outcome; 4] = [Outcome::Sdc, Outcome::Crash, Outcome::Hang, Outcome::Detected];
/// Runs that jump wild can blame any address, so those outside the line table are counted only up to this many.
const MOST_BARE_ADDRESSES: usize = 100_000;
const LINES_RANKED: usize = 10;
const EXAMPLES_OF_AN_OUTCOME: usize = 3;

/// Its index in [`FAILURES`].
pub fn failure_kind(outcome: Outcome) -> Option<usize> {
    FAILURES.iter().position(|&kind| kind == outcome)
}

/// The failures of one place, line, function or cause. Both arrays follow [`FAILURES`].
#[derive(Clone, Copy, Default)]
pub struct Tally {
    /// As [`Space::exposure`] counts them.
    pub weights: [f64; FAILURES.len()],
    first_ids: [Option<u64>; FAILURES.len()],
}

impl Tally {
    /// Of the one kind of failure that has this index in [`FAILURES`].
    pub fn new(kind: usize, weight: f64, example: Option<u64>) -> Self {
        let mut tally = Self::default();
        (tally.weights[kind], tally.first_ids[kind]) = (weight, example);
        tally
    }

    /// `None` if it is no failure.
    pub fn of(experiment: &Experiment, space: &Space) -> Option<Self> {
        let kind = failure_kind(experiment.outcome)?;
        Some(Self::new(kind, space.exposure(experiment.site, experiment.weight), Some(experiment.id)))
    }

    pub fn weight(&self, outcome: Outcome) -> f64 {
        failure_kind(outcome).map_or(0.0, |kind| self.weights[kind])
    }

    pub fn add(&mut self, other: &Self) {
        for kind in 0..FAILURES.len() {
            self.weights[kind] += other.weights[kind];
            self.first_ids[kind] = self.first_ids[kind].or(other.first_ids[kind]);
        }
    }

    pub fn total(&self) -> f64 {
        self.weights.into_iter().sum()
    }

    /// An experiment with its commonest kind of failure, of those that it has one for.
    pub fn example(&self) -> Option<u64> {
        let kinds = self.first_ids.into_iter().zip(self.weights);
        kinds.min_by_key(|&(id, weight)| (id.is_none(), heaviest_first(weight)))?.0
    }
}

/// Numbers that are not negative sort as their bits do.
pub fn heaviest_first(weight: f64) -> Reverse<u64> {
    Reverse(weight.to_bits())
}

/// A row of a ranking.
pub struct Culprit {
    pub name: String,
    /// A place's addresses, or a line's text.
    pub detail: String,
    pub tally: Tally,
}

/// Each list has the most failures first.
pub struct Rankings {
    /// Every place that has a failure.
    pub places: BTreeMap<Group, Vec<Culprit>>,
    /// The worst lines only.
    pub lines: Vec<Culprit>,
    /// How many lines have a failure.
    pub failing_lines: usize,
}

pub struct Blame<'a> {
    places: &'a Places<'a>,
    names: &'a DebugInfo,
    by_place: Vec<Tally>,
    /// By the first address of the instruction's entry in the line table, or else by its own.
    by_instruction: HashMap<Linear, Tally>,
}

impl<'a> Blame<'a> {
    pub fn new(places: &'a Places, program: &'a Program) -> Self {
        let by_place = vec![Tally::default(); places.all.len()];
        Self { places, names: program.debug_info(), by_place, by_instruction: HashMap::new() }
    }

    pub fn add(&mut self, position: u64, experiment: &Experiment) {
        let Some(tally) = Tally::of(experiment, self.places.space) else { return };
        self.by_place[self.places.index(position)].add(&tally);

        let Some(address) = experiment.instruction else { return };
        let lines = self.names.lines();
        let line = lines[..lines.partition_point(|line| line.start <= address)].last();
        let start = line.filter(|line| address.0 - line.start.0 < line.size).map(|line| line.start);
        let has_room = self.by_instruction.len() < lines.len() + MOST_BARE_ADDRESSES;
        if start.is_some() || has_room || self.by_instruction.contains_key(&address) {
            self.by_instruction.entry(start.unwrap_or(address)).or_default().add(&tally);
        }
    }

    /// For each kind of failure, an experiment from each of the places that have most of it, with the place's name.
    pub fn examples(&self) -> Vec<(u64, String)> {
        let of_kind = |kind: usize| {
            let mut worst: Vec<_> = self.by_place.iter().zip(&self.places.all).collect();
            worst.sort_by_key(|(tally, _)| heaviest_first(tally.weights[kind]));
            worst.truncate(EXAMPLES_OF_AN_OUTCOME);
            worst
                .into_iter()
                .filter_map(move |(tally, place)| Some((tally.first_ids[kind]?, place.name.clone())))
        };
        (0..FAILURES.len()).flat_map(of_kind).collect()
    }

    pub fn finish(self) -> Rankings {
        let (lines, failing_lines) = self.rank_lines();
        Rankings { places: self.rank_places(), lines, failing_lines }
    }

    /// Places of one name count as one, as do the parts of a variable that lies in several frames.
    fn rank_places(&self) -> BTreeMap<Group, Vec<Culprit>> {
        let mut named = BTreeMap::new();
        for (place, tally) in
            self.places.all.iter().zip(&self.by_place).filter(|(_, tally)| tally.total() > 0.0)
        {
            let key = (place.group, &place.name);
            let (positions, sum) = named.entry(key).or_insert((place.positions.clone(), Tally::default()));
            positions.end = place.positions.end;
            sum.add(tally);
        }
        let mut groups: BTreeMap<Group, Vec<Culprit>> = BTreeMap::new();
        for ((group, name), (positions, tally)) in named {
            let detail = Some(self.places.extent(&positions)).filter(|extent| extent != name);
            let culprit = Culprit { name: name.clone(), detail: detail.unwrap_or_default(), tally };
            groups.entry(group).or_default().push(culprit);
        }
        groups
            .values_mut()
            .for_each(|group| group.sort_by_key(|culprit| heaviest_first(culprit.tally.total())));
        groups
    }

    /// A macro, or a statement in C, gives one line many instructions.
    fn rank_lines(&self) -> (Vec<Culprit>, usize) {
        let mut instructions: Vec<_> = self.by_instruction.iter().collect();
        instructions.sort_unstable_by_key(|&(&address, _)| address);
        // Finding a line's text is slow, and only the worst lines need theirs.
        let textless = DebugInfo::new(Vec::new(), self.names.lines().to_vec());
        let mut lines = BTreeMap::new();
        for (&address, tally) in instructions {
            let key = textless.line_at(address).map(|line| (line.file, line.line)).ok_or(address);
            lines.entry(key).or_insert((address, Tally::default())).1.add(tally);
        }
        let mut lines: Vec<_> = lines.into_values().collect();
        lines.sort_by_key(|(_, tally)| heaviest_first(tally.total()));
        let worst = lines.iter().take(LINES_RANKED).map(|&(address, tally)| self.line(address, tally));
        (worst.collect(), lines.len())
    }

    fn line(&self, address: Linear, tally: Tally) -> Culprit {
        let symbol = self.names.place_name(address);
        let Some(line) = self.names.line_at(address) else {
            return Culprit { name: address.to_string(), detail: symbol.unwrap_or_default(), tally };
        };
        let text = line.text.map(|text| text.split_whitespace().collect::<Vec<_>>().join(" "));
        let name = format!("{}:{}", file_name(line.file), line.line);
        Culprit { name, detail: text.or(symbol).unwrap_or_default(), tally }
    }
}

/// The last part of a path, which may have been written on another system.
pub fn file_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}
