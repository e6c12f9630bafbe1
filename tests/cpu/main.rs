//! The CPU against the host CPU, QEMU, test386 and the manuals, under every engine.

#[path = "../common/guest.rs"]
mod guest;
#[cfg(all(target_os = "linux", any(target_arch = "x86", target_arch = "x86_64")))]
#[path = "../common/host.rs"]
mod host;

mod bcd;
#[cfg(all(target_os = "linux", any(target_arch = "x86", target_arch = "x86_64")))]
mod float;
mod garbage;
mod model;
mod protection;
#[cfg(all(target_os = "linux", any(target_arch = "x86", target_arch = "x86_64")))]
mod random;
mod test386;
mod units;
