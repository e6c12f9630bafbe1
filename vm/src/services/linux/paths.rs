//! The calls that take a path, and those about folders.

use super::errno::{Call, EACCES, EEXIST, EINVAL, ENAMETOOLONG, ENOENT, ENOTDIR, ERANGE, ensure};
use super::{file_mapping, files, process, reply};
use crate::services::Notice;
use crate::services::files::open_flags::{ACCESS, NAMELESS, READ_ONLY};
use crate::services::files::{Body, Contents, Id, Place, Refusal, Target};
use crate::system::System;
use crate::units::Linear;

/// AT_FDCWD, which stands for the working folder in place of a descriptor.
pub(super) const HERE: u32 = -100_i32 as u32;
const PATH_MAX: u32 = 4096;

/// A descriptor of the folder from which a path starts, and the address of the path.
pub(super) type At = (u32, u32);

pub(super) fn read_path(system: &mut System, address: u32, most: u32) -> Call<Vec<u8>> {
    Ok(system.read_until(0, (0..most).map(|index| Linear(address).offset(index)))?)
}

fn node_of(system: &mut System, stream: u32) -> Call<Id> {
    match stream {
        HERE => Ok(files(system).working_folder),
        _ => match files(system).get(stream)?.target {
            Target::Node(id) => Ok(id),
            Target::Device(_) => Err(ENOTDIR),
        },
    }
}

fn locate_path(system: &mut System, folder: u32, path: &[u8]) -> Call<Place> {
    ensure(path.len() < PATH_MAX as usize, ENAMETOOLONG)?;
    let start = node_of(system, if path.starts_with(b"/") { HERE } else { folder })?;
    Ok(files(system).tree.locate(start, path)?)
}

fn locate(system: &mut System, (folder, address): At) -> Call<Place> {
    let path = read_path(system, address, PATH_MAX)?;
    locate_path(system, folder, &path)
}

/// Uses a place, and tells the user if the program has missed something there.
fn look_for<T>(system: &mut System, at: At, act: impl FnOnce(&mut System, Place) -> Call<T>) -> Call<T> {
    let path = read_path(system, at.1, PATH_MAX)?;
    look_for_path(system, at.0, &path, act)
}

fn look_for_path<T>(
    system: &mut System,
    folder: u32,
    path: &[u8],
    act: impl FnOnce(&mut System, Place) -> Call<T>,
) -> Call<T> {
    let result = locate_path(system, folder, path).and_then(|place| act(system, place));
    if matches!(result, Err(ENOENT)) {
        miss(system, path);
    }
    result
}

pub(super) fn miss(system: &mut System, path: &[u8]) {
    // A C library looks in these for time zones and the like, and does without.
    const PROBED_IN_USR: [&[u8]; 7] =
        [b"locale", b"locale-langpack", b"i18n", b"gconv", b"charset.alias", b"zoneinfo", b"terminfo"];
    let is_optional = ["/etc/", "/proc/", "/sys/"].iter().any(|top| path.starts_with(top.as_bytes()))
        || path.starts_with(b"/usr/")
            && path.split(|&byte| byte == b'/').any(|name| PROBED_IN_USR.contains(&name));
    if !is_optional && !path.is_empty() {
        system.notify(Notice::no_file(path));
    }
}

pub(super) fn existing(system: &mut System, at: At) -> Call<Id> {
    look_for(system, at, |_, place| Ok(place.existing()?))
}

/// With AT_EMPTY_PATH among the flags, an empty path means the descriptor itself.
pub(super) fn target(system: &mut System, (folder, address): At, flags: u32) -> Call<Target> {
    const EMPTY_PATH: u32 = 0x1000;
    let path = read_path(system, address, PATH_MAX)?;
    match folder {
        _ if !path.is_empty() || flags & EMPTY_PATH == 0 => {
            look_for_path(system, folder, &path, |_, place| Ok(Target::Node(place.existing()?)))
        }
        HERE => Ok(Target::Node(files(system).working_folder)),
        _ => Ok(files(system).get(folder)?.target),
    }
}

fn masked(system: &mut System, mode: u32) -> u32 {
    mode & 0o7777 & !process(system).umask
}

pub(super) fn open(system: &mut System, at: At, flags: u32, mode: u32) -> Call {
    let mode = masked(system, mode);
    look_for(system, at, |system, place| {
        let files = files(system);
        if flags & NAMELESS == 0 {
            return Ok(files.open(&place, flags, mode)?);
        }
        ensure(flags & ACCESS != READ_ONLY, EINVAL)?;
        files.tree.entries(place.existing()?)?;
        files.free_handle(0)?;
        let file = files.tree.create_nameless(Body::File(Contents::default()), mode)?;
        Ok(files.open_target(Target::Node(file), flags)?)
    })
}

