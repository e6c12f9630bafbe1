//! Every engine gives the same output and record for every built-in program, with and without faults.

use syndrome_vm::Engine;

use crate::shell::{syndrome, syndrome_in};

#[test]
fn all_engines_give_the_same_record() {
    let listing = syndrome(["examples", "list"]).stdout;
    let names: Vec<_> = listing.lines().filter_map(|line| line.split_whitespace().next()).collect();
    assert!(names.contains(&"sum") && names.contains(&"kernel"), "{listing}");
    let folder = tempfile::tempdir().unwrap();
    for name in names {
        for faults in ["", "--ecc hamming --rate 3000 --target mem --seed 3"] {
            let run = |engine: &Engine| {
                let command =
                    format!("run {name} --engine {engine} --max-steps 400000 --json r.json {faults}");
                let ran = syndrome_in(folder.path(), command.split_whitespace());
                (
                    ran.status,
                    ran.stdout,
                    ran.stderr,
                    std::fs::read_to_string(folder.path().join("r.json")).unwrap(),
                )
            };
            let results: Vec<_> = Engine::ALL.iter().map(run).collect();
            assert!(results.iter().all(|result| *result == results[0]), "{name} {faults}");
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs python3, to ask Linux to refuse executable memory"]
fn the_interpreter_takes_over_when_executable_memory_is_refused() {
    // prctl(PR_SET_MDWE, PR_MDWE_REFUSE_EXEC_GAIN), which Linux has had since 6.3.
    let refuse = "import ctypes, os, sys
if ctypes.CDLL(None).prctl(65, 1, 0, 0, 0): sys.exit(77)
os.execv(sys.argv[1], sys.argv[1:])";
    let arguments = ["-c", refuse, env!("CARGO_BIN_EXE_syndrome"), "run", "kernel"];
    let output = std::process::Command::new("python3").args(arguments).output().unwrap();
    if output.status.code() == Some(77) {
        return eprintln!("skipped: this kernel cannot refuse executable memory");
    }
    let expected = syndrome(["run", "kernel", "--engine", "interp"]);
    assert_eq!((output.status.code(), output.stdout), (Some(expected.status), expected.stdout.into_bytes()));
}
