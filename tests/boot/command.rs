//! Boot images and kernels on the command line. The guests in `cases/` print the same on QEMU, or on DOSBox.

use std::fs;
use std::path::Path;

use syndrome_asm::{Format, Options};
use tempfile::TempDir;

use crate::drives::iso;
use crate::shell::{Ran, syndrome_in};

/// The cases, and files for them.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        let folder = Self(TempDir::new().unwrap());
        for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/boot/cases")).unwrap() {
            let entry = entry.unwrap();
            fs::copy(entry.path(), folder.0.path().join(entry.file_name())).unwrap();
        }
        for (name, bytes) in
            [("a.img", vec![0; 1 << 20]), ("b.img", vec![0; 1 << 20]), ("data.bin", b"abc".into())]
        {
            folder.write(name, bytes);
        }
        folder
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.0.path().join(name), bytes).unwrap();
    }

    fn assemble(&self, name: &str, format: Format) -> Vec<u8> {
        let (source, options) = (fs::read(self.0.path().join(name)).unwrap(), Options::new().format(format));
        syndrome_asm::assemble(name, &source, &options.include_dir(self.0.path())).unwrap().bytes
    }

    fn syndrome(&self, line: &str) -> Ran {
        syndrome_in(self.0.path(), line.split_whitespace())
    }

    #[track_caller]
    fn says(&self, line: &str, status: i32, text: &str) {
        let ran = self.syndrome(line);
        assert!(ran.status == status && ran.stderr.contains(text), "{line}: {} {}", ran.status, ran.stderr);
    }
}

#[test]
fn the_cases_print_their_known_results() {
    let folder = Folder::new();
    let mut floppy = folder.assemble("floppy-dl.asm", Format::Bin);
    floppy.resize(1_474_560, 0);
    folder.write("floppy.img", floppy);
    folder.write("multiboot2.elf", folder.assemble("multiboot2.asm", Format::Exe));
    folder.write("a,b", "");
    for (line, expected) in [
        ("pic-masks.asm", "B8 8E 03"),
        ("ata-status.asm --disk a.img --disk b.img", "51 10 50"),
        ("dos-tab.asm", "0008"),
        ("floppy.img", "0000 1202"),
        ("int14.asm", "S"),
        ("dr-break.asm", "0001"),
        ("multiboot2.asm", "2"),
        ("multiboot2.elf", "2"),
        ("module.asm", "0"),
        ("module.asm --module data.bin", "1"),
        ("module.asm --module data.bin,x,y --module a,b --module a,b,text", "3"),
    ] {
        let ran = folder.syndrome(&format!("run {line} --max-steps 1e9"));
        assert_eq!((ran.stdout.trim_end(), ran.status), (expected, 0), "{line}: {}", ran.stderr);
    }
}

#[test]
fn modules_are_checked() {
    let folder = Folder::new();
    folder.says("run module.asm --module nothing.bin,text", 2, "cannot read nothing.bin:");
    folder.says("run module.asm --module ,text", 2, "FILE,TEXT");
    folder.says("run module.asm --module a.img --module b.img --mem 2M", 2, "--mem 4M");
    folder.says("run int14.asm --module data.bin", 2, "--module is for Multiboot kernels");
    folder.says(&format!("run module.asm --module data.bin,{}", "x".repeat(65_535)), 2, "shorter");
    folder.says("run module.asm --module data.bin --json data.bin", 2, "data.bin");
    assert_eq!(fs::read(folder.0.path().join("data.bin")).unwrap(), b"abc");
}

#[test]
fn a_campaign_keeps_its_modules_and_its_serial_speed() {
    let folder = Folder::new();
    folder.write(
        "sum.asm",
        "bits 32\nsection .text\ndd 0x1BADB002, 1, -0x1BADB003\nglobal _start\n_start:
         mov dx, 0x3FB\nmov al, 0x80\nout dx, al\nmov dl, 0xF8\nout dx, al\nmov dl, 0xFB\nmov al, 3\nout dx, al
         mov ebx, [ebx + 24]\nmov esi, [ebx]
         next: mov dl, 0xFD\nin al, dx\ntest al, 0x20\njz next\nmov dl, 0xF8\noutsb\ncmp esi, [ebx + 4]\njb next
         mov al, 0\nout 0xF4, al",
    );
    let campaign = "campaign sum.asm --module data.bin --target reg --runs 10";
    folder.says(&format!("{campaign} --serial-speed instant --shard 1/2 --out a.db"), 0, "");
    folder.says(&format!("{campaign} --out b.db"), 0, "");
    folder.says(&format!("{campaign} --shard 1/2 --out a.db"), 2, "--serial-speed is instant");
    folder.write("data.bin", "abd");
    folder.says(&format!("{campaign} --serial-speed instant --shard 1/2 --out a.db"), 2, "modules differ");
    fs::remove_file(folder.0.path().join("data.bin")).unwrap();
    for line in ["resume a.db --shard 0/2 --out c.db", "merge a.db c.db --out all.db", "replay all.db 7"] {
        folder.says(line, 0, "");
    }
    let golden_steps = |name: &str| {
        let file = syndrome_faults::campaign::CampaignFile::open(folder.0.path().join(name)).unwrap();
        assert_eq!(file.description().subject.program.modules()[0].bytes, b"abc");
        file.description().spaces[0].golden_steps
    };
    // 10 instructions, 8 for each byte, and 2. At 900 baud the third byte waits for the first one's frame of 10 bits.
    assert_eq!((golden_steps("all.db"), golden_steps("b.db") / 10_000), (36, 111));
}

