//! .COM programs.

use syndrome_vm::{Kind, Linear, Register, Stop};

use crate::flip;
use crate::guest::Guest;

fn com(code: &str) -> Guest {
    Guest::assemble(
        Kind::Dos,
        &format!("{code}\nret\ntimes 0x100 - ($ - $$) nop\ntext: db 'hello$'\nbuffer: db 4"),
    )
}

#[test]
fn every_way_out_exits() {
    for (code, status) in
        [("", 0), ("int 0x20", 0), ("mov ah, 0\nint 0x21", 0), ("mov ax, 0x4C07\nint 0x21", 7)]
    {
        assert_eq!(com(code).run().stop, Some(Stop::Exit(status)), "{code}");
    }
}

#[test]
fn strings_pass_the_decoder_up_to_their_dollar() {
    let (guest, text) = (com("mov dx, text\nmov ah, 9\nint 0x21"), Linear(0x1_0200));
    let single = guest.run_after(|machine| flip(machine, text, &[3]));
    assert_eq!((&*single.text(), single.corrected), ("hello", 1));
    assert_eq!(guest.run_after(|machine| flip(machine, text.offset(5), &[3, 5])).stop, Some(Stop::Nmi));
    assert_eq!(guest.run_after(|machine| flip(machine, text.offset(6), &[3, 5])).stop, Some(Stop::Exit(0)));
}

#[test]
fn the_command_tail_is_in_the_prefix() {
    let guest = com("mov ah, 0x40\nmov bx, 1\nmov dx, 0x80\nmov cx, 7\nint 0x21");
    assert_eq!(guest.arguments(&["a", "bc"]).run().text(), "\x05 a bc\r");
}

#[test]
fn a_typed_line_is_edited_echoed_and_cut_to_its_buffer() {
    let guest = com("mov dx, buffer\nmov ah, 0x0A\nint 0x21\nmov esi, [buffer + 1]\nmov bl, [buffer + 5]");
    let outcome = guest.input("ax\x7Fbcd\n").run();
    assert_eq!(outcome.text(), "ax\x08 \x08bc\r");
    assert_eq!(
        (outcome.register(Register::Esi).to_le_bytes(), outcome.register(Register::Ebx)),
        (*b"\x03abc", 13)
    );
}

#[test]
fn standard_input_delivers_a_line_in_parts() {
    let read = "mov ah, 0x3F\nmov cx, 3\nmov dx, buffer\nint 0x21\nimul bp, 10\nadd bp, ax\n";
    let outcome = com(&format!("xor bp, bp\n{}", read.repeat(3))).input("abc\n").run();
    assert_eq!(outcome.register(Register::Ebp), 320);
}

#[test]
fn a_hook_sees_the_calls_and_chains() {
    let code =
        "mov ax, 0x3521\nint 0x21\nmov [old], bx\nmov [old + 2], es\nmov ax, 0x2521\nmov dx, hook\nint 0x21
                mov ah, 2\nmov dl, 'a'\nint 0x21\nret\nhook: inc dl\njmp far [cs:old]\nold: dd 0";
    assert_eq!(com(code).run().text(), "b");
}

#[test]
fn the_date_is_the_first_of_january_2000() {
    let outcome = com("mov ah, 0x2A\nint 0x21").run();
    let date = [Register::Ecx, Register::Edx, Register::Eax].map(|register| outcome.register(register));
    assert_eq!(date, [2000, 0x0101, 0x2A06]);
}
