//! `--link`, and how the library keeps out of a program's way.

use std::fs;

use super::Folder;

const MAIN: &str = "global main\nextern printf, triple\nsection .data\ntext: db '%d', 10, 0\nsection .text\n\
    main: call triple\npush eax\npush text\ncall printf\nadd esp, 8\nxor eax, eax\n.done: ret";
const TRIPLE: &str = "global triple\nsection .data\ntext: db 0\nvalue: dd 14\nsection .text\n\
    triple: imul eax, [value], 3\nret";

fn folder() -> Folder {
    Folder::with(&[("main.asm", MAIN), ("triple.asm", TRIPLE)])
}

#[test]
fn every_command_links() {
    let folder = folder();
    assert_eq!(folder.output("run main.asm --link triple.asm"), "42\n");
    assert_eq!(folder.output("run triple.asm --link main.asm"), "42\n");
    folder.output("asm main.asm --link triple.asm");
    assert_eq!(folder.output("run main"), "42\n");
    assert!(folder.output("disasm main.asm --link triple.asm").contains("triple.asm:6  triple: imul"));
    assert!(folder.refusal("run main --link triple.asm").contains("already built"));
    assert!(folder.refusal("run main.asm --link absent.asm").contains("absent.asm"));
    assert!(folder.refusal("asm main.asm --link triple.asm -o triple.asm").contains("triple.asm"));
    assert_eq!(fs::read_to_string(folder.0.path().join("triple.asm")).unwrap(), TRIPLE);
}

#[test]
fn faults_find_labels_and_lines_in_every_source() {
    let ran = folder().syndrome(
        "run main.asm --link triple.asm --fault flip,mem=value,bits=0 --fault flip,mem=stdout,bits=0",
    );
    assert_eq!(ran.stdout, "42\n");
    assert!(ran.stderr.contains("triple.asm:6") && ran.stderr.contains("libc/printf.asm:"), "{}", ran.stderr);
}

#[test]
fn a_campaign_replays_without_the_sources() {
    let folder = folder();
    folder.output("campaign main.asm --link triple.asm --ecc secded --target value --runs 5 --out c.db");
    let before = folder.syndrome("replay c.db 1");
    ["main.asm", "triple.asm"].iter().for_each(|name| fs::remove_file(folder.0.path().join(name)).unwrap());
    let after = folder.syndrome("replay c.db 1");
    assert_eq!((after.stdout.as_str(), after.status, &after.stderr), ("42\n", 0, &before.stderr));
}

#[test]
fn a_lab_links_a_submission_with_its_test_program() {
    let folder = folder();
    let lab = "version = 1\ntitle = 'T'\nsubmit = ['triple.asm']\n[[test]]\nname = 't'\npoints = 1\n\
        program = 'main.asm'\nlink = ['triple.asm']\nexpect = \"42\\n\"";
    folder.write("lab.toml", lab);
    folder.output("lab check .");
    folder.write("triple.asm", &TRIPLE.replace("14", "15"));
    assert_eq!(folder.syndrome("lab check .").status, 1);
}

#[test]
fn only_what_is_used_is_linked() {
    let folder = Folder::with(&[("x.asm", "global _start\nextern strlen, printf\n_start: call strlen")]);
    let map = folder.output("asm x.asm -f exe --symbols -");
    assert_eq!(
        map.lines().map(|row| row.rsplit(' ').next().unwrap()).collect::<Vec<_>>(),
        ["_start", "strlen"]
    );
}

#[test]
fn the_programs_own_names_win_and_do_not_disturb_the_library() {
    let main = "global main\nextern strlen, puts\nmain: push environ\ncall puts\npop eax\njmp strlen\n\
        section .data\nenviron: db 'ok', 0";
    let folder =
        Folder::with(&[("x.asm", main), ("y.asm", "global strlen\nstrlen: mov eax, 99\n.done: ret")]);
    let ran = folder.syndrome("run x.asm --link y.asm --ecc none --fault flip,mem=environ,bits=5 --fault flip,reg=eax,bits=2,at=.done");
    assert_eq!((ran.stdout.as_str(), ran.status), ("Ok\n", 103), "{}", ran.stderr);
}

#[test]
fn a_buffer_that_is_too_small_does_not_reach_the_librarys_variables() {
    for section in [".data", ".bss"] {
        let source = format!(
            "global main\nextern gets, puts\nmain: push line\ncall gets\ncall puts\npop eax\nxor eax, eax\nret\n\
             section {section}\nline: resb 1"
        );
        let line = format!("{}\n", "x".repeat(200));
        assert_eq!(Folder::with(&[("x.asm", &source), ("input", &line)]).output("run x.asm"), line);
    }
}

#[test]
fn the_library_uses_a_programs_own_malloc() {
    let source = "global main, malloc\nextern strdup\nmain: push text\ncall strdup\npop eax\nmovzx eax, byte [room]\nret\n\
        malloc: mov eax, room\nret\nsection .data\ntext: db 7, 0\nroom: dw 0";
    assert_eq!(Folder::with(&[("x.asm", source)]).syndrome("run x.asm").status, 7);
}

#[test]
fn every_documented_function_links_without_a_warning() {
    let page = include_str!("../../../docs/c-library.md");
    let rows = page.lines().filter(|row| row.starts_with("| `") && row.contains(".asm` |"));
    let names: Vec<_> =
        rows.flat_map(|row| row.split('|').nth(2).unwrap().split('`').skip(1).step_by(2)).collect();
    assert!(names.len() > 150);
    let uses: String = names.iter().map(|name| format!("extern ${name}\ndd ${name}\n")).collect();
    let ran = Folder::with(&[("x.asm", &format!("global main\nmain:\n{uses}"))]).syndrome("asm x.asm -f exe");
    assert_eq!((ran.status, ran.stderr.as_str()), (0, ""));
}
