//! The fault space as a small picture: places down, steps across.
//!
//! Experiments are added to a fine grid of *strips*. Then strips are gathered into labelled *bands*, so that
//! a few busy variables get as much room as they need beside a stack that is nearly all unused.

use std::ops::Range;

use syndrome_faults::campaign::{Experiment, Outcome, Plan};

use super::blame::{FAILURES, failure_kind};
use super::places::{Places, chunks};
use super::steps::Steps;

/// Keeps the page small, however many maps it has. A tile takes at most 45 bytes.
const TILES_ON_A_PAGE: usize = 72_000;
const MOST_ROWS: usize = 96;
const MOST_ROWS_IN_A_BAND: u64 = 64;
const MOST_BANDS: usize = 28;
/// Keeps the grid under 40 MB.
const MOST_STRIPS: usize = 4096;
/// A run of strips in which no fault had an effect is folded if it is this long, or longer.
const SHORTEST_FOLD: usize = 96;

/// The most tiles that a map may have, each way, and the most bars in a chart of bits.
#[derive(Clone, Copy)]
pub struct Resolution {
    columns: u64,
    rows: usize,
    pub bars: u32,
}

impl Resolution {
    pub fn shared_by(maps: usize) -> Self {
        let (columns, bars) = if maps <= 12 { (128, 144) } else { (64, 32) };
        Self { columns: columns as u64, rows: (TILES_ON_A_PAGE / columns / maps.max(1)).min(MOST_ROWS), bars }
    }
}

/// The faults in some sites during some steps.
#[derive(Clone, Copy, Default)]
pub struct Tile {
    weights: [f32; Outcome::ALL.len()],
    /// For each of [`FAILURES`] that has any weight, an experiment.
    examples: [u64; FAILURES.len()],
}

impl Tile {
    fn add(&mut self, other: &Self) {
        for (kind, outcome) in FAILURES.into_iter().enumerate() {
            if self.weights[outcome as usize] == 0.0 {
                self.examples[kind] = other.examples[kind];
            }
        }
        self.weights.iter_mut().zip(other.weights).for_each(|(weight, more)| *weight += more);
    }

    fn weight(&self, outcomes: &[Outcome]) -> f32 {
        outcomes.iter().map(|&outcome| self.weights[outcome as usize]).sum()
    }

    /// The most telling outcome of those that are no failure; `None` if the tile has no experiment.
    pub fn background(&self) -> Option<Outcome> {
        let handled = [Outcome::Recovered, Outcome::Corrected];
        let handled = handled.into_iter().find(|&outcome| self.weight(&[outcome]) > 0.0);
        handled.or((self.weight(Outcome::ALL) > 0.0).then_some(Outcome::Masked))
    }

    /// The commonest kind of failure, an experiment that has it, and the share of faults that fail in any way.
    pub fn failure(&self) -> Option<(Outcome, u64, f32)> {
        let kinds = FAILURES.into_iter().zip(self.examples).rev();
        let (outcome, id) = kinds.max_by(|a, b| self.weight(&[a.0]).total_cmp(&self.weight(&[b.0])))?;
        let failures = self.weight(&FAILURES);
        (failures > 0.0).then(|| (outcome, id, failures / self.weight(Outcome::ALL)))
    }
}

pub struct Row {
    /// Its place, and its addresses if it has any.
    pub name: String,
    pub tiles: Vec<Tile>,
}

pub struct Band {
    pub name: String,
    pub extent: String,
    /// Whether it is a long stretch in which no fault had an effect, drawn as one row.
    pub is_folded: bool,
    pub rows: Vec<Row>,
}

pub struct Map {
    pub bands: Vec<Band>,
    pub window: Range<u64>,
    pub steps_in_a_tile: u64,
}

struct Strip {
    positions: Range<u64>,
    /// Strips are gathered into bands by this number.
    owner: usize,
    tiles: Vec<Tile>,
}

impl Strip {
    fn is_quiet(&self) -> bool {
        self.tiles.iter().all(|tile| tile.weight(Outcome::ALL) == tile.weight(&[Outcome::Masked]))
    }
}

/// Consecutive strips that will be one band.
struct Run {
    strips: Range<usize>,
    failures: f32,
    is_folded: bool,
}

impl Run {
    fn extend(&mut self, next: Self) {
        self.strips.end = next.strips.end;
        self.failures += next.failures;
        self.is_folded &= next.is_folded;
    }

    fn rows(&self, most: u64) -> impl Iterator<Item = Range<usize>> {
        let strips = self.strips.start as u64..self.strips.end as u64;
        chunks(strips, if self.is_folded { 1 } else { most }, 1)
            .map(|row| row.start as usize..row.end as usize)
    }
}

pub struct Grid<'a> {
    places: &'a Places<'a>,
    strips: Vec<Strip>,
    columns: usize,
    steps_in_a_tile: u64,
    most_rows: usize,
    /// A result is struck one step after the instruction that wrote it, and is drawn at that instruction.
    delay: u64,
}

impl<'a> Grid<'a> {
    pub fn new(places: &'a Places, plan: &Plan, resolution: Resolution) -> Self {
        let steps = places.space.window.end.saturating_sub(places.space.window.start).max(1);
        let steps_in_a_tile = steps.div_ceil(resolution.columns);
        let columns = steps.div_ceil(steps_in_a_tile) as usize;

        // Each variable or nameless stretch has strips of its own, unless there are more of them than strips.
        let stretches: Vec<_> = places.all.chunk_by(|_, next| next.continues).collect();
        let owners = stretches.chunks(stretches.len().div_ceil(MOST_STRIPS).max(1));
        let share = (MOST_STRIPS / owners.len().max(1)) as u64;
        let strips = owners.enumerate().flat_map(|(owner, stretches)| {
            let (first, last) = (stretches[0], stretches[stretches.len() - 1]);
            let positions = first[0].positions.start..last[last.len() - 1].positions.end;
            let strip = move |positions| Strip { positions, owner, tiles: vec![Tile::default(); columns] };
            chunks(positions, share, 1).map(strip)
        });
        let (most_rows, delay) = (resolution.rows, plan.results.into());
        Self { places, strips: strips.collect(), columns, steps_in_a_tile, most_rows, delay }
    }

