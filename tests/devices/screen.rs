//! The screen's options, where the output is no terminal.

use crate::Folder;

/// Shows `>`, and `OK` after a key.
pub fn prompt() -> Folder {
    let folder = Folder::new();
    folder.write("guest.asm", include_str!("../boot/cases/screen-prompt.asm"));
    folder
}

#[test]
fn a_script_waits_for_the_screen_in_runs_recordings_and_campaigns() {
    let folder = prompt();
    for options in ["--keyboard", "--record-input keys", "--replay-input keys"] {
        assert_eq!(
            folder.run(&format!("run guest.asm {options} --expect-screen > --send a")).text(),
            ">OK\n"
        );
    }
    folder.run("run guest.asm --stop-at-screen >").says(0, "exit 0");
    folder.run("campaign guest.asm --expect-screen > --send a --target reg --runs 5 --out c.db").says(0, "");
    folder.run("replay c.db 0").says(0, "");
}

#[test]
fn a_run_that_times_out_says_what_went_wrong() {
    for (options, note) in [
        ("--keyboard --expect > --send a", "\">\"; that text is on the screen, where --expect-screen"),
        ("--expect-screen $", "still waiting for \"$\" on the screen"),
        ("--send a", "add --keyboard"),
    ] {
        prompt().run(&format!("run guest.asm --max-steps 3e5 {options}")).says(124, note);
    }
}

#[test]
fn the_screen_is_printed_as_asked() {
    let folder = Folder::with_guest(
        "mov word [0xB8000], 0x0741\nmov dx, 0x3F8\nmov al, 'x'\nout dx, al\nout 0xF4, al",
    );
    for (when, text) in [("auto", "x"), ("end", "x\nA\n"), ("off", "x")] {
        assert_eq!(folder.run(&format!("run guest.asm --screen {when}")).text(), text);
    }
    for (when, text) in [("auto", ">\n"), ("end", ">\n"), ("off", "")] {
        assert_eq!(prompt().run(&format!("run guest.asm --max-steps 99 --screen {when}")).text(), text);
    }
}

#[test]
fn screenshots_are_text_or_pictures() {
    let folder = prompt();
    folder.run("run guest.asm --max-steps 99 --screenshot a.TXT").says(124, "");
    assert_eq!(folder.read("a.TXT"), b">\n");

    folder.write(
        "pixel.asm",
        "org 0x100\nmov ax, 0x13\nint 0x10\nmov ax, 0xC04\nmov cx, 1\ncwd\nint 0x10\nret",
    );
    folder.run("run pixel.asm --screenshot a.png").says(0, "");
    let mut reader = png::Decoder::new(std::io::Cursor::new(folder.read("a.png"))).read_info().unwrap();
    let mut pixels = vec![0; 3 * 320 * 200];
    assert_eq!(reader.next_frame(&mut pixels).unwrap().width, 320);
    assert_eq!(pixels[..9], [0, 0, 0, 0xA8, 0, 0, 0, 0, 0]);
}

#[test]
fn bad_requests_are_refused_before_the_run() {
    for (line, message) in [
        ("guest.asm --screenshot a.jpg", "must end in .png"),
        ("guest.asm --screenshot missing/a.png", "cannot write"),
        ("guest.asm --screenshot a.txt --json a.txt", "a.txt"),
        ("sum --screenshot a.png", "has no screen"),
        ("sum --expect-screen a", "has no screen"),
    ] {
        prompt().run(&format!("run {line}")).says(2, message);
    }
}

#[test]
fn a_recording_of_an_earlier_release_keeps_its_pc() {
    let folder = Folder::new();
    folder.write("guest.asm", "org 0x100\nmov ah, 0\nint 0x16\nmov ah, 0x4C\nint 0x21");
    for (version, status) in [(1, 0x1B), (2, 0x1B), (3, 0)] {
        folder.write("keys", format!("syndrome-input {version}\n5 1b5b41\n9 end\n"));
        folder.run("run guest.asm --replay-input keys").says(status, "");
    }
}
