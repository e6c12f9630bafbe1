//! The files that were read, and positions in them.

use std::collections::HashMap;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use crate::diagnostics::{Outcome, Problem};
use crate::limits::{FILE_WORK, INPUT_BYTES};
use crate::text::{normalise, readable};
use crate::unit::Unit;

/// A byte of source. The files are numbered end to end, so one number names both file and place.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Position(pub u32);

/// The standard macros and the caller's defines come before the main file.
pub(crate) const MAIN_FILE: usize = 2;

pub(crate) struct Source {
    pub name: String,
    pub text: Rc<[u8]>,
    pub start: Position,
    line_starts: Vec<u32>,
}

impl Source {
    /// The number, from 1, of the line that holds `position`.
    pub fn line_number(&self, position: Position) -> u32 {
        self.line_starts.partition_point(|&start| start <= position.0 - self.start.0) as u32
    }

    /// The line that holds `position`, and the offset of `position` in it.
    pub fn line_at(&self, position: Position) -> (&[u8], usize) {
        let number = self.line_number(position) as usize;
        let start = self.line_starts[number - 1] as usize;
        let end = self.line_starts.get(number).map_or(self.text.len(), |&next| next as usize - 1);
        (&self.text[start..end], (position.0 - self.start.0) as usize - start)
    }
}

#[derive(Default)]
pub(crate) struct Sources {
    pub files: Vec<Source>,
    by_path: HashMap<PathBuf, usize>,
    raw: HashMap<PathBuf, Rc<[u8]>>,
    pub bytes_read: usize,
}

impl Sources {
    /// Adds a text file and returns its index.
    pub fn add(&mut self, name: &str, bytes: &[u8]) -> usize {
        let text: Rc<[u8]> = normalise(bytes).into();
        let start = self.files.last().map_or(0, |last| last.start.0 + last.text.len() as u32 + 1);
        let ends = text.iter().enumerate().filter(|&(_, &byte)| byte == b'\n');
        let line_starts = std::iter::once(0).chain(ends.map(|(end, _)| end as u32 + 1)).collect();
        self.files.push(Source { name: name.to_owned(), text, start: Position(start), line_starts });
        self.files.len() - 1
    }

    /// Counts input against its limit.
    pub fn admit(&mut self, bytes: usize) -> Outcome<()> {
        self.bytes_read += bytes;
        if self.bytes_read > INPUT_BYTES {
            return Err(Problem::fatal(format!("the input passes the limit of {} MiB", INPUT_BYTES >> 20)));
        }
        Ok(())
    }

    pub fn index_of(&self, position: Position) -> usize {
        self.files.partition_point(|file| file.start <= position) - 1
    }

    pub fn file_at(&self, position: Position) -> &Source {
        &self.files[self.index_of(position)]
    }

    /// Whether `position` is in a standard macro, which the user cannot see.
    pub fn is_standard(&self, position: Position) -> bool {
        position < self.files[1].start
    }
}

impl Unit<'_> {
    /// Reads a file for `%include`, and returns its index.
    pub fn include(&mut self, name: &[u8]) -> Outcome<usize> {
        let (path, bytes) = self.find_file(name)?;
        if let Some(&index) = self.sources.by_path.get(&path) {
            return Ok(index);
        }
        let index = self.sources.add(&path.to_string_lossy(), &bytes);
        self.sources.by_path.insert(path, index);
        Ok(index)
    }

    /// Looks where NASM does (the working folder, then the include folders), then beside the source,
    /// and last in the library.
    pub fn find_file(&mut self, name: &[u8]) -> Outcome<(PathBuf, Rc<[u8]>)> {
        let name = readable(name).replace('\\', "/");
        let beside = |file: &Source| Path::new(&file.name).with_file_name("");
        let mut folders = vec![PathBuf::new()];
        folders.extend(self.options.include_dirs.iter().cloned());
        folders.push(beside(self.sources.file_at(self.call_site(self.origin))));
        folders.push(beside(&self.sources.files[MAIN_FILE]));
        let places = folders.iter().map(|folder| (self.options, folder));
        let in_library = self
            .options
            .library
            .iter()
            .flat_map(|library| library.include_dirs.iter().map(move |folder| (&**library, folder)));
        let mut refusal = None;
        for (options, folder) in places.chain(in_library) {
            let path = folder.join(&name);
            self.budget.spend(FILE_WORK + path.as_os_str().len())?;
            if let Some(bytes) = self.sources.raw.get(&path) {
                return Ok((path, bytes.clone()));
            }
            match options.files.read(&path) {
                Ok(bytes) => {
                    self.sources.admit(bytes.len())?;
                    let bytes: Rc<[u8]> = bytes.into();
                    self.sources.raw.insert(path.clone(), bytes.clone());
                    return Ok((path, bytes));
                }
                Err(error) if error.kind() == ErrorKind::NotFound => {}
                Err(error) => refusal = refusal.or(Some(error)),
            }
        }
        Err(match refusal {
            Some(error) => Problem::error(format!("cannot read `{name}`: {error}")),
            None => Problem::error(format!("cannot find `{name}`"))
                .help("put it beside the source, or name its folder with `-I FOLDER`"),
        })
    }
}
