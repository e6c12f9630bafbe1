//! Bad input exits 2, names the cause and the remedy, and runs nothing.

use syndrome_vm::Kind;

use crate::{Folder, guest};

#[test]
fn mistakes_are_explained() {
    let elf = guest::assemble(Kind::Linux, "global _start\n_start: nop");
    let mut wide = elf.clone();
    (wide[4], wide[18]) = (2, 62);
    let folder = Folder::new()
        .with("short", &elf[..100])
        .with("wide", wide)
        .with("empty", "")
        .with("noise", [0, 1, 2, 3])
        .with("main.c", "int main() {}")
        .with("typo.asm", "org 0x100\nmvo ax, 1");
    for (arguments, text) in [
        ("missing.elf", "syndrome examples"),
        ("summ", "did you mean the example `sum`"),
        ("typo", "did you mean typo.asm"),
        (".", "it is a folder"),
        ("short", "truncated"),
        ("wide", "gcc -m32"),
        ("empty", "empty"),
        ("noise", "--as boot"),
        ("main.c", "gcc -m32 -static main.c"),
        ("typo.asm", "did you mean `mov`"),
        ("sum --as amiga", "choose linux"),
        ("sum --symbols noise", "not an ELF file"),
        ("sum --ecc secdead", "secded"),
        ("sum --engine turbo", "interp"),
        ("sum --mem 512", "512M"),
        ("sum --mem 8G", "from 1M to 3G"),
        ("sum --scrub 0", "at least 1 step"),
        ("sum --fault flip,total", "KEY=VALUE"),
        ("sum --fault flip,mem=totl", "the nearest is `total`"),
        ("sum --fault skip,at=sumloop", "the nearest is `sum_loop`"),
        ("sum --fault flip,mem=total,cells=13", "cells 0 to 12"),
        ("sum --fault flip,mem=total,cells=0 --ecc hamming", "cells 1 to 12"),
        ("sum --fault flip,mem=total,bits=32000000", "out of range"),
        ("sum --fault flip,reg=eax,bits=32", "bits 0 to 31"),
        ("sum --fault flip,phys=0x10000000", "--mem"),
        ("sum --rate -1", "from 0 to"),
        ("sum --rate NaN", "from 0 to"),
        ("sum --target data", "--rate"),
        ("sum --rate 1 --target totl", "the nearest is `total`"),
        ("sum --rate 1 --target disk", "--disk"),
        ("sum --json nowhere/record.json", "another path"),
    ] {
        assert_eq!(folder.run(arguments).exits(2).says(text).output, "", "{arguments}");
    }
}

#[test]
fn source_runs_however_it_was_saved() {
    let source = "\u{FEFF}org 0x100\r\nmov ax, 0x4C09 ; é\r\nint 0x21\r\n";
    let utf_16: Vec<u8> = source.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let folder = Folder::new().with("A.ASM", source).with("b.txt", utf_16);
    folder.run("A.ASM").exits(9);
    folder.run("b.txt").exits(9);
}

#[test]
fn no_output_replaces_a_source_an_older_record_or_another_output() {
    let (main, part) = ("org 0x100\n%include \"part.inc\"\n", "int 0x20\n");
    let folder = Folder::new().with("a.asm", main).with("part.inc", part).with("old.json", "kept");
    std::fs::hard_link(folder.path().join("a.asm"), folder.path().join("link")).unwrap();
    folder.run("a.asm --json part.inc").exits(2).says("is an input");
    folder.run("a.asm --record-input link").exits(2).says("is an input");
    folder.run("a.asm --json both --serial file:./both").exits(2).says("two outputs");
    folder.run("a.asm --json old.json --serial file:nowhere/line").exits(2);
    let contents = ["a.asm", "part.inc", "old.json"]
        .map(|name| std::fs::read_to_string(folder.path().join(name)).unwrap());
    assert_eq!(contents, [main, part, "kept"]);
}

#[test]
fn a_wrong_large_file_is_refused_without_being_read() {
    let folder = Folder::new().with("long.txt", "syndrome-input 1\n").with("a.img", [0; 512]);
    for (name, gibibytes) in [("large", 3), ("long.txt", 2), ("a.img.crc", 1)] {
        let file = std::fs::File::options().append(true).create(true).open(folder.path().join(name));
        file.unwrap().set_len(gibibytes << 30).unwrap();
    }
    for (arguments, cause) in [
        ("run sum --replay-input large", "not made by --record-input"),
        ("run sum --replay-input long.txt", "larger than the limit of 1024 MiB"),
        ("run large", "larger than the limit of 64 MiB"),
        ("run sum --symbols large", "larger than the limit"),
        ("run sum --disk large", "cannot open the disk image"),
        ("run sum --disk a.img", "not a CRC file"),
        ("asm large -o a", "larger than the limit"),
        ("disasm large", "larger than the limit"),
    ] {
        folder.syndrome(arguments).exits(2).says(cause);
    }
}
