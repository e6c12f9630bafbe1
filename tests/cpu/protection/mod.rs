//! Kernels that check the protected-mode architecture themselves, and exit with the check that failed.

use std::process::Command;

use syndrome_vm::{Engine, Kind, Likeness, Stop, Trace};

use crate::guest::{Guest, assemble, engines};

const KERNELS: [(&str, &str); 11] = [
    ("breakpoint_rules", include_str!("breakpoint_rules.asm")),
    ("limits", include_str!("limits.asm")),
    ("float_traps", include_str!("float_traps.asm")),
    ("float", include_str!("float.asm")),
    ("segments", include_str!("segments.asm")),
    ("rings", include_str!("rings.asm")),
    ("gates", include_str!("gates.asm")),
    ("paging", include_str!("paging.asm")),
    ("breakpoints", include_str!("breakpoints.asm")),
    ("tasks", include_str!("tasks.asm")),
    ("virtual8086", include_str!("virtual8086.asm")),
];

#[test]
fn every_kernel_passes() {
    for (name, source) in KERNELS {
        assert_eq!(Guest::assemble(Kind::Multiboot, source).run().stop, Some(Stop::Exit(0)), "{name}.asm");
    }
}

/// This tests the tests. QEMU saves no RF, checks no segment limits and raises no #XM, so it is spared three kernels.
#[test]
#[ignore = "needs qemu-system-i386"]
fn qemu_agrees_with_the_kernels() {
    let folder = tempfile::tempdir().unwrap();
    for (name, source) in &KERNELS[3..] {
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

#[test]
fn breakpoints_do_not_depend_on_pauses_traces_or_snapshots() {
    for source in [include_str!("breakpoints.asm"), include_str!("breakpoint_rules.asm")] {
        let guest = Guest::assemble(Kind::Multiboot, source);
        let (mut traced, mut trace) = (guest.machine(Engine::Interpreter), Trace::default());
        let mut snapshots = vec![traced.snapshot()];
        while traced.stop().is_none() {
            // Every step of the checks that follow the kernel's set-up, and a few later.
            let limit = traced.steps() + if (32_900..33_300).contains(&traced.steps()) { 1 } else { 4700 };
            while traced.steps() < limit && traced.stop().is_none() {
                traced.step_traced(limit, &mut trace);
            }
            snapshots.push(traced.snapshot());
        }
        assert_eq!(traced.stop(), Some(&Stop::Exit(0)));
        for engine in engines() {
            let mut machine = guest.machine(engine);
            for pair in snapshots.windows(2).rev() {
                machine.restore(&pair[0]);
                machine.run(pair[1].steps());
                assert_eq!(
                    machine.compare(&pair[1]),
                    Likeness::Same,
                    "{engine} from step {}",
                    pair[0].steps()
                );
            }
        }
    }
}
