//! Judging the rows of version 1, which have no checksums, by what the campaign could have made.

use super::problem::Stored;
use crate::When;
use crate::campaign::space::{Sampler, Shot};
use crate::campaign::{Description, Experiment, Plan, Site, Space};

pub(super) struct Plausibility {
    /// For each scheme whose faults can be drawn again without a golden run.
    samplers: Vec<Option<Sampler>>,
}

impl Plausibility {
    pub fn new(Description { plan, spaces, .. }: &Description) -> Stored<Self> {
        let sampler = |space: &Space| {
            let is_serial = space.regions.iter().any(|region| matches!(region.first, Site::Frame { .. }));
            (!space.exhaustive && !is_serial).then(|| Sampler::new(plan, space)).transpose()
        };
        Ok(Self { samplers: spaces.iter().map(sampler).collect::<Result<_, _>>()? })
    }

    pub fn allows(&self, Description { plan, spaces, .. }: &Description, row: &Experiment) -> bool {
        let Some((space, sampler)) =
            spaces.iter().zip(&self.samplers).find(|(space, _)| space.ids.contains(&row.id))
        else {
            return false;
        };
        let has_its_fault = match sampler {
            Some(sampler) => {
                let shots = sampler.draw(
                    plan,
                    space,
                    |_, moment| space.window.start + moment,
                    row.id - space.ids.start,
                );
                (shots[0].site, shots[0].step) == (row.site, row.step)
                    && Shot::text(&shots, plan, space.ecc) == row.fault
            }
            None => {
                space.region_of(row.site).is_some()
                    && space.window.contains(&row.step)
                    && columns_match_fault(row, plan)
            }
        };
        let most_weight =
            if space.exhaustive { (row.step + 1).saturating_sub(space.window.start) } else { 1 };
        has_its_fault
            && row.ecc == space.ecc
            && (1..=most_weight).contains(&row.weight)
            && (row.instruction.is_none() || row.outcome.is_failure())
    }
}

fn columns_match_fault(row: &Experiment, plan: &Plan) -> bool {
    row.faults().unwrap_or_default().first().is_some_and(|fault| {
        let shot = Shot { site: row.site, cells: fault.bits.numbers().to_vec(), step: row.step };
        row.fault.starts_with(&Shot::text(&[shot], plan, row.ecc)) && fault.when == When::Step(row.step)
    })
}
