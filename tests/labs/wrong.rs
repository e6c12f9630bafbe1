//! Plausible wrong solutions lose the points of the tests that are about their mistake, and no others.

use crate::{Desk, LABS};

/// Replacements that put a mistake into the solution, and the tests that must then fail.
type Mistake<'a> = (&'a [(&'a str, &'a str)], &'a [&'a str]);

/// Grades each mistake, and a program that only prints what `lab check` expected of test 1.
/// `canned` puts those bytes into a submission.
fn assert_marks(name: &str, mistakes: &[Mistake], canned: impl Fn(&Desk, &str) -> String) -> Desk {
    let (_, file) = LABS.into_iter().find(|&(lab, _)| lab == name).unwrap();
    let desk = Desk::with_lab(name);
    let solution = desk.read(&format!("lab/solution/{file}"));
    for (index, (replacements, _)) in mistakes.iter().enumerate() {
        let apply = |source: String, &(old, new): &(&str, &str)| {
            assert!(source.contains(old), "{old}");
            source.replacen(old, new, 1)
        };
        desk.write(&format!("class/{index}/{file}"), replacements.iter().fold(solution.clone(), apply));
    }
    desk.write(&format!("class/canned/{file}"), canned(&desk, file));

    let rows = desk.grade(&format!("{name} --seed 99"));
    for (index, (replacements, lost)) in mistakes.iter().enumerate() {
        assert_eq!(desk.failed(&index.to_string()), *lost, "{replacements:?}");
    }
    assert_eq!(rows["canned"]["score"], "0");
    assert!(rows["canned"]["reason"].contains("print"), "it must run: {}", rows["canned"]["reason"]);
    desk
}

/// The expected output of test 1 under the students' seed, as the operands of `db`.
fn known_answer(desk: &Desk) -> String {
    desk.run("lab check lab --test 1");
    let bytes: Vec<String> =
        desk.read("lab/replay/1/expected.txt").bytes().map(|byte| byte.to_string()).collect();
    bytes.join(", ")
}

/// The starter, with each unwritten routine replaced by `code`.
fn starter_with(desk: &Desk, file: &str, code: &str) -> String {
    format!(
        "%macro cheat 0\n{code}\n%endmacro\n{}",
        desk.read(&format!("lab/{file}")).replace("; TODO", "cheat ;")
    )
}

fn canned_linux(desk: &Desk, file: &str) -> String {
    starter_with(desk, file, &format!("print {}\nexit 0", known_answer(desk)))
}

fn canned_bare_metal(desk: &Desk, file: &str) -> String {
    let code =
        format!("mov esi, %%text\ncall put_text\nmov al, 0\njmp exit\n%%text: db {}, 0", known_answer(desk));
    starter_with(desk, file, &code)
}

#[test]
fn bcd() {
    let mistakes: [Mistake; 4] = [
        (&[("adc     al, bl", "add     al, bl")], &["add", "add with overflow"]),
        (&[("das", "daa")], &["subtract"]),
        (&[("mov     ecx, 8", "mov     ecx, 7")], &["valid digits"]),
        (&[("jecxz   .test", "")], &["subnet /0 and /32"]),
    ];
    assert_marks("bcd", &mistakes, canned_linux);
}

#[test]
fn hamming() {
    let mistakes: [Mistake; 3] = [
        (&[("call    table_put", "")], &["table heals"]),
        (
            &[("cmp     edx, CORRECTED\n        jne", "cmp     edx, CLEAN\n        je")],
            &["table admits a loss"],
        ),
        (&[("jnz     .done", "jnz     .odd")], &["detect two flips", "table admits a loss"]),
    ];
    assert_marks("hamming", &mistakes, canned_linux);
}

#[test]
fn disk() {
    let mistakes: [Mistake; 5] = [
        (&[("ATTEMPTS        equ 3", "ATTEMPTS        equ 2")], &["retry", "retry the mirror"]),
        (&[("call    try_write", "call try_write\nmov ebx, 1\ncall try_write")], &["repair"]),
        (&[("call    try_write", "")], &["repair"]),
        (&[("jc      .done\n        mov     ebx, 0", "mov     ebx, 0")], &["both copies bad"]),
        (
            &[("loop    .again", "jmp     .again")],
            &["mirror", "retry the mirror", "both copies bad", "repair"],
        ),
    ];
    assert_marks("disk", &mistakes, canned_bare_metal);
}

#[test]
fn serial() {
    let mistakes: [Mistake; 4] = [
        (&[("jne     receive_message", "")], &["drop a repeat"]),
        (&[("cmp     al, '+'\n        jne", "cmp     al, '-'\n        je")], &["send again"]),
        (&[("cmp     ax, bp", "cmp     ax, ax")], &["refuse a damaged frame"]),
        (&[("je      .start", "")], &["find the next frame"]),
    ];
    assert_marks("serial", &mistakes, canned_bare_metal);
}

#[test]
fn nmi() {
    let panic_in_ring_0 = "test byte [ebp + Trap.cs], 3\njz panic\nmov eax, esi";
    let mistakes: [Mistake; 4] = [
        (&[("mov     eax, esi", panic_in_ring_0)], &["error during a system call"]),
        (&[("call    map_current", "")], &["reload code"]),
        (&[("call    retire_frame\n.kill", ".kill")], &["retire the page"]),
        (&[("jc      .kill", "")], &["reload fails"]),
    ];
    assert_marks("nmi", &mistakes, |desk, _| {
        let feedback = desk.run("lab check lab --test 1").stdout;
        let expected = feedback.lines().filter_map(|line| line.split_once("... ")?.1.strip_suffix(" ..."));
        let lines: String = expected.map(|text| format!("log `{text}\\n`\n")).collect();
        assert!(lines.contains("killed"));
        format!("section .text\nnmi_handler:\n{lines}mov al, 1\njmp power_off\n")
    });
}

#[test]
fn harden() {
    let campaign: &[&str] = &["ten times fewer failures"];
    let no_vote = ("mov     edx, eax\n", "jmp %%done\nmov edx, eax\n");
    let mistakes: [Mistake; 3] = [
        // Three copies, of which only one is believed.
        (&[no_vote, ("or      eax, edx\n", "or eax, edx\n%%done:\n")], campaign),
        // Unused memory lowers the share of failures, and not their count.
        (&[("transfer:       resb 3", "transfer: resb 100000"), ("or      eax, edx\n", "")], campaign),
        (&[("cmp     esi, ebp", "times 30 nop\ncmp esi, ebp")], &["step budget", "ten times fewer failures"]),
    ];
    let desk = assert_marks("harden", &mistakes, |desk, _| {
        desk.write("lab/ledger.asm", "global _start\nsection .text\n_start: ud2\n");
        let print = include_str!("../../programs/examples/print.inc");
        format!("{print}\nglobal _start\n_start: print {}\nexit 0\n", known_answer(desk))
    });
    let score = desk.results("0")["score"].as_u64().unwrap();
    assert!((20..50).contains(&score), "a small gain earns few points, not {score}");
}