pub(super) fn access(system: &mut System, at: At, wanted: u32) -> Call {
    ensure(wanted < 8, EINVAL)?;
    let id = existing(system, at)?;
    ensure(files(system).tree.node(id)?.mode >> 6 & wanted == wanted, EACCES).map(|()| 0)
}

/// Nothing is a link.
pub(super) fn readlink(system: &mut System, at: At) -> Call {
    locate(system, at)?.existing()?;
    Err(EINVAL)
}

pub(super) fn chmod(system: &mut System, target: Target, mode: u32) -> Call {
    if let Target::Node(id) = target {
        files(system).tree.set_mode(id, mode)?;
    }
    Ok(0)
}

pub(super) fn truncate(system: &mut System, path: u32, size: u64) -> Call {
    let file = existing(system, (HERE, path))?;
    ensure(files(system).tree.node(file)?.mode & 0o200 != 0, EACCES)?;
    file_mapping::resize(system, file, size).map(|()| 0)
}

pub(super) fn mkdir(system: &mut System, at: At, mode: u32) -> Call {
    let (place, mode) = (locate(system, at)?, masked(system, mode));
    files(system).tree.create(&place, Body::Folder(Default::default()), mode)?;
    Ok(0)
}

pub(super) fn remove(system: &mut System, at: At, is_folder: bool) -> Call {
    let place = locate(system, at)?;
    files(system).remove(&place, is_folder)?;
    Ok(0)
}

pub(super) fn rename(system: &mut System, from: At, to: At, flags: u32) -> Call {
    const NO_REPLACE: u32 = 1;
    ensure(flags <= NO_REPLACE, EINVAL)?;
    let (from, to) = (locate(system, from)?, locate(system, to)?);
    from.existing()?;
    ensure(flags != NO_REPLACE || to.node.is_none(), EEXIST)?;
    system.charge_for_walk();
    files(system).rename(&from, &to)?;
    Ok(0)
}

pub(super) fn chdir(system: &mut System, folder: Id) -> Call {
    files(system).tree.entries(folder)?;
    files(system).working_folder = folder;
    Ok(0)
}

pub(super) fn fchdir(system: &mut System, stream: u32) -> Call {
    files(system).get(stream)?;
    node_of(system, stream).and_then(|folder| chdir(system, folder))
}

pub(super) fn getcwd(system: &mut System, address: u32, capacity: u32) -> Call {
    let files = files(system);
    let mut path = files.tree.path(files.working_folder)?;
    path.extend(if path.is_empty() { &b"/\0"[..] } else { b"\0" });
    ensure(path.len() <= capacity as usize, ERANGE)?;
    reply(system, address, &path).map(|_| path.len() as u32)
}

/// The position in a folder is 0 for `.`, 1 for `..`, and then the id of the node to go on from.
pub(super) fn getdents(system: &mut System, stream: u32, address: u32, capacity: u32, is_wide: bool) -> Call {
    const FOLDER: u8 = 4;
    system.charge_for_walk();
    let files = files(system);
    let Target::Node(folder) = files.get(stream)?.target else { return Err(Refusal::NotAFolder.into()) };
    let (mut position, tree) = (files.get(stream)?.position, &files.tree);
    tree.entries(folder)?;
    let above = tree.node(folder)?.folder.unwrap_or(folder);
    let dots = [(1, folder, &b"."[..], FOLDER), (2, above, b"..", FOLDER)];
    let inner = tree
        .list(folder, position)
        .map(|(id, name, node)| (id + 1, id, name, (super::status::kind_bits(&node.body) >> 12) as u8));
    let mut records = Vec::new();
    for (next, id, name, kind) in dots.into_iter().skip(position.min(2) as usize).chain(inner) {
        let record = folder_record(id, next, name, kind, is_wide);
        if records.len() + record.len() > capacity as usize {
            ensure(!records.is_empty(), EINVAL)?;
            break;
        }
        records.extend(record);
        position = next;
    }
    reply(system, address, &records)?;
    system.notice_listing(folder);
    super::files(system).get(stream)?.position = position;
    Ok(records.len() as u32)
}

/// A `linux_dirent64`, which has the kind before the name, or a `linux_dirent`, which has it in its last byte.
fn folder_record(id: Id, next: u64, name: &[u8], kind: u8, is_wide: bool) -> Vec<u8> {
    let width = if is_wide { 8 } else { 4 };
    let length = (2 * width + 4 + name.len()).next_multiple_of(width);
    let numbers = [&id.to_le_bytes()[..width], &next.to_le_bytes()[..width], &(length as u16).to_le_bytes()];
    let mut record = [&numbers.concat(), &[kind][..usize::from(is_wide)], name].concat();
    record.resize(length - 1, 0);
    record.push(if is_wide { 0 } else { kind });
    record
}
