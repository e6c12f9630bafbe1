//! One C program calls the library with seeded random arguments. Linked with glibc, it must print the same.
#![cfg(all(target_os = "linux", target_arch = "x86_64"))]

use super::Folder;

/// The lines of one subject: glibc's on the host, and ours in the machine.
fn both(subject: &str) -> Vec<(String, String)> {
    let folder = Folder::with(&[("exercise.c", include_str!("exercise.c"))]);
    folder.shell(
        "gcc -m32 -w -fno-builtin -fno-pie -fno-stack-protector -c exercise.c && syndrome examples copy libc && \
         for source in libc/*.asm; do syndrome asm $source -f elf32 || exit; done && \
         gcc -m32 -static exercise.o -lm -o theirs && ld -m elf_i386 exercise.o libc/*.o -o ours",
    );
    let theirs = folder.shell(&format!("./theirs {subject}"));
    let ours = folder.output(&format!("run ours -- {subject}"));
    assert!(theirs.lines().count() > 1000 && theirs.lines().count() == ours.lines().count());
    theirs.lines().map(String::from).zip(ours.lines().map(String::from)).collect()
}

#[test]
#[ignore = "needs gcc -m32, and a host that runs 32-bit programs"]
fn text_numbers_memory_and_files_equal_glibcs() {
    for (theirs, ours) in both("exact").into_iter().chain(both("files")) {
        assert_eq!(ours, theirs);
    }
}

#[test]
#[ignore = "needs gcc -m32, and a host that runs 32-bit programs"]
fn mathematics_is_within_one_ulp_of_glibcs() {
    let bits = |line: &str| u64::from_str_radix(line.rsplit(' ').next().unwrap(), 16).unwrap();
    for (theirs, ours) in both("math") {
        let is_nan = |line| f64::from_bits(bits(line)).is_nan();
        assert!(
            bits(&theirs).abs_diff(bits(&ours)) <= 1 || is_nan(&theirs) && is_nan(&ours),
            "{ours} for {theirs}"
        );
    }
}
