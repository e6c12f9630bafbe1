//! Programs of several sources, and the library.

use std::fs;
use std::process::Command;

use object::{Object, ObjectSection};
use syndrome_asm::{Assembly, Diagnostics, Format, Kind, Options, assemble};

/// The sources are called 0.asm, 1.asm and so on.
fn link_with(options: Options, sources: &[&str]) -> Result<Assembly, Diagnostics> {
    let others = sources.iter().enumerate().skip(1);
    let options = others.fold(options, |options, (index, text)| options.link(format!("{index}.asm"), *text));
    assemble("0.asm", sources[0].as_bytes(), &options)
}

#[track_caller]
fn link(sources: &[&str]) -> Assembly {
    link_with(Options::new(), sources).unwrap_or_else(|errors| panic!("{errors}"))
}

#[track_caller]
fn errors(sources: &[&str]) -> String {
    link_with(Options::new(), sources).map(drop).unwrap_err().to_string()
}

fn section(file: &[u8], name: &str) -> Vec<u8> {
    object::File::parse(file).unwrap().section_by_name(name).unwrap().data().unwrap().to_vec()
}

fn address(assembly: &Assembly, name: &str) -> u32 {
    assembly.symbols.iter().find(|symbol| symbol.name == name).unwrap().address
}

const SOURCES: [&str; 3] = [
    "global _start\nextern helper, LIMIT, choice\ncommon shared 4:4\n_start: call helper\nagain: jmp again\n\
     section .data\ndd LIMIT, shared, choice",
    "global helper, LIMIT, choice:weak\ncommon shared 12:8\nLIMIT equ 99\nchoice: nop\nagain:\nhelper: jmp again\n\
     section .data\ndd shared + 4",
    "global choice\nsection .data\nchoice: db 1",
];

#[test]
fn names_are_local_unless_global_weak_or_common() {
    let assembly = link(&SOURCES);
    let (shared, data) = (address(&assembly, "shared"), 0x0804_A000);
    assert_eq!(
        section(&assembly.bytes, ".data")[..16],
        [99, shared, data + 16, shared + 4].map(u32::to_le_bytes).concat()
    );
    assert_eq!(section(&assembly.bytes, ".text")[..7], [0xE8, 12, 0, 0, 0, 0xEB, 0xFE]);
    let named = |name| assembly.symbols.iter().filter(move |symbol| symbol.name == name);
    assert_eq!((named("again").count(), named("shared").next().unwrap().size, shared % 8), (2, 12, 0));
    let line = assembly.lines.iter().find(|line| line.address == address(&assembly, "helper")).unwrap();
    assert_eq!((assembly.files[line.file].name.as_str(), line.line), ("1.asm", 6));
}

#[test]
#[ignore = "needs NASM and GNU ld"]
fn data_lies_as_ld_lays_it() {
    let folder = tempfile::tempdir().unwrap();
    for (index, source) in SOURCES.iter().enumerate() {
        fs::write(folder.path().join(format!("{index}.asm")), source).unwrap();
    }
    let script = "for n in 0 1 2; do nasm -f elf32 $n.asm; done; ld -m elf_i386 0.o 1.o 2.o -o program";
    assert!(Command::new("sh").args(["-ec", script]).current_dir(&folder).status().unwrap().success());
    let theirs = fs::read(folder.path().join("program")).unwrap();
    assert_eq!(section(&link(&SOURCES).bytes, ".data"), section(&theirs, ".data"));
}

#[test]
fn missing_and_doubled_names_are_explained() {
    let caller = "extern helper\n_start: call helper";
    let doubled = errors(&[caller, "global helper\nhelper: ret", "global helper\nnop\nhelper: ret"]);
    assert!(doubled.starts_with("2.asm:3:1: error: two sources define `helper`"), "{doubled}");
    assert!(doubled.contains("1.asm:2:1: note: it was first defined here"), "{doubled}");
    assert!(errors(&[caller, "helper: ret"]).contains("add `global helper` to 1.asm"));
    assert!(errors(&[caller, "global helpr\nhelpr: ret"]).contains("did you mean `helpr`?"));
    assert!(errors(&["_start: call helper", "global helper\nhelper: ret"]).contains("with `extern`"));
    let both = errors(&["_start: mvo eax, 1", "jmp nowhere"]);
    assert!(both.contains("0.asm:1:9") && both.contains("1.asm:1:5"), "{both}");
    let flat = link_with(Options::new().format(Format::Bin), &["nop", "nop"]).unwrap_err().to_string();
    assert!(flat.contains("`-f exe`"), "{flat}");
}

#[test]
fn limits_hold_for_all_sources_together() {
    assert!(errors(&["_start: nop"; 257]).contains("at most 256 sources"));
    assert!(errors(&["_start: times 40 << 20 db 0"; 2]).contains("limit of 64 MiB"));
    assert!(errors(&["_start: nop\ncommon a 0xF0000000", "common b 0xF0000000"]).contains("beyond 4 GiB"));
}

#[test]
fn a_kernel_links_but_gets_no_library() {
    let header = "section .multiboot\ndd 0x1BADB002, 0, -0x1BADB002";
    let kernel = link(&["global loader\nloader: hlt", header]);
    assert_eq!((kernel.kind, kernel.sections.last().unwrap().address), (Some(Kind::Multiboot), 0x10_0000));
    let library = [("lib/a.asm", &b"global puts\nputs: ret"[..])];
    let options = Options::new().library(library.into_iter().collect());
    let caller = "extern puts\n_start: call puts";
    assert!(link_with(options.clone(), &[caller]).is_ok() && link_with(options, &[caller, header]).is_err());
}
