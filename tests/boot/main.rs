//! The loaders, and the services of Linux, the BIOS and DOS, as a guest sees them.

#[path = "../common/guest.rs"]
mod guest;
#[cfg(all(target_os = "linux", any(target_arch = "x86", target_arch = "x86_64")))]
#[path = "../common/host.rs"]
mod host;
#[path = "../common/shell.rs"]
mod shell;

mod bios;
mod command;
mod console;
mod dos;
mod drives;
#[cfg(all(target_os = "linux", any(target_arch = "x86", target_arch = "x86_64")))]
mod gcc;
mod keyboard;
mod linux;
mod multiboot;
mod start;
mod video;

use syndrome_vm::{Linear, Machine};

/// Flips stored cells of the word that holds a byte.
fn flip(machine: &mut Machine, address: Linear, cells: &[u32]) {
    machine.flip_cells(machine.translate(address).unwrap(), cells.iter().copied().collect());
}
