//! From linear addresses to memory.
//!
//! An access takes one of two paths. The full path walks the page tables, runs the ECC decoder, and looks for
//! watchpoints and changed code. The fast path is for *plain* memory, where the full path would do nothing
//! but move the bytes; the [`Tlb`] remembers such ranges. Which path is taken never shows in a result.

mod access;
pub(crate) mod lines;
#[cfg_attr(not(all(target_os = "linux", target_arch = "x86_64")), path = "no_mirror.rs")]
pub(crate) mod mirror;
mod paging;
mod physical;
mod plain;
mod runs;
pub(crate) mod tlb;

pub(crate) use access::pages;
pub(crate) use paging::Paging;
pub(crate) use tlb::Tlb;
