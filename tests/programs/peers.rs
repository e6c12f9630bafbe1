//! The same programs built by NASM, and run by the host CPU and by QEMU.

use std::path::Path;
use std::process::{Command, Stdio};

use crate::shell::{syndrome, syndrome_in};

fn output_of(dir: &Path, command: &str) -> String {
    let mut words = command.split(' ');
    let mut command = Command::new(words.next().unwrap());
    let output =
        command.args(words).current_dir(dir).stdin(Stdio::null()).stderr(Stdio::inherit()).output().unwrap();
    String::from_utf8(output.stdout).unwrap()
}

#[test]
#[ignore = "needs nasm and qemu-system-i386"]
fn qemu_prints_the_same() {
    let dir = tempfile::tempdir().unwrap();
    for name in ["kernel", "nmi"] {
        syndrome_in(dir.path(), ["examples", "copy", name]);
        output_of(dir.path(), &format!("nasm {name}.asm -o {name}.bin"));
        output_of(dir.path(), "nasm disk.asm -o disk.img");
        let qemu = format!(
            "timeout 60 qemu-system-i386 -kernel {name}.bin -drive file=disk.img,format=raw -nic none \
             -display none -serial stdio -device isa-debug-exit,iobase=0xf4 -no-reboot"
        );
        let ours = syndrome(["run", name]);
        assert_eq!((output_of(dir.path(), &qemu), 0), (ours.stdout, ours.status), "{name}");
    }
}

#[test]
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
#[ignore = "needs nasm, gcc -m32 and a host that runs 32-bit programs"]
fn the_host_cpu_prints_the_same() {
    let dir = tempfile::tempdir().unwrap();
    syndrome_in(dir.path(), ["examples", "copy", "all"]);
    for (name, expected) in crate::examples::OUTPUTS {
        if !["nmi", "dos", "boot"].contains(&name) {
            output_of(dir.path(), &format!("nasm -f elf32 {name}.asm"));
            let linker = if name == "float" { "gcc -m32 -no-pie" } else { "ld -m elf_i386" };
            output_of(dir.path(), &format!("{linker} {name}.o -o {name}"));
            assert_eq!(output_of(dir.path(), &format!("timeout 60 ./{name}")), expected);
        }
    }
}
