//! `--file`, `--save-files`, `--stdin` and `--stdout`.

use std::fs;
use std::io::Write;

use super::*;

/// Copies its first argument to its second, and exits with the count of bytes or the error of `open`.
const COPY: &str = "mov eax, 5\nmov ebx, [esp + 8]\nxor ecx, ecx\nint 0x80\ntest eax, eax\njs done
    mov eax, 8\nmov ebx, [esp + 12]\nmov ecx, 0o644\nint 0x80\ntest eax, eax\njs done
    mov eax, 3\nmov ebx, 3\nlea ecx, [esp - 99]\nmov edx, 99\nint 0x80
    mov edx, eax\nmov eax, 4\nmov ebx, 4\nint 0x80
    done: mov ebx, eax\nmov eax, 1\nint 0x80";
/// Exits with the count that one read of up to 100,000 bytes gives.
const READ: &str = "mov eax, 3\nxor ebx, ebx\nlea ecx, [esp - 100000]\nmov edx, 100000\nint 0x80
    mov ebx, eax\nmov eax, 1\nint 0x80";
/// Exits with the size of its input.
const MEASURE: &str = "mov eax, 3\nxor ebx, ebx\nlea ecx, [esp - 1]\nmov edx, 1\nint 0x80
    mov eax, 19\nxor ecx, ecx\nmov edx, 2\nint 0x80\nmov ebx, eax\nmov eax, 1\nint 0x80";
const NO_FILE: i32 = 256 - 2;

fn copier() -> Folder {
    let folder = Folder::new().with_guest(COPY);
    fs::create_dir(folder.path().join("data")).unwrap();
    folder.with("data/in.txt", "abc").with("secret", "hidden")
}

impl Folder {
    fn text_of(&self, name: &str) -> Option<String> {
        fs::read_to_string(self.path().join(name)).ok()
    }

    fn run_with_file(&self, arguments: &str, input: &[u8]) -> Outcome {
        fs::write(self.path().join("input"), input).unwrap();
        let input = fs::File::open(self.path().join("input")).unwrap();
        self.command(arguments).stdin(input).output().unwrap().into()
    }

    fn run_with_pipe(&self, arguments: &str, input: &[u8]) -> Outcome {
        let mut command = self.command(arguments);
        let mut child = command.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdin.take().unwrap().write_all(input).unwrap();
        child.wait_with_output().unwrap().into()
    }
}

#[test]
fn only_save_files_changes_the_host() {
    let folder = copier();
    folder.run("guest.asm -- data/in.txt secret").exits(3);
    assert_eq!(folder.text_of("secret").unwrap(), "hidden");
    folder.run("guest.asm --save-files kept -- data/in.txt data/out.txt").exits(3);
    assert_eq!(folder.text_of("kept/data/out.txt").unwrap(), "abc");
    assert_eq!([folder.text_of("kept/data/in.txt"), folder.text_of("data/out.txt")], [None, None]);
}

#[test]
fn a_file_is_given_under_any_name() {
    let folder = copier();
    let absolute = folder.path().join("data/in.txt").display().to_string();
    for (file, name) in [
        ("data/in.txt=x", "x"),
        ("data=/d", "/d/in.txt"),
        ("data/in.txt=d/", "d/in.txt"),
        ("data=.", "in.txt"),
        (&absolute, "in.txt"),
    ] {
        folder.run(&format!("guest.asm --file {file} -- {name} out")).exits(3);
    }
    folder.run(&format!("guest.asm -- {absolute} out")).exits(3);
}

#[test]
fn no_path_leaves_the_folder_that_is_named() {
    let folder = copier();
    folder.run("guest.asm --file data=d -- d/../secret out").exits(NO_FILE).says("--file");
    folder.run("guest.asm --save-files data/kept -- data/in.txt ../../../../up").exits(3);
    assert_eq!(folder.text_of("data/kept/up").unwrap(), "abc");
    let before = folder.text_of("guest.asm");
    folder.run("guest.asm --save-files . -- data/in.txt guest.asm").exits(2).says("this command uses");
    assert_eq!(folder.text_of("guest.asm"), before);
}

#[cfg(unix)]
#[test]
fn links_reach_nothing_that_is_not_named() {
    let folder = copier();
    for (target, link) in [("../secret", "data/out"), ("in.txt", "data/in"), ("..", "data/up")] {
        std::os::unix::fs::symlink(target, folder.path().join(link)).unwrap();
    }
    folder.run("guest.asm --file data=d -- d/in x").exits(3);
    folder.run("guest.asm --file data=d -- d/out x").exits(NO_FILE).says("does not get data/out");
    folder.run("guest.asm --file data=d -- d/up/secret x").exits(NO_FILE);
    folder.run("guest.asm --save-files data -- data/in.txt out").exits(2).says("no regular file");
    folder
        .run("guest.asm --file secret=up/x --save-files data -- data/in.txt up/secret")
        .exits(2)
        .says("no plain");
    assert_eq!(folder.text_of("secret").unwrap(), "hidden");
}

