//! Where a source is refused, the command that the message gives is run as it stands.
#![cfg(all(target_os = "linux", target_arch = "x86_64"))]

use super::Folder;

/// The files, and the arguments of the run that is refused. The advice must print "ok".
#[track_caller]
fn follow(files: &[(&str, &str)], arguments: &str) {
    let folder = Folder::with(files);
    let messages = folder.refusal(&format!("run {arguments}"));
    let command = messages.trim_end().strip_suffix('`').and_then(|text| text.rsplit('`').next());
    assert_eq!(folder.shell(command.expect(&messages)), "ok\n", "{messages}");
}

#[test]
#[ignore = "needs gcc -m32"]
fn c_source() {
    let alone =
        "#include <math.h>\n#include <stdio.h>\nint main(int n) { puts(cbrt(n) > 0 ? \"ok\" : \"\"); }";
    follow(&[("it's mine.c", alone)], "\"it's mine.c\"");
    let files = [
        ("driver.c", "#include <stdio.h>\nchar *answer(void);\nint main(void) { puts(answer()); }"),
        ("word.asm", "global answer\nanswer: mov eax, text\nret\nsection .data\ntext: db 'ok', 0"),
    ];
    follow(&files, "driver.c --link word.asm");
    follow(&files, "word.asm --link driver.c");
}

#[test]
#[ignore = "needs gcc -m32"]
fn a_function_that_the_library_lacks() {
    for (entry, mark) in [("main", ""), ("_start", ""), ("_main", "_"), ("asm_main", "")] {
        let source = format!(
            "global {entry}\nextern {mark}basename, {mark}puts, {mark}exit\n{entry}: push path\ncall {mark}basename\n\
             push eax\ncall {mark}puts\npush STATUS\ncall {mark}exit\nsection .data\npath: db '/is/ok', 0"
        );
        follow(&[("x.asm", &source)], "x.asm -D STATUS=0");
    }
}

#[test]
#[ignore = "needs gcc -m32"]
fn gnu_assembler_source() {
    let bare = ".globl _start\n_start: movl $4, %eax\nmovl $1, %ebx\nmovl $text, %ecx\nmovl $3, %edx\nint $0x80\n\
        movl $1, %eax\nxorl %ebx, %ebx\nint $0x80\n.data\ntext: .ascii \"ok\\n\"\n";
    let hosted = ".globl main\nmain: pushl $text\ncall puts\npopl %eax\nxorl %eax, %eax\nret\n.data\ntext: .asciz \"ok\"\n";
    for (name, source) in [("x.s", bare), ("x.asm", bare), ("x.S", hosted), ("x.asm", hosted)] {
        follow(&[(name, source)], name);
    }
}

#[test]
#[ignore = "needs nasm and gcc"]
fn source_for_64_bits() {
    let bare = "global _start\n_start: mov rax, 1\nmov rdi, 1\nmov rsi, text\nmov rdx, 3\nsyscall\n\
        mov rax, 60\nxor rdi, rdi\nsyscall\nsection .data\ntext: db 'ok', 10";
    let hosted = "bits 64\nglobal main\nextern puts\nmain: push rax\nmov rdi, text\ncall puts\npop rax\n\
        xor eax, eax\nret\nsection .data\ntext: db 'ok', 0";
    let gnu = ".globl main\nmain: pushq %rax\nleaq text(%rip), %rdi\ncall puts\npopq %rax\nxorl %eax, %eax\nret\n\
        .data\ntext: .asciz \"ok\"\n";
    for (name, source) in [("x.asm", bare), ("x.asm", hosted), ("x.s", gnu)] {
        follow(&[(name, source)], name);
    }
}
