//! Who is in a class, whether its work was sorted by hand or exported by Moodle, Canvas or GitHub Classroom.

mod archive;
mod choice;
mod companions;
mod item;
mod names;
mod search;

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use archive::Unpacked;
use choice::Owner;
use item::{Item, Kind};
use names::Likeness;
use search::MAX_DEPTH;
pub use search::{Wanted, list};

use super::feedback::printable;
use super::folder::SOLUTION;
use super::grade::{GRADEBOOK, SEED_FILE};
use super::spec;
use super::submission::Sources;

const LOOKS_LIKE_A_CLASS: &str = "looks like a class; grade it alone, with --one if it is one student's work";

pub struct Student {
    pub name: String,
    /// All that was handed in, under the names that the student gave it.
    items: Vec<Item>,
    /// Whether an export's file names say who this is.
    is_exported: bool,
    /// Whether it looks like the work of many.
    is_class: bool,
    owner: Owner,
}

/// A folder or archive that holds students, where a student's work was expected.
struct InnerClass {
    size: usize,
    has_folders: bool,
    /// Whether names give it away, and not only its shape.
    is_certain: bool,
}

impl Student {
    /// The one student whose work is all of `path`.
    pub fn at(path: &Path) -> Result<Self> {
        Ok(Self::owning(open(path)?, Owner::One))
    }

    fn owning(item: Item, owner: Owner) -> Self {
        Self { name: short_name(&item), items: vec![item], is_exported: false, is_class: false, owner }
    }

    /// The work, or the reason why it cannot be told.
    pub fn sources(&self, wanted: &Wanted) -> Result<Sources> {
        ensure!(!self.is_class, "this {LOOKS_LIKE_A_CLASS}");
        wanted.sources(&self.items, self.owner)
    }

    /// Source under another name counts only as a loose file, since a folder of it may be another lab.
    fn has_work(&self, wanted: &Wanted) -> bool {
        let is_loose = self.is_exported || !self.items.iter().any(Item::has_items);
        wanted.best_likeness(&self.items).is_some_and(|best| is_loose || best < Likeness::SameType)
    }
}

fn open(path: &Path) -> Result<Item> {
    path.canonicalize().and_then(Item::on_disk).with_context(|| unreadable(path))
}

fn unreadable(path: &Path) -> String {
    format!("cannot read the submissions in {}", path.display())
}

fn short_name(item: &Item) -> String {
    let is_folder =
        item.kind == Kind::Folder || item.kind == Kind::Link && item.path().is_some_and(Path::is_dir);
    if is_folder { &item.name } else { names::stem(&item.name) }.to_owned()
}

pub fn note(text: &str) {
    anstream::eprintln!("note: {}", printable(text.as_bytes(), usize::MAX));
}

/// The students in a folder or zip file, by name. `ours` are the teacher's own folders, which may lie among them.
pub fn students(wanted: &Wanted, path: &Path, ours: &[PathBuf]) -> Result<Vec<Student>> {
    let (mut root, mut path) = (open(path)?, path.to_owned());
    ensure!(
        root.has_items(),
        "{} is neither a folder nor a zip file; unpack it, or add --one if it is one student's file",
        path.display()
    );
    loop {
        let mut items = root.items(&Unpacked::default()).with_context(|| unreadable(&path))?;
        items.retain(|item| item.path().is_none_or(|path| !ours.iter().any(|own| own == path)));
        let (mut students, mut strays) = group(wanted, items.clone());
        if is_one_student(wanted, &items, &students) {
            note(&format!("{} holds {} itself, so it is one student's work", path.display(), wanted.first()));
            return Ok(vec![Student::owning(root, Owner::Unsure)]);
        }
        let is_in_lab = is_lab(&items);
        let is_teacher_s = |item: &Item| {
            is_in_lab && (wanted.is_handed_out(item) || item.name == SOLUTION) || is_results(wanted, item)
        };
        for student in students.extract_if(.., |student| student.items.iter().all(is_teacher_s)) {
            strays.extend(student.items);
        }
        for stray in strays {
            let why = if stray.kind == Kind::Escape { "leads out of the archive" } else { "is no student's" };
            note(&format!("{} {why}, and is left out", stray.name));
        }
        ensure!(
            !students.is_empty(),
            "{} is empty; it needs a folder or a file for each student",
            path.display()
        );
        let Some(wrapper) = wrapper(wanted, &root, &students) else {
            refuse_inner_classes(wanted, &path, &mut students)?;
            companions::leave_out(wanted, &mut students);
            // Where three rows are plainly a student each, so are the others.
            if students.iter().filter(|student| wanted.is_plain(&student.items)).nth(2).is_some() {
                students.iter_mut().for_each(|student| student.owner = Owner::One);
            }
            return Ok(students);
        };
        path.push(&wrapper.name);
        note(&format!("the class is in {}", path.display()));
        root = wrapper;
    }
}

