//! Finds the lab's files among all that one student handed in.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, ErrorKind};
use std::path::{Component, Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use anyhow::{Result, anyhow};
use syndrome_asm::{Files, FolderFiles};

use super::archive::{MAX_ENTRIES, Unpacked};
use super::choice::{Choice, Owner, is_starter};
use super::item::{Item, Kind};
use super::names::{self, Likeness};
use crate::labs::folder::Lab;
use crate::labs::submission::{Sources, outside};

pub const MAX_DEPTH: usize = 32;
pub const SHOWN_NAMES: usize = 8;

/// What a lab asks for.
pub struct Wanted {
    lab: Arc<Lab>,
    /// The files that students get, which they often hand back with their work.
    handed_out: BTreeSet<String>,
}

/// A folder of the student's, or the loose files.
pub struct Shelf {
    /// From the top of the student's work, with a final slash.
    pub path: String,
    pub depth: usize,
    on_disk: Option<PathBuf>,
    items: Vec<Item>,
}

pub struct Candidate {
    pub item: Item,
    pub likeness: Likeness,
    pub shelf: Rc<Shelf>,
}

impl Candidate {
    pub fn path(&self) -> String {
        format!("{}{}", self.shelf.path, self.item.full_name)
    }
}

#[derive(Default)]
struct Findings {
    candidates: Vec<Candidate>,
    /// The paths of the files that were seen.
    seen: Vec<String>,
    /// The first reason why something could not be looked into.
    obstacle: Option<anyhow::Error>,
}

impl Wanted {
    pub fn of(lab: &Arc<Lab>) -> Result<Self> {
        let mut handed_out = lab.file_names()?;
        handed_out.extend(lab.spec.submit.iter().cloned());
        Ok(Self { lab: lab.clone(), handed_out })
    }

    /// The file that tells where the work is; the others lie beside it.
    pub fn first(&self) -> &str {
        &self.lab.spec.submit[0]
    }

    pub fn likeness(&self, name: &str, wanted: &str) -> Option<Likeness> {
        let likeness = Likeness::of(name, wanted)?;
        let is_closer = |other: &String| {
            Likeness::of(name, other).is_some_and(|theirs| theirs < likeness && theirs <= Likeness::Copy)
        };
        let is_too_vague = likeness == Likeness::SameType && self.lab.spec.submit.len() > 1;
        (!is_too_vague && !self.handed_out.iter().any(is_closer)).then_some(likeness)
    }

    pub fn best_likeness(&self, items: &[Item]) -> Option<Likeness> {
        let findings =
            self.search(items, &Unpacked::default(), |found| found.likeness <= Likeness::OtherCase);
        findings.candidates.iter().map(|found| found.likeness).min()
    }

    /// Whether just one file may be the work.
    pub fn is_plain(&self, items: &[Item]) -> bool {
        let found = self.search(items, &Unpacked::default(), |_| false).candidates;
        found.len() == 1 || found.iter().filter(|found| found.likeness < Likeness::SameType).count() == 1
    }

    /// Whether it is one of the lab's files, and no work on it.
    pub fn is_handed_out(&self, item: &Item) -> bool {
        let is_untouched =
            || item.read(&Unpacked::default()).is_ok_and(|b| is_starter(&self.lab, &item.name, &b));
        self.handed_out.contains(&item.name) && (!self.lab.spec.submit.contains(&item.name) || is_untouched())
    }

    /// Whether the name is that of a file not to be handed in, behind a student's name or number.
    pub fn ends_as_test_file(&self, name: &str) -> bool {
        let mut test_files = self.handed_out.iter().filter(|file| !self.lab.spec.submit.contains(file));
        test_files.any(|file| name.strip_suffix(file).is_some_and(|rest| rest.ends_with(['_', '-', ' '])))
    }

    pub fn sources(&self, items: &[Item], owner: Owner) -> Result<Sources> {
        let unpacked = Unpacked::default();
        let Findings { candidates, seen, obstacle } = self.search(items, &unpacked, |_| false);
        if candidates.is_empty() {
            return Err(obstacle.unwrap_or_else(|| missing(self.first(), &seen)));
        }
        let choose = |name, candidates| Choice::among(candidates, &self.lab, name, owner, &unpacked);
        let Choice { shelf, contents, remark } = choose(self.first(), candidates)?;
        let mut remarks = Vec::from_iter(remark);
        if is_starter(&self.lab, self.first(), &contents) {
            // The work may be in what could not be looked into.
            remarks.extend(obstacle.map(|error| format!("{error:#}")).or_else(|| other_archive(&seen)));
        }
        let mut submitted = BTreeMap::from([(self.first().to_owned(), contents)]);
        for name in &self.lab.spec.submit[1..] {
            let candidates = self.candidates(&shelf, name);
            if candidates.is_empty() {
                return Err(missing(name, &seen));
            }
            let choice = choose(name, candidates)?;
            remarks.extend(choice.remark);
            submitted.insert(name.clone(), choice.contents);
        }
        let neighbours: Arc<dyn Files> = match &shelf.on_disk {
            Some(folder) => Arc::new(FolderFiles::new(folder)),
            None => Arc::new(Neighbours { items: shelf.items.clone(), unpacked }),
        };
        Ok(Sources::of_student(&self.lab, submitted, neighbours, remarks))
    }

    /// Goes down a level at a time, until a file `is_enough`.
    fn search(&self, items: &[Item], unpacked: &Unpacked, is_enough: fn(&Candidate) -> bool) -> Findings {
        let mut findings = Findings::default();
        let (links, items): (Vec<Item>, _) = items.iter().cloned().partition(|item| item.kind == Kind::Link);
        findings.obstacle = links
            .first()
            .map(|link| anyhow!("{} is a link, and could lead outside; it was not read", link.full_name));
        let mut level = vec![Rc::new(Shelf { path: String::new(), depth: 0, on_disk: None, items })];
        let mut count = 0;
        while !level.is_empty() {
            findings.candidates.extend(level.iter().flat_map(|shelf| self.candidates(shelf, self.first())));
            let is_found = findings.candidates.iter().any(is_enough);
            let mut deeper = Vec::new();
            for (shelf, item) in
                level.iter().flat_map(|shelf| shelf.items.iter().map(move |item| (shelf, item)))
            {
                if !item.has_items() {
                    findings.seen.push(format!("{}{}", shelf.path, item.full_name));
                } else if is_found {
                    continue;
                } else if count > MAX_ENTRIES || shelf.depth == MAX_DEPTH {
                    let name = self.first();
                    findings.obstacle.get_or_insert_with(|| {
                        anyhow!("{name} is not among the first {MAX_ENTRIES} files, or {MAX_DEPTH} levels of folders")
                    });
                } else {
                    match shelf.open(item, unpacked) {
                        Ok(inner) => {
                            count += inner.items.len();
                            deeper.push(Rc::new(inner));
                        }
                        Err(error) => _ = findings.obstacle.get_or_insert(error),
                    }
                }
            }
            level = deeper;
        }
        findings
    }

    fn candidates(&self, shelf: &Rc<Shelf>, wanted: &str) -> Vec<Candidate> {
        // In a folder, a file without an ending may be anything; a loose one is named after its student.
        let has_type = shelf.depth == 0 || !names::extension(wanted).is_empty();
        let candidate = |item: &Item| {
            let likeness = self.likeness(&item.name, wanted)?;
            let is_file = item.kind == Kind::File || item.kind == Kind::Link && likeness < Likeness::SameType;
            (is_file && (has_type || likeness < Likeness::SameType)).then(|| Candidate {
                item: item.clone(),
                likeness,
                shelf: shelf.clone(),
            })
        };
        shelf.items.iter().filter_map(candidate).collect()
    }
}

impl Shelf {
    fn open(&self, item: &Item, unpacked: &Unpacked) -> Result<Self> {
        let is_all = self.depth == 0 && self.items.len() == 1;
        Ok(Self {
            path: if is_all { String::new() } else { format!("{}{}/", self.path, item.full_name) },
            depth: self.depth + 1,
            on_disk: item.path().filter(|_| item.kind == Kind::Folder).map(Path::to_owned),
            items: item.items(unpacked)?,
        })
    }
}

fn other_archive(seen: &[String]) -> Option<String> {
    const OTHER_ARCHIVES: [&str; 8] = ["7z", "rar", "tar", "tgz", "gz", "bz2", "xz", "zst"];
    let archive = seen.iter().find(|path| OTHER_ARCHIVES.contains(&&*names::extension(path)))?;
    Some(format!("unpack {archive}, since only zip archives are read"))
}

fn missing(wanted: &str, seen: &[String]) -> anyhow::Error {
    match other_archive(seen) {
        Some(advice) => anyhow!("{wanted} is missing; {advice}"),
        None if seen.is_empty() => anyhow!("{wanted} is missing, and there is no other file"),
        None => anyhow!("{wanted} is missing; there is only {}", list(seen, "and")),
    }
}

pub fn list(names: &[String], conjunction: &str) -> String {
    match names {
        [first @ .., last] if (1..SHOWN_NAMES).contains(&first.len()) => {
            format!("{} {conjunction} {last}", first.join(", "))
        }
        [] | [_] => names.concat(),
        _ => format!("{} {conjunction} {} more", names[..SHOWN_NAMES].join(", "), names.len() - SHOWN_NAMES),
    }
}

/// What the work may include, where it does not lie in a folder of its own on the disk.
struct Neighbours {
    items: Vec<Item>,
    unpacked: Unpacked,
}

impl Files for Neighbours {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        let mut names = Vec::new();
        for component in path.components() {
            match component {
                Component::Normal(name) => names.push(name),
                Component::CurDir => {}
                Component::ParentDir if names.pop().is_some() => {}
                _ => return Err(outside()),
            }
        }
        let find = |items: &[Item], name: &std::ffi::OsStr, kind: Kind| {
            let found = items.iter().find(|item| item.kind == kind && *item.name == *name);
            found.cloned().ok_or(ErrorKind::NotFound)
        };
        let file = names.pop().ok_or(ErrorKind::NotFound)?;
        let mut inner = None;
        for name in names {
            let folder = find(inner.as_deref().unwrap_or(&self.items), name, Kind::Folder)?;
            inner = Some(folder.items(&self.unpacked).map_err(io::Error::other)?);
        }
        find(inner.as_deref().unwrap_or(&self.items), file, Kind::File)?.read(&self.unpacked)
    }
}
