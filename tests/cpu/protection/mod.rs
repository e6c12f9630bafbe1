//! Kernels that check the protected-mode architecture themselves, and exit with the check that failed.

use std::process::Command;

use syndrome_vm::{Kind, Stop};

use crate::guest::{Guest, assemble};

const KERNELS: [(&str, &str); 9] = [
    ("limits", include_str!("limits.asm")),
    ("float_traps", include_str!("float_traps.asm")),
    ("float", include_str!("float.asm")),
    ("segments", include_str!("segments.asm")),
    ("rings", include_str!("rings.asm")),
    ("gates", include_str!("gates.asm")),
    ("paging", include_str!("paging.asm")),
    ("tasks", include_str!("tasks.asm")),
    ("virtual8086", include_str!("virtual8086.asm")),
];

#[test]
fn every_kernel_passes() {
    for (name, source) in KERNELS {
        assert_eq!(Guest::assemble(Kind::Multiboot, source).run().stop, Some(Stop::Exit(0)), "{name}.asm");
    }
}

/// This tests the tests. QEMU checks no segment limits and raises no #XM, so it is spared the first two kernels.
#[test]
#[ignore = "needs qemu-system-i386"]
fn qemu_agrees_with_the_kernels() {
    let folder = tempfile::tempdir().unwrap();
    for (name, source) in &KERNELS[2..] {
        let path = folder.path().join(name);
        std::fs::write(&path, assemble(Kind::Multiboot, source)).unwrap();
        let mut qemu = Command::new("qemu-system-i386");
        qemu.args([
            "-display",
            "none",
            "-net",
            "none",
            "-no-reboot",
            "-device",
            "isa-debug-exit,iobase=0xf4",
        ]);
        let output = qemu.arg("-kernel").arg(&path).output().unwrap();
        // QEMU exits with twice the guest's code plus 1, and also with 1 when it cannot start.
        assert_eq!((output.status.code(), &output.stderr[..]), (Some(1), &b""[..]), "{name}.asm");
    }
}

#[test]
fn a_check_that_fails_is_the_exit_code() {
    let source = "%include \"kernel.inc\"\nequal eax, eax\nfaults GP, 0, ud2\njmp pass";
    assert_eq!(Guest::assemble(Kind::Multiboot, source).run().stop, Some(Stop::Exit(2)));
}

#[test]
fn a_triple_fault_keeps_its_chain() {
    let source = "%include \"kernel.inc\"\nmov word [idtr], 0\nlidt [idtr]\nxor ecx, ecx\ndiv ecx";
    let Some(Stop::Exception(crash)) = Guest::assemble(Kind::Multiboot, source).run().stop else {
        panic!("the kernel did not crash");
    };
    let then: Vec<u8> = crash.then.iter().map(|exception| exception.vector).collect();
    assert_eq!((crash.first.vector, then), (0, vec![13, 8, 13]));
}
