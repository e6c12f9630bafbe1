//! The live screen, on a pseudo-terminal.

use std::fs::File;
use std::io::{Read, Write};
use std::process::Child;

use rustix::process::{Pid, Signal, kill_process};
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{LocalModes, Winsize, tcgetattr, tcsetwinsize};

use crate::screen::prompt;
use crate::terminal::open_terminal;
use crate::{ECHO, Folder};

const TAKEN: &str = "\x1B[?1049h";
const RESTORED: &str = "\x1B[0m\x1B[?7h\x1B[?25h\x1B[?1049l";

struct Session {
    child: Child,
    master: File,
    terminal: File,
}

impl Session {
    /// A run that would wait for ever ends at a step limit, so that the test fails instead.
    fn start(folder: &Folder, line: &str) -> Self {
        let master = File::from(pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap());
        pty::grantpt(&master).and_then(|()| pty::unlockpt(&master)).unwrap();
        let terminal = open_terminal(pty::ptsname(&master, Vec::new()).unwrap());
        tcsetwinsize(&terminal, Winsize { ws_row: 24, ws_col: 80, ws_xpixel: 0, ws_ypixel: 0 }).unwrap();
        let mut command = folder.command(&format!("run {line} --max-steps 3e9"));
        let end = || terminal.try_clone().unwrap();
        command.env("TERM", "xterm").env("COLORTERM", "truecolor").stdin(end()).stdout(end()).stderr(end());
        Self { child: command.spawn().unwrap(), master, terminal }
    }

    /// Reads up to this text.
    #[track_caller]
    fn wait_for(&mut self, text: &str) -> String {
        let mut seen = Vec::new();
        while !seen.ends_with(text.as_bytes()) {
            assert!(!seen.ends_with(b"uncorrectable\r\n"), "no {text:?} in {}", seen.escape_ascii());
            let mut byte = [0];
            self.master.read_exact(&mut byte).unwrap();
            seen.extend(byte);
        }
        String::from_utf8_lossy(&seen).into_owned()
    }

    fn press(&mut self, keys: &str) {
        self.master.write_all(keys.as_bytes()).unwrap();
    }

    fn status(&mut self) -> Option<i32> {
        self.wait_for("uncorrectable");
        self.child.wait().unwrap().code()
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

#[test]
fn keys_reach_the_keyboard_events_stay_and_every_exit_restores_the_terminal() {
    let folder = prompt();
    for (signal, status) in [(None, 0), (Some(Signal::INT), 130), (Some(Signal::TERM), 143)] {
        let mut session = Session::start(&folder, "guest.asm --fault flip,mem=0x9000,bits=1,at=5e6");
        session.wait_for(TAKEN);
        session.wait_for("\x1B[38;2;168;168;168m\x1B[48;2;0;0;0m>");
        session.wait_for("step 5000000: fault");
        match signal {
            Some(signal) => kill_process(Pid::from_child(&session.child), signal).unwrap(),
            None => session.press("a"),
        }
        session.wait_for(RESTORED);
        session.wait_for("flipped");
        session.wait_for(if signal.is_some() { "m> " } else { ">OK" });
        assert_eq!(session.status(), Some(status));
        assert!(tcgetattr(&session.terminal).unwrap().local_modes.contains(LocalModes::ECHO));
    }
}

#[test]
fn a_session_at_the_terminal_replays_without_one() {
    let folder = prompt();
    let mut session = Session::start(&folder, "guest.asm --record-input keys --json live.json");
    session.wait_for("m>");
    session.press("\x1Bx");
    assert_eq!(session.status(), Some(0));
    assert_eq!(folder.run("run guest.asm --replay-input keys --json again.json").text(), ">OK\n");
    assert_eq!(folder.record("live.json"), folder.record("again.json"));
}

#[test]
fn a_guest_with_a_serial_console_keeps_it() {
    let folder = Folder::with_guest(&format!("mov word [0xB8000], 0x1F41\nout_byte 0x3F8, '$'\n{ECHO}"));
    let mut session = Session::start(&folder, "guest.asm");
    assert_eq!(session.wait_for("$"), "$");
    session.press("a.");
    assert_eq!((session.wait_for("."), session.status()), ("a.".into(), Some(46)));
}

#[test]
fn a_terminal_of_24_rows_shows_the_first_or_the_last_as_the_text_needs() {
    let folder = Folder::new();
    for offset in [0, 3998] {
        let clear = "push 0xB800\npop es\nxor di, di\nmov cx, 2000\nmov ax, 0x1F20\nrep stosw";
        folder.write(
            "guest.asm",
            format!("org 0x100\n{clear}\nmov byte [es:{offset}], '@'\nmov ah, 0\nint 0x16\nret"),
        );
        let mut session = Session::start(&folder, "guest.asm");
        session.wait_for(TAKEN);
        session.press("q");
        assert!(session.wait_for(RESTORED).contains('@'));
    }
}

#[test]
fn one_pixel_shows_in_a_picture_that_is_shrunk() {
    let folder = Folder::new();
    folder.write("guest.asm", "org 0x100\nmov ax, 0x13\nint 0x10\nagain: mov ah, 1\nint 0x16\njz again\nret");
    let mut session = Session::start(&folder, "guest.asm --ecc none --fault flip,mem=0xA7DA0,bits=2,at=5e6");
    session.wait_for("8;2;168;0;0m");
    session.press("q");
    assert_eq!(session.status(), Some(0));
}
