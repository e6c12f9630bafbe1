//! The serial line's back ends, its faults, and scripted, recorded and replayed input.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use crate::{ECHO, Folder, Running};

#[test]
fn faults_hit_the_frames_that_they_name() {
    let folder = Folder::with_guest(ECHO);
    for (fault, echo) in [
        ("flip,serial=1,dir=rx,bits=5", "a!Bcd."),
        ("flip,serial=1,dir=rx,bits=0+5", "aCcd."),
        ("flip,serial=1,dir=rx,cells=9", "a!bcd."),
        ("flip,serial=1,dir=rx,cells=10", "a!bcd."),
        ("flip,serial=1,dir=tx,bits=5+13", "aBCd."),
        ("set,serial=0,dir=tx,value=0x58", "Xbcd."),
        ("stuck0,serial=2,dir=tx,bits=6", "ab#$."),
        ("burst,serial=0,dir=rx,cells=9,len=2", "!abcd."),
    ] {
        assert_eq!(
            folder.run_with_input(&format!("run guest.asm --fault {fault}"), "abcd.").text(),
            echo,
            "{fault}"
        );
    }
    let run = |fault| folder.run_with_input(&format!("run guest.asm --fault {fault}"), "abcd.");
    run("flip,serial=99").says(46, "never");
    run("flip,serial=0,at=30000").says(46, "never fired");
    run("flip,serial=0").says(46, "a parity error");
}

#[test]
fn a_seed_repeats_its_bit_errors() {
    let folder = Folder::with_guest(ECHO);
    let text = "U".repeat(200);
    let echo = |seed| {
        folder
            .run_with_input(&format!("run guest.asm --ber 0.01 --seed {seed} --max-steps 3e6"), &text)
            .stdout
    };
    assert_eq!(echo(1), echo(1));
    assert!(echo(1) != echo(2) && echo(1) != text.as_bytes());
}

#[test]
fn a_file_takes_the_output() {
    let folder = Folder::new();
    let printed = folder.run("run hello").stdout;
    assert_eq!(folder.run("run hello --serial file:out.txt").text(), "");
    assert_eq!(folder.read("out.txt"), printed);
}

#[test]
fn a_socket_carries_both_directions() {
    let folder = Folder::with_guest(ECHO);
    let mut running = folder.start("run guest.asm --serial tcp:127.0.0.1:0");
    let address = running.address();
    folder.run(&format!("run guest.asm --serial tcp:{address}")).says(2, "cannot listen");
    let (mut stream, mut echo) = (TcpStream::connect(address).unwrap(), Vec::new());
    stream.write_all(b"\x00\xFF\r\n.").unwrap();
    stream.read_to_end(&mut echo).unwrap();
    assert_eq!((&echo[..], running.finish().status), (&b"\x00\xFF\r\n."[..], 46));
}

#[test]
fn a_script_answers_and_stops() {
    let folder = Folder::with_guest(ECHO);
    let run = folder.run(r"run guest.asm --send one --expect ne --send \x20two! --stop-at tw");
    assert_eq!((run.text().as_str(), run.status), ("one tw", 0));
    folder.run("run guest.asm --send . --stop-at never").says(46, "still waiting for \"never\"");
}

#[test]
fn live_input_replays_to_the_step() {
    let folder = Folder::with_guest(ECHO);
    let mut running: Running = folder.start("run guest.asm --record-input typed --json live.json");
    for piece in [&b"ab"[..], b"c", b"."] {
        std::thread::sleep(Duration::from_millis(30));
        running.send(piece);
        assert_eq!(running.receive(piece.len()), piece);
    }
    running.finish().says(46, "");
    assert_eq!(folder.run("run guest.asm --replay-input typed --json replay.json").text(), "abc.");
    assert_eq!(folder.record("live.json"), folder.record("replay.json"));
    assert!(folder.record("live.json")[2].as_u64().unwrap() > 1_000_000);
}

#[test]
fn input_can_be_typed_on_the_keyboard_and_post_codes_are_logged() {
    let folder = Folder::with_guest("in al, 0x64\n test al, 1\n jz main\n in al, 0x60\n out 0x80, al\n ret");
    folder.run_with_input("run guest.asm --keyboard --post-port 0x80", "a").says(0x1E, "POST code 0x1e");
}
