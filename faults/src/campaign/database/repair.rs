//! Making a damaged file whole: its sound rows are copied into a fresh one, and the others are made again.

use std::fs;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use super::audit::{Audit, Salvage};
use super::link::{Purpose, beside};
use super::problem::Problem;
use super::{CampaignFile, Database};
use crate::campaign::error::{CampaignError, Result};
use crate::campaign::making::Order;
use crate::campaign::spans::joined;
use crate::campaign::{Campaign, Experiment, Judge};

/// What [`Database::repair`] did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Repair {
    /// The experiments that were made again.
    pub remade: u64,
    /// Where the damaged file is kept, since it may hold tables of the user's own.
    pub original: PathBuf,
}

impl Database {
    /// Gives a file for which [`CampaignError::Damaged`] was returned all the rows that it once had.
    /// `progress` is told how many are in place, and of how many. An interrupted repair goes on where it stopped.
    pub fn repair(
        path: impl AsRef<Path>,
        jobs: NonZeroUsize,
        progress: impl FnMut(u64, u64) + Send,
    ) -> Result<Repair> {
        Self::repair_with_judge(path, None, jobs, progress)
    }

    /// The same for a campaign that may have a judge.
    pub fn repair_with_judge(
        path: impl AsRef<Path>,
        judge: Option<Judge>,
        jobs: NonZeroUsize,
        mut progress: impl FnMut(u64, u64) + Send,
    ) -> Result<Repair> {
        let path = path.as_ref();
        let mut file = CampaignFile::open_to(path, Purpose::Write)?;
        if let Some((absent, judge)) = file.description.plan.judge.as_mut().zip(judge) {
            *absent = judge;
        }
        let mut audit = file.audit().map_err(|problem| file.error(problem))?;
        let campaign = file.description.campaign().map_err(|error| Problem(error.to_string()).about(path))?;
        let failed = |error| Problem(format!("it cannot be replaced: {error}")).about(path);
        let real_path = if path.is_symlink() { path.canonicalize().map_err(failed)? } else { path.into() };
        let draft = beside(&real_path, ".repair");

        let mut rebuild =
            |file: &mut _, audit: &_| rebuild(file, audit, &campaign, &draft, jobs, &mut progress);
        let rebuilt = rebuild(&mut file, &audit)?;
        // Without checksums, the totals tell only in which scheme a row was changed.
        let suspects = rebuilt.summaries().iter().filter(|summary| !audit.claimed.agrees_with(summary));
        let suspects: Vec<_> = suspects.map(|summary| summary.space().ids.clone()).collect();
        drop(rebuilt);
        if !file.layout.has_checksums() && !suspects.is_empty() {
            let place = |id| file.shard.share_of(id).min(audit.due);
            audit.gaps.extend(suspects.iter().map(|ids| place(ids.start)..place(ids.end)));
            audit.gaps = joined(audit.gaps);
            fs::remove_file(&draft).map_err(failed)?;
            rebuild(&mut file, &audit)?;
        }
        drop(file);
        let original = replace(&real_path, &draft).map_err(failed)?;
        Ok(Repair { remade: audit.gaps.iter().map(|gap| gap.end - gap.start).sum(), original })
    }

    /// Renames a damaged file, so that a fresh one can take its place. Returns the name that it got.
    pub fn set_aside(path: impl AsRef<Path>) -> Result<PathBuf> {
        let (path, original) = (path.as_ref(), free_name(path.as_ref()));
        fs::rename(path, &original).map_err(|error| Problem::from(error).about(path))?;
        Ok(original)
    }
}

fn rebuild(
    file: &mut CampaignFile,
    audit: &Audit,
    campaign: &Campaign,
    draft: &Path,
    jobs: NonZeroUsize,
    progress: &mut (impl FnMut(u64, u64) + Send),
) -> Result<Database> {
    let shard = file.shard;
    let mut fresh = match Database::resume(draft, &file.description, shard) {
        Err(CampaignError::Damaged { .. }) => {
            fs::remove_file(draft)?;
            Database::resume(draft, &file.description, shard)?
        }
        fresh => fresh?,
    };
    let (earlier, mut salvage) = (fresh.done(), Salvage::new(&audit.claimed));
    // Copies the sound rows that come before an id, and then adds the row that was made for it.
    let mut advance = |file: &mut CampaignFile, id: u64, made: Option<&Experiment>| -> Result<()> {
        while let Some(row) = salvage.next_before(file, id).map_err(|problem| file.error(problem))? {
            if row.id == shard.id_after(fresh.done()) {
                fresh.append(&[row])?;
                progress(fresh.done(), audit.due);
            }
        }
        made.into_iter().try_for_each(|row| fresh.append(std::slice::from_ref(row)))?;
        progress(fresh.done(), audit.due);
        Ok(())
    };
    let gaps = joined(audit.gaps.iter().map(|gap| gap.start.max(earlier)..gap.end));
    let order = Order { shard, places: gaps, jobs, earlier: None };
    campaign.make(order, |rows| rows.iter().try_for_each(|row| advance(file, row.id, Some(row))))?;
    advance(file, shard.id_after(audit.due), None)?;
    fresh.commit()?;
    Ok(fresh)
}

/// With a second name for the damaged file, there is no moment at which the first names nothing.
fn replace(path: &Path, draft: &Path) -> std::io::Result<PathBuf> {
    let original = free_name(path);
    let _ = fs::set_permissions(draft, path.metadata()?.permissions());
    fs::hard_link(path, &original).or_else(|_| fs::rename(path, &original))?;
    fs::rename(draft, path)?;
    Ok(original)
}

fn free_name(path: &Path) -> PathBuf {
    let mut name = beside(path, ".damaged");
    for number in 2.. {
        if name.symlink_metadata().is_err() {
            break;
        }
        name = beside(path, &format!(".damaged-{number}"));
    }
    name
}
