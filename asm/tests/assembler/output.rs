//! Kinds of program, ELF files, and the map back to the source.

use std::fs;
use std::path::Path;
use std::process::Command;

use object::{Object, ObjectSegment, ObjectSymbol};
use syndrome_asm::{Assembly, Format, Kind, Options, assemble};

use crate::tools::try_as;

const LINUX: &str = "\
section .data
total: dd 7
table: dw 1, 2
.end: db 0
section .bss
buffer: resb 100
section .rodata
text: db 'hi'
section .text
global _start
%macro leave_with 1
    mov eax, 1
    mov ebx, %1
%%call: int 0x80
%endmacro
_start: inc dword [total]
    leave_with [total]
";

const KERNEL: &str = "\
section .text
global loader
times 9000 nop
loader: mov al, [value]
    out 0xF4, al
section .data
value: db 21
section .multiboot
dd MAGIC, 0, -MAGIC
MAGIC equ 0x1BADB002
";

fn detected(source: &str) -> Assembly {
    assemble("x.asm", source.as_bytes(), &Options::new()).unwrap_or_else(|errors| panic!("{errors}"))
}

#[test]
fn the_kind_comes_from_the_source() {
    let sector = "jmp $\ntimes 510 - ($ - $$) db 0\ndw 0xAA55";
    let kinds = [
        ("[org 100h]\nret", Kind::Dos, Format::Bin),
        ("org 0x100\nsection .text\nglobal _start\n_start: ret", Kind::Dos, Format::Bin),
        ("org 0x7C00\nhlt", Kind::Boot, Format::Bin),
        (sector, Kind::Boot, Format::Bin),
        (&format!("global _start\n_start: times 160 mov ax, 1\n{sector}"), Kind::Boot, Format::Bin),
        ("org 0x100000\ndd 0x1BADB002, 1 << 16, -0x1BADB002 - (1 << 16)", Kind::Multiboot, Format::Bin),
        (KERNEL, Kind::Multiboot, Format::Exe),
        (LINUX, Kind::Linux, Format::Exe),
        ("_start: nop\nsection .data\ntimes 510 db 0\ndw 0xAA55", Kind::Linux, Format::Exe),
    ];
    for (source, kind, format) in kinds {
        let assembly = detected(source);
        assert_eq!((assembly.kind, assembly.format), (Some(kind), format), "{source}");
    }
}

#[test]
fn symbols_and_lines_cover_code_and_data() {
    let assembly = detected(LINUX);
    let symbols: Vec<_> =
        assembly.symbols.iter().map(|symbol| (&*symbol.name, symbol.address, symbol.size)).collect();
    let expected = [
        ("_start", 0x0804_9000, 19),
        ("total", 0x0804_B000, 4),
        ("table", 0x0804_B004, 5),
        ("table.end", 0x0804_B008, 1),
        ("buffer", 0x0804_B00C, 100),
        ("text", 0x0804_A000, 2),
    ];
    assert_eq!(symbols, expected);
    let lines: Vec<_> = assembly.lines.iter().map(|line| (line.line, line.size)).collect();
    assert_eq!(lines, [(16, 6), (17, 13), (2, 4), (3, 4), (4, 1), (6, 100), (8, 2)]);
    assert_eq!(assembly.files[0].text, LINUX);
}

#[test]
fn a_linux_program_has_the_right_permissions_and_symbols() {
    let bytes = detected(LINUX).bytes;
    let file = object::File::parse(&*bytes).unwrap();
    let segments = file.segments().map(|segment| {
        let permissions = segment.permissions();
        (segment.address(), segment.size(), permissions.writable(), permissions.executable())
    });
    let expected =
        [(0x0804_9000, 19, false, true), (0x0804_A000, 2, false, false), (0x0804_B000, 112, true, false)];
    assert_eq!(segments.collect::<Vec<_>>(), expected);
    assert_eq!(file.entry(), 0x0804_9000);
    assert_eq!(file.symbol_by_name("buffer").unwrap().size(), 100);
}

