//! Boot sectors and the BIOS.

use syndrome_vm::devices::{CellDamage, Direction};
use syndrome_vm::{Engine, EventKind, Kind, Linear, Register, Stop};

use crate::flip;
use crate::guest::{Guest, Outcome};

/// A disk of 100 sectors, each after the first filled with its own number.
fn disk(code: &str) -> Guest {
    let rest = "times 512 - ($ - $$) db 0\n%assign n 1\n%rep 99\ntimes 512 db n\n%assign n n + 1\n%endrep";
    let mut guest = Guest::assemble(Kind::Boot, &format!("{code}\njmp $\n{rest}"));
    guest.limit = 100_000_000;
    guest
}

fn ax_and_carry(outcome: &Outcome) -> (u32, bool) {
    (outcome.register(Register::Eax) & 0xFFFF, outcome.register(Register::Eflags) & 1 != 0)
}

#[test]
fn the_usual_endings_halt_at_once() {
    for ending in ["", "cli", "cli\nhlt", "stay: hlt\njmp stay", "stay: sti\nhlt\njmp stay", "hlt\ndw 0"] {
        let outcome = disk(&format!("mov ax, 0x0E41\nint 0x10\n{ending}")).run();
        assert_eq!(
            (&*outcome.text(), outcome.stop, outcome.steps < 10),
            ("A", Some(Stop::Halt), true),
            "{ending}"
        );
    }
}

#[test]
fn a_hooked_timer_keeps_the_endings_alive_and_chains() {
    for ending in ["jmp $", "stay: hlt\njmp stay"] {
        let code = format!(
            "mov eax, tick\nxchg eax, [8 * 4]\nmov [old], eax\n{ending}
             tick: pushf\ncall far [old]\nmov al, [0x46C]\ncmp al, 2\njne back\nout 0xF4, al\nback: iret\nold: dd 0"
        );
        assert_eq!(disk(&code).run().stop, Some(Stop::Exit(2)), "{ending}");
    }
}

/// SeaBIOS does the same, and bootOS starts its programs with interrupts off.
#[test]
fn polling_the_bios_lets_time_pass_with_interrupts_off() {
    for (poll, function) in [(0x1A, 0x00), (0x16, 0x01), (0x16, 0x11)] {
        let code = format!("cli\nagain: mov ah, {function}\nint {poll}\ncmp byte [0x46C], 1\njb again");
        let outcome = disk(&code).run();
        assert_eq!((&outcome.stop, outcome.register(Register::Eflags) & 0x200), (&Some(Stop::Halt), 0));
    }
}

#[test]
fn ticks_come_18_times_a_second() {
    let outcome = disk("again: hlt\nmov ah, 0\nint 0x1A\ncmp dx, 18\njb again").run();
    assert_eq!((outcome.stop, outcome.steps / 1_000_000), (Some(Stop::Halt), 98));
}

#[test]
fn an_unhandled_exception_stops_at_its_instruction() {
    for (code, vector) in [("div bl", 0), ("ud2", 6), ("mov ax, [0xFFFF]", 13), ("mov ax, [bp - 1]", 12)] {
        let outcome = disk(&format!("nop\n{code}")).run();
        assert!(
            matches!(&outcome.stop, Some(Stop::Exception(crash)) if crash.first.vector == vector),
            "{code}"
        );
        assert_eq!([Register::Cs, Register::Eip].map(|register| outcome.register(register)), [0, 0x7C01]);
    }
}

#[test]
fn an_nmi_stops_the_run_unless_it_is_hooked() {
    let damage = |machine: &mut _| flip(machine, Linear(0x9000), &[3, 5]);
    assert_eq!(disk("mov al, [0x9000]").run_after(damage).stop, Some(Stop::Nmi));
    let hooked =
        disk("mov dword [8], repair\nmov al, [0x9000]\nout 0xF4, al\nrepair: mov byte [0x9000], 9\niret");
    assert_eq!(hooked.run_after(damage).stop, Some(Stop::Exit(9)));
}

#[test]
fn sectors_are_read_by_geometry_and_by_number() {
    let chs = |drive| format!("mov ax, 0x0202\nmov cx, 3\nmov dx, 0x100 + {drive}\nmov bx, 0x8000\nint 0x13");
    let lba = "mov si, packet\nmov ah, 0x42\nint 0x13\njmp done\npacket: dw 16, 2, 0, 0x800\ndq 97\ndone:";
    for (code, second_sector) in [(chs(0x80), 66), (chs(0), 21), (lba.into(), 98)] {
        let outcome = disk(&format!("stc\n{code}\nmov al, [0x8200]")).run();
        assert_eq!(ax_and_carry(&outcome), (second_sector, false), "{code}");
    }
}

#[test]
fn a_written_sector_reads_back() {
    let code = "mov ax, 0x0301\nmov cx, 5\nmov bx, 0x7C00\nint 0x13\nmov ax, 0x0201\nmov bh, 0x80\nint 0x13\nmov al, [bx]";
    assert_eq!(ax_and_carry(&disk(code).run()), (0xB8, false));
}

#[test]
fn a_bad_crc_fails_the_read() {
    let guest = disk("mov ax, 0x0203\nmov cx, 2\nmov bx, 0x8000\nint 0x13");
    let outcome = guest.run_after(|machine| machine.damage_sector(0, 2, &[5], CellDamage::Flip).unwrap());
    assert_eq!(ax_and_carry(&outcome), (0x1001, true));
}