/// Gives each item to its student, and returns those that are nobody's too.
fn group(wanted: &Wanted, items: Vec<Item>) -> (Vec<Student>, Vec<Item>) {
    let canvas = canvas_students(wanted, &items);
    let is_stray = |item: &Item| {
        let may_be_work = item.has_items() || wanted.likeness(&item.name, wanted.first()).is_some();
        item.kind == Kind::Escape || !may_be_work && names::is_paperwork(&item.name)
    };
    let (mut students, mut strays) = (BTreeMap::<String, Student>::new(), Vec::new());
    for mut item in items {
        let folder_of_files = (item.kind == Kind::Folder && item.name.contains("_assignsubmission_file"))
            .then(|| item.name.clone());
        let moodle = names::moodle(&item.name);
        let owner = if moodle.is_some() { Owner::One } else { Owner::Unsure };
        let exported =
            moodle.or_else(|| names::canvas(&item.name).filter(|(student, _)| canvas.contains_key(student)));
        let (name, is_exported) = match exported.filter(|_| item.kind != Kind::Escape) {
            Some((student, own_name)) => {
                item.name = own_name;
                (student, true)
            }
            None if is_stray(&item) => {
                strays.push(item);
                continue;
            }
            None => (short_name(&item), false),
        };
        let student = students.entry(name.clone()).or_insert(Student {
            name,
            items: Vec::new(),
            is_exported,
            is_class: false,
            owner,
        });
        student.items.push(item);
        // Like any other student's folder, Moodle's gives its whole name to the row.
        if let Some(name) = folder_of_files {
            student.name = name;
        }
    }
    (students.into_values().collect(), strays)
}

/// The students that Canvas would have named so, each with the files that may be the work.
fn canvas_students(wanted: &Wanted, items: &[Item]) -> BTreeMap<String, Vec<String>> {
    let (mut students, mut names_the_work) = (BTreeMap::<_, Vec<_>>::new(), false);
    for item in items.iter().filter(|item| item.kind != Kind::Folder) {
        let Some((student, file)) = names::canvas(&item.name) else { continue };
        let likeness = wanted.likeness(&file, wanted.first());
        names_the_work |= likeness.is_some_and(|likeness| likeness <= Likeness::Copy);
        students
            .entry(student)
            .or_default()
            .extend((likeness.is_some() || item.kind == Kind::Zip).then_some(file));
    }
    // A teacher's own `cs101_2026_17_zoe.asm` has the same shape, but then most files share their "student",
    // who may even have two of one name.
    let is_shared = |files: &&Vec<String>| {
        files.len() > if names_the_work { BTreeSet::from_iter(*files).len() } else { 1 }
    };
    let shared: usize = students.values().filter(is_shared).map(Vec::len).sum();
    if 2 * shared > students.values().map(Vec::len).sum() { BTreeMap::new() } else { students }
}

fn is_named_as_work(wanted: &Wanted, item: &Item) -> bool {
    !item.has_items()
        && wanted.likeness(&item.name, wanted.first()).is_some_and(|found| found <= Likeness::Copy)
}

fn is_lab(items: &[Item]) -> bool {
    items.iter().any(|item| item.name == spec::FILE_NAME)
}

/// What an earlier grading wrote.
fn is_results(wanted: &Wanted, item: &Item) -> bool {
    let Some(Ok(items)) = item.has_items().then(|| item.items(&Unpacked::default())) else { return false };
    [GRADEBOOK, SEED_FILE].iter().all(|name| items.iter().any(|item| item.name == *name))
        && wanted.best_likeness(&items).is_none()
}

