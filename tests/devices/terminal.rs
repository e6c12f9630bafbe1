//! The user's terminal, and `--serial pty`.

use std::fs::File;
use std::io::{Read, Write};

use rustix::fs::{Mode, OFlags};
use rustix::process::{Pid, Signal, kill_process};
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{LocalModes, tcgetattr};

use crate::{ECHO, Folder, Running};

pub fn open_terminal(name: impl rustix::path::Arg) -> File {
    rustix::fs::open(name, OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC, Mode::empty()).unwrap().into()
}

#[test]
fn keys_arrive_at_once_and_the_terminal_is_restored_on_every_exit() {
    let folder = Folder::with_guest(ECHO);
    for (signal, status) in
        [(None, 46), (Some(Signal::INT), 130), (Some(Signal::TERM), 143), (Some(Signal::HUP), 129)]
    {
        let mut keyboard = File::from(pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap());
        pty::grantpt(&keyboard).and_then(|()| pty::unlockpt(&keyboard)).unwrap();
        let terminal = open_terminal(pty::ptsname(&keyboard, Vec::new()).unwrap());
        let modes = || tcgetattr(&terminal).map(|mode| (mode.local_modes, mode.input_modes)).unwrap();
        let before = modes();

        let mut running =
            Running::start(folder.command("run guest.asm --send >").stdin(terminal.try_clone().unwrap()));
        assert_eq!(running.receive(1), b">");
        assert!(!modes().0.contains(LocalModes::ECHO));
        keyboard.write_all(b"a\r").unwrap();
        assert_eq!(running.receive(2), b"a\r");
        match signal {
            Some(signal) => kill_process(Pid::from_child(&running.child), signal).unwrap(),
            None => keyboard.write_all(b".").unwrap(),
        }
        running.finish().says(status, "");
        assert_eq!(modes(), before);
    }
}

#[test]
fn a_pty_passes_every_byte_and_outlasts_its_users() {
    let folder = Folder::with_guest(ECHO);
    let mut running = folder.start("run guest.asm --serial pty");
    let name = running.address();
    for piece in [(0..=255).filter(|&byte| byte != b'.').collect(), b"end.".to_vec()] {
        let (mut terminal, mut echo) = (open_terminal(&name), vec![0; piece.len()]);
        terminal.write_all(&piece).unwrap();
        terminal.read_exact(&mut echo).unwrap();
        assert_eq!(echo, piece);
    }
    running.finish().says(46, "");
}