#[test]
fn a_kernel_is_at_1_mib_with_its_header_first() {
    let bytes = detected(KERNEL).bytes;
    assert!(bytes[..8192].as_chunks().0.contains(&0x1BAD_B002_u32.to_le_bytes()));
    let file = object::File::parse(&*bytes).unwrap();
    assert_eq!(file.segments().next().unwrap().address(), 0x10_0000);
    assert_eq!(file.entry(), file.symbol_by_name("loader").unwrap().address());
}

#[test]
fn a_listing_shows_final_addresses_and_bytes() {
    let source = "org 0x100\nmov dx, text ; where\ntext: db 'ten bytes.'\nsection .bss\nresb 4";
    let listing = assemble("x.asm", source.as_bytes(), &Options::new().listing(true)).unwrap().listing;
    let expected = "     1                             org 0x100
     2 00000100 BA0301             mov dx, text ; where
     3 00000103 74656E206279746573 text: db 'ten bytes.'
     3 0000010C 2E
     4                             section .bss
     5 00000110 <4 reserved>       resb 4
";
    assert_eq!(listing.unwrap(), expected);
}

fn run(folder: &Path, command: &str) -> (Option<i32>, String) {
    let mut words = command.split(' ');
    let output = Command::new(words.next().unwrap()).args(words).current_dir(folder).output().unwrap();
    (output.status.code(), String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into())
}

#[test]
#[ignore = "needs NASM and GNU binutils"]
fn objects_link_like_nasms_and_keep_their_lines() {
    let main = "extern helper, LIMIT\ncommon shared 8:4\nglobal _start\n_start: call helper\nmov eax, [shared + 4]\n\
        jz cold\npush LIMIT\ndw LIMIT\njmp 0x1234\nsection .cold exec\ncold: jmp _start\nsection .data\ndd cold + 1, helper - $";
    let library = "global helper:function, LIMIT\nLIMIT equ 99\nnop\nhelper: mov eax, count\nsection .bss\ncount: resd 1";
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path();
    for (name, source) in [("a", main), ("b", library)] {
        fs::write(path.join(format!("{name}.asm")), source).unwrap();
        fs::write(path.join(format!("{name}.o")), try_as(Format::Elf32, source).unwrap().bytes).unwrap();
        assert_eq!(run(path, &format!("nasm -f elf32 {name}.asm -o nasm-{name}.o")).0, Some(0));
    }
    for command in
        ["--oformat binary a.o b.o -o ours", "--oformat binary nasm-a.o nasm-b.o -o theirs", "a.o b.o -o elf"]
    {
        let (status, messages) = run(path, &format!("ld -m elf_i386 {command}"));
        assert_eq!(status, Some(0), "{messages}");
    }
    assert!(fs::read(path.join("ours")).unwrap() == fs::read(path.join("theirs")).unwrap());
    let linked = fs::read(path.join("elf")).unwrap();
    let helper = object::File::parse(&*linked).unwrap().symbol_by_name("helper").unwrap().address();
    assert!(run(path, &format!("addr2line -e elf {helper:#x}")).1.ends_with("test.asm:4\n"));
}

#[test]
#[ignore = "needs QEMU"]
fn qemu_boots_a_kernel() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("kernel"), detected(KERNEL).bytes).unwrap();
    let qemu = "timeout 60 qemu-system-i386 -display none -nodefaults -no-reboot -device isa-debug-exit,iobase=0xf4 -kernel kernel";
    assert_eq!(run(folder.path(), qemu).0, Some(21 * 2 + 1));
}

#[test]
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
#[ignore = "needs a host that runs 32-bit programs, and GNU binutils"]
fn linux_runs_a_program() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("built"), detected(LINUX).bytes).unwrap();
    run(folder.path(), "install built program");
    assert_eq!(Command::new(folder.path().join("program")).status().unwrap().code(), Some(8));
    assert!(run(folder.path(), "addr2line -e program 0x8049006").1.ends_with("x.asm:17\n"));
}
