//! The BIOS's keyboard. The words of the keys are those that QEMU's BIOS gives.

use syndrome_vm::{Kind, Machine, Stop};

use crate::console::{guest, printed};

const HOOK: &str = "mov eax, [36]\nmov [old], eax\nmov word [36], hook\nmov [38], cs\njmp main
                    hook: push ax\nin al, 0x60\npop ax\njmp far [cs:old]\nold: dd 0\nmain:";
const READ_KEYS: &str = "again: mov ah, 0x10\nint 0x16\nSHOW ax\njmp again";

#[test]
fn keys_are_the_same_straight_from_the_input_and_through_a_hook() {
    let keys = [
        ("A", "1E41"),
        ("\x01", "1E01"),
        ("\x1F", "0C1F"),
        ("\r\n", "1C0D"),
        ("\x7F", "0E08"),
        ("\x1B[B", "50E0"),
        ("\x1B[1;5D", "73E0"),
        ("\x1B[1;3C", "9D00"),
        ("\x1B[3~", "53E0"),
        ("\x1BOP", "3B00"),
        ("\x1B[15;2~", "5800"),
        ("\x1B[24;5~", "8A00"),
        ("\x1B[Z", "0F00"),
        ("\x1B[49;5u\x1B[49;3u", "7800"),
        ("\x1B[99;5u", "2E03"),
        ("\x1Bx", "011B 2D78"),
    ];
    let (input, expected) = (keys.map(|key| key.0).concat(), keys.map(|key| key.1).join(" "));
    for start in ["", HOOK, &format!("{HOOK}\ncli"), "mov dx, 0x3FD\nin al, dx"] {
        let outcome = guest(Kind::Boot, &format!("{start}\n{READ_KEYS}")).input(&input).run();
        assert_eq!((outcome.text().trim(), &outcome.stop), (&*expected, &Some(Stop::Halt)), "{start}");
    }
}

#[test]
fn a_handler_of_its_own_gets_the_scan_codes_however_the_program_waits() {
    let handler = "hook: in al, 0x60\nmov ah, 0\nSHOW ax\ncmp al, 0xC8\nje done\nmov al, 0x20\nout 0x20, al\niret\ndone:";
    for wait in
        ["jmp $", "stay: hlt\njmp stay", "stay: inc ax\njmp stay", "mov al, 0xFD\nout 0x21, al\njmp $"]
    {
        let mut guest =
            guest(Kind::Boot, &format!("mov dword [36], hook\n{wait}\n{handler}")).input("\x1B[A");
        guest.limit = 10_000_000;
        assert_eq!(printed(&guest, |_| {}), "00E0 0048 00E0 00C8", "{wait}");
    }
}

#[test]
fn keys_that_are_typed_far_ahead_are_not_lost() {
    let text = "the quick brown fox jumps over the lazy dog";
    let code = format!(
        "{HOOK}\nhlt\ncmp byte [0x46C], 3\njb main\nagain: mov ah, 0\nint 0x16\nout 0xE9, al\njmp again"
    );
    assert_eq!(printed(&guest(Kind::Boot, &code).input(text), |_| {}), text);
}

#[test]
fn a_program_may_use_the_buffer_itself() {
    let take = "mov bx, [0x41A]\nSHOW [0x400 + bx]\nadd word [0x41A], 2";
    let code = format!("stay: hlt\nmov ax, [0x41A]\ncmp ax, [0x41C]\nje stay\n{take}\n{READ_KEYS}");
    assert_eq!(printed(&guest(Kind::Boot, &code).input("ab"), Machine::type_on_keyboard), "1E61 3062");
    let code = format!("mov ah, 1\nint 0x16\nmov ah, 5\nmov cx, 0x1234\nint 0x16\n{READ_KEYS}");
    assert_eq!(printed(&guest(Kind::Boot, &code).input("a"), |_| {}), "1234 1E61");
}

#[test]
fn a_game_that_looks_once_a_tick_sees_the_key_and_the_shift_keys() {
    let tick = "mov bl, [0x46C]\nsleep: hlt\ncmp bl, [0x46C]\nje sleep";
    for (look, expected) in [
        ("in al, 0x60\ncmp al, 0x1E\njne again", "001E"),
        ("mov ah, 2\nint 0x16\ntest al, al\njz again", "0002"),
    ] {
        let guest = guest(Kind::Boot, &format!("again: {tick}\n{look}\nmov ah, 0\nSHOW ax")).input("A");
        assert_eq!(printed(&guest, Machine::type_on_keyboard), expected);
    }
}

#[test]
fn a_program_that_polls_with_interrupts_on_gets_the_bytes_before_the_bios() {
    let read = "call read\nSHOW ax";
    let code = format!(
        "jmp main\nread: in al, 0x64\ntest al, 1\njz read\nin al, 0x60\nmov ah, 0\nret
                        main: mov al, 0xAA\nout 0x64, al\n{read}\n{read}\n{read}"
    );
    assert_eq!(printed(&guest(Kind::Boot, &code).input("a"), Machine::type_on_keyboard), "0055 001E 009E");
}

#[test]
fn dos_gives_a_key_without_a_character_in_two_halves() {
    let guest =
        guest(Kind::Dos, "again: mov ah, 8\nint 0x21\nmov ah, 0\nSHOW ax\njmp again").input("\x1B[Da");
    assert_eq!(printed(&guest, |_| {}), "0000 004B 0061");
}

#[test]
fn by_hand_a_wait_takes_its_time_and_a_clock_runs_on() {
    let wait = guest(Kind::Boot, "mov ah, 0x86\nmov cx, 2\nxor dx, dx\nint 0x15\nSHOW [0x46C]");
    let outcome = wait.run_after(Machine::type_by_hand);
    assert_eq!((outcome.text().trim(), outcome.steps / 1000), ("0002", 0x2_0000 / 10));
    assert!(wait.run().steps < 100);

    let clock = guest(Kind::Boot, "mov dword [0x70], tick\nmov ah, 0\nint 0x16\ntick:");
    let outcome = clock.run_after(|machine| {
        machine.type_by_hand();
        machine.set_input_open(true);
    });
    assert_eq!(outcome.stop, Some(Stop::Exit(0)));
}

#[test]
fn input_goes_where_the_guest_listens() {
    let [keyboard, serial] = [(0x64, 0x60), (0x3FD, 0x3F8)].map(|(status, data)| {
        format!("poll: mov dx, {status}\nin al, dx\ntest al, 1\njz poll\nmov dx, {data}\nin al, dx\nmov ah, 0\nSHOW ax")
    });
    let log = "mov dx, 0x3FD\nin al, dx\nmov dx, 0x3F8\nmov al, '.'\nout dx, al";
    for (code, expected) in [(format!("{log}\n{keyboard}"), ".001E"), (serial, "0061")] {
        assert_eq!(
            printed(&guest(Kind::Boot, &code).input("a"), Machine::type_where_guest_listens),
            expected
        );
    }
}
