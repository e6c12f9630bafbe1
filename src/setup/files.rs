//! Copies the files that the user names for a Linux or DOS guest. No other host file is read.

use std::ffi::{OsStr, OsString};
use std::fs;
use std::path::{Component, Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use syndrome_vm::{Config, Files, Kind};

use crate::host::output::is_standard_stream;
use crate::host::{input, typed};

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
enum Writing {
    Terminal,
    File,
}

#[derive(Clone, Debug, Default, clap::Args)]
pub struct FileOptions {
    /// Give the guest a copy of a file or folder; may repeat. Files among ARGS are given likewise
    #[arg(long = "file", value_name = "HOST[=GUEST]")]
    given: Vec<OsString>,

    /// Whether the guest takes its standard output for a terminal or for a file [default: terminal]
    #[arg(long, value_name = "HOW", value_parser = typed::variant::<Writing>())]
    stdout: Option<Writing>,
}

impl FileOptions {
    pub fn is_empty(&self) -> bool {
        self.given.is_empty() && self.stdout != Some(Writing::File)
    }

    /// The host's side of each `--file`, and the files among the guest's arguments.
    pub fn files_read<'a>(&'a self, arguments: &'a [OsString]) -> impl Iterator<Item = PathBuf> {
        let named = self.given.iter().map(|text| sides(text).0);
        named.chain(arguments.iter().flat_map(|argument| paths_in(argument))).map(PathBuf::from)
    }

    /// A file in a given folder is an input, unless it is empty or begins as that output does: then it is left from
    /// an earlier run.
    pub fn refuse_within<'a>(
        &self,
        outputs: impl IntoIterator<Item = (&'a PathBuf, Option<&'a str>)>,
    ) -> Result<()> {
        for (output, mark) in outputs.into_iter().filter(|(output, _)| !is_standard_stream(output)) {
            let Ok(real) = output.canonicalize() else { continue };
            let holds_it = |folder: &&Path| folder.canonicalize().is_ok_and(|root| real.starts_with(root));
            let Some(folder) = self.given.iter().map(|text| sides(text).0).find(holds_it) else { continue };
            let start = input::start_of(output, mark.map_or(1, str::len));
            ensure!(
                start.is_empty() || mark.is_some_and(|mark| start == mark.as_bytes()),
                "{} is an input, through --file {}, and would be overwritten; write to another file, or delete it",
                output.display(),
                folder.display()
            );
        }
        Ok(())
    }

    /// The copy of a folder leaves out `outputs`, which would make it another one each time.
    pub fn give(
        &self,
        config: &mut Config,
        kind: Kind,
        arguments: &[OsString],
        outputs: &[&PathBuf],
    ) -> Result<()> {
        config.output_is_file = self.stdout == Some(Writing::File);
        let mut files = Files::default();
        if !matches!(kind, Kind::Linux | Kind::Dos) {
            ensure!(
                !config.output_is_file,
                "`--stdout file` is only for Linux and DOS programs; leave it out"
            );
            ensure!(
                self.is_empty(),
                "only Linux and DOS programs have files; give this one a --disk instead"
            );
            return Ok(());
        }
        let outputs: Vec<_> = outputs.iter().filter_map(|path| path.canonicalize().ok()).collect();
        for text in &self.given {
            give_named(&mut files, text, &outputs).with_context(|| format!("--file {}", text.display()))?;
        }
        let (named, paths) = (files.clone(), || arguments.iter().flat_map(|argument| paths_in(argument)));
        for path in paths() {
            // An argument may only happen to be a file's name, so this does not stop the run.
            if let Err(error) = give_argument(&mut files, path) {
                anstream::eprintln!("note: the guest does not get {}: {error:#}", path.display());
            }
        }
        config.withheld_folders =
            paths().filter(|path| is_withheld(path, &named, &files)).map(guest_path).collect();
        config.files = files;
        Ok(())
    }
}

/// A name that exists is taken whole, even if it has `=` in it.
fn sides(text: &OsStr) -> (&Path, Option<&Path>) {
    match text.to_str().and_then(|text| text.rsplit_once('=')).filter(|_| !Path::new(text).exists()) {
        Some((host, guest)) => (Path::new(host), Some(Path::new(guest))),
        None => (Path::new(text), None),
    }
}

