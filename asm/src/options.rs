//! What the caller may choose.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use crate::{DiskFiles, Files, MemoryFiles};

/// An output format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// A flat binary. Code is 16-bit unless the source says otherwise.
    Bin,
    /// A relocatable ELF object, for a linker.
    Elf32,
    /// A linked static ELF program: at 0x08048000 for Linux, or at 1 MiB if it has a Multiboot header.
    Exe,
}

/// The settings of [`assemble`](crate::assemble).
#[derive(Clone)]
pub struct Options {
    pub(crate) format: Option<Format>,
    pub(crate) defines: Vec<(String, String)>,
    pub(crate) include_dirs: Vec<PathBuf>,
    pub(crate) files: Arc<dyn Files>,
    pub(crate) listing: bool,
    /// The names and texts of the other sources.
    pub(crate) links: Vec<(String, Vec<u8>)>,
    /// The options by which the library is assembled; its members are their `links`.
    pub(crate) library: Option<Arc<Options>>,
}

impl Options {
    /// Options that choose the format from the source's [`Kind`](crate::Kind), and include real files.
    pub fn new() -> Self {
        Self {
            format: None,
            defines: Vec::new(),
            include_dirs: Vec::new(),
            files: Arc::new(DiskFiles),
            listing: false,
            links: Vec::new(),
            library: None,
        }
    }

    /// Fixes the output format, so that the source need not be a whole program.
    #[must_use]
    pub fn format(mut self, format: Format) -> Self {
        self.format = Some(format);
        self
    }

    /// Acts as `%define name value` before the first line.
    #[must_use]
    pub fn define(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.defines.push((name.into(), value.into()));
        self
    }

    /// Adds a folder in which `%include` and `incbin` look.
    #[must_use]
    pub fn include_dir(mut self, folder: impl Into<PathBuf>) -> Self {
        self.include_dirs.push(folder.into());
        self
    }

    /// Sets where `%include` and `incbin` get their files.
    #[must_use]
    pub fn files(mut self, files: impl Files + 'static) -> Self {
        self.files = Arc::new(files);
        self
    }

    /// Adds another source to a [`Format::Exe`] program. Its names are its own, unless they are `global`.
    #[must_use]
    pub fn link(mut self, name: impl Into<String>, source: impl Into<Vec<u8>>) -> Self {
        self.links.push((name.into(), source.into()));
        self
    }

    /// Sets the library from which a Linux program gets the names that its sources lack.
    ///
    /// Of the `.asm` files, only the sections that a program uses are linked. If it has no entry point
    /// of its own, the library's `_start` calls its `main`. `%include` looks in the library's folders last.
    #[must_use]
    pub fn library(mut self, files: MemoryFiles) -> Self {
        let mut library = Self::new();
        for (path, bytes) in files.iter() {
            if path.extension().is_some_and(|ending| ending == "asm") {
                library = library.link(path.to_string_lossy(), bytes);
            }
            library.include_dirs.push(path.with_file_name(""));
        }
        library.include_dirs.dedup();
        self.library = Some(Arc::new(library.files(files)));
        self
    }

    /// Sets whether to make [`Assembly::listing`](crate::Assembly::listing).
    #[must_use]
    pub fn listing(mut self, wanted: bool) -> Self {
        self.listing = wanted;
        self
    }
}

impl Default for Options {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options")
            .field("format", &self.format)
            .field("defines", &self.defines)
            .field("include_dirs", &self.include_dirs)
            .field("listing", &self.listing)
            .finish_non_exhaustive()
    }
}
