//! .COM programs.

use syndrome_vm::{Engine, Kind, Linear, Register, Stop};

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

/// `dos AX, BX, CX, DX` makes a call. The guest has `Data.txt`, and exits with the last AL and 128 for CF.
fn with_files(code: &str) -> Guest {
    let mut guest = Guest::assemble(
        Kind::Dos,
        &format!(
            "%macro dos 1-4 0, 0, 0
                mov dx, %4
                mov cx, %3
                mov bx, %2
                mov ax, %1
                int 0x21
            %endmacro
            {code}
            jnc done
            or al, 128
            done: mov ah, 0x4C
            int 0x21
            data: db 'c:\\DATA.TXT', 0
            folder: db 'sub', 0
            inner: db 'SUB\\out.bin', 0
            pattern: db 'd*.t?t', 0
            buffer:"
        ),
    );
    guest.config.files.add_file(b"Data.txt", b"a\r\nbc").unwrap();
    guest
}

/// The error codes are those of the MS-DOS programmer's reference.
#[test]
fn file_calls_answer_as_dos_does() {
    for (code, status) in [
        ("dos 0x3D00, 0, 0, data", 5),
        ("dos 0x3D00, 0, 0, folder", 128 + 2),
        ("dos 0x3C00, 0, 0, inner", 128 + 3),
        ("dos 0x3D03, 0, 0, data", 128 + 12),
        ("dos 0x5B00, 0, 0, data", 128 + 80),
        ("dos 0x3E00, 5", 128 + 6),
        ("again: dos 0x3D00, 0, 0, data\njnc again", 128 + 4),
        ("dos 0x3D00, 0, 0, data\ndos 0x3F00, 5, 99, buffer", 5),
        ("dos 0x3D00, 0, 0, data\ndos 0x4000, 5, 1, buffer", 128 + 5),
        ("dos 0x3D00, 0, 0, data\ndos 0x4202, 5, -1, -2\ndos 0x3F00, 5, 1, buffer\nmov al, [buffer]", b'b'),
        ("dos 0x3D02, 0, 0, data\ndos 0x4200, 5, 0, 2\ndos 0x4000, 5\ndos 0x4500, 5\ndos 0x4202, 6", 2),
        ("dos 0x4301, 0, 1, data\ndos 0x4100, 0, 0, data", 128 + 5),
        ("dos 0x4100, 0, 0, data\ndos 0x4300, 0, 0, data", 128 + 2),
        ("dos 0x3900, 0, 0, folder\ndos 0x3C00, 0, 0, inner\ndos 0x3A00, 0, 0, folder", 128 + 5),
        (
            "dos 0x3900, 0, 0, folder\ndos 0x3B00, 0, 0, folder\nmov si, buffer\ndos 0x4700\nmov al, [si]",
            b'S',
        ),
        ("mov si, data\ndos 0x6C00, 2, 0, 0x12\nmov al, cl", 3),
        ("dos 0x4E00, 0, 0, pattern\nmov al, [0x80 + 26]\nadd al, [0x80 + 31]", 5 + b'A'),
        ("dos 0x1A00, 0, 0, buffer\ndos 0x4E00, 0, 0, pattern\ndos 0x4F00", 128 + 18),
    ] {
        assert_eq!(with_files(code).run().status, status, "{code}");
    }
}

#[test]
fn written_and_renamed_files_reach_the_host() {
    let code = "dos 0x3900, 0, 0, folder\nmov di, inner\ndos 0x5600, 0, 0, data
                dos 0x3D01, 0, 0, inner\ndos 0x4000, 5, 3, folder";
    let mut machine = with_files(code).machine(Engine::default());
    machine.run(1000);
    assert_eq!(machine.files().paths().collect::<Vec<_>>(), [&b"sub"[..], b"sub/out.bin"]);
    assert_eq!(machine.written_files().read(b"sub/out.bin").unwrap(), b"subbc");
}

#[test]
fn standard_input_as_a_file_is_neither_edited_nor_echoed() {
    let guest = with_files("dos 0x4200, 0, 0, 1\ndos 0x3F00, 0, 99, buffer").input("a\n\x7Fb\n");
    let outcome = guest.run_after(|machine| machine.set_input_mode(syndrome_vm::devices::InputMode::File));
    assert_eq!((outcome.status, &*outcome.text()), (4, ""));
}

#[test]
fn a_tab_moves_the_cursor_to_the_next_stop_and_is_printed_as_it_is() {
    let write = "mov ah, 0x40\nmov bx, 1\nmov cx, 11\nmov dx, text\nint 0x21";
    for (code, printed, column) in [
        ("mov ah, 9\nmov dx, text\nint 0x21", "abc\r12345\t\t", 16),
        (write, "abc\r12345\t\t", 16),
        (&write.replace("bx, 1", "bx, 2"), "", 16),
        ("mov ah, 2\nmov dl, 9\nint 0x21\nint 0x21\nint 0x21", "\t\t\t", 24),
        ("mov ah, 6\nmov dl, 9\nint 0x21", "\t", 1),
    ] {
        let code = format!("{code}\nmov ah, 3\nmov bh, 0\nint 0x10\nmov al, dl\nmov ah, 0x4C\nint 0x21");
        let outcome = Guest::assemble(Kind::Dos, &format!("{code}\ntext: db `abc\\r12345\\t\\t$`")).run();
        assert_eq!((&*outcome.text(), outcome.status), (printed, column), "{code}");
    }
}
