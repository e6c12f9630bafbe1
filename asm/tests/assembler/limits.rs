//! Sources that would take unbounded time, memory or stack meet a limit instead.

use syndrome_asm::Format;

use crate::tools::{errors, flat, try_as};

#[track_caller]
fn refused(source: &str, reason: &str) {
    let text = errors(source);
    assert!(text.contains(reason) && text.len() < 100_000, "{}", &text[..text.len().min(2000)]);
}

/// Forty macros, each of which uses the one before it twice.
fn doubling(first: &str, step: fn(usize, usize) -> String) -> String {
    (1..=40).fold(first.to_owned(), |source, level| source + &step(level, level - 1))
}

#[test]
fn huge_output_is_refused() {
    refused("times 0x7FFFFFFFFFFF db 0", "4 GiB");
    refused("times 1000000000 nop", "64 MiB");
    refused("db 100000 dup (100000 dup (100000 dup 0))", "4 GiB");
    refused("nop\nsection far start=0xF0000000\nnop", "64 MiB");
    refused("section .bss\nresb 0xFFFFFFFF\nresb 2", "4 GiB");
    refused("%rep 1000001\n%endrep", "limit of 1000000");
    assert!(try_as(Format::Exe, "_start: nop\nsection .data align=0x40000000\ndb 1").is_err());
}

#[test]
fn large_but_sensible_programs_are_not() {
    assert_eq!(flat("times 1474560 db 0\nsection .bss\nresb 1 << 30").len(), 1_474_560);
    assert_eq!(flat("%assign i 0\n%rep 65536\ndw i\n%assign i i + 1\n%endrep").len(), 131_072);
    assert_eq!(flat("times 1 << 60 db ''\ntimes 1 << 60 resb 0"), []);
}

#[test]
fn deep_nesting_is_refused() {
    let deep = |open: &str, close: &str| format!("db {}1{}", open.repeat(5000), close.repeat(5000));
    for source in [
        deep("(", ")"),
        deep("-", ""),
        deep("1 ? 1 : ", ""),
        deep("1 dup ", ""),
        deep("%(", ")"),
        deep("%[", "]"),
    ] {
        refused(&source, "nested more than");
    }
    refused(&format!("%define f(x) x\n{}", deep("f(", ")")), "nested more than");
    refused(&format!("{}nop\n{}", "%rep 1\n".repeat(200), "%endrep\n".repeat(200)), "nested more than");
}

#[test]
fn a_line_cannot_grow_without_end() {
    refused(
        &(doubling("%define m0 1,\n", |new, old| format!("%define m{new} m{old} m{old}\n")) + "db m40"),
        "tokens",
    );
    refused("%define s 'ab'\n%rep 60\n%strcat s s, s\n%endrep", "limit on work");
}

#[test]
fn errors_are_capped() {
    refused("%rep 100000\nmov\n%endrep", "stopped after 200 errors");
}

#[test]
#[ignore = "each case uses up the whole work limit, which takes seconds without optimisation"]
fn runaway_work_is_stopped() {
    let calls = doubling("%macro m0 0\n%endmacro\n", |new, old| {
        format!("%macro m{new} 0\nm{old}\nm{old}\n%endmacro\n")
    });
    refused(&(calls + "m40"), "limit on work");
    refused(
        &(doubling("%define m0\n", |new, old| format!("%define m{new} m{old} m{old}\n")) + "m40"),
        "limit on work",
    );
    refused("%rep 1000000\n%rep 1000000\n%undef x\n%endrep\n%endrep", "limit on work");
    refused("%rep 1000000\n%rep 1000000\nnop\n%endrep\n%endrep", "4000000 statements");
    refused("times 1000000000 jmp $", "limit on work");
    refused("x: times 60000000 db x", "limit on work");
}
