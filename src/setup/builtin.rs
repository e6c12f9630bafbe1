//! The files of `programs/`, embedded so that the binary runs them from any folder.

use std::path::{Component, Path};

/// Each file's path under `programs/`, with forward slashes, and its contents. Sorted by path.
static FILES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/programs.rs"));

const KERNEL: &str = "kernel/kernel.asm";
const KERNEL_DISK: &str = "kernel/disk.asm";

/// A program that can be run by name.
#[derive(Clone, Copy, Debug)]
pub struct Program {
    /// What the user types, such as `sum`.
    pub name: &'static str,
    /// The main source file, such as `examples/sum.asm`. Its includes are relative to its folder.
    pub path: &'static str,
    /// That file's contents.
    pub source: &'static [u8],
    /// The source of the disk image that it gets when the user attaches none.
    pub disk: Option<&'static str>,
}

impl Program {
    /// The first line of the opening comment.
    pub fn summary(&self) -> &'static str {
        lines(self.source).next().unwrap_or_default().trim_start_matches([';', ' '])
    }

    /// The paths of all files that it is built from, the main one first.
    pub fn paths(&self) -> Vec<String> {
        let mut paths: Vec<String> = [self.path].into_iter().chain(self.disk).map(String::from).collect();
        let folder = self.path.rsplit_once('/').map_or("", |(folder, _)| folder);
        let mut next = 0;
        while let Some(path) = paths.get(next) {
            for name in included_names(file(path).unwrap_or_default()) {
                let included = format!("{folder}/{name}");
                if !paths.contains(&included) {
                    paths.push(included);
                }
            }
            next += 1;
        }
        paths
    }
}

fn lines(source: &[u8]) -> std::str::Lines<'_> {
    str::from_utf8(source).unwrap_or_default().lines()
}

fn included_names(source: &[u8]) -> impl Iterator<Item = &str> {
    lines(source).filter_map(|line| line.trim_start().strip_prefix("%include")?.split('"').nth(1))
}

/// Every program that can be run by name.
pub fn programs() -> impl Iterator<Item = Program> {
    FILES.iter().filter_map(|&(path, source)| {
        if path == KERNEL {
            return Some(Program { name: "kernel", path, source, disk: Some(KERNEL_DISK) });
        }
        let name = path.strip_prefix("examples/")?.strip_suffix(".asm")?;
        Some(Program { name, path, source, disk: None })
    })
}

/// The program of this name, in either letter case.
pub fn program(name: &str) -> Option<Program> {
    programs().find(|program| program.name.eq_ignore_ascii_case(name))
}

/// The path of every embedded file.
pub fn paths() -> impl Iterator<Item = &'static str> {
    FILES.iter().map(|&(path, _)| path)
}

/// The path and contents of each file of the C library.
pub fn c_library() -> impl Iterator<Item = (&'static str, &'static [u8])> {
    FILES.iter().copied().filter(|(path, _)| path.starts_with("libc/"))
}

/// The embedded file at a path relative to `programs/`, which may hold `.` and `..`.
pub fn file(path: impl AsRef<Path>) -> Option<&'static [u8]> {
    let mut parts = Vec::new();
    for component in path.as_ref().components() {
        match component {
            Component::Normal(part) => parts.push(part.to_str()?),
            Component::ParentDir => _ = parts.pop()?,
            Component::CurDir => {}
            Component::RootDir | Component::Prefix(_) => return None,
        }
    }
    let wanted = parts.join("/");
    FILES.iter().find(|(path, _)| *path == wanted).map(|&(_, contents)| contents)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paths_are_normalised_and_stay_inside() {
        assert!(file("examples/print.inc").is_some());
        assert_eq!(file("./kernel/../examples/print.inc"), file("examples/print.inc"));
        assert_eq!(file("../examples/print.inc"), None);
        assert_eq!(file("/examples/print.inc"), None);
    }

    #[test]
    fn every_program_has_its_files() {
        assert_eq!(program("SUM").unwrap().paths(), ["examples/sum.asm", "examples/print.inc"]);
        for path in programs().flat_map(|program| program.paths()) {
            assert!(file(&path).is_some(), "{path} is not embedded");
        }
    }
}
