//! Lists the files of `programs/` for `src/setup/builtin.rs` to embed.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

/// Adds the path of each file under `folder` to `paths`, after `prefix` and with forward slashes.
fn collect(folder: &Path, prefix: &str, paths: &mut Vec<String>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        if entry.path().is_dir() {
            collect(&entry.path(), &format!("{prefix}{name}/"), paths)?;
        } else if [".asm", ".inc", ".md", ".toml", ".txt"].iter().any(|ending| name.ends_with(ending)) {
            paths.push(format!("{prefix}{name}"));
        }
    }
    Ok(())
}

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=programs");
    let mut paths = Vec::new();
    collect(Path::new("programs"), "", &mut paths)?;
    paths.sort();
    let entry = |path: &String| {
        format!(r#"({path:?}, include_bytes!(concat!(env!("CARGO_MANIFEST_DIR"), "/programs/", {path:?}))),"#)
    };
    let entries: Vec<String> = paths.iter().map(entry).collect();
    let out_dir = PathBuf::from(env::var_os("OUT_DIR").expect("Cargo sets OUT_DIR"));
    fs::write(out_dir.join("programs.rs"), format!("&[\n{}\n]\n", entries.join("\n")))
}
