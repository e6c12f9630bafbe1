//! The translator: on an x86-64 host, it runs the guest's instructions as the host's own.
//!
//! Guest registers have fixed host registers and the guest's flags are the host's, so most instructions are only
//! encoded again. Around them go a check of each access and a count of steps, neither of which touches a flag.
//! Whatever is not ordinary is left to the interpreter, through a [`callout`].

mod assembler;
mod callout;
mod emit;
mod frame;
#[cfg_attr(not(all(target_arch = "x86_64", target_pointer_width = "64", unix)), path = "no_gateway.rs")]
mod gateway;
mod kind;
mod links;
mod plan;
mod quirk;
mod region;
mod window;

use std::sync::{LazyLock, OnceLock};

use callout::Site;
pub(crate) use frame::Frame;
pub(crate) use links::Links;
use memmap2::{Mmap, MmapMut};
use plan::{Node, Plan};
pub(crate) use region::{Profile, Region};

use crate::cpu::mode::Mode;
use crate::engine::Exit;
use crate::system::System;

/// The addresses of the gateway's routines.
#[derive(Default)]
#[repr(C)]
struct Routines {
    call_out: usize,
    unlinked: usize,
    dispatch: usize,
    locate: usize,
    settle: usize,
}

/// The offsets of one instruction's code.
#[derive(Clone, Copy, Default)]
struct Places {
    /// Where a link leads, for a label.
    entry: Option<usize>,
    /// Where its accesses begin.
    start: usize,
    /// Where to go on if the interpreter has run it.
    end: Option<usize>,
    /// Whether the floating-point unit should stay loaded then.
    needs_float: bool,
}

/// A region's host code. Its pages were filled first and made executable afterwards.
struct Version {
    code: Mmap,
    nodes: Vec<Places>,
    sites: Vec<Site>,
}

impl Version {
    fn new(translation: &Translation, is_careful: bool) -> Option<Self> {
        let (bytes, nodes, sites) = emit::emit(translation, is_careful)?;
        let mut pages = MmapMut::map_anon(bytes.len()).ok()?;
        pages.copy_from_slice(&bytes);
        Some(Self { code: pages.make_exec().ok()?, nodes, sites })
    }

    fn address(&self, offset: usize) -> usize {
        self.code[offset..].as_ptr().expose_provenance()
    }
}

/// A translated region. Its code knows where it is, so it stays in its box.
pub(crate) struct Translation {
    plan: Plan,
    usual: Option<Version>,
    /// The same without windows, for when one has a byte that is not plain.
    careful: OnceLock<Option<Version>>,
}

impl Translation {
    pub fn new(region: Region, mode: Mode) -> Option<Box<Self>> {
        let mut translation = Box::new(Self { plan: Plan::new(region, mode), usual: None, careful: OnceLock::new() });
        translation.usual = Some(Version::new(&translation, false)?);
        Some(translation)
    }

    fn careful(&self) -> Option<&Version> {
        self.careful.get_or_init(|| Version::new(self, true)).as_ref()
    }

    /// The lowest bit of a site's number says which version it is in.
    fn site(&self, number: u32) -> Option<(&Version, &Site)> {
        let version = if number & 1 == 0 { self.usual.as_ref() } else { self.careful() }?;
        Some((version, &version.sites[number as usize / 2]))
    }

    /// The guest's offsets at which it can be entered, each with the host's address for it.
    pub fn entries(&self) -> impl Iterator<Item = (u32, usize)> {
        self.usual.iter().flat_map(|version| {
            let entry = |(node, places): (&Node, &Places)| Some((node.op.eip, version.address(places.entry?)));
            self.plan.nodes.iter().zip(&version.nodes).filter_map(entry)
        })
    }

    pub fn instructions(&self) -> impl Iterator<Item = u32> {
        self.plan.nodes.iter().map(|node| node.op.eip)
    }

    /// About how much of the host's memory it takes, with both versions.
    pub fn size(&self) -> usize {
        let version = |version: &Version| version.code.len().next_multiple_of(4096) + size_of_val(&*version.sites);
        size_of_val(&*self.plan.nodes) + 2 * self.usual.as_ref().map_or(0, version)
    }
}

/// Whether this host can run translated code, and grants executable memory.
pub(crate) fn is_available() -> bool {
    static AVAILABLE: LazyLock<bool> =
        LazyLock::new(|| gateway::is_supported() && MmapMut::map_anon(1).and_then(MmapMut::make_exec).is_ok());
    *AVAILABLE
}

/// Makes a machine ready for translated code. Returns false if that cannot be.
pub(crate) fn prepare(system: &mut System) -> bool {
    system.translator.routines = gateway::routines();
    // Alignment is checked on the host's addresses.
    let is_aligned = system.memory.ram.plain().as_ptr().addr().is_multiple_of(16);
    is_available() && is_aligned && system.tlb.keep_lines()
}

/// Links EIP to the code at `entry`, and runs that and whatever the links lead on to.
///
/// The machine must have been [`prepare`]d, and `links` must point only at live code.
pub(crate) fn enter(system: &mut System, entry: usize, links: &mut Links, mode: Mode) -> Exit {
    let lines = system.tlb.lines_address().filter(|_| system.held.is_in_force(&system.cpu));
    let Some(lines) = lines.filter(|_| Frame::hand_over(system, 0)) else {
        return Exit::Interpret;
    };
    let frame = &mut system.translator;
    (frame.links, frame.lines) = (links.add(mode, system.cpu.eip, entry), lines + emit::LINES_SKEW);
    (frame.ram, frame.address) = (system.memory.ram.host_address(), system.cpu.eip.into());
    (frame.is_float_loaded, frame.is_ready) = (false, [false; 2]);
    gateway::run(system, entry);
    if system.translator.declined { Exit::Interpret } else { Exit::Unlinked }
}
