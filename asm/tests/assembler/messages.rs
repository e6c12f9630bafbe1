//! What the assembler says about mistakes.

use syndrome_asm::{Format, Options, assemble};

use crate::tools::{errors, try_as};

#[test]
fn an_error_has_its_line_caret_macro_and_suggestion() {
    let source = "%macro bump 1\n\tinc %1\n\tjmp dnoe\n%endmacro\nbump ax\ndone: mvo ax, 1\n";
    let expected = "\
test.asm:3:6: error: `dnoe` is not defined
    3 | \tjmp dnoe
      | \t    ^^^^
test.asm:5:1: note: in macro `bump`, called here
    5 | bump ax
      | ^^^^
  help: did you mean `done`?
test.asm:6:7: error: `mvo` is not an instruction, directive or macro
    6 | done: mvo ax, 1
      |       ^^^
  help: did you mean `mov`?";
    assert_eq!(errors(source), expected);
}

#[test]
fn common_mistakes_are_explained() {
    let mistakes = [
        ("mov [x], 1\nx:", "write `byte`, `word` or `dword`"),
        ("mov [bx], [si]", "only one operand can be in memory"),
        ("mov ax, bl", "the same size"),
        ("x: mov x, ax", "the variable there is `[label]`"),
        ("mov ds, 0", "load a general register first"),
        ("shl ax, bl", "a constant or `cl`"),
        ("div 10", "put the constant in a register"),
        ("push al", "words and dwords"),
        ("movzx eax, eax", "widens a smaller"),
        ("add ax", "takes 2 operands, not 1"),
        ("mov ax bx", "expected `,`"),
        ("mov al, [ax]", "a 16-bit address adds"),
        ("mov al, [eax*7]", "by 7"),
        ("mov al, [eax - ebx]", "negate the register"),
        ("mov ax, bx + 1", "[brackets]"),
        ("mov al, FFh", "write `0FFh`"),
        ("mov al, 1F", "`0x1F`"),
        ("mov eax, exb", "did you mean `ebx`?"),
        ("Msg: dw msg", "Upper and lower case"),
        ("first:\n.x:\nsecond: jmp .x", "write `first.x`"),
        ("x: nop\nx: nop", "first defined here"),
        ("%macro m 0\nx: nop\n%endmacro\nm\nm", "`%%name`"),
        ("%macro m 2\n%endmacro\nm 1", "takes 2 arguments, not 1"),
        ("%macro m 0\nm\n%endmacro\nm", "calls itself"),
        ("%macro m\n%endmacro", "the number of parameters"),
        ("%macro m 0\nnop", "has no `%endmacro`"),
        ("%if 1\nnop", "has no `%endif`"),
        ("%if later\n%endif\nlater equ 1", "must be defined before"),
        ("%defin x 1", "did you mean `%define`?"),
        ("%define SIZE 4 4\ndb SIZE", "that is a macro, defined here"),
        ("%assign n 3\n%error n is too many", "3 is too many"),
        ("%include 'missing.inc'", "cannot find `missing.inc`"),
        ("db 'abc", "not closed"),
        ("db “abc”", "typographic quotes"),
        ("nop // wait", "a comment begins with `;`"),
        ("x: times 200 nop\nloop x", "-202 bytes away"),
        ("times 520 nop\ntimes 510 - ($ - $$) db 0", "10 bytes too long"),
        ("x: db x & 1", "`label - $$`"),
        ("db 1 / 0", "division by zero"),
        ("nop\nalign 3", "test.asm:2:7: error: an alignment is a power of two"),
        ("iend", "test.asm:1:1: error: `iend` has no `istruc`"),
        ("struc s\ndb 1\nendstruc", "reserve room with `resb`"),
        ("ax db 1", "is a register"),
        ("times 1 - (end - $) nop\nend:", "never settles"),
        ("a equ b\nb equ a\ndb a", "in terms of itself"),
        ("\x7FELF\x01\x01\x01\0\0", "binary file"),
    ];
    let wrong = mistakes.iter().map(|(source, expected)| {
        (source, expected, try_as(Format::Bin, source).err().map(|errors| errors.to_string()))
    });
    let wrong: Vec<_> = wrong
        .filter(|(_, expected, found)| !found.as_ref().is_some_and(|found| found.contains(**expected)))
        .collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn foreign_source_is_recognised() {
    let sources = [
        (
            ".model small\n.stack 100h\n.data\nmsg db 'a$'\n.code\nmain proc\nmov dx, offset msg\nmain endp\nend main",
            "looks like MASM or TASM",
        ),
        ("org 0x100\nmov al, byte ptr [bx]", "NASM syntax has no `ptr`"),
        (".globl _start\n.text\n_start: movl $1, %eax\nint $0x80", "looks like GNU assembler (AT&T)"),
        ("global _start\n_start: mov rax, 60\nxor rdi, rdi\nsyscall", "this is 64-bit source"),
        ("bits 64\n_start: nop", "32-bit machine"),
        ("extern printf\nglobal main\nmain: call printf\nret", "`printf` is declared"),
        ("global main\nmain: ret", "no `_start` label"),
        ("extern helper\n_start: call helper", "`%include` the file"),
        ("mov ax, 1", "cannot tell what kind of program"),
        ("org 0x500\nnop", "`org 0x500`"),
        ("", "empty"),
    ];
    for (source, expected) in sources {
        let text = assemble("x.asm", source.as_bytes(), &Options::new()).map(drop).unwrap_err().to_string();
        assert!(text.contains(expected), "{source}\n{text}");
    }
}

#[test]
fn a_name_that_is_a_sign_of_a_dialect_is_not_taken_for_one() {
    assert!(!errors("offset: dw 0\nmov offset, ax\nmov al, [offset + ax]").contains("MASM"));
}

#[test]
fn doubtful_lines_draw_warnings() {
    let warnings = |source| try_as(Format::Bin, source).unwrap().warnings.to_string();
    assert!(warnings("mov al, 300").contains("300 does not fit in a byte, and becomes 44"));
    assert!(warnings("add ax, byte 200").contains("becomes -56"));
    assert!(warnings("rett").contains("did you mean `ret`?"));
    assert!(warnings("section .bss\ndb 1").contains("will be zero"));
    assert!(warnings("%warning careful").contains("warning: careful"));
    assert_eq!(warnings("mov al, -1\nadd ax, 0xFFFF\nmov al, [bx - 1]\nsection .bss\ndb ?\nalignb 4"), "");
}

#[test]
fn only_our_own_escapes_reach_the_terminal() {
    let errors = try_as(Format::Bin, "oops '\x1b[2J'").unwrap_err();
    assert!(!errors.render(false).contains('\x1b'));
    assert!(errors.render(true).contains("\x1b[1;31merror") && !errors.render(true).contains("\x1b[2J"));
}