/// The argument, and the value of one such as `--input=FILE`. Devices are the guest's own.
fn paths_in(argument: &OsStr) -> impl Iterator<Item = &Path> {
    let value = argument.to_str().and_then(|text| text.split_once('=')).map(|(_, value)| Path::new(value));
    let is_special = |path: &Path| ["/dev", "/proc", "/sys"].iter().any(|top| path.starts_with(top));
    [Path::new(argument)].into_iter().chain(value).filter(move |path| !is_special(path))
}

fn guest_path(path: &Path) -> Vec<u8> {
    let slash = |&byte: &u8| if std::path::is_separator(byte.into()) { b'/' } else { byte };
    path.as_os_str().as_encoded_bytes().iter().map(slash).collect()
}

fn give_named(files: &mut Files, text: &OsStr, outputs: &[PathBuf]) -> Result<()> {
    let (host, guest) = sides(text);
    ensure!(guest.is_none_or(|guest| guest != Path::new("")), "write the guest's name for it behind the `=`");
    let is_outside = !host.components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir));
    let last_name = host.file_name().map(Path::new);
    let is_folder = host.is_dir();
    let names = match guest {
        Some(folder) if !is_folder && (folder == Path::new(".") || guest_path(folder).ends_with(b"/")) => {
            vec![folder.join(last_name.unwrap_or(host))]
        }
        Some(guest) => vec![guest.into()],
        None => {
            let short = last_name.filter(|name| is_outside && !files.contains(&guest_path(name)));
            [host].into_iter().chain(short).map(PathBuf::from).collect()
        }
    };
    if is_folder {
        let root = host.canonicalize()?;
        return names.iter().try_for_each(|name| give_folder(files, host, name, &root, outputs));
    }
    let bytes = input::read(host, Files::MOST_BYTES)?;
    names.iter().try_for_each(|name| Ok(files.add_file(&guest_path(name), &bytes)?))
}

fn give_file(files: &mut Files, host: &Path, guest: &Path) -> Result<()> {
    Ok(files.add_file(&guest_path(guest), &input::read(host, Files::MOST_BYTES)?)?)
}

/// A link is followed only to a file within `root`.
fn give_folder(files: &mut Files, host: &Path, guest: &Path, root: &Path, outputs: &[PathBuf]) -> Result<()> {
    files.add_folder(&guest_path(guest))?;
    for entry in fs::read_dir(host).with_context(|| format!("cannot read {}", host.display()))? {
        let entry = entry?;
        let (host, guest) = (entry.path(), guest.join(entry.file_name()));
        match host.canonicalize() {
            _ if entry.file_type()?.is_dir() => give_folder(files, &host, &guest, root, outputs)?,
            // A database has companions whose names begin with its own.
            Ok(real) if outputs.iter().any(|output| is_companion(&real, output)) => {}
            Ok(real) if real.starts_with(root) && real.is_file() => give_file(files, &host, &guest)?,
            _ => anstream::eprintln!(
                "note: the guest does not get {}, which is no file within the folder; give it its own --file",
                host.display()
            ),
        }
    }
    Ok(())
}

fn is_companion(path: &Path, output: &Path) -> bool {
    let rest = path.as_os_str().as_encoded_bytes().strip_prefix(output.as_os_str().as_encoded_bytes());
    matches!(rest, Some([] | [b'-' | b'.', ..]))
}

/// For what is no file yet, the guest gets the empty folder in which the program would write it.
fn give_argument(files: &mut Files, path: &Path) -> Result<()> {
    let folder = if path.is_dir() { Some(path) } else { path.parent().filter(|folder| folder.is_dir()) };
    match folder {
        _ if path.is_file() && files.contains(&guest_path(path)) => Ok(()),
        _ if path.is_file() => give_file(files, path, path),
        Some(_) if !path.is_dir() && path.exists() => bail!("it is no regular file; name it with --file"),
        Some(folder) => Ok(files.add_folder(&guest_path(folder))?),
        None => Ok(()),
    }
}

/// Whether `path` is a folder of which the guest lacks something, and `--file` has given nothing.
fn is_withheld(path: &Path, named: &Files, all: &Files) -> bool {
    let entries =
        || fs::read_dir(path).into_iter().flatten().flatten().map(|entry| guest_path(&entry.path()));
    !named.contains(&guest_path(path))
        && entries().any(|entry| !all.contains(&entry))
        && !entries().any(|entry| named.contains(&entry))
}
