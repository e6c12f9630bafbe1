//! `lab grade` on a class that hands in all the things that classes hand in.

use crate::Desk;

fn desk_and_solution() -> (Desk, String) {
    let desk = Desk::with_lab("bcd");
    let solution = desk.read("lab/solution/bcd.asm");
    (desk, solution)
}

#[test]
fn work_is_found_however_it_is_packed_and_saved() {
    let (desk, solution) = desk_and_solution();
    let windows = format!("\u{FEFF}{}", solution.replace('\n', "\r\n"));
    desk.write("class/Zoë Müller/bcd.asm", &windows);
    desk.write("class/utf16/bcd.asm", windows.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    desk.write("class/nested/lab 1/final/BCD.ASM", &solution);
    desk.write("class/nested/lab 1/final/old/bcd.asm", "an older try");
    desk.write("class/nested/__MACOSX/bcd.asm", "litter");
    desk.write("class/single.asm", &solution);
    desk.write("class/split/bcd.asm", "%include \"parts/all.inc\"");
    desk.write("class/split/parts/all.inc", &solution);
    desk.write("class/=SUM(1,2)/bcd.asm", &solution);
    desk.write("class/.DS_Store", "litter");
    let rows = desk.grade("bcd");
    assert!(rows.keys().eq(["'=SUM(1,2)", "Zoë Müller", "nested", "single", "split", "utf16"]), "{rows:?}");
    for (student, row) in &rows {
        let remark = "lab 1/final/BCD.ASM was marked, and not lab 1/final/old/bcd.asm";
        assert_eq!((&*row["score"], &*row["reason"]), ("100", if student == "nested" { remark } else { "" }));
    }
}

#[test]
fn broken_work_gets_a_mark_and_a_reason() {
    let (desk, solution) = desk_and_solution();
    let first_routine = |code: &str| solution.replace("bcd_valid:", &format!("bcd_valid:\n{code}"));
    let flood = "mov ecx, flood\nmov edx, 500000\ncall write_bytes\njmp bcd_valid\nsection .bss\nflood: resb 500000\nsection .text";
    let toil = flood.replace("call write_bytes", "mov ebx, ecx\nmov ecx, edx\nmov eax, 355\nint 0x80");
    let outside = desk.path().join("class/good/bcd.asm");
    let class = [
        ("good/bcd.asm", solution.clone(), "100", ""),
        ("missing/notes.txt", String::new(), "0", "bcd.asm is missing"),
        ("archive.zip", String::new(), "0", "unpack"),
        ("typo/bcd.asm", first_routine("mvo eax, 1"), "0", "does not assemble"),
        ("empty/bcd.asm", String::new(), "0", "does not assemble"),
        ("loops/bcd.asm", first_routine("jmp $"), "85", "100000 steps"),
        ("floods/bcd.asm", first_routine(flood), "85", "printed more than"),
        ("toils/bcd.asm", first_routine(&toil), "85", "the work of system calls"),
        ("crashes/bcd.asm", first_routine("mov eax, [0]"), "85", "crashed"),
        ("copies/bcd.asm", "%include \"../good/bcd.asm\"".into(), "0", "outside"),
        ("absolute/bcd.asm", format!("%include \"{}\"", outside.display()), "0", "outside"),
        ("peeks/bcd.asm", "%include \"solution/bcd.asm\"".into(), "0", "solution/bcd.asm"),
        ("twice/a/bcd.asm", solution.clone(), "0", "both in a and in b"),
        ("twice/b/bcd.asm", solution.clone(), "0", "both in a and in b"),
    ];
    for (path, source, ..) in &class {
        desk.write(&format!("class/{path}"), source);
    }
    let rows = desk.grade("./lab");
    for (path, _, score, reason) in class {
        let student = path.split(['/', '.']).next().unwrap();
        assert!(
            rows[student]["score"] == score && rows[student]["reason"].contains(reason),
            "{:?}",
            rows[student]
        );
        assert_eq!(desk.results(student)["score"].to_string(), score);
        let feedback = desk.read(&format!("out/students/{student}/feedback.txt"));
        assert!(
            feedback.contains(reason) && feedback.len() < 10_000 && !feedback.contains('\x1B'),
            "{feedback}"
        );
    }
}

#[test]
#[cfg(unix)]
fn a_link_does_not_lead_out_of_a_submission() {
    let (desk, _) = desk_and_solution();
    desk.write("class/link/notes.txt", "");
    std::os::unix::fs::symlink("../../lab/solution/bcd.asm", desk.path().join("class/link/bcd.asm")).unwrap();
    desk.write("class/cycle/notes.txt", "");
    std::os::unix::fs::symlink(".", desk.path().join("class/cycle/again")).unwrap();
    let rows = desk.grade("bcd");
    assert!(
        rows["link"]["reason"].contains("outside") && rows["cycle"]["reason"].contains("missing"),
        "{rows:?}"
    );
}

#[test]
fn a_student_s_copies_of_the_tests_are_ignored() {
    let (desk, solution) = desk_and_solution();
    desk.run("lab new bcd class/cheat");
    desk.write("class/cheat/other.inc", solution);
    desk.write("class/cheat/main.asm", desk.read("lab/main.asm").replace("\"bcd.asm\"", "\"other.inc\""));
    desk.write("class/cheat/lab.toml", desk.read("lab/lab.toml").replace("points = 5", "points = 500"));
    assert_eq!(desk.run("lab check class/cheat").status, 0);
    let row = &desk.grade("bcd")["cheat"];
    assert_eq!((&*row["score"], &*row["max_score"]), ("0", "100"));
}

#[test]
fn the_seed_is_secret_but_grading_repeats() {
    let (desk, _) = desk_and_solution();
    desk.run("lab new bcd class/starter");
    desk.grade("bcd --jobs 1");
    let (seed, feedback) = (desk.read("out/seed.txt"), desk.read("out/students/starter/feedback.txt"));
    desk.grade("bcd --jobs 2");
    assert_eq!(desk.read("out/students/starter/feedback.txt"), feedback);
    desk.run("lab grade bcd class");
    assert_ne!(desk.read("bcd-grades/seed.txt"), seed);

    let replay = feedback.lines().find_map(|line| line.trim().strip_prefix("replay:   syndrome ")).unwrap();
    let replayed = desk.run(&replay.replace(" . ", " class/starter ")).stdout;
    let (before_command, _) = replayed.split_once("replay:").unwrap();
    assert!(feedback.starts_with(before_command), "{replayed}");
}

#[test]
fn a_grading_that_cannot_be_written_changes_no_result() {
    let (desk, _) = desk_and_solution();
    desk.run("lab new bcd class/ann");
    desk.grade("bcd --seed 2");
    let files = ["seed.txt", "gradebook.csv", "students/ann/feedback.txt", "students/ann/results.json"];
    let results = || files.map(|file| desk.read(&format!("out/{file}")));
    let before = results();
    desk.run("lab new bcd class/bob");
    desk.write("out/students/bob/results.json/in the way", "");
    assert_eq!(desk.run("lab grade bcd class --out out --seed 3 --jobs 1").status, 2);
    assert_eq!(results(), before);
    assert_eq!(desk.path().join("out/students/ann").read_dir().unwrap().count(), 2);
}

#[test]
fn earlier_results_are_named_and_never_marked() {
    let (desk, solution) = desk_and_solution();
    desk.write("class/ann/bcd.asm", &solution);
    desk.write("class/bob/bcd.asm", &solution);
    desk.run("lab grade bcd class --out class/first");
    assert!(desk.grade("bcd").keys().eq(["ann", "bob"]));
    std::fs::remove_dir_all(desk.path().join("class/bob")).unwrap();
    let stderr = desk.run("lab grade bcd class --out out").stderr;
    let note = stderr.lines().find(|line| line.contains("earlier grading")).unwrap();
    assert!(note.ends_with("bob") && !note.contains("ann"), "{note}");
}

#[test]
fn one_submission_gives_gradescope_s_results() {
    let (desk, solution) = desk_and_solution();
    desk.write("submission/bcd.asm", solution.replace("das", "daa"));
    assert_eq!(desk.run("lab grade bcd submission --one --out results").status, 0);
    let results: serde_json::Value = serde_json::from_str(&desk.read("results/results.json")).unwrap();
    assert_eq!(results["score"], 80);
    let test = &results["tests"][3];
    assert!(test["name"] == "subtract" && test["score"] == 0 && test["max_score"] == 20, "{test}");
    assert!(test["output"].as_str().unwrap().contains("expected: subtract: "), "{test}");
}

#[test]
fn a_teacher_s_mistakes_are_named() {
    let desk = Desk::new();
    std::fs::create_dir(desk.path().join("empty")).unwrap();
    for (command, cause) in [
        ("lab grade bcd nowhere", "cannot read the submissions"),
        ("lab grade bcd empty", "is empty"),
        ("lab grade bdc empty", "bcd, hamming"),
        ("lab check empty", "lab new"),
    ] {
        let ran = desk.run(command);
        assert!(ran.status == 2 && ran.stderr.contains(cause), "{command}: {}", ran.stderr);
    }
}