fn is_one_student(wanted: &Wanted, items: &[Item], students: &[Student]) -> bool {
    let is_in_lab = is_lab(items);
    // A lab's folder also holds copies of the work, other source and perhaps the solution.
    let is_apart = |student: &&Student| {
        student.name != SOLUTION
            && !student.items.iter().any(|item| is_named_as_work(wanted, item) && !student.is_exported)
            && wanted.best_likeness(&student.items) != Some(Likeness::SameType)
    };
    let mut with_work = students.iter().filter(|student| student.has_work(wanted));
    items.iter().any(|item| is_named_as_work(wanted, item))
        && if is_in_lab { with_work.filter(is_apart).nth(1) } else { with_work.nth(1) }.is_none()
}

fn is_named_as_class(item: &Item) -> bool {
    item.name.to_lowercase().contains("submissions")
}

/// Looks through folders that hold nothing but the next.
fn inner_class(wanted: &Wanted, item: &Item) -> Option<InnerClass> {
    let (mut item, mut is_certain, unpacked) = (item.clone(), false, Unpacked::default());
    for _ in 0..MAX_DEPTH {
        let Some(Ok(items)) = item.has_items().then(|| item.items(&unpacked)) else { break };
        let holds_work = items.iter().any(|item| is_named_as_work(wanted, item));
        let (mut students, _) = group(wanted, items);
        students.retain(|student| student.has_work(wanted));
        if holds_work && !(is_named_as_class(&item) && students.len() > 1) {
            break;
        }
        is_certain |= is_named_as_class(&item) || students.iter().any(|student| student.is_exported);
        let has_folders = students.iter().flat_map(|student| &student.items).any(Item::has_items);
        match &students[..] {
            [] => return None,
            [only] if !only.is_exported => item = only.items[0].clone(),
            _ => return Some(InnerClass { size: students.len(), has_folders, is_certain }),
        }
    }
    is_certain.then_some(InnerClass { size: 1, has_folders: true, is_certain })
}

/// The only item, if it plainly holds the class. Archivers wrap a class in a folder, which a teacher cannot name.
fn wrapper(wanted: &Wanted, root: &Item, students: &[Student]) -> Option<Item> {
    let [Student { items, is_exported: false, .. }] = students else { return None };
    let [item] = &items[..] else { return None };
    let is_packed = root.kind == Kind::Zip || root.path().is_none();
    (inner_class(wanted, item)?.is_certain || is_packed).then(|| item.clone())
}

/// A class that is taken for a student would get the marks of one of its members.
/// Among a few others it stops the grading, and among many it gets 0, so that no student can stop it.
fn refuse_inner_classes(wanted: &Wanted, path: &Path, students: &mut [Student]) -> Result<()> {
    let (mut suspects, mut others, mut only_labs) = (Vec::new(), 0, true);
    for student in students.iter_mut().filter(|student| student.has_work(wanted)) {
        let mut items = student.items.iter().filter(|_| !student.is_exported);
        if let Some((item, class)) = items.find_map(|item| Some((item.clone(), inner_class(wanted, item)?))) {
            suspects.push((student, item, class));
        } else {
            let item = &student.items[0];
            others += 1;
            only_labs &=
                item.kind == Kind::Folder && item.items(&Unpacked::default()).is_ok_and(|all| is_lab(&all));
        }
    }
    suspects.sort_by_key(|(_, item, class)| Reverse((is_named_as_class(item), class.size)));
    for (student, item, class) in suspects {
        // Two of anything are more often a student's two tries.
        let fewest = if only_labs && class.has_folders { 2 } else { 3 };
        student.is_class = is_named_as_class(&item) || class.size >= fewest.max(others + 1);
        ensure!(
            !student.is_class || others >= 3 && !is_named_as_class(&item),
            "{} {LOOKS_LIKE_A_CLASS}",
            printable(path.join(&item.name).as_os_str().as_encoded_bytes(), usize::MAX)
        );
    }
    Ok(())
}
