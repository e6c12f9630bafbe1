//! Boot sectors and the BIOS.

use syndrome_vm::devices::CellDamage;
use syndrome_vm::{Kind, Linear, Register, Stop};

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
