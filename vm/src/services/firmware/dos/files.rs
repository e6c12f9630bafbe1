//! The file and folder calls of DOS. Drive C is the guest's home folder, and names match in any letter case.

use super::{read_console, string_at, write_console};
use crate::cpu::segment::Seg;
use crate::events::{Abort, Exec};
use crate::services::Notice;
use crate::services::files::open_flags::{CREATE, EXCLUSIVE, READ_WRITE, TRUNCATE};
use crate::services::files::{Body, Device, Files, Handles, Id, Place, Refusal, Target, Tree};
use crate::services::firmware::call::{AL, AX, BX, CX, Call, DI, DL, DX, SI, Word};
use crate::services::firmware::firmware;

pub(super) const READ_ONLY: u8 = 0x01;
pub(super) const FOLDER: u8 = 0x10;
const ARCHIVE: u8 = 0x20;
/// 1 January 2000, the date of every file. Its time is 0.
pub(super) const DATE: u16 = 20 << 9 | 1 << 5 | 1;
const LONGEST_PATH: usize = 260;

pub(super) enum Failure {
    /// The call returns this in AX, with CF set.
    Code(u16),
    Abort(Abort),
}

pub(super) type Done<T = ()> = Result<T, Failure>;

const BAD_FUNCTION: Failure = Failure::Code(1);
pub(super) const NO_PATH: Failure = Failure::Code(3);
const DENIED: Failure = Failure::Code(5);
const BAD_ACCESS: Failure = Failure::Code(12);
const IS_WORKING_FOLDER: Failure = Failure::Code(16);
const BAD_SEEK: Failure = Failure::Code(25);

impl From<Abort> for Failure {
    fn from(abort: Abort) -> Self {
        Self::Abort(abort)
    }
}

impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::NoFile => Self::Code(2),
            Refusal::NoFolder | Refusal::NotAFolder | Refusal::NameTooLong => NO_PATH,
            Refusal::TooManyHandles => Self::Code(4),
            Refusal::BadHandle => Self::Code(6),
            Refusal::Exists => Self::Code(80),
            _ => DENIED,
        }
    }
}

/// Handles 3 and 4 are the serial port and the printer, which lead nowhere.
pub(in crate::services::firmware) fn first_handles(files: &Files) -> Handles {
    Handles::new(files, &[Device::Input, Device::Output, Device::Error, Device::Null, Device::Null], 20)
}

pub(super) fn files<'a>(call: &'a mut Call) -> &'a mut Handles {
    &mut firmware(call.system).files
}

/// Carries out a function that reports through CF and AX. Returns false if there is no such function.
pub(super) fn function(call: &mut Call, number: u8) -> Exec<bool> {
    let handle = call.word(BX).into();
    let result = match (number, call.byte(AL)) {
        (0x39, _) => make_folder(call),
        (0x3A, _) => remove(call, true),
        (0x3B, _) => change_folder(call),
        (0x3C, _) => open(call, DX, READ_WRITE | CREATE | TRUNCATE).map(drop),
        (0x3D, access) if access & 7 > 2 => Err(BAD_ACCESS),
        (0x3D, access) => open(call, DX, (access & 7).into()).map(drop),
        (0x3E, _) => files(call).close(handle).map_err(Failure::from),
        (0x3F, _) => read(call, handle),
        (0x40, _) => write(call, handle),
        (0x41, _) => remove(call, false),
        (0x42, whence) => seek(call, handle, whence),
        (0x43, action @ (0 | 1)) => change_attributes(call, action == 1),
        (0x44, 0) => describe(call, handle),
        (0x45, _) => duplicate(call, handle, None),
        (0x46, _) => duplicate(call, handle, Some(call.word(CX).into())),
        (0x47, _) => name_folder(call),
        (0x4E, _) => super::search::first(call),
        (0x4F, _) => super::search::next(call),
        (0x56, _) => rename(call),
        (0x57, 0) => check(call, handle).map(|()| set_pair(call, (DX, CX), u32::from(DATE) << 16)),
        (0x57, 1) | (0x68, _) => check(call, handle), // Set the time, and commit.
        (0x5B, _) => open(call, DX, READ_WRITE | CREATE | EXCLUSIVE).map(drop),
        (0x6C, 0) => open_extended(call),
        _ => return Ok(false),
    };
    match result {
        Ok(()) => call.succeed()?,
        Err(Failure::Code(code)) => super::fail(call, code)?,
        Err(Failure::Abort(abort)) => return Err(abort),
    }
    Ok(true)
}

fn set_pair(call: &mut Call, (high, low): (Word, Word), value: u32) {
    call.set_word(high, (value >> 16) as u16);
    call.set_word(low, value as u16);
}

fn check(call: &mut Call, handle: u32) -> Done {
    files(call).get(handle)?;
    Ok(())
}

