//! `--module`: the files that a Multiboot kernel finds in memory.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use syndrome_vm::Module;

use crate::host::input;

/// Of all modules together.
const MOST_BYTES: u64 = 1 << 30;

/// One `--module`.
#[derive(Clone, Debug)]
pub struct ModuleSpec {
    pub path: PathBuf,
    text: Option<String>,
}

impl ModuleSpec {
    /// Both parts may hold commas, so the text begins at the first comma that follows the name of a file.
    pub fn parse(spec: &str) -> Result<Self> {
        let commas = || spec.match_indices(',').map(|(index, _)| index);
        let names_file = |&end: &usize| Path::new(&spec[..end]).is_file();
        let end = commas().chain([spec.len()]).find(names_file).or(commas().next()).unwrap_or(spec.len());
        ensure!(end > 0, "write FILE or FILE,TEXT");
        Ok(Self { path: spec[..end].into(), text: spec.get(end + 1..).map(str::to_owned) })
    }
}

pub fn read(specs: &[ModuleSpec]) -> Result<Vec<Module>> {
    let mut total = 0;
    let read = |spec: &ModuleSpec| {
        let bytes = input::read(&spec.path, MOST_BYTES).context("--module")?;
        total += bytes.len() as u64;
        ensure!(total <= MOST_BYTES, "the modules together are larger than the limit of 1 GiB");
        // Without its folder, so that a run does not depend on where the file is kept.
        let name = || spec.path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        Ok(Module::new(bytes, spec.text.clone().unwrap_or_else(name)))
    };
    specs.iter().map(read).collect()
}
