//! The ring of keys in the BIOS data area, which programs may read and change themselves.

use crate::events::Exec;
use crate::services::pc::data_area;
use crate::system::System;
use crate::units::Linear;

fn read_words<const N: usize>(system: &mut System, address: Linear) -> Exec<[u16; N]> {
    let bytes = system.read_buffer(address, 2 * N)?;
    Ok(std::array::from_fn(|index| u16::from_le_bytes([bytes[2 * index], bytes[2 * index + 1]])))
}

fn slot(offset: u16) -> Linear {
    Linear(0x400).offset(offset.into())
}

fn after(system: &mut System, offset: u16) -> Exec<u16> {
    let [start, end] = read_words(system, data_area::KEY_BUFFER_BOUNDS)?;
    Ok(offset.checked_add(2).filter(|&next| next < end).unwrap_or(start))
}

/// The offsets of the first key, and of the place for the next.
pub fn ends(system: &mut System) -> Exec<[u16; 2]> {
    read_words(system, data_area::KEY_BUFFER_HEAD)
}

pub fn first(system: &mut System) -> Exec<Option<u16>> {
    let [head, tail] = ends(system)?;
    (head != tail).then(|| read_words(system, slot(head)).map(|[word]| word)).transpose()
}

pub fn drop_first(system: &mut System) -> Exec {
    let [head, _] = ends(system)?;
    let head = after(system, head)?;
    system.write_buffer(data_area::KEY_BUFFER_HEAD, &head.to_le_bytes())
}

/// Returns whether there was room.
pub fn push(system: &mut System, word: u16) -> Exec<bool> {
    let [head, tail] = ends(system)?;
    let next = after(system, tail)?;
    if next != head {
        system.write_buffer(slot(tail), &word.to_le_bytes())?;
        system.write_buffer(data_area::KEY_BUFFER_TAIL, &next.to_le_bytes())?;
    }
    Ok(next != head)
}

pub fn clear(system: &mut System) -> Exec {
    let [head, _] = ends(system)?;
    system.write_buffer(data_area::KEY_BUFFER_TAIL, &head.to_le_bytes())
}
