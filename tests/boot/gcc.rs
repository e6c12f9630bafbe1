//! Programs built by GCC and GNU ld, which must do here what they do on the host.

use std::path::Path;
use std::process::Command;

use syndrome_vm::{CpuModel, Kind, Program, ProgramError, Stop};

use crate::guest::Guest;
use crate::host;

fn compile(file: &str, options: &str) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let output = folder.path().join("test");
    let mut gcc = Command::new("gcc");
    gcc.current_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/boot/c"));
    assert!(gcc.arg(file).args(options.split(' ')).arg("-o").arg(&output).status().unwrap().success());
    std::fs::read(output).unwrap()
}

#[test]
#[ignore = "needs gcc-multilib"]
fn the_c_library_works_as_on_the_host() {
    for options in ["-m32 -static -O0", "-m32 -static -O2", "-m32 -static-pie -fPIE -O1"] {
        let guest = Guest::new(Kind::Linux, compile("library.c", options)).arguments(&["x y", ""]);
        let guest = guest.input("5 31 -4\n15 9 26\nword the rest\n");
        let (ours, native) = (guest.run(), host::run(&guest));
        assert_eq!(
            (ours.text().as_str(), ours.status),
            (str::from_utf8(&native.stdout).unwrap(), 42),
            "{options}"
        );
        assert_eq!(ours.notices, [""; 0]);
    }
}

#[track_caller]
fn assert_prints_as_on_the_host(file: &str, options: &str) {
    let mut guest = Guest::new(Kind::Linux, compile(file, options));
    // glibc sets MXCSR only if CPUID tells of SSE.
    guest.config.cpu = Some(syndrome_vm::CpuModel::Pentium4);
    let (ours, native) = (guest.run(), host::run(&guest));
    let (text, expected) = (ours.text(), str::from_utf8(&native.stdout).unwrap());
    assert_eq!(text.lines().zip(expected.lines()).find(|(ours, native)| ours != native), None);
    assert_eq!((text.len(), ours.status, native.status), (expected.len(), 0, 0));
}

#[test]
#[ignore = "needs gcc-multilib"]
fn files_work_as_on_the_host() {
    assert_prints_as_on_the_host("files.c", "-m32 -static -O1 -w -D_FILE_OFFSET_BITS=64");
}

#[test]
#[ignore = "needs gcc-multilib"]
fn signals_work_as_on_the_host() {
    assert_prints_as_on_the_host("signals.c", "-m32 -static -O1 -w -msse2 -lm");
}

#[test]
#[ignore = "needs gcc-multilib"]
fn floating_point_works_as_on_the_host() {
    // glibc's `fesetround` reaches MXCSR only where CPUID shows SSE.
    for (cpu, options) in [(CpuModel::I686, "-O2"), (CpuModel::Pentium4, "-O3 -msse2 -mfpmath=sse")] {
        let mut guest = Guest::new(Kind::Linux, compile("units.c", &format!("-m32 -static {options} -lm")));
        guest.config.cpu = Some(cpu);
        assert_eq!(guest.run().text().as_bytes(), host::run(&guest).stdout, "{options}");
    }
}

#[test]
#[ignore = "needs gcc-multilib"]
fn glibc_takes_the_same_steps_with_and_without_the_x87() {
    let mut guest = Guest::new(Kind::Linux, compile("units.c", "-m32 -static -O2 -lm")).arguments(&["cpuid"]);
    let [integer, i686] = [CpuModel::Integer, CpuModel::I686].map(|cpu| {
        guest.config.cpu = Some(cpu);
        guest.run()
    });
    assert_eq!((integer.status, i686.status, integer.steps), (0, 1, i686.steps));
}

#[test]
#[ignore = "needs gcc-multilib"]
fn failures_end_as_on_the_host() {
    for options in ["-m32 -static", "-m32 -static -z execstack"] {
        let file = compile("failures.c", options);
        for failure in ["assert", "null", "constant", "divide", "stack", "data", "free", "float"] {
            let guest = Guest::new(Kind::Linux, file.clone()).arguments(&[failure]);
            assert_eq!(guest.run().status, host::run(&guest).status, "{failure} with {options}");
        }
    }
}

#[test]
#[ignore = "needs gcc-multilib"]
fn other_builds_are_refused() {
    for (options, error) in [
        ("-m64 -static", ProgramError::SixtyFourBit),
        ("-m32", ProgramError::Dynamic),
        ("-m32 -shared", ProgramError::Dynamic),
        ("-m32 -c", ProgramError::Relocatable),
    ] {
        assert_eq!(Program::new("test", compile("failures.c", options)).err(), Some(error));
    }
}

#[test]
#[ignore = "needs gcc-multilib"]
fn every_dwarf_version_names_the_line() {
    let line =
        1 + include_str!("c/failures.c").lines().position(|line| line.starts_with("int main")).unwrap();
    for version in 2..=5 {
        let file = compile("failures.c", &format!("-m32 -static-pie -fPIE -gdwarf-{version}"));
        let program = Program::new("test", file).unwrap();
        let info = program.debug_info();
        let found = info.line_at(info.symbol("main").unwrap().address).unwrap();
        assert_eq!((found.file, found.line as usize, found.text), ("failures.c", line, None));
    }
}

#[test]
#[ignore = "needs gcc-multilib"]
fn an_elf_kernel_boots() {
    let options = "-m32 -static -nostdlib -fno-pic -Wl,-Ttext-segment=0x100000,--build-id=none";
    let program = Program::new("test", compile("kernel.c", options)).unwrap();
    assert_eq!(program.kind(), Kind::Multiboot);
    assert_eq!(Guest::new(Kind::Multiboot, program.bytes().into()).run().stop, Some(Stop::Exit(7)));
}
