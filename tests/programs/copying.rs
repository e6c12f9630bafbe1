//! `syndrome examples show` and `copy`.

use std::fs;

use crate::shell::{syndrome, syndrome_in};

#[test]
fn copies_run_like_the_originals() {
    let dir = tempfile::tempdir().unwrap();
    assert_eq!(syndrome_in(dir.path(), ["examples", "copy", "all", "my work"]).status, 0);
    assert_eq!(syndrome_in(dir.path(), ["run", "my work/sum.asm"]).stdout, "sum = 550\n");
    let kernel =
        syndrome_in(dir.path(), ["run", "my work/kernel/kernel.asm", "--disk", "my work/kernel/disk.asm"]);
    assert_eq!(kernel.stdout, syndrome(["run", "kernel"]).stdout);
}

#[test]
fn a_copy_brings_its_includes_and_replaces_nothing() {
    let dir = tempfile::tempdir().unwrap();
    fs::write(dir.path().join("sum.asm"), "mine").unwrap();
    let ran = syndrome_in(dir.path(), ["examples", "copy", "SUM"]);
    assert!(ran.stderr.contains("kept your"), "{}", ran.stderr);
    assert_eq!(fs::read_to_string(dir.path().join("sum.asm")).unwrap(), "mine");
    assert!(dir.path().join("print.inc").exists());
}

#[test]
fn an_unknown_name_lists_the_known_ones() {
    let ran = syndrome(["examples", "show", "summ"]);
    assert_eq!(ran.status, 2);
    assert!(ran.stderr.contains("sort, sum"), "{}", ran.stderr);
}