/// A path as the tree takes it, and the folder from which it starts. One that begins with `/` stays absolute,
/// so that a host's path among the arguments works.
pub(super) fn read_path(call: &mut Call, seg: Seg, pointer: Word) -> Done<(Id, Vec<u8>)> {
    let text = string_at(call, seg, pointer, 0)?;
    let path = match &text[..] {
        _ if text.len() > LONGEST_PATH => return Err(NO_PATH),
        [b'C' | b'c', b':', rest @ ..] => rest,
        [_, b':', ..] => return Err(NO_PATH),
        path => path,
    };
    let (start, prefix) =
        if path.starts_with(b"\\") { (Tree::HOME, ".") } else { (files(call).working_folder, "") };
    // Each name may be compared with all those in its folder.
    path.split(|byte| b"\\/".contains(byte)).for_each(|_| call.system.charge_for_walk());
    Ok((
        start,
        prefix.bytes().chain(path.iter().map(|&byte| if byte == b'\\' { b'/' } else { byte })).collect(),
    ))
}

fn locate(call: &mut Call, seg: Seg, pointer: Word) -> Done<Place> {
    let (start, path) = read_path(call, seg, pointer)?;
    Ok(files(call).tree.locate_in_any_case(start, &path)?)
}

/// Returns whether the file was there.
fn open(call: &mut Call, pointer: Word, flags: u32) -> Done<bool> {
    let (start, path) = read_path(call, Seg::Ds, pointer)?;
    let mode = if call.word(CX) as u8 & READ_ONLY == 0 { 0o644 } else { 0o444 };
    let files = files(call);
    let path = match &path.to_ascii_uppercase()[..] {
        b"NUL" => b"/dev/null".into(),
        b"CON" => b"/dev/tty".into(),
        _ => path,
    };
    let opened = files.tree.locate_in_any_case(start, &path).and_then(|place| match place.node {
        Some(_) if place.is_folder => Err(Refusal::IsAFolder),
        _ => Ok((files.open(&place, flags, mode)?, place.node.is_some())),
    });
    let (handle, existed) = opened.inspect_err(|refusal| match refusal {
        Refusal::NoFile | Refusal::NoFolder => call.system.notify(Notice::no_file(&path)),
        Refusal::Full => call.system.notify(Notice::FilesFull),
        _ => {}
    })?;
    call.set_word(AX, handle as u16);
    Ok(existed)
}

/// DL says what to do if the file is there, in its low half, and if it is not, in its high half.
fn open_extended(call: &mut Call) -> Done {
    let flags = match call.byte(DL) {
        0x01 => 0,
        0x02 => TRUNCATE,
        0x10 => CREATE | EXCLUSIVE,
        0x11 => CREATE,
        0x12 => CREATE | TRUNCATE,
        _ => return Err(BAD_FUNCTION),
    };
    let existed = open(call, SI, flags | u32::from(call.word(BX) & 3))?;
    // Opened, created or replaced.
    call.set_word(CX, if existed { 1 + 2 * u16::from(flags & TRUNCATE != 0) } else { 2 });
    Ok(())
}

fn read(call: &mut Call, handle: u32) -> Done {
    let (open, count) = (*files(call).get(handle)?, call.word(CX).into());
    let bytes = match open.target {
        _ if !open.may_read() => return Err(DENIED),
        Target::Node(file) => files(call).tree.contents(file)?.read(open.position, count),
        Target::Device(Device::Input) if call.system.input_is_file() => {
            call.system.read_input_file(call.system.input_position(), count)?
        }
        Target::Device(Device::Input | Device::Output | Device::Error | Device::Terminal) => {
            return Ok(read_console(call)?);
        }
        Target::Device(_) => Vec::new(),
    };
    call.write(call.pointer(Seg::Ds, DX), &bytes)?;
    move_to(call, handle, 1, bytes.len() as i32)?;
    call.set_word(AX, bytes.len() as u16);
    Ok(())
}

/// Writing nothing ends the file at the position. A full disk shows only in the count.
fn write(call: &mut Call, handle: u32) -> Done {
    let open = *files(call).get(handle)?;
    let file = match open.target {
        _ if !open.may_write() => return Err(DENIED),
        Target::Node(file) => file,
        Target::Device(device @ (Device::Input | Device::Output | Device::Error | Device::Terminal)) => {
            return Ok(write_console(call, device == Device::Error)?);
        }
        Target::Device(_) => {
            call.set_word(AX, call.word(CX));
            return Ok(());
        }
    };
    let bytes = call.system.read_buffer(call.pointer(Seg::Ds, DX), call.word(CX).into())?;
    let tree = &mut files(call).tree;
    let before = tree.size(file);
    let written = match bytes.len() {
        0 => tree.resize(file, open.position).map(|()| 0),
        _ => tree.write(file, open.position, &bytes),
    };
    call.system.charge_for_growth(file, before);
    if written != Ok(bytes.len()) {
        call.system.notify(Notice::FilesFull);
    }
    let count = written.unwrap_or(0);
    move_to(call, handle, 1, count as i32)?;
    call.set_word(AX, count as u16);
    Ok(())
}

