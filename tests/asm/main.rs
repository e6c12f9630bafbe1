//! `syndrome asm` and `syndrome disasm` on the command line. The language is tested in the `asm` crate.

use std::fs;

use assert_cmd::Command;
use tempfile::TempDir;

struct Folder(TempDir);

impl Folder {
    fn with(files: &[(&str, &[u8])]) -> Self {
        let folder = Self(TempDir::new().unwrap());
        fs::create_dir(folder.0.path().join("lib")).unwrap();
        files.iter().for_each(|(name, bytes)| fs::write(folder.0.path().join(name), bytes).unwrap());
        folder
    }

    /// Checks the exit status, and returns standard output followed by standard error.
    #[track_caller]
    fn run(&self, arguments: &str, status: i32) -> String {
        let mut command = Command::new(env!("CARGO_BIN_EXE_syndrome"));
        let assertion = command.args(arguments.split(' ')).current_dir(&self.0).assert().code(status);
        let output = assertion.get_output();
        String::from_utf8_lossy(&[&output.stdout[..], &output.stderr].concat()).into()
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.path().join(name)).unwrap()
    }
}

const PROGRAM: &[u8] = b"section .data\ncount: dd 1\nsection .text\n_start: inc dword [count]\njmp _start\n";

#[test]
fn nasms_options_work() {
    let folder =
        Folder::with(&[("x.asm", b"%include 'a.inc'\nhere: db N"), ("lib/a.inc", b"%ifdef F\nnop\n%endif")]);
    assert_eq!(folder.run("asm x.asm -fBIN -DN=7 -D F -Ilib -l x.lst --symbols x.map -o x.com", 0), "");
    assert_eq!(folder.read("x.com"), [0x90, 7]);
    assert!(String::from_utf8(folder.read("x.lst")).unwrap().contains("00000001 07"));
    assert_eq!(folder.read("x.map"), b"00000001        1 .text    here\n");
}

#[test]
fn the_output_is_named_after_the_source() {
    let folder = Folder::with(&[("x.asm", PROGRAM)]);
    assert!(folder.run("asm x.asm", 0).contains("-f exe"));
    folder.run("asm -f elf x.asm", 0);
    folder.run("asm -f exe x.asm", 0);
    assert_eq!((folder.read("x.o")[16], folder.read("x")[16]), (1, 2), "ET_REL and ET_EXEC");
}

#[test]
fn a_failed_run_changes_no_file() {
    let folder =
        Folder::with(&[("bad.asm", b"mvo ax, 1\njmp nowhere"), ("good.asm", b"nop"), ("out", b"old")]);
    let errors = folder.run("asm bad.asm -o out", 2);
    assert!(
        errors.contains("bad.asm:1:1: error")
            && errors.contains("bad.asm:2:5: error")
            && !errors.contains('\x1b')
    );
    assert!(folder.run("asm good.asm -o out -l missing/x.lst", 2).contains("cannot write missing/x.lst"));
    assert!(folder.run("asm good.asm -o out -l out", 2).contains("two outputs"));
    assert!(folder.run("asm good.asm -o ./good.asm", 2).contains("would be overwritten"));
    assert!(folder.run("asm absent.asm -o out", 2).contains("cannot read absent.asm"));
    assert_eq!((folder.read("out"), folder.read("good.asm")), (b"old".to_vec(), b"nop".to_vec()));
    assert_eq!(fs::read_dir(&folder.0).unwrap().count(), 4);
}

#[test]
fn an_elf_file_is_shown_with_labels_and_lines() {
    let folder = Folder::with(&[("x.asm", PROGRAM)]);
    folder.run("asm -f exe x.asm", 0);
    let expected = "\
section .text
_start:
08049000  FF0500A00408          inc dword [count]                 ; x.asm:4
08049006  EBF8                  jmp _start                        ; x.asm:5
";
    assert_eq!(folder.run("disasm x", 0), expected);
    fs::write(folder.0.path().join("cut"), &folder.read("x")[..100]).unwrap();
    assert!(folder.run("disasm cut", 2).contains("cannot disassemble cut"));
}

#[test]
fn a_flat_binary_is_shown_where_it_would_run() {
    let folder = Folder::with(&[("x.com", b"\x40\xEB\xFD\x0F")]);
    let text = folder.run("disasm x.com", 0);
    assert!(text.contains("inc ax") && text.contains("jmp 0x100") && text.contains("db 15"), "{text}");
    let text = folder.run("disasm x.com --bits 32 --org 0x8000", 0);
    assert!(text.contains("inc eax") && text.contains("jmp 0x8000"), "{text}");
}

#[test]
fn floating_point_and_vector_code_is_shown_as_it_can_be_assembled() {
    let source = "bits 32\nfld tword [ebx]\nfsubr to st3\nfdivp st2\nfistp qword [esp]\nfbstp [edi]\nfstsw ax\n\
        fucomip st4\nfxsave [eax]\nmovd mm1, ecx\npunpcklbw mm2, qword [esi]\nmaskmovq mm2, mm3\npinsrw xmm1, ax, 3\n\
        cmpltsd xmm5, [ebx]\ncvtsi2sd xmm0, dword [ecx]\nmovsd xmm1, xmm2\nmovsd\nldmxcsr [ebp]\nemms";
    let folder = Folder::with(&[("x.asm", source.as_bytes())]);
    folder.run("asm x.asm -o x.bin", 0);
    let text = folder.run("disasm x.bin --bits 32", 0);
    assert!(text.contains("F20FC22B01            cmpltsd xmm5, [ebx]") && !text.contains(" db "), "{text}");
    let again: String = text.lines().map(|row| format!("{}\n", &row[32..])).collect();
    fs::write(folder.0.path().join("y.asm"), format!("bits 32\n{again}")).unwrap();
    folder.run("asm y.asm -o y.bin", 0);
    assert_eq!(folder.read("y.bin"), folder.read("x.bin"));
}

#[test]
fn source_tells_code_from_data() {
    let folder = Folder::with(&[("x.asm", b"org 0x7c00\ninc ax\ndb 'text'\nbits 32\ninc eax")]);
    let text = folder.run("disasm x.asm", 0);
    let rows: Vec<&str> = text.lines().map(|row| row[32..64].trim()).collect();
    assert_eq!(rows, ["inc ax", "db \"text\"", "inc eax"]);
    assert!(folder.run("disasm sum", 0).contains("sum_loop:"));
}
