//! The built-in labs as students get them: starters, solutions, handouts and replays.

use crate::{Desk, LABS};

fn solutions_pass(seeds: std::ops::Range<u64>) {
    for (name, _) in LABS {
        let desk = Desk::with_lab(name);
        for seed in seeds.clone() {
            let ran = desk.run(&format!("lab check lab --solution --seed {seed}"));
            assert!(
                ran.status == 0 && ran.stdout.ends_with("Score: 100/100\n"),
                "{}{}",
                ran.stdout,
                ran.stderr
            );
        }
    }
}

#[test]
fn each_solution_gets_full_marks() {
    solutions_pass(0..2);
}

#[test]
#[ignore = "slow"]
fn each_solution_gets_full_marks_under_many_seeds() {
    solutions_pass(2..22);
}

#[test]
fn the_list_names_the_labs_in_order() {
    let list = Desk::new().run("lab list").stdout;
    assert!(
        list.lines().map(|line| line.split(' ').next().unwrap()).eq(LABS.map(|(name, _)| name)),
        "{list}"
    );
}

#[test]
fn each_starter_assembles_and_fails_against_its_rubric() {
    for ((name, _), score) in LABS.into_iter().zip([0, 0, 0, 0, 10, 20]) {
        let desk = Desk::new();
        desk.run(&format!("lab new {name} ."));
        assert!(!desk.path().join("solution").exists());
        let ran = desk.run("lab check");
        assert!(ran.status == 1 && ran.stdout.ends_with(&format!("Score: {score}/100\n")), "{}", ran.stdout);
        assert!(ran.stdout.contains("replay:   syndrome run "), "{}", ran.stdout);

        let marks = ran.stdout.lines().filter(|line| line.starts_with("pass") || line.starts_with("FAIL"));
        let row = |line: &str| {
            let (points, test) = line.split_once('/').unwrap().1.split_once("  ").unwrap();
            format!("| {} | {points} |\n", test.split_once(". ").unwrap().1)
        };
        let rubric: String = marks.map(row).collect();
        assert!(desk.read("handout.md").ends_with(&format!("|---|---|\n{rubric}")), "{name}: {rubric}");
    }
}

#[test]
fn a_new_lab_keeps_the_student_s_work() {
    let desk = Desk::new();
    desk.write("mine/bcd.asm", "; a night's work");
    let ran = desk.run("lab new BCD mine");
    assert!(ran.status == 0 && ran.stderr.contains("kept your"), "{}", ran.stderr);
    assert_eq!(desk.read("mine/bcd.asm"), "; a night's work");

    let ran = desk.run("lab new disk mine");
    assert!(ran.status == 2 && ran.stderr.contains("already holds"), "{}", ran.stderr);
    assert!(!desk.path().join("mine/driver.asm").exists());
}

#[cfg(unix)]
fn shell(desk: &Desk, script: &str) -> std::process::Output {
    let script = format!("syndrome() {{ \"$SYNDROME\" \"$@\"; }}\n{script}");
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", &script]).env("SYNDROME", env!("CARGO_BIN_EXE_syndrome"));
    shell.current_dir(desk.path()).output().unwrap()
}

#[test]
#[cfg(unix)]
fn a_replay_command_repeats_the_run() {
    for (name, file, test) in
        [("hamming", "protect.asm", 8), ("disk", "driver.asm", 5), ("serial", "link.asm", 8)]
    {
        let desk = Desk::new();
        let folder = "Zoë's $lab";
        crate::shell::syndrome_in(desk.path(), ["lab", "new", name, folder, "--solution"]);
        let check =
            crate::shell::syndrome_in(desk.path(), ["lab", "check", folder, "--test", &test.to_string()]);
        let command = check.stdout.lines().find_map(|line| line.trim().strip_prefix("replay:")).unwrap();
        // The expected output of these tests comes about only if the fault is the same.
        desk.write(&format!("{folder}/{file}"), desk.read(&format!("{folder}/solution/{file}")));
        let expected = desk.read(&format!("{folder}/replay/{test}/expected.txt"));
        assert_eq!(String::from_utf8(shell(&desk, command).stdout).unwrap(), expected, "{command}");
    }
}

#[test]
#[cfg(unix)]
#[ignore = "slow"]
fn the_commands_in_the_handouts_work() {
    for (name, file) in LABS {
        let desk = Desk::with_lab(name);
        desk.write(&format!("lab/{file}"), desk.read(&format!("lab/solution/{file}")));
        let handout = desk.read("lab/handout.md");
        let blocks = handout.split("```sh").skip(1).map(|block| block.split("```").next().unwrap());
        for command in blocks.flat_map(str::lines).filter(|line| !line.trim().is_empty()) {
            let output = shell(&desk, &format!("cd lab; {command}"));
            let killed_a_process = name == "nmi" && command.contains("--fault");
            let stderr = String::from_utf8_lossy(&output.stderr);
            assert_eq!(output.status.code(), Some(killed_a_process.into()), "{command}: {stderr}");
        }
    }
}

#[test]
#[ignore = "needs nasm"]
fn nasm_assembles_the_labs_to_the_same_bytes() {
    for (name, file) in LABS {
        let desk = Desk::with_lab(name);
        let lab = desk.path().join("lab");
        let whole_programs =
            ["main.asm", "practice.asm", "kernel.asm", "disk.asm", "original.asm", "ledger.asm"];
        for work in [desk.read(&format!("lab/{file}")), desk.read(&format!("lab/solution/{file}"))] {
            desk.write(&format!("lab/{file}"), work);
            for program in whole_programs.into_iter().filter(|program| lab.join(program).exists()) {
                let mut nasm = std::process::Command::new("nasm");
                assert!(nasm.args([program, "-o", "theirs"]).current_dir(&lab).status().unwrap().success());
                assert_eq!(desk.run(&format!("asm lab/{program} -f bin -o lab/ours")).status, 0);
                let [ours, theirs] =
                    ["ours", "theirs"].map(|output| std::fs::read(lab.join(output)).unwrap());
                assert!(ours == theirs, "{name}/{program}");
            }
        }
    }
}
