//! The program and all that it is given, as rows of bytes.

use std::borrow::Cow;

use rusqlite::Connection;
use syndrome_vm::devices::{Action, DiskCode, DiskImage};
use syndrome_vm::{DebugInfo, Kind, Module, Program};

use super::problem::{Problem, Stored};
use super::select;
use crate::campaign::{Description, Subject};

/// SQLite holds at most a gigabyte in one value.
const PART_BYTES: usize = 16 << 20;
const CODES: [(&str, DiskCode); 2] = [("crc", DiskCode::Crc), ("rs", DiskCode::ReedSolomon)];

pub(super) fn store(connection: &Connection, description: &Description) -> Stored<()> {
    let subject = &description.subject;
    let mut insert = connection.prepare("INSERT INTO inputs VALUES (?, ?, ?)")?;
    let mut add = |role: &str, name: &str, content: &[u8]| {
        let mut parts = content.chunks(PART_BYTES);
        insert.execute((role, name, parts.next().unwrap_or_default()))?;
        parts.try_for_each(|part| insert.execute(("more", "", part)).map(drop))
    };
    let program = &subject.program;
    add("program", program.name(), program.bytes())?;
    program.modules().iter().try_for_each(|module| add("module", &module.text, &module.bytes))?;
    subject.config.arguments.iter().try_for_each(|argument| add("argument", "", argument))?;
    add("input", "", &subject.input)?;
    for action in subject.script.actions() {
        match action {
            Action::Expect(text) => add("expect", "", text)?,
            Action::ExpectScreen(text) => add("expect-screen", "", text)?,
            Action::Send(text) => add("send", "", text)?,
            _ => add("stop", "", &[])?,
        }
    }
    for (drive, image) in
        subject.drives.iter().enumerate().filter_map(|(drive, image)| Some((drive, image.as_ref()?)))
    {
        add("disk", &drive.to_string(), image.sectors().as_flattened())?;
        // Check bytes that all fit need no storing.
        let checks = image.damaged_sectors().next().map(|_| image.checks()).unwrap_or_default();
        add(
            "checks",
            CODES.iter().find(|(_, code)| *code == image.code()).map_or("", |(name, _)| name),
            &checks,
        )?;
    }
    let files = &subject.config.files;
    for path in files.paths() {
        // A path need not be UTF-8, so the name only shows it.
        let (name, bytes) = (String::from_utf8_lossy(path), files.read(path));
        add(if bytes.is_some() { "file" } else { "folder" }, &name, path)?;
        bytes.iter().try_for_each(|bytes| add("bytes", &name, bytes))?;
    }
    subject.config.withheld_folders.iter().try_for_each(|path| add("withheld", "", path))?;
    description.unmet_requests.iter().try_for_each(|request| add("unmet", request, &[]))?;
    program.debug_info().sources().try_for_each(|(file, text)| add("source", file, text.as_bytes()))?;
    Ok(())
}

struct Input {
    role: String,
    name: String,
    content: Vec<u8>,
}

/// Also returns what the golden run asked for in vain.
pub(super) fn load(
    connection: &Connection,
    kind: Kind,
    mut names: DebugInfo,
) -> Stored<(Subject, Vec<String>)> {
    let mut inputs = select(connection, "SELECT * FROM inputs ORDER BY rowid", |row| {
        Ok(Input { role: row.get(0)?, name: row.get(1)?, content: row.get(2)? })
    })?;
    inputs.dedup_by(|next, input| {
        (next.role == "more").then(|| input.content.extend(std::mem::take(&mut next.content))).is_some()
    });
    let mut inputs = inputs.into_iter();
    let program = inputs
        .next()
        .filter(|input| input.role == "program")
        .ok_or_else(|| Problem::damage("it has no program"))?;
    let mut subject = Subject::new(Program::with_kind(&program.name, program.content, kind)?);
    let (mut unmet_requests, mut modules) = (Vec::new(), Vec::new());
    while let Some(Input { role, name, content }) = inputs.next() {
        match role.as_str() {
            "module" => modules.push(Module::new(content, name)),
            "argument" => subject.config.arguments.push(content),
            "input" => subject.input = content,
            "expect" => subject.script = subject.script.expect(content),
            "expect-screen" => subject.script = subject.script.expect_screen(content),
            "send" => subject.script = subject.script.send(content),
            "stop" => subject.script = subject.script.stop(),
            "disk" => subject.drives[usize::from(name == "1")] = Some(disk(content, inputs.next())?),
            "folder" => subject.config.files.add_folder(&content)?,
            "file" => {
                let bytes = inputs.next().ok_or_else(|| Problem::damage("a file has no bytes"))?;
                subject.config.files.add_file(&content, &bytes.content)?;
            }
            "withheld" => subject.config.withheld_folders.push(content),
            "unmet" => unmet_requests.push(name),
            "source" => names = names.with_source(name, Cow::into_owned(String::from_utf8_lossy(&content))),
            _ => return Err(Problem::damage(format!("`{role}` is no kind of input"))),
        }
    }
    subject.program = subject.program.with_debug_info(names).with_modules(modules);
    Ok((subject, unmet_requests))
}

fn disk(bytes: Vec<u8>, checks: Option<Input>) -> Stored<DiskImage> {
    let sealed = checks
        .and_then(|checks| Some((CODES.iter().find(|(name, _)| *name == checks.name)?.1, checks.content)));
    let (code, checks) = sealed.ok_or_else(|| Problem::damage("a disk has no code"))?;
    let image = DiskImage::new(bytes)?;
    Ok(if checks.is_empty() { image.with_code(code) } else { image.with_checks(code, &checks)? })
}