#[test]
fn the_memory_map_has_three_entries() {
    let code = "mov di, 0x8000\nnext: mov eax, 0xE820\nmov edx, 0x534D4150\nmov ecx, 24\nint 0x15
                add di, cx\ntest ebx, ebx\njnz next\nmov esi, [di - 12]";
    let outcome = disk(code).run();
    assert_eq!([Register::Edi, Register::Esi].map(|register| outcome.register(register)), [0x803C, 63 << 20]);
}

#[test]
fn keys_have_scan_codes_and_the_last_one_ends_the_run() {
    let code =
        "mov ah, 0\nint 0x16\nmov si, ax\nagain: mov ah, 0\nint 0x16\nmov ah, 0x0E\nint 0x10\njmp again";
    let outcome = disk(code).input("Ab\r\nc\n").run();
    assert_eq!((&*outcome.text(), outcome.register(Register::Esi)), ("b\rc\r", 0x1E41));
    assert_eq!((outcome.stop, outcome.notices.len()), (Some(Stop::Halt), 1));
}

#[test]
fn printed_text_is_not_shown_again_with_the_screen() {
    let lines = "mov cx, 30\nagain: mov ax, 0x0E2E\nint 0x10\nmov al, 10\nint 0x10\nloop again";
    let outcome = disk(&format!(
        "{lines}\npush 0xB800\npop es\nmov byte [es:160 * 24], 'X'\nmov al, [es:160 * 23 + 58]"
    ))
    .run();
    assert_eq!(outcome.text(), ".\n".repeat(30) + "X\n");
    assert_eq!(outcome.register(Register::Eax) as u8, b'.');
}

#[test]
fn an_unsupported_call_is_named() {
    let outcome = disk("mov ax, 0x5300\nint 0x15").run();
    assert_eq!(ax_and_carry(&outcome), (0x8600, true));
    assert!(outcome.notices[0].starts_with("int 0x15 with AH=0x53"));
}

#[test]
fn a_note_points_at_the_guests_own_int() {
    let hook = |chain| {
        format!("mov eax, hook\nxchg eax, [0x17 * 4]\nmov [old], eax\njmp go\nold: dd 0\nhook: {chain}")
    };
    for start in [String::new(), hook("jmp far [old]"), hook("pusha\npushf\ncall far [old]\npopa\niret")] {
        let guest = disk(&format!("{start}\ntimes 0x40 - ($ - $$) nop\ngo: int 0x17\nmov ah, 0\nint 0x16"));
        let mut machine = guest.machine(Engine::default());
        machine.run(1000);
        let notes =
            machine.take_events().into_iter().filter(|event| matches!(event.kind, EventKind::Notice(_)));
        assert_eq!(notes.map(|note| note.instruction.0).collect::<Vec<_>>(), [0x7C40, 0x7C44], "{start}");
    }
}

#[test]
fn the_serial_calls_answer_as_seabios_does() {
    for (code, expected) in [
        ("mov ax, 0x00E3\nint 0x14", (0x60B0, false)),
        ("mov ax, 0x0300\nint 0x14", (0x60B0, false)),
        ("mov ax, 0x0141\nint 0x14", (0x6041, false)),
        ("mov ax, 0x0255\nint 0x14", (0xE055, false)),
        ("inc dx\nmov ax, 0x0300\nint 0x14", (0x0300, true)),
    ] {
        assert_eq!(ax_and_carry(&disk(&format!("xor dx, dx\n{code}")).run()), expected, "{code}");
    }
}

#[test]
fn the_serial_calls_use_the_wire() {
    let code = "xor dx, dx\nmov ax, 0x00FB\nint 0x14
                again: mov ah, 2\nint 0x14\nor bh, ah\ntest ah, ah\njs done\nmov ah, 1\nint 0x14\njmp again\ndone:";
    let outcome = disk(code)
        .input("abc")
        .run_after(|machine| _ = machine.damage_frame(Direction::Rx, 1, &[3], CellDamage::Flip));
    // Three frames of 11 bits at 9,600 baud, and a parity error.
    assert_eq!((&*outcome.text(), outcome.steps / 1000), ("afc", 343));
    assert_eq!(outcome.register(Register::Ebx) & 0x0400, 0x0400);
}

#[test]
fn a_character_for_both_the_screen_and_the_serial_port_is_printed_once() {
    let (video, serial) = ("mov ax, 0x0E41\nint 0x10\n", "mov ax, 0x0141\nint 0x14\n");
    for (calls, expected) in [([video, serial], "AA"), ([serial, video], "AA"), ([serial, serial], "AAAA")] {
        assert_eq!(disk(&format!("xor dx, dx\n{}", calls.concat().repeat(2))).run().text(), expected);
    }
}

#[test]
fn the_clock_can_be_set() {
    let code = "mov ah, 5\nmov cx, 0x2024\nmov dx, 0x0229\nint 0x1A\nmov ah, 3\nmov cx, 0x1234\nint 0x1A
                mov ah, 2\nint 0x1A\nmov bx, cx\nmov ah, 4\nint 0x1A";
    let outcome = disk(code).run();
    let registers = [Register::Ebx, Register::Ecx, Register::Edx];
    assert_eq!(registers.map(|register| outcome.register(register)), [0x1234, 0x2024, 0x0229]);
}

#[test]
fn a_block_is_copied_past_one_megabyte_and_back() {
    let copy = |table| format!("mov ah, 0x87\nmov cx, 1\nmov si, {table} - 16\nint 0x15\n");
    let code = format!(
        "{}{}mov al, [0x9000]\njmp $\nup: dq 0x93007C00FFFF\ndown: dq 0x93200000FFFF, 0x93009000FFFF",
        copy("up"),
        copy("down")
    );
    assert_eq!(ax_and_carry(&disk(&code).run()), (0xB4, false));
}
