//! Telling the user of a damaged database, and mending it.

use std::num::NonZeroUsize;
use std::path::Path;

use indicatif::{ProgressBar, ProgressFinish};
use syndrome_faults::campaign::{CampaignError, Database, Description, Judge, Shard, Work};

use super::table::amount;
use crate::host::text::harmless;

/// [`Database::resume_or_grow`], after a repair if the file needs one. Also says whether it did.
pub fn resume(
    path: &Path,
    description: &Description,
    shard: Shard,
    jobs: Option<NonZeroUsize>,
) -> Result<(Database, bool), CampaignError> {
    match Database::resume_or_grow(path, description, shard) {
        Err(CampaignError::Damaged { damage, .. }) => {
            repair(path, &damage, description.plan.judge.clone(), jobs)?;
            Ok((Database::resume_or_grow(path, description, shard)?, true))
        }
        database => Ok((database?, false)),
    }
}

pub fn repair(
    path: &Path,
    damage: &str,
    judge: Option<Judge>,
    jobs: Option<NonZeroUsize>,
) -> Result<(), CampaignError> {
    warn(path, damage);
    let bar = ProgressBar::no_length().with_finish(ProgressFinish::AndClear);
    let repair =
        Database::repair_with_judge(path, judge, jobs.unwrap_or(Work::default().jobs), move |done, due| {
            bar.set_length(due);
            bar.set_position(done);
        })?;
    anstream::eprintln!(
        "Repaired it, and made {} again. The damaged file is kept as {}.",
        amount(repair.remade, "experiment"),
        repair.original.display()
    );
    Ok(())
}

pub fn warn(path: &Path, damage: &str) {
    anstream::eprintln!("warning: {} is damaged ({})", path.display(), harmless(damage));
}
