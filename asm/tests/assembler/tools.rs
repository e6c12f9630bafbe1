//! Short ways to assemble, here and with NASM.

use std::fs;
use std::path::Path;
use std::process::Command;

use syndrome_asm::{Assembly, Diagnostics, Format, Options, assemble};

pub fn try_as(format: Format, source: impl AsRef<[u8]>) -> Result<Assembly, Diagnostics> {
    assemble("test.asm", source.as_ref(), &Options::new().format(format))
}

#[track_caller]
pub fn flat(source: impl AsRef<[u8]>) -> Vec<u8> {
    try_as(Format::Bin, source).unwrap_or_else(|errors| panic!("{errors}")).bytes
}

#[track_caller]
pub fn errors(source: impl AsRef<[u8]>) -> String {
    try_as(Format::Bin, source).map(drop).expect_err("this should not assemble").to_string()
}

/// NASM's flat binary of a file, or its messages.
pub fn nasm_file(path: &Path) -> Result<Vec<u8>, String> {
    let folder = tempfile::tempdir().unwrap();
    let output = folder.path().join("out.bin");
    let mut nasm = Command::new("nasm");
    nasm.args(["-f", "bin", "-w-all", "-I"]).arg(path.with_file_name("")).arg("-o").arg(&output).arg(path);
    let result = nasm.output().expect("NASM must be installed");
    if result.status.success() {
        Ok(fs::read(output).unwrap())
    } else {
        Err(String::from_utf8_lossy(&result.stderr).into())
    }
}

pub fn nasm(source: &str) -> Result<Vec<u8>, String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("test.asm");
    fs::write(&path, source).unwrap();
    nasm_file(&path)
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
