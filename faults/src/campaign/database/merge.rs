//! Joining the files of a campaign's shards.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::mpsc;

use super::link::{Link, Purpose};
use super::problem::Stored;
use super::rows::Layout;
use super::{CampaignFile, Database};
use crate::campaign::error::{CampaignError, Result, fail};
use crate::campaign::{Description, Experiment, Shard, margin};

/// A file is opened again for each window of ids, since there may be more shards than a process can have open.
const ROWS_A_VISIT: u64 = 1024;
/// The bounds of a window, and so of the memory in use.
const WINDOW_ROWS: (u64, u64) = (1 << 14, 1 << 19);
const ROWS_A_BATCH: usize = 1024;
/// A message names this many shards, or runs of shards, and counts the rest.
const MOST_NAMED: usize = 20;

struct Part {
    path: PathBuf,
    shard: Shard,
    layout: Layout,
    done: u64,
    planned: u64,
}

/// The finished shards of one campaign, which give its experiments as if it had never been divided.
pub struct Merge {
    description: Description,
    /// Each scheme's first id in the shards. With a margin, they have more rows than the campaign.
    first_ids: Vec<u64>,
    /// One for each shard, in order.
    parts: Vec<Part>,
    repeated: Vec<PathBuf>,
}

impl Merge {
    /// Checks that these files hold all of one campaign. Of several for one shard, the fullest counts.
    pub fn new(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Self> {
        Self::with_repair(paths, |path, damage| {
            Err(CampaignError::Damaged { path: path.into(), damage: damage.into() })
        })
    }

    /// The same, but `repair` is given each damaged file with what is wrong, unless another holds all its shard.
    pub fn with_repair(
        paths: impl IntoIterator<Item = impl AsRef<Path>>,
        mut repair: impl FnMut(&Path, &str) -> Result<()>,
    ) -> Result<Self> {
        let mut first = None;
        let (mut parts, mut repeated, mut damaged) = (BTreeMap::new(), Vec::new(), Vec::new());
        for path in paths {
            let file = CampaignFile::open(&path)?;
            match &first {
                Some(first) => check_alike(first, &file)?,
                None => first = Some(CampaignFile::open(&path)?),
            }
            let index = file.shard.index();
            match Database::check(file) {
                Err(CampaignError::Damaged { path, damage }) => damaged.push((index, path, damage)),
                database => repeated.extend(keep_fullest(&mut parts, &database?)),
            }
        }
        for (index, path, damage) in damaged {
            if parts.get(&index).is_some_and(|part| part.done == part.planned) {
                repeated.push(path);
            } else {
                repair(&path, &damage)?;
                repeated.extend(keep_fullest(&mut parts, &Database::open(&path)?));
            }
        }
        let Some(first) = first else { fail!(Plan, "there is nothing to merge; name the shards' files") };
        let parts: Vec<_> = parts.into_values().collect();
        check_complete(&parts, first.shard.count())?;
        let first_ids = first.description.spaces.iter().map(|space| space.ids.start).collect();
        let mut merge = Self { description: first.description, first_ids, parts, repeated };
        merge.description.plan.margin.map(|margin| merge.settle(margin)).transpose()?;
        Ok(merge)
    }

    /// Ends each scheme where the whole campaign would have.
    fn settle(&mut self, margin: f64) -> Result<()> {
        let mut summaries = self.description.empty_summaries();
        for (index, space) in self.description.spaces.iter().enumerate() {
            for ids in self.windows(space.ids.clone()) {
                margin::count(margin, &mut summaries[index], &self.window(ids)?);
                if margin::settle(margin, &mut summaries) {
                    break;
                }
            }
        }
        self.description.spaces = summaries.into_iter().map(|summary| summary.space).collect();
        Ok(())
    }

    fn windows(&self, ids: Range<u64>) -> impl Iterator<Item = Range<u64>> + use<> {
        let size = (self.parts.len() as u64 * ROWS_A_VISIT).clamp(WINDOW_ROWS.0, WINDOW_ROWS.1);
        let size = size.min(self.description.plan.most_held());
        ids.clone().step_by(size as usize).map(move |start| start..ids.end.min(start + size))
    }

    /// The campaign.
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// The files that are left out, because another holds the same shard.
    pub fn repeated(&self) -> &[PathBuf] {
        &self.repeated
    }

    /// Gives `sink` the experiments from the id `from` on, a few at a time and in order.
    /// An error from `sink` ends the run.
    pub fn run(&self, from: u64, mut sink: impl FnMut(&[Experiment]) -> Result<()>) -> Result<()> {
        let windows = self.description.spaces.iter().zip(&self.first_ids).flat_map(|(space, first_id)| {
            let shift = first_id - space.ids.start;
            self.windows(space.ids.start.max(from) + shift..space.ids.end + shift).map(move |ids| {
                let mut rows = self.window(ids)?;
                rows.iter_mut().for_each(|row| row.id -= shift);
                Ok::<_, CampaignError>(rows)
            })
        });
        std::thread::scope(|scope| {
            // One window is read while the one before it is written.
            let (sender, receiver) = mpsc::sync_channel(0);
            let read = move || windows.map_while(|window| sender.send(window).ok()).for_each(drop);
            std::thread::Builder::new().spawn_scoped(scope, read)?;
            receiver.into_iter().try_for_each(|window| window?.chunks(ROWS_A_BATCH).try_for_each(&mut sink))
        })
    }

    fn window(&self, ids: Range<u64>) -> Result<Vec<Experiment>> {
        let read =
            |part: &Part| part.read(&ids).map(Vec::into_iter).map_err(|problem| problem.about(&part.path));
        let mut shares = self.parts.iter().map(read).collect::<Result<Vec<_>>>()?;
        let count = shares.len() as u64;
        Ok(ids.filter_map(|id| shares[(id % count) as usize].next()).collect())
    }
}

impl Part {
    /// Exactly its share of these ids.
    fn read(&self, ids: &Range<u64>) -> Stored<Vec<Experiment>> {
        let places = self.shard.share_of(ids.start)..self.shard.share_of(ids.end);
        if places.is_empty() {
            return Ok(Vec::new());
        }
        self.layout.read(&Link::open(&self.path, Purpose::Read)?.connection, self.shard, places)
    }
}

/// Returns the file that is left over, if there is one for this shard already.
fn keep_fullest(parts: &mut BTreeMap<u32, Part>, database: &Database) -> Option<PathBuf> {
    let (file, done, planned) = (&database.file, database.done(), database.planned());
    let part = Part { path: file.path.clone(), shard: file.shard, layout: file.layout, done, planned };
    let spare = match parts.get(&file.shard.index()) {
        Some(earlier) if earlier.done >= done => Some(part),
        _ => parts.insert(file.shard.index(), part),
    };
    spare.map(|part| part.path)
}

fn check_alike(first: &CampaignFile, other: &CampaignFile) -> Result<()> {
    let (first_name, name) = (first.path.display(), other.path.display());
    if let Some(difference) = other.description.difference(&first.description) {
        let age = |file: &CampaignFile| {
            let config = &file.description.subject.config;
            (config.basic_services, config.first_pc)
        };
        let remedy = match age(first).cmp(&age(other)) {
            Ordering::Greater => add_shard(first, other.shard),
            Ordering::Less => add_shard(other, first.shard),
            Ordering::Equal => "merge the shards of one campaign".into(),
        };
        fail!(Plan, "{name} is of a different campaign than {first_name} ({difference}); {remedy}");
    }
    if other.description.spaces != first.description.spaces {
        fail!(
            Plan,
            "{name} and {first_name} were made from files that had come unequally near the margin; make all shards from one"
        );
    }
    if other.shard.count() != first.shard.count() {
        fail!(
            Plan,
            "{name} is shard {}, but {first_name} is shard {}; merge shards that have the same N in --shard I/N",
            other.shard,
            first.shard
        );
    }
    Ok(())
}

/// `campaign` begins no campaign with the services or the PC of an earlier release.
fn add_shard(old: &CampaignFile, wanted: Shard) -> String {
    let is_sibling = wanted.count() == old.shard.count() && wanted != old.shard;
    let shard = if is_sibling { wanted.to_string() } else { "I/N".into() };
    let name = old.path.display();
    format!(
        "{name} is of that release, so add shards to it with `syndrome resume {name} --shard {shard} --out NEW.db`"
    )
}

fn check_complete(parts: &[Part], count: u32) -> Result<()> {
    let indices = || parts.iter().map(|part| part.shard.index());
    let gaps = [0].into_iter().chain(indices().map(|index| index + 1)).zip(indices().chain([count]));
    let missing = gaps.filter(|(start, end)| start < end).map(|(start, end)| match end - start {
        1 => format!("shard {start}/{count} is missing"),
        _ => format!("shards {start}/{count} to {}/{count} are missing", end - 1),
    });
    let unfinished = parts.iter().filter(|part| part.done < part.planned).map(|part| {
        let Part { path, shard, done, planned, .. } = part;
        format!("shard {shard} is unfinished: {} has {done} of {planned} experiments", path.display())
    });
    let lacks = [list(missing), list(unfinished)].concat();
    if !lacks.is_empty() {
        fail!(Plan, "the campaign is not complete:\n{lacks}run these shards to their end, and merge again");
    }
    Ok(())
}

fn list(mut items: impl Iterator<Item = String>) -> String {
    let named: String = items.by_ref().take(MOST_NAMED).map(|item| format!("  {item}\n")).collect();
    match items.count() {
        0 => named,
        more => format!("{named}  and {more} more\n"),
    }
}
