//! Loose files that come with a student's work, as `ann_report.pdf` does with `ann_protect.asm`.
//! Whatever the platform, the names of one student's files begin alike.

use std::collections::HashMap;

use super::item::Kind;
use super::names::{self, Likeness};
use super::search::{SHOWN_NAMES, Wanted, list};
use super::{Student, note};
use crate::labs::feedback::printable;

fn words(name: &str) -> Vec<String> {
    name.split(['_', '-', ' ']).filter(|word| !word.is_empty()).map(str::to_lowercase).collect()
}

/// Takes away the rows of such files, and warns of those that may be.
pub fn leave_out(wanted: &Wanted, students: &mut Vec<Student>) {
    let is_test_file =
        |student: &Student| student.items.iter().all(|item| wanted.ends_as_test_file(&item.name));
    let work = |student: &Student| {
        wanted
            .best_likeness(&student.items)
            .filter(|&best| best < Likeness::SameType || !is_test_file(student))
    };
    let rows: Vec<_> = students.iter().map(|student| (words(&student.name), work(student))).collect();
    let mut by_beginning = HashMap::<&[String], Vec<usize>>::new();
    for (index, (name, _)) in rows.iter().enumerate().filter(|(_, (_, work))| work.is_some()) {
        (0..=name.len()).for_each(|length| by_beginning.entry(&name[..length]).or_default().push(index));
    }
    let lab_s_word = words(names::stem(wanted.first())).into_iter().next().unwrap_or_default();
    let owner = |index: usize| {
        let name = &rows[index].0;
        let (length, alike) = (1..=name.len()).rev().find_map(|length| {
            Some((length, by_beginning.get(&name[..length]).filter(|alike| **alike != [index])?))
        })?;
        // Platforms number each upload. But a number may be the student, unless the beginning tells them apart.
        let stands_out = alike.len() == 1 && by_beginning[&name[..0]].len() > 1;
        let is_owner = |&other: &usize| {
            let rest = &rows[other].0[length..];
            let numbers = rest.iter().take_while(|word| stands_out && names::is_number(word)).count();
            let ends_there = rest.get(numbers).map_or(numbers == 0, |word| word.starts_with(&lab_s_word));
            other != index && (ends_there || stands_out && length == name.len())
        };
        let mut owners = alike.iter().take(SHOWN_NAMES).copied().filter(is_owner);
        owners.next().filter(|_| owners.next().is_none())
    };

    let (mut keeps_row, mut doubtful) = (vec![true; students.len()], Vec::new());
    for (index, student) in students.iter().enumerate() {
        if student.is_exported || student.items.iter().any(|item| item.kind != Kind::File) {
            continue;
        }
        let files = student.items.iter().map(|item| item.name.clone());
        match (rows[index].1, owner(index)) {
            (None, Some(owner)) => {
                keeps_row[index] = false;
                files.for_each(|file| note(&format!("{file} goes with {}", students[owner].name)));
            }
            (None, None) | (Some(Likeness::SameType), Some(_)) => doubtful.extend(files),
            _ => {}
        }
    }
    if !doubtful.is_empty() && !by_beginning.is_empty() {
        anstream::eprintln!(
            "warning: {} may belong to other rows; if so, put each student's files in a folder",
            printable(list(&doubtful, "and").as_bytes(), usize::MAX)
        );
    }
    let mut keeps_row = keeps_row.into_iter();
    students.retain(|_| keeps_row.next() == Some(true));
}
