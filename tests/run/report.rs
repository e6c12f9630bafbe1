//! What a run tells: events, crashes, the trace, the record and the exit status.

use serde_json::json;

use crate::{Folder, record, run};

#[test]
fn the_record_has_the_word_as_the_textbook_encodes_it() {
    let folder = Folder::new()
        .with_guest("movzx ebx, byte [letter]\nmov eax, 1\nint 0x80\nsection .data\nletter: db 'K'");
    let (outcome, record) = folder.record("guest.asm --ecc hamming --fault flip,mem=letter,cells=9");
    let has = |value: &serde_json::Value, fields: serde_json::Value| {
        fields
            .as_object()
            .unwrap()
            .iter()
            .for_each(|(key, expected)| assert_eq!(&value[key], expected, "{key}"));
    };
    has(
        &record,
        json!({"stop": "exit", "exit_code": 75, "steps": 3, "corrected": 1, "uncorrectable": 0, "nmis": 0}),
    );
    has(&record["registers"], json!({"eax": 1, "ebx": 75}));
    has(
        &record["events"][0],
        json!({"step": 0, "kind": "corrected", "symbol": "letter", "source": "guest.asm:3", "syndrome": 9,
               "stored": "0b010111010110", "delivered": "0b01001011", "wrong": false}),
    );
    let command =
        outcome.messages.lines().find_map(|line| line.trim().strip_prefix("explain   syndrome ")).unwrap();
    assert!(folder.syndrome(command).exits(0).output.contains("01001011"));
    assert!(!outcome.messages.contains('\x1B'));
}

#[test]
fn a_miscorrection_counts_as_corrected_and_says_that_it_was_wrong() {
    let (outcome, record) = Folder::new().record("sum --ecc hamming --fault flip,mem=total,cells=3+5");
    outcome.says("inverted cell 6, delivered a wrong value, 0x07 instead of 0x00");
    assert_eq!((&record["corrected"], &record["events"][0]["wrong"]), (&json!(1), &json!(true)));
}

#[test]
fn each_ending_has_its_status() {
    for (code, status, stop, text) in [
        ("mov eax, [0]", 139, "exception", "reading 0x0, which is not mapped"),
        ("div ebx", 136, "exception", "guest.asm:3: _start: div ebx"),
        ("nop", 139, "exception", "needs an exit call"),
        ("ud2", 132, "exception", "eax=00000000"),
        ("pshufb mm0, mm0", 132, "exception", "pshufb"),
        ("jmp 0x10", 139, "exception", "eip=00000010"),
        ("jmp $", 124, "limit", "reached the step limit at _start"),
    ] {
        let (outcome, record) = Folder::new().with_guest(code).record("guest.asm --max-steps 1000 --quiet");
        outcome.exits(status).says(text);
        assert_eq!(record["stop"], stop);
    }
    let (outcome, record) = Folder::new().with("halt.asm", "org 0x7c00\ncli\nhlt").record("halt.asm -q");
    assert_eq!((outcome.status, outcome.messages.as_str(), &record["stop"]), (0, "", &json!("halt")));
    assert_eq!(self::record("sum --max-steps 0")["steps"], 0);
}

#[test]
fn a_flood_is_summarised_and_the_fatal_error_is_still_shown() {
    let folder = Folder::new().with_guest("mov eax, [hot]\njmp _start\nsection .data\nhot: dd 0");
    let (outcome, record) =
        folder.record("guest.asm --fault stuck1,mem=hot --fault flip,mem=hot,bits=5,at=40000");
    outcome.exits(135).says("19995 more events").says("hot (").says("uncorrectable 2-bit error");
    assert!(outcome.messages.lines().count() < 100);
    assert_eq!((&record["corrected"], &record["events_omitted"]), (&json!(20_000), &json!(18_000)));
    assert_eq!(record["events"][2000]["kind"], "uncorrectable");
}

#[test]
fn the_trace_has_a_line_for_each_step_and_changes_nothing() {
    let arguments = "sum --fault flip,mem=total,at=9 --fault flip,reg=eax,at=11";
    let (outcome, traced) = Folder::new().record(&format!("{arguments} --trace -q"));
    assert_eq!(traced, record(arguments));
    assert_eq!(traced["steps"], outcome.messages.lines().count());
    outcome.says("[total]=0xa");
}

#[test]
fn a_trace_into_a_closed_pipe_ends_the_run() {
    let folder = Folder::new().with_guest("jmp $");
    let mut child =
        folder.command("run guest.asm --trace").stderr(std::process::Stdio::piped()).spawn().unwrap();
    drop(child.stderr.take());
    assert_eq!(child.wait().unwrap().code(), Some(141));
}

#[test]
fn an_elf_files_source_is_read_only_from_the_named_folders() {
    let source = Folder::new().with_guest("div ebx ; the culprit");
    let elsewhere = Folder::new();
    let (from, to) = (source.path().display(), elsewhere.path().display());
    source.syndrome(&format!("asm {from}/guest.asm -f exe -o {to}/guest")).exits(0);
    assert!(!elsewhere.run("guest").says("guest.asm:3").messages.contains("culprit"));
    elsewhere.run(&format!("guest -I {from}")).says("the culprit");
    std::fs::copy(elsewhere.path().join("guest"), source.path().join("guest")).unwrap();
    source.run("guest").says("the culprit");
}

#[test]
#[ignore = "needs gcc -m32"]
fn an_error_in_a_c_program_shows_its_line() {
    let folder = Folder::new().with("main.c", "int total = 7;\nint main(void) {\n  return total;\n}\n");
    let mut gcc = std::process::Command::new("gcc");
    assert!(
        gcc.current_dir(folder.path()).args(["-m32", "-static", "-g", "main.c"]).status().unwrap().success()
    );
    folder.run("a.out --fault flip,mem=total,at=main").exits(7).says("main.c:3: return total;");
}

#[test]
fn the_kernel_gets_its_own_disk() {
    assert!(run("KERNEL").exits(0).output.contains("4 finished"));
}
