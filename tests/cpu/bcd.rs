//! The decimal instructions: the cases that other emulators got wrong, and every input against the host.

use syndrome_vm::{Kind, Register};

use crate::guest::{Guest, Outcome};

fn run(code: &str) -> Outcome {
    Guest::assemble(Kind::Boot, &format!("{code}\ncli\nhlt")).run()
}

#[test]
fn aas_borrows_twice_from_zero() {
    assert_eq!(run("mov ah, 0x10\nsahf\nmov ax, 0\naas").register(Register::Eax), 0xFE0A);
}

#[test]
fn aam_takes_any_base() {
    assert_eq!(run("mov al, 0x34\naam 16").register(Register::Eax), 0x0304);
}

#[test]
fn aam_zero_is_a_divide_error() {
    assert_eq!(run("aam 0").status, 136);
}

#[test]
fn daa_carries_out_of_62_plus_98() {
    let outcome = run("mov ax, 0x62\nadd al, 0x98\ndaa");
    assert_eq!((outcome.register(Register::Eax), outcome.register(Register::Eflags) & 1), (0x60, 1));
}

#[cfg(all(target_os = "linux", any(target_arch = "x86", target_arch = "x86_64")))]
#[test]
#[ignore = "runs 32-bit programs on the host CPU"]
fn every_input_agrees_with_the_host() {
    // The instruction, the flags that go in, and the flags that it defines.
    let mut cases = Vec::new();
    for (name, defined) in [("daa", 0xD5), ("das", 0xD5), ("aaa", 0x11), ("aas", 0x11)] {
        cases.extend([0x00, 0x01, 0x10, 0x11].map(|flags| format!("{name}, {flags:#x}, {defined:#x}")));
    }
    cases.extend((1..256).map(|base| format!("aam {base}, 0x11, 0xC4")));
    cases.extend((0..256).map(|base| format!("aad {base}, 0x11, 0xC4")));
    let lines: String = cases.iter().map(|case| format!("every_ax {case}\n")).collect();
    let guest = Guest::assemble(Kind::Linux, &format!("{}{lines}jmp exit", include_str!("bcd.asm")));

    let native = crate::host::run(&guest).stdout;
    assert_eq!(native.len(), 4 * cases.len());
    for engine in crate::guest::engines() {
        let ours = guest.run_on(engine).stdout;
        assert_eq!(ours.len(), native.len());
        for (case, (ours, native)) in cases.iter().zip(ours.chunks(4).zip(native.chunks(4))) {
            assert_eq!(ours, native, "{case} under {engine}");
        }
    }
}