/// Moves from the start (0), the position (1) or the end (2). As in DOS, a place before the start wraps round.
fn move_to(call: &mut Call, handle: u32, whence: u8, distance: i32) -> Done<u32> {
    let open = *files(call).get(handle)?;
    let is_input = open.target == Target::Device(Device::Input) && call.system.input_is_file();
    let base = match (open.target, whence) {
        (_, 3..) => return Err(BAD_FUNCTION),
        (Target::Device(_), _) if !is_input => return Ok(0),
        (_, 0) => 0,
        (Target::Device(_), 1) => call.system.input_position(),
        (Target::Device(_), _) => call.system.input_size()?,
        (Target::Node(_), 1) => open.position,
        (Target::Node(file), _) => files(call).tree.size(file),
    };
    let position = (base as u32).wrapping_add_signed(distance);
    if !is_input {
        files(call).get(handle)?.position = position.into();
    } else if !call.system.seek_input(position.into()) {
        return Err(BAD_SEEK);
    }
    Ok(position)
}

fn seek(call: &mut Call, handle: u32, whence: u8) -> Done {
    let distance = i32::from(call.word(CX)) << 16 | i32::from(call.word(DX));
    move_to(call, handle, whence, distance).map(|position| set_pair(call, (DX, AX), position))
}

/// The device information word: bit 7 for a device, and otherwise the drive.
fn describe(call: &mut Call, handle: u32) -> Done {
    let target = files(call).get(handle)?.target;
    let word = match target {
        Target::Device(Device::Input) if call.system.input_is_file() => 2,
        Target::Device(Device::Output) if call.system.output_is_file() => 2,
        Target::Device(Device::Input | Device::Output | Device::Error | Device::Terminal) => 0x80D3,
        Target::Device(_) => 0x8084,
        Target::Node(_) => 2,
    };
    call.set_word(DX, word);
    Ok(())
}

fn duplicate(call: &mut Call, handle: u32, copy: Option<u32>) -> Done {
    let files = files(call);
    let copy = files.duplicate(handle, copy.map_or_else(|| files.free_handle(0), Ok)?)?;
    call.set_word(AX, copy as u16);
    Ok(())
}

pub(super) fn attributes(tree: &Tree, id: Id) -> Done<u8> {
    let node = tree.node(id)?;
    let read_only = if node.mode & 0o200 == 0 { READ_ONLY } else { 0 };
    Ok(if matches!(node.body, Body::Folder(_)) { FOLDER } else { ARCHIVE | read_only })
}

/// Only the read-only bit can be set.
fn change_attributes(call: &mut Call, sets: bool) -> Done {
    let id = locate(call, Seg::Ds, DX)?.existing()?;
    let mode = if call.word(CX) as u8 & READ_ONLY == 0 { 0o644 } else { 0o444 };
    if sets {
        files(call).tree.set_mode(id, mode)?;
    } else {
        let attributes = attributes(&files(call).tree, id)?;
        call.set_word(CX, attributes.into());
    }
    Ok(())
}

fn remove(call: &mut Call, is_folder: bool) -> Done {
    let place = locate(call, Seg::Ds, DX)?;
    let files = files(call);
    match place.node {
        None if is_folder => Err(NO_PATH),
        Some(id) if is_folder && id == files.working_folder => Err(IS_WORKING_FOLDER),
        Some(id) if attributes(&files.tree, id)? & READ_ONLY != 0 => Err(DENIED),
        _ => Ok(files.remove(&place, is_folder)?),
    }
}

fn rename(call: &mut Call) -> Done {
    let (from, to) = (locate(call, Seg::Ds, DX)?, locate(call, Seg::Es, DI)?);
    from.existing()?;
    if to.node.is_some() { Err(DENIED) } else { Ok(files(call).rename(&from, &to)?) }
}

fn make_folder(call: &mut Call) -> Done {
    let place = locate(call, Seg::Ds, DX)?;
    files(call).tree.create(&place, Body::Folder(Default::default()), 0o755).map(drop).map_err(|_| DENIED)
}

fn change_folder(call: &mut Call) -> Done {
    let place = locate(call, Seg::Ds, DX)?;
    let files = files(call);
    files.working_folder = place.node.filter(|_| place.is_folder).ok_or(NO_PATH)?;
    Ok(())
}

/// The working folder, without the drive and the first backslash, in the 64 bytes at DS:SI.
fn name_folder(call: &mut Call) -> Done {
    let files = files(call);
    let (path, home) = (files.tree.path(files.working_folder)?, files.tree.path(Tree::HOME)?);
    let path = path.strip_prefix(&home[..]).unwrap_or(&path).iter().skip(1).take(63);
    let name: Vec<_> =
        path.map(|&byte| if byte == b'/' { b'\\' } else { byte.to_ascii_uppercase() }).collect();
    Ok(call.write(call.pointer(Seg::Ds, SI), &[&name[..], &[0]].concat())?)
}

/// Free and total space, in clusters of 16 sectors.
pub(super) fn disk_space(call: &mut Call) {
    let free = files(call).tree.free_bytes();
    for (register, value) in [(AX, 16), (BX, free >> 13), (CX, 512), (DX, Files::MOST_BYTES >> 13)] {
        call.set_word(register, value as u16);
    }
}
