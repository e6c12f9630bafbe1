//! Listing a folder with "find first" and "find next". Only the names that fit DOS's 8.3 form are found.
//!
//! As in DOS, a search lives in the first 21 bytes of the disk transfer area, so that a program can have several.

use super::files::{DATE, Done, FOLDER, Failure, NO_PATH, attributes, files, read_path};
use crate::cpu::segment::Seg;
use crate::services::firmware::call::{CL, Call, DX, far_address};
use crate::services::firmware::firmware;

const NO_MORE_FILES: Failure = Failure::Code(18);

/// A name and its extension, filled up with spaces. In a pattern, `?` stands for any character.
type Padded = [u8; 11];

struct Search {
    pattern: Padded,
    attributes: u8,
    folder: u32,
    /// The id of the node to go on from.
    next: u32,
}

fn split(name: &[u8]) -> (&[u8], &[u8]) {
    name.iter().position(|&byte| byte == b'.').map_or((name, &[]), |dot| (&name[..dot], &name[dot + 1..]))
}

fn padded(name: &[u8]) -> Padded {
    let (mut padded, (stem, extension)) = ([b' '; 11], split(name));
    for (field, text) in padded.chunks_mut(8).zip([stem, extension]) {
        let star = text.iter().position(|&byte| byte == b'*').unwrap_or(usize::MAX);
        for (index, slot) in field.iter_mut().enumerate() {
            *slot = if index >= star { b'?' } else { text.get(index).map_or(b' ', u8::to_ascii_uppercase) };
        }
    }
    padded
}

fn matches(pattern: &Padded, name: &[u8]) -> bool {
    let (stem, extension) = split(name);
    let fits = (1..=8).contains(&stem.len()) && extension.len() <= 3 && !extension.contains(&b'.');
    fits && pattern.iter().zip(padded(name)).all(|(&wanted, byte)| wanted == b'?' || wanted == byte)
}

pub(super) fn first(call: &mut Call) -> Done {
    let (start, path) = read_path(call, Seg::Ds, DX)?;
    let (above, name) =
        path.split_at(path.iter().rposition(|&byte| byte == b'/').map_or(0, |slash| slash + 1));
    let folder = files(call).tree.locate_in_any_case(start, &[above, b"."].concat())?.node.ok_or(NO_PATH)?;
    call.system.notice_listing(folder);
    go_on(call, Search { pattern: padded(name), attributes: call.byte(CL), folder: folder as u32, next: 0 })
}

pub(super) fn next(call: &mut Call) -> Done {
    let area = far_address(firmware(call.system).transfer_area);
    let [pattern @ .., attributes]: [u8; 12] = call.read(area.offset(1))?;
    let (folder, next) = (call.read(area.offset(13))?, call.read(area.offset(17))?);
    go_on(
        call,
        Search { pattern, attributes, folder: u32::from_le_bytes(folder), next: u32::from_le_bytes(next) },
    )
}

fn go_on(call: &mut Call, search: Search) -> Done {
    call.system.charge_for_walk();
    let tree = &files(call).tree;
    let mut entries = tree.list(search.folder.into(), search.next.into());
    let (id, name, attributes) = loop {
        let (id, name, _) = entries.next().ok_or(NO_MORE_FILES)?;
        let attributes = attributes(tree, id)?;
        if matches(&search.pattern, name) && attributes & FOLDER & !search.attributes == 0 {
            break (id, name, attributes);
        }
    };
    drop(entries);
    let mut record = [
        &[3][..], // Drive C.
        &search.pattern,
        &[search.attributes],
        &search.folder.to_le_bytes(),
        &(id as u32).wrapping_add(1).to_le_bytes(),
        &[attributes, 0, 0],
        &DATE.to_le_bytes(),
        &(tree.size(id) as u32).to_le_bytes(),
        &name.to_ascii_uppercase(),
    ]
    .concat();
    record.resize(43, 0);
    let area = far_address(firmware(call.system).transfer_area);
    Ok(call.write(area, &record)?)
}
