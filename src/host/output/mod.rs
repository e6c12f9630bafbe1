//! Writing a file safely: whole or not at all, and never over an input.
//!
//! A command passes all its paths to [`refuse_overlap`] before it starts work, and then writes each with [`write`]
//! or, piece by piece, with an [`Output`].

mod draft;
mod overlap;
mod target;

use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
pub use draft::Draft;
pub use overlap::{is_read_from, refuse_overlap, same_file};
use rayon::prelude::*;
use target::Target;
pub use target::is_standard_stream;

/// A file that replaces the old one when it is finished. Dropped before that, it leaves the old one as it was.
///
/// `-` is standard output. That, a pipe and a device cannot be replaced, so they get the bytes as they come.
/// A symbolic link is followed.
pub struct Output {
    name: PathBuf,
    sink: Sink,
}

enum Sink {
    Draft(Draft),
    Stream(Box<dyn Write + Send>),
}

impl Output {
    pub fn create(path: &Path) -> Result<Self> {
        let open = || -> io::Result<Sink> {
            Ok(match Target::of(path)? {
                Target::File(file) => Sink::Draft(Draft::new(&file)?),
                Target::Stream(stream) => Sink::Stream(stream),
            })
        };
        Ok(Self { name: path.into(), sink: open().with_context(|| cannot_write(path))? })
    }

    /// One that has all its bytes, and waits to be finished. A reader that has gone away is no error.
    pub fn holding(path: &Path, contents: &[u8]) -> Result<Self> {
        let mut output = Self::create(path)?;
        unless_closed(output.write_all(contents))?;
        Ok(output)
    }

    /// Lets those run the file who may read it.
    pub fn make_executable(&self) {
        if let Sink::Draft(draft) = &self.sink {
            draft.make_executable();
        }
    }

    pub fn finish(self) -> Result<()> {
        match self.sink {
            Sink::Draft(draft) => draft.commit(),
            Sink::Stream(mut stream) => unless_closed(stream.flush()),
        }
        .with_context(|| cannot_write(&self.name))
    }

    /// Keeps the kind, by which a closed pipe is told from a full disk.
    fn named(&self, error: &io::Error) -> io::Error {
        io::Error::new(error.kind(), format!("{}: {error}", cannot_write(&self.name)))
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.sink {
            Sink::Draft(draft) => draft.write(bytes),
            Sink::Stream(stream) => stream.write(bytes),
        }
        .map_err(|error| self.named(&error))
    }

    fn flush(&mut self) -> io::Result<()> {
        let Sink::Stream(stream) = &mut self.sink else { return Ok(()) };
        stream.flush().map_err(|error| self.named(&error))
    }
}

/// Writes a whole file, as an [`Output`] does.
pub fn write(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    Output::holding(path, contents.as_ref())?.finish()
}

/// Writes files that belong together. None is replaced until all are on the disk.
pub fn write_together(files: &[(PathBuf, Vec<u8>)]) -> Result<()> {
    let close = |(path, contents): &(PathBuf, Vec<u8>)| match Output::holding(path, contents)? {
        Output { sink: Sink::Draft(draft), .. } => {
            draft.close().map(Some).with_context(|| cannot_write(path))
        }
        stream => stream.finish().map(|()| None),
    };
    let drafts: Vec<_> = files.par_iter().map(close).collect::<Result<_>>()?;
    for (draft, (path, _)) in drafts.into_iter().zip(files) {
        draft.map_or(Ok(()), draft::Closed::commit).with_context(|| cannot_write(path))?;
    }
    Ok(())
}

/// Opens a file that is read while it grows, or that must outlive a kill. It cannot wait for its end to replace
/// the old file, so that is emptied at once, but only if the disk has room.
pub fn begin_log(path: &Path) -> Result<Box<dyn Write + Send>> {
    let open = || -> io::Result<Box<dyn Write + Send>> {
        match Target::of(path)? {
            Target::Stream(stream) => Ok(stream),
            Target::File(file) => {
                Draft::new(&file)?.write_all(b"\n")?;
                Ok(Box::new(File::create(file)?))
            }
        }
    };
    open().with_context(|| cannot_write(path))
}

/// A reader that has closed its pipe wants no more, which is no failure.
pub fn unless_closed(result: io::Result<()>) -> io::Result<()> {
    result.or_else(|error| if error.kind() == ErrorKind::BrokenPipe { Ok(()) } else { Err(error) })
}

pub fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}
