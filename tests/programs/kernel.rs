//! The teaching kernel, without faults and under each kind that it handles.

use std::fs;

use crate::shell::{Ran, syndrome, syndrome_in, syndrome_with_input};

const BOOT: &str = "\
kernel: primes has code at 0x200000, data at 0x201000
kernel: collatz has code at 0x202000, data at 0x203000
kernel: fibonacci has code at 0x204000, data at 0x205000
kernel: echo has code at 0x206000, data at 0x207000
";
const PRIMES: &str = "primes: 1229 below 10000\n";
const COLLATZ: &str = "collatz: 871 takes 178 steps\n";

fn fibonacci() -> String {
    let (number, _) = (0..40_000).fold((0_u64, 1), |(this, next), _| (next, (this + next) % 1_000_000_000));
    format!("fibonacci: number 40000 ends in {number}\n")
}

fn results() -> String {
    format!("{PRIMES}{COLLATZ}{}", fibonacci())
}

fn summary(finished: u32, retired: u32) -> String {
    format!("kernel: {finished} finished, {} killed, {retired} pages retired\n", 4 - finished)
}

fn run(ecc: &str, faults: &[&str]) -> Ran {
    syndrome(
        ["run", "kernel", "--ecc", ecc].into_iter().chain(faults.iter().flat_map(|fault| ["--fault", fault])),
    )
}

fn error_at(address: &str) -> String {
    format!("kernel: memory error at {address}\nkernel: retired page {address}\n")
}

#[test]
fn every_process_finishes_even_with_a_single_flip() {
    for faults in [&[][..], &["flip,mem=0x203000,bits=3,at=timer_interrupt#5"]] {
        let ran = run("secded", faults);
        assert_eq!((ran.stdout, ran.status), (format!("{BOOT}{}{}", results(), summary(4, 0)), 0));
    }
}

#[test]
fn a_double_flip_kills_only_the_process_that_was_hit() {
    for ecc in ["secded", "secded64", "chipkill"] {
        let ran = run(ecc, &["flip,mem=0x203000,bits=3+6,at=timer_interrupt#5"]);
        // The second process dies before the first has finished, which takes preemption.
        let expected = format!("{}kernel: killed collatz\n{PRIMES}{}", error_at("0x203000"), fibonacci());
        assert_eq!((ran.stdout, ran.status), (format!("{BOOT}{expected}{}", summary(3, 1)), 1), "{ecc}");
    }
}

#[test]
fn damaged_code_is_reloaded_into_another_page() {
    // Stuck cells would fail again in the same page.
    for model in ["flip,bits=3+6", "stuck0,bits=3+6"] {
        let ran = run("secded", &[&format!("{model},mem=0x202000,at=timer_interrupt#5")]);
        let expected = format!("{}kernel: reloaded collatz at 0x208000\n{}", error_at("0x202000"), results());
        assert_eq!((ran.stdout, ran.status), (format!("{BOOT}{expected}{}", summary(4, 1)), 0), "{model}");
    }
}

#[test]
fn code_that_the_disk_has_lost_too_kills_its_process() {
    let ran = run(
        "secded",
        &["flip,mem=0x202000,bits=3+6,at=timer_interrupt#5", "flip,disk=16,bits=0,at=timer_interrupt"],
    );
    let ending = format!("in sector 16\nkernel: killed collatz\n{PRIMES}{}{}", fibonacci(), summary(3, 1));
    assert!(ran.stdout.ends_with(&ending), "{}", ran.stdout);
}

#[test]
fn a_process_s_memory_is_not_the_kernel_s_even_in_a_system_call() {
    // The last digit of its count is the top byte of its stack.
    let ran = run("secded", &["flip,mem=0x201fff,bits=3+6,at=sys_write#2"]);
    let ending = format!("kernel: killed primes\n{COLLATZ}{}{}", fibonacci(), summary(3, 1));
    assert!(ran.stdout.ends_with(&ending), "{}", ran.stdout);
}

#[test]
fn the_kernel_s_own_memory_is_fatal() {
    for place in ["ticks", "timer_interrupt", "processes"] {
        let ran = run("secded", &[&format!("flip,mem={place},bits=3+6,at=timer_interrupt#5")]);
        let after_boot = ran.stdout.strip_prefix(BOOT).unwrap();
        assert!(after_boot.starts_with("kernel: memory error at 0x10"), "{place}: {after_boot}");
        assert!(after_boot.ends_with("\nkernel: panic\n") && ran.status == 3, "{place}: {after_boot}");
    }
}

#[test]
fn a_bad_free_page_is_never_handed_out() {
    for ecc in ["secded", "secded64"] {
        let ran = run(ecc, &["stuck1,mem=0x201000,bits=3+6"]);
        assert!(ran.stdout.starts_with("kernel: retired page 0x201000\n"), "{ecc}: {}", ran.stdout);
        assert!(ran.stdout.ends_with(&(results() + &summary(4, 1))), "{ecc}: {}", ran.stdout);
    }
}

#[test]
fn a_disk_read_is_tried_three_times() {
    let error = "kernel: disk error in sector 16\n";
    let passing = run("secded", &["transient,disk=16,reads=2"]).stdout;
    assert_eq!(passing.matches(error).count(), 2);
    assert_eq!(passing.replace(error, ""), format!("{BOOT}{}{}", results(), summary(4, 0)));

    let lasting = run("secded", &["flip,disk=16,bits=0"]).stdout;
    assert!(lasting.contains(&format!("\n{}kernel: killed collatz\n", error.repeat(3))), "{lasting}");
    assert!(lasting.ends_with(&format!("{PRIMES}{}{}", fibonacci(), summary(3, 0))), "{lasting}");
}

#[test]
fn a_damaged_line_is_asked_for_again() {
    let ran =
        syndrome_with_input(["run", "kernel", "--fault", "flip,serial=5,dir=rx,bits=0"], b"one\ntwo\ntwo\n");
    let lines = "echo: one\nkernel: serial error; send that line again\necho: two\n";
    assert_eq!(ran.stdout, format!("{BOOT}{}{lines}{}", results(), summary(4, 0)));
}

#[test]
fn a_process_that_misbehaves_is_killed() {
    let dir = tempfile::tempdir().unwrap();
    syndrome_in(dir.path(), ["examples", "copy", "kernel"]);
    let misdeeds = [
        "mov eax, [0x100000]",
        "mov [USER_CODE], eax",
        "out 0xF4, al",
        "cli",
        "write 0x100000, 4",
        "write USER_DATA, -1",
    ];
    let mut disk = String::from("%include \"user.inc\"\n");
    for (index, code) in misdeeds.iter().chain(&["print 'alive', 10"]).enumerate() {
        disk += &format!("program p{index}\n{code}\nend_program\n");
    }
    fs::write(dir.path().join("bad.asm"), disk).unwrap();
    let ran = syndrome_in(dir.path(), ["run", "kernel", "--disk", "bad.asm"]);
    assert!(ran.stdout.ends_with("alive\nkernel: 1 finished, 6 killed, 0 pages retired\n"), "{}", ran.stdout);
}

#[test]
fn without_its_disk_it_says_what_to_attach() {
    let dir = tempfile::tempdir().unwrap();
    syndrome_in(dir.path(), ["examples", "copy", "kernel"]);
    let ran = syndrome_in(dir.path(), ["run", "kernel.asm"]);
    assert!(ran.stdout.contains("attach disk.asm with --disk") && ran.status == 3, "{}", ran.stdout);
}