#[test]
fn bad_files_are_refused_by_name() {
    let folder = copier();
    fs::File::create(folder.path().join("huge")).unwrap().set_len(1 << 30).unwrap();
    folder.run("guest.asm --file absent").exits(2).says("cannot read absent");
    folder.run("guest.asm --file huge").exits(2).says("256 MiB");
    folder.run("guest.asm -- huge x").exits(NO_FILE).says("256 MiB");
    folder.run("guest.asm --file secret=x --file data/in.txt=x").exits(2).says("something else at \"x\"");
    folder.run("guest.asm --file secret --json secret").exits(2).says("is an input");
    folder.run("guest.asm --save-files secret").exits(2).says("cannot create the folder");
    folder.run("boot --file secret").exits(2).says("--disk");
    folder.run("boot --stdin file").exits(2).says("only for Linux and DOS");
}

#[test]
fn binary_input_is_a_file_and_text_is_lines() {
    let folder = Folder::new().with_guest(READ);
    for run in [Folder::run_with_file, Folder::run_with_pipe] {
        run(&folder, "run guest.asm", b"a\nb\n").exits(2).says("--stdin file");
        assert!(!run(&folder, "run guest.asm", b"caf\xE9\r\n").exits(6).messages.contains("note"));
        assert!(!run(&folder, "run guest.asm --stdin lines", b"\0\nb\n").exits(2).messages.contains("note"));
        run(&folder, "run guest.asm --stdin file", b"a\nb\n").exits(4);
        run(&folder, "run guest.asm", &b"\0\n".repeat(45_001)).exits(90_002 % 256);
    }
    let folder = Folder::new().with_guest(MEASURE);
    folder.run_with_pipe("run guest.asm", &[0; 200_003]).exits(200_003 % 256);
    folder.run_with_file("run guest.asm", b"text").exits(256 - 29);
}

#[test]
fn a_recording_keeps_the_way_in_which_it_was_read() {
    let folder = Folder::new().with_guest(READ).with("old", "syndrome-input 1\n0 000a0102\n0 end\n");
    folder.run("guest.asm --replay-input old").exits(2);
    folder.run_with_pipe("run guest.asm --record-input later", b"\0\n\x01\x02").exits(4);
    folder.run("guest.asm --replay-input later").exits(4);
}

#[test]
fn listing_a_folder_that_was_only_named_draws_a_note() {
    let folder = copier().with_guest(
        "mov eax, 5\nmov ebx, [esp + 8]\nxor ecx, ecx\nint 0x80
        mov ebx, eax\nmov eax, 220\nlea ecx, [esp - 999]\nmov edx, 999\nint 0x80\nmov eax, 1\nint 0x80",
    );
    fs::create_dir(folder.path().join("empty")).unwrap();
    folder.run("guest.asm -- data").says("--file \"data\"");
    folder.syndrome("campaign guest.asm --runs 1 --target reg -- data").says("golden run, the guest listed");
    for arguments in ["--file data -- data", "-- empty"] {
        assert!(!folder.run(&format!("guest.asm {arguments}")).exits(3).messages.contains("note"));
    }
}

#[test]
fn only_a_file_that_stays_missing_draws_a_note() {
    let folder = copier();
    folder.run("guest.asm -- /usr/share/dict/absent x").exits(NO_FILE).says("--file");
    assert!(!folder.run("guest.asm -- /usr/lib/locale/absent x").exits(NO_FILE).messages.contains("note"));
    let folder = folder.with_guest(&COPY.replacen("js done", "", 1));
    assert!(!folder.run("guest.asm -- made made").messages.contains("note"));
}

#[test]
fn standard_output_can_be_a_file() {
    // Complains and exits with 1 if standard output is a terminal.
    let folder = Folder::new().with_guest(
        "mov eax, 54\nmov ebx, 1\nmov ecx, 0x5401\nlea edx, [esp - 99]\nint 0x80\nxor ebx, ebx\ntest eax, eax\njs done
        push `no\\nx`\nmov eax, 4\nmov ebx, 2\nmov ecx, esp\nmov edx, 4\nint 0x80\ndec ebx
        done: mov eax, 1\nint 0x80",
    );
    folder.run("guest.asm").exits(1);
    folder.run("guest.asm --stdout file").exits(0);
    folder.run("boot --stdout file").exits(2).says("only for Linux and DOS");
    let campaign = |more| folder.syndrome(&format!("campaign guest.asm --runs 1 --target reg {more}"));
    campaign("").exits(0).says("exits with code 1, and says: no\n");
    assert!(!campaign("--stdout file --out kept.db").exits(0).messages.contains("warning"));
    campaign("--out kept.db").exits(2).says("its --stdout is file");
}