    /// Spreads the experiment over all the steps that it stands for.
    pub fn add(&mut self, position: u64, experiment: &Experiment, steps: &Steps) {
        let strip = self.strips.partition_point(|strip| strip.positions.end <= position);
        let (space, width, last) = (self.places.space, self.steps_in_a_tile, self.columns as u64 - 1);
        let (tiles, exposure) = (&mut self.strips[strip].tiles, space.exposure(experiment.site, 1) as f32);
        let first = space.window.start.saturating_add(self.delay);
        let column = |step: u64| (step.saturating_sub(first) / width).min(last);
        let start_of = |step| if column(step) == 0 { 0 } else { first + column(step) * width };
        steps.spread(experiment, start_of, |step, faults| {
            let tile = &mut tiles[column(step) as usize];
            let weight = &mut tile.weights[experiment.outcome as usize];
            if let Some(kind) = failure_kind(experiment.outcome).filter(|_| *weight == 0.0) {
                tile.examples[kind] = experiment.id;
            }
            *weight += faults as f32 * exposure;
        });
    }

    pub fn finish(self) -> Map {
        let mut runs = self.runs();
        while runs.len() > MOST_BANDS.min(self.most_rows) {
            join_least_telling(&mut runs);
        }
        let fits =
            |&most: &u64| runs.iter().map(|run| run.rows(most).count()).sum::<usize>() <= self.most_rows;
        let most = (1..=MOST_ROWS_IN_A_BAND).rev().find(fits).unwrap_or(1);
        let bands = runs.iter().map(|run| self.band(run, most)).collect();
        Map { bands, window: self.places.space.window.clone(), steps_in_a_tile: self.steps_in_a_tile }
    }

    /// One for each owner, and one more for each long quiet stretch within it.
    fn runs(&self) -> Vec<Run> {
        let mut runs: Vec<Run> = Vec::new();
        for stretch in self.stretches() {
            let owner = |run: &Run| self.strips[run.strips.start].owner;
            match runs.last_mut() {
                Some(run) if !run.is_folded && !stretch.is_folded && owner(run) == owner(&stretch) => {
                    run.extend(stretch)
                }
                _ => runs.push(stretch),
            }
        }
        // An owner that is quiet throughout is folded however short it is.
        for run in &mut runs {
            run.is_folded |= self.strips[run.strips.clone()].iter().all(Strip::is_quiet);
        }
        runs
    }

    /// The strips, cut wherever the owner changes or quiet begins or ends. A long quiet stretch is folded.
    fn stretches(&self) -> Vec<Run> {
        let (mut stretches, mut start) = (Vec::new(), 0);
        for alike in self.strips.chunk_by(|a, b| a.owner == b.owner && a.is_quiet() == b.is_quiet()) {
            let failures =
                alike.iter().flat_map(|strip| &strip.tiles).map(|tile| tile.weight(&FAILURES)).sum();
            let is_folded = alike[0].is_quiet() && alike.len() >= SHORTEST_FOLD;
            stretches.push(Run { strips: start..start + alike.len(), failures, is_folded });
            start += alike.len();
        }
        stretches
    }

    fn band(&self, run: &Run, most_rows: u64) -> Band {
        let (name, extent) = self.describe(&run.strips);
        let row = |strips: Range<usize>| {
            let (name, extent) = self.describe(&strips);
            let mut tiles = vec![Tile::default(); self.columns];
            for strip in &self.strips[strips] {
                tiles.iter_mut().zip(&strip.tiles).for_each(|(tile, more)| tile.add(more));
            }
            Row { name: format!("{name} {extent}").trim_end().into(), tiles }
        };
        Band { name, extent, is_folded: run.is_folded, rows: run.rows(most_rows).map(row).collect() }
    }

    /// The name of some strips, and their addresses unless those are the name.
    fn describe(&self, strips: &Range<usize>) -> (String, String) {
        let positions = self.strips[strips.start].positions.start..self.strips[strips.end - 1].positions.end;
        let [first, last] = [positions.start, positions.end - 1]
            .map(|position| &self.places.all[self.places.index(position)]);
        let is_nameless =
            [first, last].iter().all(|place| place.name == self.places.extent(&place.positions));
        match self.places.extent(&positions) {
            extent if is_nameless && !extent.is_empty() => (extent, String::new()),
            extent if first.name == last.name => (first.name.clone(), extent),
            extent => (format!("{} … {}", first.name, last.name), extent),
        }
    }
}

/// Joins the two neighbours with the fewest failures, so that the worst places keep bands of their own.
fn join_least_telling(runs: &mut Vec<Run>) {
    let cost = |&index: &usize| {
        let (before, after) = (&runs[index - 1], &runs[index]);
        // Numbers that are not negative sort as their bits do.
        let failures = (before.failures + after.failures).abs().to_bits();
        (failures, !(before.is_folded && after.is_folded), before.strips.len() + after.strips.len())
    };
    let Some(index) = (1..runs.len()).min_by_key(cost) else { return };
    let next = runs.remove(index);
    runs[index - 1].extend(next);
}
