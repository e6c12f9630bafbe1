//! Resource limits. A process can lower any, and only that on descriptors then binds it.

use super::descriptors::MOST_DESCRIPTORS;
use super::errno::{Call, EINVAL, EPERM, ensure};
use super::{process, read_words, reply, words};
use crate::system::System;

const STACK: u32 = 3;
const DESCRIPTORS: u32 = 7;
const RESOURCES: u32 = 16;
const UNLIMITED: u64 = u64::MAX;

/// The soft limit and the hard one.
pub(super) type Limit = [u64; 2];

fn get(system: &mut System, resource: u32) -> Call<Limit> {
    let process = process(system);
    ensure(resource < RESOURCES || process.is_basic, EINVAL)?;
    let at_start = match resource {
        STACK => process.stack_size.into(),
        DESCRIPTORS if !process.is_basic => MOST_DESCRIPTORS.into(),
        _ => UNLIMITED,
    };
    Ok(process.limits.get(&resource).copied().unwrap_or([at_start; 2]))
}

fn set(system: &mut System, resource: u32, [soft, hard]: Limit) -> Call {
    ensure(soft <= hard, EINVAL)?;
    ensure(hard <= get(system, resource)?[1], EPERM)?;
    let process = process(system);
    process.limits.insert(resource, [soft, hard]);
    if resource == DESCRIPTORS {
        process.files.most_handles = soft as usize;
    }
    Ok(0)
}

pub(super) fn getrlimit(system: &mut System, resource: u32, address: u32) -> Call {
    let limit = get(system, resource)?.map(|value| value.try_into().unwrap_or(u32::MAX));
    reply(system, address, &words(&limit))
}

pub(super) fn setrlimit(system: &mut System, resource: u32, address: u32) -> Call {
    let limit =
        read_words(system, address)?.map(|value| if value == u32::MAX { UNLIMITED } else { value.into() });
    set(system, resource, limit)
}

/// The limit changes last, since a signal handler may make the call start again.
pub(super) fn prlimit64(system: &mut System, resource: u32, new: u32, old: u32) -> Call {
    ensure(new == 0 || !process(system).is_basic, EPERM)?;
    let wanted: Option<[u32; 4]> = (new != 0).then(|| read_words(system, new)).transpose()?;
    let before = get(system, resource)?;
    if old != 0 {
        reply(system, old, before.map(u64::to_le_bytes).as_flattened())?;
    }
    let Some(halves) = wanted else { return Ok(0) };
    set(system, resource, [0, 2].map(|low| u64::from(halves[low + 1]) << 32 | u64::from(halves[low])))
}
