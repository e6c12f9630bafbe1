//! What every command does to the files and the terminal that it writes to.

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::process::{Command, Stdio};

use crate::{Folder, Outcome};

impl Folder {
    /// Runs a line in which `$0` is the binary.
    fn shell(&self, line: &str) -> Outcome {
        let mut shell = Command::new("sh");
        shell.args(["-c", line, env!("CARGO_BIN_EXE_syndrome")]).current_dir(self.path());
        shell.stdin(Stdio::null()).env_remove("NO_COLOR").output().unwrap().into()
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path().join(name)).unwrap()
    }
}

#[test]
fn a_full_disk_leaves_the_previous_file() {
    let folder = Folder::new().with_guest("jmp $").with("a.img", [0; 512]);
    folder.syndrome("campaign sum --runs 5 --out a.db").exits(0);
    for (arguments, name) in [
        ("report a.db", "a.html"),
        ("campaign sum --runs 5 --csv a.csv", "a.csv"),
        ("resume a.db --csv b.csv", "b.csv"),
        ("run sum --json a.json", "a.json"),
        ("run sum --serial file:line.txt", "line.txt"),
        ("run sum --record-input input.txt", "input.txt"),
        ("asm guest.asm -f exe", "guest"),
        ("code hamming encode 0b1011 --svg a.svg", "a.svg"),
        ("code crc encode --file guest.asm --out a.crc", "a.crc"),
        ("disk seal a.img", "a.img.crc"),
        ("man run --out .", "syndrome-run.1"),
    ] {
        folder.syndrome(arguments).exits(0);
        let (before, files) = (folder.read(name), folder.path().read_dir().unwrap().count());
        // No file may grow, which a writer cannot tell from a disk that is full.
        folder.shell(&format!("trap '' XFSZ; ulimit -f 0; exec $0 {arguments}")).exits(2).says(name);
        assert!(!before.is_empty() && folder.read(name) == before, "{arguments}");
        assert_eq!(folder.path().read_dir().unwrap().count(), files, "{arguments}");
    }
}

#[test]
fn links_permissions_and_open_files_are_kept() {
    let folder = Folder::new().with("real.json", "old").with("log", "earlier\n");
    let path = |name| folder.path().join(name);
    fs::set_permissions(path("real.json"), fs::Permissions::from_mode(0o640)).unwrap();
    for (link, target) in [("link", "real.json"), ("dangling", "new.json")] {
        symlink(target, path(link)).unwrap();
        folder.run(&format!("sum --json {link}")).exits(0);
        assert!(path(link).is_symlink() && folder.read(target).starts_with(b"{"));
    }
    assert_eq!(path("real.json").metadata().unwrap().permissions().mode() & 0o777, 0o640);

    folder.shell("$0 run sum --json /dev/stdout >>log").exits(0);
    assert_eq!(folder.read("log"), [&b"earlier\nsum = 550\n"[..], &folder.read("real.json")].concat());
    let piped = folder.shell("mkfifo pipe; cat pipe & $0 run sum --serial file:/dev/null --json pipe; wait");
    assert_eq!(piped.output.as_bytes(), folder.read("real.json"));
}

#[test]
fn the_file_on_standard_input_is_not_replaced() {
    let folder = Folder::new().with("data.csv", "1,2\n");
    for arguments in ["campaign sum --csv", "run sum --json", "code crc encode --file - --out"] {
        folder.shell(&format!("$0 {arguments} data.csv <data.csv")).exits(2).says("is an input");
    }
    assert_eq!(folder.read("data.csv"), b"1,2\n");
}

#[test]
fn a_file_of_the_guest_replaces_no_input() {
    let create = "mov eax, 8\nmov ebx, [esp + 8]\nint 0x80\nmov eax, 1\nxor ebx, ebx\nint 0x80";
    let folder = Folder::new().with_guest(create).with("in.txt", "syndrome-input 1\n0 end\n");
    let before = folder.read("in.txt");
    for arguments in
        ["run guest.asm <in.txt", "campaign guest.asm <in.txt", "run guest.asm --replay-input in.txt"]
    {
        folder.shell(&format!("$0 {arguments} --save-files . -- in.txt")).exits(2).says("this command uses");
        assert_eq!(folder.read("in.txt"), before);
    }
}

