//! Chooses among the files that may be a student's work, or refuses to.

use std::io;
use std::rc::Rc;

use anyhow::{Context, Result, bail, ensure};

use super::archive::Unpacked;
use super::names::Likeness;
use super::search::{Candidate, SHOWN_NAMES, Shelf, list};
use crate::labs::folder::{Lab, SOLUTION};

/// Whose the files of a row are.
#[derive(Clone, Copy, PartialEq)]
pub enum Owner {
    One,
    /// Nothing shows that they are all one student's.
    Unsure,
}

pub struct Choice {
    pub shelf: Rc<Shelf>,
    pub contents: Vec<u8>,
    /// On the files that were passed over.
    pub remark: Option<String>,
}

type File = (io::Result<Vec<u8>>, Candidate);

impl Choice {
    /// The closest name counts, and then the shallowest. What the lab handed out gives way to a changed file.
    pub fn among(
        mut candidates: Vec<Candidate>,
        lab: &Lab,
        wanted: &str,
        owner: Owner,
        unpacked: &Unpacked,
    ) -> Result<Self> {
        candidates.sort_by_key(|found| (rank(found), found.likeness));
        let named = candidates.partition_point(|found| found.likeness < Likeness::SameType);
        let vague = if named > 0 { candidates.split_off(named) } else { Vec::new() };
        let paths: Vec<String> = candidates.iter().map(Candidate::path).collect();
        let could_be = format!("{wanted} could be {}", list(&paths, "or"));
        ensure!(
            candidates.len() <= SHOWN_NAMES || candidates[0].likeness <= Likeness::OtherCase,
            "{could_be}; keep the one that counts"
        );
        let unread = candidates.split_off(candidates.len().min(SHOWN_NAMES));
        let files = candidates.into_iter().map(|found| (found.item.read(unpacked), found));
        let (mut files, mut untouched): (Vec<_>, Vec<_>) =
            files.partition(|file| !is_lab_s_own(lab, wanted, file));
        let has_work = !files.is_empty();
        if !has_work {
            files.append(&mut untouched);
        }

        let (contents, best) = files.remove(0);
        let contents = contents.with_context(|| format!("{} cannot be read", best.path()))?;
        let differs = |(bytes, _): &File| bytes.as_ref().ok() != Some(&contents);
        files.retain(|file| differs(file) || folder(&file.1) != folder(&best));
        let is_rival = |other: &&Candidate| {
            rank(other) == rank(&best)
                && (other.likeness == best.likeness || other.shelf.path != best.shelf.path)
        };
        match *files.iter().map(|(_, other)| other).filter(is_rival).collect::<Vec<_>>() {
            [] => {}
            [other] if other.item.full_name == best.item.full_name && other.shelf.depth > 0 => {
                let [one, other] = [&best, other].map(|found| found.shelf.path.trim_end_matches('/'));
                bail!("{} is both in {one} and in {other}; keep the one that counts", best.item.name);
            }
            _ => bail!("{could_be}; keep the one that counts"),
        }
        let is_unsure = owner == Owner::Unsure;
        let different = files.iter().filter(|file| differs(file)).map(|(_, other)| other);
        ensure!(
            !is_unsure || !may_be_several_students(&best, different),
            "{could_be}, which may be different students'; grade them as a class, or keep the one that counts"
        );

        let others = files.iter().filter(|file| is_unsure || differs(file));
        let elsewhere = untouched.iter().filter(|(_, other)| place(other) != place(&best));
        let vague = vague.iter().filter(|_| !has_work || is_unsure && vague.len() > 1);
        let others = others.chain(elsewhere).map(|(_, other)| other).chain(&unread).chain(vague);
        let passed_over: Vec<String> = others.map(Candidate::path).collect();
        let what = if is_starter(lab, wanted, &contents) { "the untouched " } else { "" };
        let remark = (!passed_over.is_empty())
            .then(|| format!("{what}{} was marked, and not {}", best.path(), list(&passed_over, "or")));
        Ok(Self { shelf: best.shelf, contents, remark })
    }
}

/// Letter case tells two files of one folder apart, but not two folders.
fn rank(found: &Candidate) -> (Likeness, usize) {
    (found.likeness.max(Likeness::OtherCase), found.shelf.depth)
}

/// The same for an archive and for the folder that it was unpacked to.
fn folder(found: &Candidate) -> String {
    found.shelf.path.replace(".zip/", "/")
}

/// With what an export put in front of the name, which may be what tells two students apart.
fn place(found: &Candidate) -> String {
    folder(found) + found.item.full_name.strip_suffix(&found.item.name).unwrap_or_default()
}

/// One student's other versions are copies beside the work, and one more file at most, which is no namesake
/// in a folder of its own.
fn may_be_several_students<'a>(best: &Candidate, others: impl Iterator<Item = &'a Candidate>) -> bool {
    let is_copy = |other: &Candidate| other.likeness <= Likeness::Copy;
    match *others.filter(|other| !is_copy(other) || place(other) != place(best)).collect::<Vec<_>>() {
        [] => false,
        [other] => is_copy(other) && !place(other).starts_with(&place(best)),
        _ => true,
    }
}

/// The starter code, or the solution where `lab new --solution` puts it.
fn is_lab_s_own(lab: &Lab, wanted: &str, (bytes, found): &File) -> bool {
    let Ok(bytes) = bytes else { return false };
    let is_in_solution = found.shelf.path.rsplit('/').nth(1) == Some(SOLUTION);
    is_starter(lab, wanted, bytes)
        || is_in_solution && lab.solution(wanted).is_ok_and(|solution| is_same_text(&solution, bytes))
}

pub fn is_starter(lab: &Lab, wanted: &str, bytes: &[u8]) -> bool {
    lab.read(wanted).is_ok_and(|starter| is_same_text(&starter, bytes))
}

fn is_same_text(one: &[u8], other: &[u8]) -> bool {
    let plain = |bytes| syndrome_asm::decode_text(bytes).trim_end().replace('\r', "");
    plain(one) == plain(other)
}
