//! Who is in a class, whether its work was sorted by hand or exported by Moodle, Canvas or GitHub Classroom.

mod archive;
mod item;
mod names;
mod search;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use archive::Unpacked;
use item::{Item, Kind};
use names::Likeness;
use search::MAX_DEPTH;
pub use search::Wanted;

use super::feedback::printable;
use super::spec;

pub struct Student {
    pub name: String,
    /// All that was handed in, under the names that the student gave it.
    pub items: Vec<Item>,
    /// Whether an export's file names say who this is.
    is_exported: bool,
}

/// A folder or archive that holds students, where a student's work was expected.
struct InnerClass {
    size: usize,
    /// Whether names give it away, and not only its shape.
    is_certain: bool,
}

impl Student {
    /// The one student whose work is all of `path`.
    pub fn at(path: &Path) -> Result<Self> {
        Ok(Self::owning(open(path)?))
    }

    fn owning(item: Item) -> Self {
        Self { name: short_name(&item), items: vec![item], is_exported: false }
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

fn note(text: &str) {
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
        let (students, strays) = group(wanted, items.clone());
        if is_one_student(wanted, &items, &students) {
            note(&format!("{} holds {} itself, so it is one student's work", path.display(), wanted.first()));
            return Ok(vec![Student::owning(root)]);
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
            refuse_inner_class(wanted, &path, &students)?;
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
        let exported = names::moodle(&item.name)
            .or_else(|| names::canvas(&item.name).filter(|(student, _)| canvas.contains_key(student)));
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
        students
            .entry(name.clone())
            .or_insert(Student { name, items: Vec::new(), is_exported })
            .items
            .push(item);
    }
    (students.into_values().collect(), strays)
}

/// The students that Canvas would have named so, each with the number of files that may be the work.
fn canvas_students(wanted: &Wanted, items: &[Item]) -> BTreeMap<String, usize> {
    let (mut students, mut names_the_work) = (BTreeMap::new(), false);
    for item in items.iter().filter(|item| item.kind != Kind::Folder) {
        let Some((student, file)) = names::canvas(&item.name) else { continue };
        let likeness = wanted.likeness(&file, wanted.first());
        names_the_work |= likeness.is_some_and(|likeness| likeness <= Likeness::Copy);
        *students.entry(student).or_default() += usize::from(likeness.is_some() || item.kind == Kind::Zip);
    }
    // A teacher's own `cs101_2026_17_zoe.asm` has the same shape, but then most files share their "student".
    let shared: usize = students.values().filter(|&&files| files > 1).sum();
    if !names_the_work && 2 * shared > students.values().sum() { BTreeMap::new() } else { students }
}

fn is_named_as_work(wanted: &Wanted, item: &Item) -> bool {
    !item.has_items()
        && wanted.likeness(&item.name, wanted.first()).is_some_and(|found| found <= Likeness::Copy)
}

fn is_lab(items: &[Item]) -> bool {
    items.iter().any(|item| item.name == spec::FILE_NAME)
}

fn is_one_student(wanted: &Wanted, items: &[Item], students: &[Student]) -> bool {
    let with_work = || students.iter().filter(|student| wanted.is_among(&student.items));
    items.iter().any(|item| is_named_as_work(wanted, item)) && (is_lab(items) || with_work().nth(1).is_none())
}

fn is_named_as_class(item: &Item) -> bool {
    item.name.to_lowercase().contains("submissions")
}

/// Looks through folders that hold nothing but the next.
fn inner_class(wanted: &Wanted, item: &Item) -> Option<InnerClass> {
    let (mut item, mut is_certain, unpacked) = (item.clone(), false, Unpacked::default());
    for _ in 0..MAX_DEPTH {
        let items = if item.has_items() { item.items(&unpacked).ok() } else { None };
        let Some(items) = items.filter(|items| !items.iter().any(|item| is_named_as_work(wanted, item)))
        else {
            break;
        };
        let (mut students, _) = group(wanted, items);
        students.retain(|student| wanted.is_among(&student.items));
        is_certain |= is_named_as_class(&item) || students.iter().any(|student| student.is_exported);
        match &students[..] {
            [] => return None,
            [only] if !only.is_exported => item = only.items[0].clone(),
            _ => return Some(InnerClass { size: students.len(), is_certain }),
        }
    }
    is_certain.then_some(InnerClass { size: 1, is_certain })
}

/// The only item, if it plainly holds the class. Archivers wrap a class in a folder, which a teacher cannot name.
fn wrapper(wanted: &Wanted, root: &Item, students: &[Student]) -> Option<Item> {
    let [Student { items, is_exported: false, .. }] = students else { return None };
    let [item] = &items[..] else { return None };
    let is_packed = root.kind == Kind::Zip || root.path().is_none();
    (inner_class(wanted, item)?.is_certain || is_packed).then(|| item.clone())
}

/// A class that is taken for a student would get the marks of one of its members.
fn refuse_inner_class(wanted: &Wanted, path: &Path, students: &[Student]) -> Result<()> {
    let (mut classes, mut others, mut only_labs) = (Vec::new(), 0, true);
    for student in students.iter().filter(|student| wanted.is_among(&student.items)) {
        let mut items = student.items.iter().filter(|_| !student.is_exported);
        match items.find_map(|item| Some((item, inner_class(wanted, item)?.size))) {
            Some(class) => classes.push(class),
            None => {
                let item = &student.items[0];
                others += 1;
                only_labs &= item.kind == Kind::Folder
                    && item.items(&Unpacked::default()).is_ok_and(|all| is_lab(&all));
            }
        }
    }
    // Two folders are more often a student's two tries.
    let fewest = if only_labs { 2 } else { 3 };
    classes.retain(|&(item, size)| is_named_as_class(item) || size > others && size >= fewest);
    let Some((item, _)) = classes.into_iter().max_by_key(|&(_, size)| size) else { return Ok(()) };
    bail!(
        "{} looks like a class, and not like one student's work; grade it alone, with --one if it is a student's",
        printable(path.join(&item.name).as_os_str().as_encoded_bytes(), usize::MAX)
    )
}