#[test]
fn in_a_given_folder_only_an_earlier_output_is_replaced() {
    let data = "{\n  \"version\": 1\n}";
    for (command, repeats) in [
        ("run sum --json ", true),
        ("run sum --record-input ", true),
        ("run sum --serial file:", false),
        ("campaign sum --runs 5 --out x.db --csv ", true),
    ] {
        let folder = Folder::new().with("data.csv", data);
        folder.syndrome(&format!("{command}data.csv --file .")).exits(2).says("is an input");
        assert_eq!(folder.read("data.csv"), data.as_bytes());
        for status in [0, if repeats { 0 } else { 2 }] {
            folder.syndrome(&format!("{command}x.csv --file .")).exits(status);
        }
    }
}

#[test]
fn the_source_of_a_built_program_is_not_replaced() {
    let folder = Folder::new().with_guest("mov eax, 1\nint 0x80");
    let before = folder.read("guest.asm");
    folder.syndrome("asm guest.asm -f exe -o k").exits(0);
    for option in ["--json ", "--record-input ", "--serial file:"] {
        folder.run(&format!("k {option}guest.asm")).exits(2).says("is an input");
    }
    assert_eq!(folder.read("guest.asm"), before);
}

#[cfg(target_os = "linux")]
#[test]
fn output_that_cannot_be_written_is_an_error() {
    let folder = Folder::new().with_guest("mov eax, 1\nint 0x80");
    for arguments in [
        "campaign sum --runs 5 --out a.db",
        "resume a.db",
        "resume a.db --csv -",
        "merge a.db --out b.db",
        "status b.db",
        "replay a.db 0",
        "report a.db -o -",
        "disk new a.img",
        "disk seal a.img",
        "disk check a.img",
        "disk corrupt a.img",
        "run sum",
        "run guest.asm --json -",
        "asm guest.asm -f exe -o -",
        "disasm sum",
        "code hamming encode 0b1011",
        "code crc encode --file guest.asm --out -",
        "examples",
        "lab list",
        "man",
        "completions bash",
        "run --help",
        "--version",
    ] {
        folder.shell(&format!("$0 {arguments} >/dev/full")).exits(2).says("No space left");
    }
    folder.shell("$0 resume a.db --csv - 2>/dev/full").exits(2);
}

#[test]
fn no_text_from_a_file_steers_the_terminal() {
    let code = "add [namePLACEHOLDER], eax ; \x1b[2J\x07\nmov eax, 1\nint 0x80\nsection .data\nnamePLACEHOLDER: dd 1";
    let folder = Folder::new().with_guest(code);
    folder.syndrome("asm guest.asm -f exe").exits(0);
    let (mut program, evil) = (folder.read("guest"), "\x1b[2J\x07\u{9b}\u{202e}x");
    let start = program.windows(11).position(|bytes| bytes == b"PLACEHOLDER").unwrap();
    program[start..start + 11].copy_from_slice(evil.as_bytes());
    let folder = folder.with("guest", program);

    for (arguments, shown) in [
        ("campaign guest --ecc none --target data --exhaustive --out a.db --csv -", r"name\u{1b}[2J"),
        ("replay a.db 0 --trace --json -", "_start"),
        ("report a.db -o -", "html"),
        ("run guest --trace", "name"),
        ("run guest --fault flip,mem=name1234567", "name"),
        ("run guest.asm --fault flip,mem=namePLACEHOLDER", "[2J"),
        ("disasm guest", "name"),
        ("asm guest.asm -f exe -o other -l -", "[2J"),
        ("code utf8 decode 0x1B5B324A07C29BE280AE", "[2J"),
        ("code utf8 decode 0x1B5B324A07C29BE280AE --json", r"\u009b\u202e"),
    ] {
        let Outcome { output, messages, .. } = folder.shell(&format!("CLICOLOR_FORCE=1 $0 {arguments}"));
        let text = output + &messages;
        assert!(text.contains(shown), "{arguments}: {text:?}");
        assert!(
            !text.contains("\x1b[2J") && !text.contains(['\x07', '\u{9b}', '\u{202e}']),
            "{arguments}: {text:?}"
        );
    }
}
