//! A Linux process without a kernel: the guest runs in ring 3, and the host answers `int 0x80`.

mod address_space;
mod basic;
mod calls;
mod descriptors;
mod errno;
mod file_mapping;
mod limits;
mod mapping;
mod paths;
mod signals;
mod status;
mod streams;
mod thread;
mod world;

use address_space::AddressSpace;
pub(crate) use address_space::{PAGE, pages_of};
pub(crate) use calls::system_call;
pub(crate) use mapping::{PROT_EXEC, PROT_READ, PROT_WRITE, map};
pub(crate) use signals::timers::expire_timers;
pub(crate) use signals::{catches, signal_exception, take_signal};
pub(crate) use world::TICKS_PER_SECOND;

use super::files::{Device, Files, Handles};
use super::{Services, words};
use crate::cpu::descriptor::{Access, Descriptor, in_ldt};
use crate::events::Intent;
use crate::system::System;
use crate::units::{Linear, Physical};

/// The selectors that an i386 kernel gives a process.
pub(crate) const USER_CODE: u16 = 0x73;
pub(crate) const USER_DATA: u16 = 0x7B;
/// The first of the three entries of the GDT that `set_thread_area` fills.
const FIRST_TLS_ENTRY: usize = 6;
const PROCESS_ID: u32 = 100;
const USER_ID: u32 = 1000;

/// What the kernel would know of the process.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Process {
    space: AddressSpace,
    /// The frames from this one on still hold their first zeros.
    frames_ever_used: u32,
    /// From the end of the program to the break.
    heap: std::ops::Range<u32>,
    stack_size: u32,
    /// Linux's READ_IMPLIES_EXEC: a program without PT_GNU_STACK may run all that it can read.
    runs_data: bool,
    tls: [Descriptor; 3],
    /// Whether it has only the calls of [`basic`].
    is_basic: bool,
    /// Whether the program has glibc, and has made no system call yet.
    pub glibc_is_starting: bool,
    pub(super) files: Handles,
    umask: u32,
    /// Those that it has set, by resource.
    limits: std::collections::BTreeMap<u32, limits::Limit>,
    /// How much standard output has taken, if that is a file.
    output_size: u64,
    shared: Vec<file_mapping::Shared>,
    /// Input that a waiting `read` has gathered so far.
    line: Vec<u8>,
    /// Whether the last `read` of standard input stopped at a newline, with room to spare.
    pub input_was_cut: bool,
    signals: signals::Signals,
    random: world::Random,
    nanoseconds_slept: u64,
}

impl Process {
    /// A process with nothing mapped yet, whose heap will begin at `heap`.
    /// Without `files`, it has the basic services.
    pub fn new(
        ram_frames: u32,
        heap: u32,
        stack_size: u32,
        runs_data: bool,
        seed: u64,
        files: Option<&Files>,
    ) -> Self {
        let streams = &[Device::Input, Device::Output, Device::Error];
        let descriptors = files.map_or(basic::MOST_DESCRIPTORS, |_| descriptors::MOST_DESCRIPTORS);
        Self {
            space: AddressSpace::new(std::iter::once(0..ram_frames)),
            frames_ever_used: 0,
            heap: heap..heap,
            stack_size,
            runs_data,
            tls: Default::default(),
            is_basic: files.is_none(),
            files: Handles::new(files.unwrap_or(&Files::default()), streams, descriptors as usize),
            glibc_is_starting: false,
            umask: 0o022,
            limits: Default::default(),
            output_size: 0,
            shared: Vec::new(),
            line: Vec::new(),
            input_was_cut: false,
            signals: Default::default(),
            random: world::Random(seed),
            nanoseconds_slept: 0,
        }
    }

    pub fn random_bytes(&mut self, count: usize) -> Vec<u8> {
        self.random.bytes(count)
    }

    /// Where a byte is, if its page allows the access, in place of a walk through page tables.
    pub fn translate(&self, address: Linear, intent: Intent) -> Option<Physical> {
        let (physical, may) = self.space.translate(address)?;
        match intent {
            Intent::Read => may.read,
            Intent::Write => may.write,
            Intent::Fetch => may.execute,
        }
        .then_some(physical)
    }

    pub fn maps_like(&self, other: &Self) -> bool {
        self.space == other.space
    }

    /// The address at which the process sees a byte of physical memory.
    pub fn linear_address(&self, address: Physical) -> Option<Linear> {
        self.space.linear_address(address)
    }

    /// What a selector names, in place of a GDT.
    pub fn descriptor(&self, selector: u16) -> Option<Descriptor> {
        match selector | 3 {
            _ if in_ldt(selector) => None,
            USER_CODE => Some(Descriptor::flat(Access::code(3))),
            USER_DATA => Some(Descriptor::flat(Access::data(3))),
            _ => self.tls.get(usize::from(selector >> 3).checked_sub(FIRST_TLS_ENTRY)?).copied(),
        }
    }
}

fn process(system: &mut System) -> &mut Process {
    let Services::Linux(process) = &mut system.services else {
        unreachable!("only a process makes system calls")
    };
    process
}

fn files(system: &mut System) -> &mut Handles {
    &mut process(system).files
}

fn read_words<const N: usize>(system: &mut System, address: u32) -> errno::Call<[u32; N]> {
    let bytes = system.read_buffer(Linear(address), 4 * N)?;
    Ok(std::array::from_fn(|index| u32::from_le_bytes(bytes.as_chunks().0[index])))
}

/// Copies a call's answer to the process, and succeeds with 0.
fn reply(system: &mut System, address: u32, bytes: &[u8]) -> errno::Call {
    system.write_buffer(Linear(address), bytes)?;
    Ok(0)
}
