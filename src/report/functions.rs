//! Which functions were running when the faults struck.

use std::collections::HashMap;

use syndrome_faults::campaign::{Experiment, Site, Space};

use super::blame::{Tally, failure_kind, heaviest_first};
use super::steps::{Stays, Steps};

#[derive(Clone, Default)]
pub struct Function {
    /// `None` for code without a symbol, and for rows that were stored without their function.
    pub name: Option<String>,
    pub tally: Tally,
    /// All the faults that struck while it ran, as [`Space::exposure`] counts them.
    pub faults: f64,
}

pub struct Functions<'a> {
    space: &'a Space,
    method: Method<'a>,
}

enum Method<'a> {
    /// Each row names the function of its one step.
    ByRow(HashMap<Option<String>, Function>),
    /// Each row is shared among the functions of its steps.
    ByStay(&'a Stays, Vec<Cover>),
    Impossible(&'a str),
}

/// The steps that the rows of one kind of failure cover, in places of one width. Whole numbers keep the sums exact.
///
/// A row covers all steps before its end, less all steps before its start. So it costs two look-ups.
struct Cover {
    kind: usize,
    /// One of those places.
    site: Site,
    /// For each stay, how many more times all stays before it are covered. A negative number wraps.
    earlier_stays: Vec<u32>,
    /// For each function, the steps that are covered besides, and a row that struck in it.
    functions: Vec<(i128, Option<u64>)>,
}

impl Cover {
    fn add(&mut self, stays: &Stays, row: &Experiment) {
        let end = stays.rank(row.step.saturating_add(1));
        for (rank, times) in [(end, 1), (end.saturating_sub(row.weight), -1)] {
            let stay = stays.holding(rank);
            self.earlier_stays[stay] = self.earlier_stays[stay].wrapping_add_signed(times);
            self.functions[stays.functions[stay] as usize].0 +=
                i128::from(times) * i128::from(rank - stays.ranks[stay]);
        }
        let own = stays.functions[stays.holding(end.saturating_sub(1))];
        self.functions[own as usize].1.get_or_insert(row.id);
    }

    fn finish(mut self, stays: &Stays, space: &Space, functions: &mut [Function]) {
        let mut times = 0_u32;
        for (stay, &function) in stays.functions.iter().enumerate().rev() {
            self.functions[function as usize].0 +=
                i128::from(times) * i128::from(stays.ranks[stay + 1] - stays.ranks[stay]);
            times = times.wrapping_add(self.earlier_stays[stay]);
        }
        for (function, (steps, example)) in functions.iter_mut().zip(self.functions) {
            function.tally.add(&Tally::new(self.kind, space.exposure(self.site, steps as u64), example));
        }
    }
}

impl<'a> Functions<'a> {
    pub fn new(space: &'a Space, steps: &'a Steps) -> Self {
        let method = match &steps.stays {
            None => Method::ByRow(HashMap::new()),
            Some(Ok(stays)) => Method::ByStay(stays, Vec::new()),
            Some(Err(reason)) => Method::Impossible(reason),
        };
        Self { space, method }
    }

    pub fn add(&mut self, row: &Experiment) {
        let space = self.space;
        match (&mut self.method, failure_kind(row.outcome)) {
            (Method::ByRow(functions), _) => {
                let function = functions.entry(row.function.clone()).or_default();
                function.faults += space.exposure(row.site, row.weight);
                function.tally.add(&Tally::of(row, space).unwrap_or_default());
            }
            (Method::ByStay(stays, covers), Some(kind)) => {
                let exposure = space.exposure(row.site, 1);
                let fits = |cover: &Cover| cover.kind == kind && space.exposure(cover.site, 1) == exposure;
                let index = covers.iter().position(fits).unwrap_or_else(|| {
                    let (earlier_stays, functions) =
                        (vec![0; stays.functions.len()], vec![(0, None); stays.names.len()]);
                    covers.push(Cover { kind, site: row.site, earlier_stays, functions });
                    covers.len() - 1
                });
                covers[index].add(stays, row);
            }
            _ => {}
        }
    }

    /// With the most failures first; or why there is no such list.
    pub fn finish(self) -> Result<Vec<Function>, String> {
        let mut all: Vec<_> = match self.method {
            Method::ByRow(all) => {
                all.into_iter().map(|(name, function)| Function { name, ..function }).collect()
            }
            Method::ByStay(stays, covers) => {
                let names = stays.names.iter().map(|name| name.as_deref().map(String::from));
                let mut all: Vec<_> = names.map(|name| Function { name, ..Function::default() }).collect();
                for (&function, ranks) in stays.functions.iter().zip(stays.ranks.windows(2)) {
                    all[function as usize].faults += (ranks[1] - ranks[0]) as f64 * self.space.cells() as f64;
                }
                covers.into_iter().for_each(|cover| cover.finish(stays, self.space, &mut all));
                all
            }
            Method::Impossible(reason) => return Err(reason.into()),
        };
        all.sort_by_cached_key(|function| {
            (heaviest_first(function.tally.total()), heaviest_first(function.faults), function.name.clone())
        });
        Ok(all)
    }
}