#[test]
fn what_the_cpu_lacks_is_named() {
    let folder = Folder::new();
    folder.says("run pae.asm", 139, "the CPU lacks CR4.PAE (bit 5)");
    folder.says("run sysenter.asm", 139, "the CPU lacks MSR 0x174 (SYSENTER_CS)");
    let kernel = "bits 32\nsection .text\ndd 0x1BADB002, 0, -0x1BADB002\nglobal _start\n_start:";
    for (start, code, status, text) in [
        (kernel, "db 0x0F, 0x34", 132, "(#UD): the CPU lacks the instruction `sysenter`"),
        (kernel, "mov ecx, 0xC0000080\nrdmsr", 139, "EFER"),
        (
            kernel,
            "mov eax, 0x80100008\nmov cr4, eax",
            139,
            "CR4.DE (bit 3) and CR4.SMEP (bit 20) and CR4 bit 31",
        ),
        (kernel, "sti\njmp $", 139, "remap or mask the 8259s"),
        ("org 0x7C00", "db 0x0F, 0x01, 0xF9", 132, "(#UD): the CPU lacks the instruction `rdtscp`"),
        ("global _start\n_start:", "db 0x0F, 0xC7, 0xF0", 132, "`rdrand`"),
        // A guest that handles it goes on, and gets a note.
        (
            "org 0x7C00",
            "mov dword [13 * 4], on\nmov ecx, 0x277\nrdmsr\non: mov al, 0\nout 0xF4, al",
            0,
            "note: the CPU lacks MSR 0x277",
        ),
    ] {
        folder.write("guest.asm", format!("{start}\n{code}"));
        folder.says("run guest.asm", status, text);
    }
    for code in ["ud2", "mov eax, 0x80000000\nmov cr0, eax"] {
        folder.write("guest.asm", format!("{kernel}\n{code}"));
        assert!(!folder.syndrome("run guest.asm").stderr.contains("lacks"), "{code}");
    }
}

#[test]
fn a_file_that_cannot_run_is_named_for_what_it_is() {
    let folder = Folder::new();
    let marked = |marks: &[(usize, &[u8])]| {
        let mut bytes = vec![0; 4096];
        marks.iter().for_each(|&(offset, mark)| bytes[offset..][..mark.len()].copy_from_slice(mark));
        bytes
    };
    let changed = |mut bytes: Vec<u8>, offset: usize, value: u8| {
        bytes[offset] = value;
        bytes
    };
    let (signature, kernel) = ((510, &b"\x55\xAA"[..]), folder.assemble("module.asm", Format::Exe));
    let cd = iso(0, 4, &[0xF4]);
    for (bytes, text) in [
        (marked(&[signature, (0x202, b"HdrS")]), "a Linux kernel (bzImage)"),
        (marked(&[(0, b"MZ"), signature, (0x202, b"HdrS")]), "a Linux kernel (bzImage)"),
        (marked(&[(0, b"MZ"), (0x3C, b"\x80"), (0x80, b"PE"), (0x80 + 92, b"\x0A")]), "a UEFI application"),
        (marked(&[(450, b"\xEE"), signature, (512, b"EFI PART")]), "a GPT disk image"),
        (marked(&[(450, b"\x83"), signature]), "no boot code"),
        (marked(&[(0, b"\x1F\x8B\x08")]), "a gzip archive"),
        ([marked(&[(0, b"QFI\xFB")]), vec![0; 65 << 20]].concat(), "a qcow2 disk image"),
        ([&marked(&[(257, b"ustar  ")])[..512], &kernel].concat(), "a tar archive"),
        (b"#!/bin/sh\nqemu-system-i386 -kernel k\n".into(), "a script"),
        (changed(kernel.clone(), 18, 62), "a 64-bit Multiboot kernel"),
        (changed(cd.clone(), 17 * 2048, 2), "no El Torito boot record"),
        (changed(cd.clone(), 19 * 2048 + 1, 0xEF), "only by UEFI"),
        (changed(cd.clone(), 19 * 2048 + 31, 0), "catalogue is damaged"),
        (changed(cd.clone(), 19 * 2048 + 33, 4), "emulated hard disk"),
        (changed(cd.clone(), 19 * 2048 + 39, 9), "does not fit"),
        (cd[..20 * 2048].into(), "truncated"),
    ] {
        folder.write("file", bytes);
        folder.says("run file", 2, text);
    }

    folder.write(
        "bare.asm",
        "bits 32\nsection .text\ndd 0x1BADB002, 0, -0x1BADB002\nglobal _start\n_start: cli",
    );
    let bare = folder.assemble("bare.asm", Format::Exe);
    let magic = bare.windows(4).position(|word| word == 0x1BAD_B002_u32.to_le_bytes()).unwrap();
    folder.write("file", changed(bare, magic, 0));
    folder.says("run file", 139, "it has no Multiboot header");
}
