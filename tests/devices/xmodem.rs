//! File transfers with lrzsz over a line with one bit error in 10,000.

use std::process::{Command, Stdio};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::Folder;
use crate::terminal::open_terminal;

/// Sends `file.bin` to `copy.bin`, between a guest and one of lrzsz's programs.
fn transfer(folder: &Folder, guest: &str, peer: &[&str]) {
    let mut file = vec![0; 64 << 10];
    ChaCha8Rng::seed_from_u64(0).fill_bytes(&mut file);
    folder.write("file.bin", &file);
    let mut running = folder.start(&format!("run {guest} --serial pty --ber 1e-4"));
    let line = open_terminal(running.address());
    let mut command = Command::new(peer[0]);
    command.args(&peer[1..]).current_dir(&folder.0).stdin(line.try_clone().unwrap()).stdout(line);
    let peer = command.stderr(Stdio::piped()).output().expect("lrzsz is installed");
    assert!(peer.status.success(), "{}", String::from_utf8_lossy(&peer.stderr));
    running.finish().says(0, "was damaged on the wire");
    assert!(folder.read("copy.bin") == file);
}

#[test]
#[ignore = "needs lrzsz"]
fn sx_sends_64_kib_to_the_guest() {
    let folder = Folder::new();
    folder.run("disk new copy.bin --size 64K").says(0, "");
    transfer(&folder, "xmodem-receive --disk copy.bin,save", &["sx", "file.bin"]);
}

#[test]
#[ignore = "needs lrzsz"]
fn the_guest_sends_64_kib_to_rx() {
    transfer(&Folder::new(), "xmodem-send --disk file.bin", &["rx", "-c", "copy.bin"]);
}
